//! Small model problems. Constraints come last.

use crate::matrix::{Random, Triplets};

/// `[1 0 1; 0 1 1; 1 1 0]`, its right-hand side and its solution.
pub fn smallest() -> (Triplets, [f64; 3], [f64; 3]) {
    (Triplets::dense([[1.0, 0.0, 1.0], [0.0, 1.0, 1.0], [1.0, 1.0, 0.0]]), [1.0, 2.0, 2.0], [0.5, 1.5, 0.5])
}

/// A matrix, its number of primal unknowns, and a solution to manufacture a right-hand side from.
#[derive(Clone)]
pub struct Problem {
    pub matrix: Triplets,
    pub n: usize,
}

impl Problem {
    pub fn solution(&self) -> Vec<f64> {
        let mut random = Random::new(1);
        (0..self.matrix.order).map(|i| (i as f64 / 200.0).sin() + random.between(-0.5, 0.5)).collect()
    }

    pub fn rhs(&self) -> Vec<f64> {
        self.matrix.times(&self.solution())
    }
}

/// Flow on a staggered grid in a closed square: `mass u - Δu + wind·∇u + ∇p`, and `div u`.
#[derive(Clone, Copy)]
pub struct Flow {
    pub cells: usize,
    pub mass: f64,
    /// The cell Péclet number.
    pub wind: f64,
    /// Whether one pressure is left out, which makes the matrix nonsingular.
    pub pinned: bool,
}

pub const STOKES: Flow = Flow { cells: 32, mass: 0.0, wind: 0.0, pinned: true };

impl Flow {
    pub fn build(self) -> Problem {
        let k = self.cells;
        let (n, mut matrix) = (2 * k * (k - 1), Triplets::default());
        for axis in 0..2 {
            let face = |along: usize, across: usize| axis * k * (k - 1) + across * (k - 1) + along;
            let cell = |along: usize, across: usize| if axis == 0 { across * k + along } else { along * k + across };
            for (along, across) in (0..k - 1).flat_map(|along| (0..k).map(move |across| (along, across))) {
                let (i, drift) = (face(along, across), self.wind * (across as f64 / k as f64 - 0.5));
                matrix.add(i, i, self.mass + 4.0 + f64::from(across == 0 || across == k - 1));
                if along + 2 < k {
                    matrix.add(i, face(along + 1, across), drift - 1.0);
                    matrix.add(face(along + 1, across), i, -drift - 1.0);
                }
                if across + 1 < k {
                    matrix.add_pair(i, face(along, across + 1), -1.0);
                }
                for (cell, sign) in [(cell(along, across), -1.0), (cell(along + 1, across), 1.0)] {
                    if !self.pinned || cell + 1 < k * k {
                        matrix.add_pair(i, n + cell, sign / k as f64);
                    }
                }
            }
        }
        Problem { matrix, n }
    }
}

/// Equal-order flow on a periodic grid with central differences. Without `stabilisation`, an even number of cells
/// gives four pressure modes: the constant and three checkerboards. The velocity components are identical.
pub fn collocated(k: usize, stabilisation: f64) -> Problem {
    let (n, mut matrix) = (2 * k * k, Triplets::default());
    let node = |x: usize, y: usize| (y % k) * k + x % k;
    for (x, y) in (0..k).flat_map(|x| (0..k).map(move |y| (x, y))) {
        let here = node(x, y);
        for (axis, next) in [node(x + 1, y), node(x, y + 1)].into_iter().enumerate() {
            matrix.add(2 * here + axis, 2 * here + axis, 4.001);
            (0..2).for_each(|component| matrix.add_pair(2 * here + component, 2 * next + component, -1.0));
            matrix.add_pair(2 * here + axis, n + next, 0.5);
            matrix.add_pair(2 * next + axis, n + here, -0.5);
            if stabilisation > 0.0 {
                matrix.add_pair(n + here, n + next, stabilisation);
                matrix.add(n + here, n + here, -2.001 * stabilisation);
            }
        }
    }
    Problem { matrix, n }
}

