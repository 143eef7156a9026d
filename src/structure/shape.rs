//! The separator, diameter and dimension of a graph, by breadth-first search.

use crate::host::memory;
use crate::plan::Shape;
use crate::precond::multigrid;
use crate::sparse::{dense, graph};

/// The dimension is measured on this many balls, since a boundary cuts some short.
const BALLS: usize = 7;
/// A ball grows until it has this many vertices, or the next radius.
const MOST_BALL_VERTICES: usize = 1500;
const MOST_BALL_RADIUS: usize = 16;

/// The part of the middle level that touches the next one stands for the top separator of a nested dissection.
pub fn measure<I: Iterator<Item = usize>>(n: usize, row: impl Fn(usize) -> I) -> Shape {
    let dense = dense::mesh_degree(n);
    let levels = graph::levels(n, dense, &row);
    let Some(piece) = levels.components.iter().max_by_key(|piece| piece.vertices) else { return Shape::default() };
    let places = graph::positions(&levels.order, n);
    let leads_on = |i: &&u32| row(**i as usize).any(|j| places[j] as usize >= piece.middle.end);
    let separator = levels.order[piece.middle.clone()].iter().filter(leads_on).count().max(1);
    Shape {
        vertices: piece.vertices as f64,
        separator: separator as f64,
        diameter: piece.levels as f64,
        dimension: dimension(n, dense, row),
    }
}

/// See [`Shape::dimension`].
fn dimension<I: Iterator<Item = usize>>(n: usize, dense: usize, row: impl Fn(usize) -> I) -> f64 {
    let (mut seen, mut ball, centres) = (memory::zeros::<u8>(n), Vec::new(), multigrid::sample(n));
    let exponents = (0..BALLS).map(|k| {
        let (mark, mut sizes) = (k as u8 + 1, vec![0, 1]);
        ball.clear();
        ball.push(centres[k]);
        seen[centres[k]] = mark;
        while !is_large_enough(&sizes[1..]) {
            for at in sizes[sizes.len() - 2]..ball.len() {
                let around = Some(row(ball[at])).filter(|around| around.size_hint().0 < dense).into_iter().flatten();
                let fresh = around.filter(|&next| std::mem::replace(&mut seen[next], mark) != mark);
                fresh.for_each(|next| memory::push(&mut ball, next));
            }
            sizes.push(ball.len());
        }
        growth_exponent(&sizes[1..])
    });
    typical_exponent(exponents.collect())
}

/// Whether a ball with these sizes, from radius 0 up, need grow no further.
pub fn is_large_enough(sizes: &[usize]) -> bool {
    let radius = sizes.len() - 1;
    radius >= 2 && (sizes[radius] >= MOST_BALL_VERTICES || radius >= MOST_BALL_RADIUS)
}

/// The `d` in `size ~ radiusᵈ`, from a ball's sizes at radius 0 up to 2 or more.
pub fn growth_exponent(sizes: &[usize]) -> f64 {
    let (radius, inner) = (sizes.len() - 1, (sizes.len() - 1) * 2 / 3);
    (sizes[radius] as f64 / sizes[inner] as f64).ln() / (radius as f64 / inner as f64).ln()
}

/// The upper tercile of several balls' exponents, or 0 if there are none.
pub fn typical_exponent(mut exponents: Vec<f64>) -> f64 {
    exponents.sort_by(f64::total_cmp);
    exponents.get(2 * exponents.len() / 3).copied().unwrap_or(0.0)
}
