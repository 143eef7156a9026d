//! What finite element packages assemble: high order in either basis, floating bodies, edge elements, optimal control.

use saddlepoint::{Error, Solver};

use crate::elements::Element::{self, CompleteEdge, Edge, Hierarchical, Linear, Nodal};
use crate::elements::{Blocks, Mesh, Point, Shape};
use crate::matrix::{Random, Solved, assert_close, dot, norm, parse};
use crate::problems::STOKES;

fn free(mesh: &Mesh, element: Element) -> Vec<bool> {
    vec![false; mesh.wall(element).len()]
}

fn diffusion(_: Point, v: Shape, u: Shape) -> f64 {
    dot(&v.vector, &u.vector)
}

/// Adds `μ ∇u:∇v + skew ∇u:∇vᵀ + λ div u div v` to the first three fields.
fn add_stress(blocks: &mut Blocks, mesh: &Mesh, element: Element, moduli: impl Fn(Point) -> [f64; 3]) {
    for (a, b) in (0..9).map(|k| (k / 3, k % 3)) {
        let form = |x: Point, v: Shape, u: Shape| {
            let along = [f64::from(a == b) * diffusion(x, v, u), v.vector[b] * u.vector[a], v.vector[a] * u.vector[b]];
            dot(&moduli(x), &along)
        };
        blocks.add([a, b], &mesh.integrals([element; 2], form));
    }
}

/// A beam twelve times as long as it is thick, clamped by multipliers.
fn clamped_beam(element: Element) -> Blocks {
    let mesh = Mesh::new([36, 3, 3]);
    let outside: Vec<_> = mesh.wall(element).iter().map(|is_in_wall| !is_in_wall).collect();
    let identity: Vec<_> = (0..outside.len()).map(|i| (i, i, 1.0)).collect();
    let mut blocks = Blocks::new([vec![free(&mesh, element); 3], vec![outside; 3]].concat());
    add_stress(&mut blocks, &mesh, element, |_| [8e10, 8e10, 1.2e11]);
    (0..3).for_each(|axis| blocks.add_pair([3 + axis, axis], &identity));
    blocks
}

/// One whose mean translation and rotation six multipliers hold.
fn floating_beam(element: Element) -> Blocks {
    let mesh = Mesh::new([24, 3, 3]);
    let mut blocks = Blocks::new([vec![free(&mesh, element); 3], vec![vec![false; 6]]].concat());
    add_stress(&mut blocks, &mesh, element, |_| [1.0, 1.0, 1.5]);
    for axis in 0..3 {
        let (next, last) = ((axis + 1) % 3, (axis + 2) % 3);
        let motions: [(usize, &dyn Fn(Point) -> f64); 3] =
            [(axis, &|_| 1.0), (3 + next, &|x| x[last]), (3 + last, &|x| -x[next])];
        for (motion, weight) in motions {
            let loads = mesh.integrals([Linear, element], |x, v, u| v.value * u.value * weight(x));
            blocks.add_pair([3, axis], &loads.into_iter().map(|(_, j, value)| (motion, j, value)).collect::<Vec<_>>());
        }
    }
    blocks
}

/// An incompressible body or fluid that sticks to the wall.
fn incompressible(cubes: usize, element: Element, moduli: impl Fn(Point) -> [f64; 3]) -> Blocks {
    let mesh = Mesh::new([cubes; 3]);
    let mut blocks = Blocks::new([vec![mesh.wall(element); 3], vec![free(&mesh, Linear)]].concat());
    add_stress(&mut blocks, &mesh, element, moduli);
    (0..3).for_each(|axis| {
        blocks.add_pair([3, axis], &mesh.integrals([Linear, element], |_, q, u| q.value * u.vector[axis]))
    });
    blocks
}

/// A magnetostatic problem with a piece of iron.
fn magnet(cubes: usize, [element, gauge]: [Element; 2]) -> Blocks {
    let mesh = Mesh::new([cubes; 3]);
    let mut blocks = Blocks::new([mesh.wall(element), mesh.wall(gauge)]);
    let reluctivity = |x: Point| if x[1] > 0.4 && x[2] < 0.6 { 8e2 } else { 8e5 };
    blocks.add([0, 0], &mesh.integrals([element; 2], |x, v, u| reluctivity(x) * dot(&v.curl, &u.curl)));
    blocks.add_pair([1, 0], &mesh.integrals([gauge, element], diffusion));
    blocks
}