/// Equal-order flow along a channel between walls, with the streamline and pressure stabilisation (SUPG and PSPG) that
/// suits the cell Péclet number. That adds opposite terms to the two off-diagonal blocks.
pub fn upwinded(k: usize, peclet: f64) -> Problem {
    let (n, mut matrix, tau) = (2 * k * k, Triplets::default(), 1.0 / peclet.hypot(6.0) / 2.0);
    for (x, y) in (0..k).flat_map(|x| (0..k).map(move |y| (x, y))) {
        let here = y * k + x;
        // A difference along the stream, times one along `axis`, from the cell above and to the right.
        let mut add_upwinding = |axis: usize| {
            let (along, across) = ([(here, -1.0), (here + 1, 1.0)], [(here, -1.0), (here + [1, k][axis], 1.0)]);
            for ((i, a), (j, b)) in along.into_iter().flat_map(|a| across.map(|b| (a, b))) {
                matrix.add(2 * i + axis, n + j, tau * peclet * a * b);
                matrix.add(n + j, 2 * i + axis, -tau * peclet * a * b);
            }
        };
        (0..2).filter(|_| x + 1 < k && y + 1 < k).for_each(&mut add_upwinding);
        for (axis, next, is_inside) in [(0, here + 1, x + 1 < k), (1, here + k, y + 1 < k)] {
            let wind = if axis == 0 { peclet } else { 0.0 };
            let diffusion = 1.0 + tau * wind * wind;
            for (i, j) in [(2 * here, 2 * next), (2 * here + 1, 2 * next + 1)] {
                matrix.add(i, i, 2.0 * diffusion);
                if is_inside {
                    matrix.add(i, j, wind / 2.0 - diffusion);
                    matrix.add(j, i, -wind / 2.0 - diffusion);
                }
            }
            if is_inside {
                for (node, (pressure, sign)) in
                    [here, next].into_iter().flat_map(|node| [(here, -0.5), (next, 0.5)].map(|p| (node, p)))
                {
                    matrix.add_pair(2 * node + axis, n + pressure, sign);
                }
                matrix.add_pair(n + here, n + next, tau);
                [here, next].into_iter().for_each(|node| matrix.add(n + node, n + node, -tau));
            }
        }
    }
    // Fixes the level of the pressure.
    matrix.add(n, n, -tau);
    Problem { matrix, n }
}

/// A plane truss of `length` by `height` nodes with both diagonals, and its coordinates. It floats but for
/// multipliers that clamp its left end, so the (1,1) block is singular.
pub fn truss(length: usize, height: usize) -> (Problem, Vec<f64>) {
    let (n, mut matrix) = (2 * length * height, Triplets::default());
    for (x, y) in (0..length).flat_map(|x| (0..height).map(move |y| (x, y))) {
        for (dx, dy) in [(1, 0), (0, 1), (1, 1), (1, -1)] {
            let Some(to_y) = y.checked_add_signed(dy).filter(|&to_y| to_y < height && x + dx < length) else {
                continue;
            };
            let (from, to) = (2 * (x * height + y), 2 * ((x + dx) * height + to_y));
            let bar = [(from, dx as f64), (from + 1, dy as f64), (to, -(dx as f64)), (to + 1, -dy as f64)];
            let stiffness = if dx == 1 && dy != 0 { 0.25 } else { 1.0 };
            for ((i, a), (j, b)) in bar.iter().flat_map(|&a| bar.map(|b| (a, b))).filter(|(a, b)| a.1 * b.1 != 0.0) {
                matrix.add(i, j, stiffness * a * b);
            }
        }
    }
    (0..2 * height).for_each(|i| matrix.add_pair(i, n + i, 1.0));
    let coordinates = (0..length * height).flat_map(|node| [(node / height) as f64, (node % height) as f64]).collect();
    (Problem { matrix, n }, coordinates)
}

/// An elastic cube of `k³` nodes, clamped on one face. Each cell has springs along its edges, and resists a change of
/// volume much more, so its rows are far from diagonally dominant.
pub fn elastic_cube(k: usize) -> Problem {
    let (n, mut matrix, strides) = (3 * k * k * k, Triplets::default(), [1, k, k * k]);
    for node in 0..k * k * k {
        let onward = || strides.into_iter().filter(|stride| node / stride % k + 1 < k);
        for (i, j) in onward().flat_map(|stride| (0..3).map(move |axis| (3 * node + axis, 3 * (node + stride) + axis)))
        {
            [(i, i), (j, j)].into_iter().for_each(|(i, j)| matrix.add(i, j, 1.0));
            matrix.add_pair(i, j, -1.0);
        }
        let swelling = (0..24).filter(|_| onward().count() == 3).map(|at| {
            let (corner, axis) = (at / 3, at % 3);
            let other = node + (0..3).map(|bit| (corner >> bit & 1) * strides[bit]).sum::<usize>();
            (3 * other + axis, if corner >> axis & 1 == 1 { 1.0 } else { -1.0 })
        });
        swelling.clone().for_each(|(i, a)| swelling.clone().for_each(|(j, b)| matrix.add(i, j, a * b)));
    }
    (0..3 * k * k).for_each(|i| matrix.add_pair(i, n + i, 1.0));
    Problem { matrix, n }
}

/// Darcy flow on a staggered cubic grid, with a diagonal mass matrix whose entries span two decades.
pub fn darcy_cube(k: usize) -> Problem {
    let (n, mut matrix, mut random) = (3 * k * k * k, Triplets::default(), Random::new(5));
    for cell in 0..k * k * k {
        for (axis, stride) in [1, k, k * k].into_iter().enumerate() {
            let face = 3 * cell + axis;
            matrix.add(face, face, 10f64.powf(random.between(-1.0, 1.0)));
            matrix.add_pair(face, n + cell, 1.0);
            if cell / stride % k + 1 < k {
                matrix.add_pair(face, n + cell + stride, -1.0);
            }
        }
    }
    Problem { matrix, n }
}

/// Two problems side by side, each with its own constraints after its own unknowns.
pub fn side_by_side(left: &Triplets, right: &Triplets) -> Triplets {
    let mut both = left.clone();
    right.entries.iter().for_each(|&(i, j, value)| both.add(left.order + i, left.order + j, value));
    both
}
