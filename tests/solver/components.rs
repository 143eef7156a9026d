//! Finding the components of a vector field, which multigrid must keep apart.

use std::collections::HashMap;

use crate::matrix::{Random, Triplets, assert_close};
use crate::problems::{Problem, elastic_cube, truss};

type Cell = [i32; 3];

fn step(mut cell: Cell, axis: usize, by: i32) -> Cell {
    cell[axis] += by;
    cell
}

/// Stokes flow with the whole viscous stress, on a staggered grid of cells with the given widths along each axis.
/// The first cell's pressure is pinned.
fn staggered(widths: &[Vec<f64>], is_solid: impl Fn(Cell) -> bool) -> Problem {
    let (axes, count) = (0..widths.len(), |axis: usize| widths.get(axis).map_or(1, Vec::len) as i32);
    let cells: Vec<Cell> =
        (-1..count(2)).flat_map(|z| (-1..count(1)).flat_map(move |y| (-1..count(0)).map(move |x| [x, y, z]))).collect();
    let is_fluid = |cell: Cell| (0..3).all(|axis| (0..count(axis)).contains(&cell[axis])) && !is_solid(cell);
    let width = |cell: Cell, axis: usize| widths[axis][cell[axis].clamp(0, count(axis) - 1) as usize];
    let faces = axes.clone().flat_map(|axis| cells.iter().map(move |&cell| (axis, cell)));
    let faces: HashMap<_, _> =
        faces.filter(|&(axis, cell)| is_fluid(cell) && is_fluid(step(cell, axis, 1))).zip(0..).collect();
    let derivative = |of: usize, along: usize, cell: Cell| {
        let from = if of == along { step(cell, of, -1) } else { cell };
        let ends = [(from, -1.0), (step(from, along, 1), 1.0)].into_iter();
        ends.filter_map(|(end, sign)| Some((*faces.get(&(of, end))?, sign / width(cell, along)))).collect::<Vec<_>>()
    };
    let mut matrix = Triplets::new(faces.len());
    for &cell in &cells {
        let volume: f64 = axes.clone().map(|axis| width(cell, axis)).product();
        for (a, b) in axes.clone().flat_map(|a| (0..=a).map(move |b| (a, b))) {
            let (strain, weight) =
                ([derivative(a, b, cell), derivative(b, a, cell)].concat(), if a == b { 0.5 } else { 1.0 });
            for (&(i, p), &(j, q)) in strain.iter().flat_map(|left| strain.iter().map(move |right| (left, right))) {
                matrix.add(i, j, weight * volume * p * q);
            }
        }
        if is_fluid(cell) && cell != [0; 3] {
            let (pressure, divergence) = (matrix.order, axes.clone().flat_map(|axis| derivative(axis, axis, cell)));
            divergence.for_each(|(face, value)| matrix.add_pair(face, pressure, volume * value));
        }
    }
    Problem { matrix, n: faces.len() }
}

#[test]
fn a_staggered_grid_has_its_directions_found_in_any_numbering() {
    let pillar = |[x, y, _]: Cell| (5..9).contains(&x) && (4..7).contains(&y);
    for sides in [&[48, 48][..], &[61, 40], &[16, 16, 16], &[19, 16, 14]] {
        let widths: Vec<_> = sides.iter().map(|&side| vec![1.0; side]).collect();
        for flow in [staggered(&widths, |_| false), staggered(&widths, pillar)] {
            let (order, shuffle) = (flow.matrix.order, Random::new(5).permutation(flow.matrix.order));
            for matrix in [&flow.matrix, &flow.matrix.permuted(&shuffle)] {
                let x = Random::new(6).vector(order);
                let solved = matrix.solve(&matrix.times(&x), "method=schur inner=multigrid rtol=1e-10");
                assert_close(&solved.x, &x, 1e-5);
                assert_eq!(solved.stat("block_size"), sides.len() as f64, "{sides:?}");
                assert!(solved.outcome.iterations < 60, "{sides:?}: {}", solved.outcome);
            }
        }
    }
}

#[test]
fn components_that_follow_one_another_are_not_cut_into_slices() {
    for (body, dimension) in [(truss(30, 30).0, 2), (elastic_cube(12), 3)] {
        let stacked = |i: usize| if i < body.n { i % dimension * (body.n / dimension) + i / dimension } else { i };
        let matrix = body.matrix.permuted(&(0..body.matrix.order).map(stacked).collect::<Vec<_>>());
        assert_eq!(matrix.solver("").stat("block_size"), Ok(dimension as f64));
    }
}

#[test]
fn a_pressure_that_is_pinned_in_a_tiny_cell_causes_no_plateau() {
    let iterations = |corner: f64| {
        let widths: Vec<f64> = (0..40).map(|k| (corner * 2f64.powi(k)).min(1.0)).collect();
        let flow = staggered(&[widths.clone(), widths], |_| false);
        let solved = flow.matrix.solve(&flow.rhs(), "method=schur inner=exact rtol=1e-12 error_tolerance=0");
        assert_close(&solved.x, &flow.solution(), 1e-5);
        solved.outcome.iterations
    };
    let (even, graded) = (iterations(1.0), iterations(0.004));
    assert!(graded <= even + 6, "{even} and {graded}");
}