/// Heating of a stream, whose temperature is observed where `x` exceeds `observed`.
fn heating(cubes: usize, element: Element, [weight, wind, observed]: [f64; 3]) -> Blocks {
    let mesh = Mesh::new([cubes; 3]);
    let mut blocks = Blocks::new([mesh.wall(element), free(&mesh, element), mesh.wall(element)]);
    let mass = |density: &dyn Fn(Point) -> f64| mesh.integrals([element; 2], |x, v, u| density(x) * v.value * u.value);
    blocks.add([0, 0], &mass(&|x| f64::from(x[0] > observed)));
    blocks.add([1, 1], &mass(&|_| weight));
    blocks.add_pair([2, 0], &mesh.integrals([element; 2], |x, v, u| diffusion(x, v, u) + wind * v.value * u.vector[0]));
    blocks.add_pair([2, 1], &mass(&|_| -1.0));
    blocks
}

/// Solves for a load on the first field, in the given order or a random one, and checks each field against a factor's.
#[track_caller]
fn solve(blocks: &Blocks, is_shuffled: bool, options: &str) -> Solved {
    let (order, mut random) = (blocks.matrix.order, Random::new(7));
    let places = if is_shuffled { random.permutation(order) } else { (0..order).collect() };
    let matrix = blocks.matrix.permuted(&places);
    let mut b = vec![0.0; order];
    blocks.fields()[0].iter().for_each(|&i| b[places[i]] = 1.0 + random.between(-1.0, 1.0));
    let mut expected = vec![0.0; order];
    let _ = matrix.solver("method=direct").solve(&b, &mut expected).unwrap();
    assert!(matrix.relative_residual(&b, &expected) <= 1e-7);
    let (mut solver, mut x) = (matrix.solver(&format!("fallback=0 rtol=1e-6 {options}")), vec![0.0; order]);
    let outcome = solver.solve(&b, &mut x).unwrap();
    assert!(outcome.converged() && matrix.relative_residual(&b, &x) <= 1e-6, "{outcome}\n{}", solver.summary());
    for field in blocks.fields() {
        let [found, expected] = [&x, &expected].map(|x| field.iter().map(|&i| x[places[i]]).collect::<Vec<_>>());
        assert_close(&found, &expected, 1e-3);
    }
    Solved { solver, x, outcome }
}

#[track_caller]
fn assert_quick(solved: &Solved, most: usize, part: &str) {
    let summary = solved.solver.summary();
    assert!(solved.outcome.iterations <= most && summary.contains(part), "{}\n{summary}", solved.outcome);
    assert_eq!(solved.stat("escalations"), 0.0, "{summary}");
}

#[test]
fn a_slender_beam_needs_no_coordinates_in_any_basis_or_order() {
    for (element, is_shuffled) in [(Hierarchical, false), (Hierarchical, true), (Nodal, false), (Nodal, true)] {
        assert_quick(&solve(&clamped_beam(element), is_shuffled, "inner=multigrid"), 50, "vertex multigrid");
    }
}

#[test]
fn a_floating_body_is_held_by_its_border() {
    for element in [Hierarchical, Nodal] {
        assert_quick(&solve(&floating_beam(element), false, "inner=multigrid"), 50, "6 dense constraints");
    }
    assert_quick(&solve(&floating_beam(Hierarchical), true, "method=schur inner=exact"), 6, "6 dense constraints");
}

#[test]
fn dense_rows_in_the_block_hide_no_vertex() {
    for element in [Hierarchical, Nodal] {
        let mut blocks = incompressible(6, element, |_| [1.0, 1.0, 0.0]);
        let (first, velocities) = (blocks.matrix.order, blocks.fields()[..3].concat());
        for hub in first..first + 6 {
            blocks.matrix.add(hub, hub, 1.0);
            velocities.iter().for_each(|&j| blocks.matrix.add_pair(hub, j, 1e-5 * ((hub * j) as f64).sin()));
        }
        assert_quick(&solve(&blocks, false, "method=schur inner=multigrid"), 60, "multigrid");
    }
}

#[test]
fn stiff_inclusions_cost_few_iterations() {
    let viscosity = |x: Point| if x.iter().all(|x| (0.3..0.7).contains(x)) { 1e4 } else { 1.0 };
    for element in [Hierarchical, Nodal] {
        let blocks = incompressible(7, element, |x| [viscosity(x), viscosity(x), 0.0]);
        assert_quick(&solve(&blocks, true, "method=schur inner=multigrid"), 120, "vertex multigrid");
    }
}

#[test]
fn hierarchical_stokes_stays_flat_under_refinement() {
    for options in ["method=schur inner=multigrid", "method=schur inner=corrected"] {
        let count =
            |cubes| solve(&incompressible(cubes, Hierarchical, |_| [1.0, 0.0, 0.0]), false, options).outcome.iterations;
        let (coarse, fine) = (count(4), count(9));
        assert!(fine <= coarse + 10 && fine <= 60, "{options}: {coarse} and {fine}");
    }
}

#[test]
fn the_components_of_rubber_are_definite_on_their_own() {
    // The block's bulk modulus is negative.
    let blocks = incompressible(6, Hierarchical, |_| [1.0, 0.8, -0.8]);
    assert_quick(&solve(&blocks, false, "method=projection inner=separate"), 70, "vertex multigrid");
}

#[test]
fn a_gauge_is_found_in_any_order_and_its_iterations_stay_flat() {
    for (elements, cubes) in [([Edge, Linear], [7, 14]), ([CompleteEdge, Hierarchical], [5, 10])] {
        for (cubes, is_shuffled) in [(cubes[0], true), (cubes[1], false)] {
            assert_quick(&solve(&magnet(cubes, elements), is_shuffled, "method=gauge"), 45, "discrete gradient");
        }
    }
}

#[test]
fn control_minds_neither_the_weight_nor_a_wind_nor_the_order() {
    for (element, cubes) in [(Linear, 12), (Hierarchical, 6), (Nodal, 6)] {
        for (case, is_shuffled) in [([1e-2, 0.0, 0.5], true), ([1e-5, 15.0, 0.5], false), ([1e-8, 0.0, -1.0], true)] {
            assert_quick(
                &solve(&heating(cubes, element, case), is_shuffled, "method=control"),
                45,
                "state and adjoint",
            );
        }
    }
}

#[test]
fn auto_finds_the_gauge_and_the_states() {
    assert_eq!(magnet(11, [CompleteEdge, Hierarchical]).matrix.solver("fallback=0").method(), "gauge/multigrid");
    assert_eq!(heating(8, Hierarchical, [1e-6, 0.0, 0.5]).matrix.solver("fallback=0").method(), "control/multigrid");
}

#[test]
fn the_methods_for_one_form_refuse_another_by_name() {
    for method in ["control", "gauge"] {
        let refusal = Solver::new(STOKES.build().matrix.arrays().view(), &parse(&format!("method={method}"))).err();
        assert!(matches!(&refusal, Some(Error::Method(text)) if text.contains(method)), "{refusal:?}");
    }
}

#[test]
fn these_preconditioners_are_linear_and_have_their_transposes() {
    let mut skewed = floating_beam(Nodal);
    skewed.matrix = skewed
        .matrix
        .map(|i, j, value| value * if i + 6 >= skewed.matrix.order { 1.5 + (j as f64).sin() } else { 1.0 });
    let mut overheld = floating_beam(Hierarchical);
    let (extra, mut random) = (overheld.matrix.order, Random::new(2));
    (0..extra - 6).for_each(|j| overheld.matrix.add_pair(extra, j, random.between(0.0, 1.0)));
    for (blocks, options) in [
        (overheld, "method=schur inner=multigrid"),
        (heating(8, Linear, [1e-4, 10.0, 0.5]), "method=control"),
        (magnet(5, [CompleteEdge, Hierarchical]), "method=gauge"),
        (skewed, "method=schur inner=multigrid"),
        (incompressible(5, Hierarchical, |_| [1.0, 0.5, 0.0]), "method=projection inner=separate"),
    ] {
        let (order, mut random) = (blocks.matrix.order, Random::new(4));
        let (u, v, mut solver) = (random.vector(order), random.vector(order), blocks.matrix.solver(options));
        let [mut pu, mut pv, mut ptv, mut sum] = [(); 4].map(|()| vec![0.0; order]);
        let mix = |a: &[f64], b: &[f64]| a.iter().zip(b).map(|(a, b)| 3.0 * a - b).collect::<Vec<_>>();
        for (given, image) in [(&u, &mut pu), (&v, &mut pv), (&mix(&u, &v), &mut sum)] {
            solver.apply(given, image).unwrap();
        }
        solver.apply_transpose(&v, &mut ptv).unwrap();
        assert_close(&sum, &mix(&pu, &pv), 1e-7);
        assert!((dot(&v, &pu) - dot(&ptv, &u)).abs() <= 1e-6 * norm(&pu), "{options}");
    }
}
