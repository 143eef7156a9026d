//! What must hold for every smoother of the table.

use super::{Cycle, Modes, Multigrid, Smoother, Transfer};
use crate::host::memory::Budget;
use crate::precond::{Cache, Direction, Inverse, Setup};
use crate::sparse::{Csr, Onto, Par, vector};

const PAR: Par = Par::SERIAL;
/// Large enough for three levels, so that one is smoothed below the finest.
const SIDE: usize = 100;
const ORDER: usize = SIDE * SIDE;

/// The five-point Laplacian on a square, plus upwinded convection along its rows.
fn convection_diffusion(wind: f64) -> Csr {
    Csr::from_rows(PAR, (ORDER, ORDER), 5 * ORDER, |i, sink| {
        let (row, column) = (i / SIDE, i % SIDE);
        let stencil = [
            (i.wrapping_sub(SIDE), -1.0, row > 0),
            (i.wrapping_sub(1), -1.0 - wind, column > 0),
            (i, 4.0 + wind, true),
            (i + 1, -1.0, column + 1 < SIDE),
            (i + SIDE, -1.0, row + 1 < SIDE),
        ];
        sink.extend_where(stencil.into_iter());
    })
}

/// Calls `check(cycle, multigrid)` with each smoother, on one vector and on two.
fn for_each_cycle(matrix: &Csr, check: impl Fn(Cycle, &mut Multigrid)) {
    for &smoother in Smoother::ALL {
        for width in [1, 2] {
            let cycle = Cycle { width, symmetric: matrix.is_symmetric(PAR), smoother, is_held: false };
            let mut setup = Setup { par: PAR, budget: Budget { bytes: usize::MAX }, cache: &mut Cache::default() };
            let first = || Transfer::new(PAR, matrix, &Modes::scalar(vec![1.0; ORDER]));
            check(cycle, &mut Multigrid::new(&mut setup, matrix, first, cycle).unwrap());
        }
    }
}

fn apply(multigrid: &mut Multigrid, direction: Direction, b: &[f64]) -> Vec<f64> {
    // A cycle must not read its output.
    let mut x = vec![f64::NAN; b.len()];
    multigrid.apply(PAR, direction, b, &mut x);
    x
}

#[test]
fn every_smoother_converges_on_a_laplacian() {
    const CYCLES: i32 = 15;
    // A smoother alone has a rate above 0.99 on this mesh.
    const RATE: f64 = 0.7;
    let matrix = convection_diffusion(0.0);
    for_each_cycle(&matrix, |cycle, multigrid| {
        let mut residual: Vec<_> = vector::noise(cycle.width * ORDER).iter().map(|noise| 1.0 + noise).collect();
        let first = vector::norm(PAR, &residual);
        for _ in 0..CYCLES {
            let correction = apply(multigrid, Direction::Forward, &residual);
            matrix.multiply_onto(PAR, Onto::Output, -1.0, &correction, &mut residual);
        }
        let left = vector::norm(PAR, &residual) / first;
        assert!(left < RATE.powi(CYCLES), "{cycle:?} leaves {left:e}");
    });
}

#[test]
fn the_transposed_cycle_is_the_transpose() {
    for wind in [0.0, 2.0] {
        for_each_cycle(&convection_diffusion(wind), |cycle, multigrid| {
            let noise = vector::noise(2 * cycle.width * ORDER);
            let (u, v) = noise.split_at(cycle.width * ORDER);
            let forward = vector::dot(PAR, u, &apply(multigrid, Direction::Forward, v));
            let transposed = vector::dot(PAR, v, &apply(multigrid, Direction::Transposed, u));
            // The levels are rounded to single precision, which can cost a symmetric one its last bit of symmetry.
            assert!((forward / transposed - 1.0).abs() < 1e-6, "{cycle:?}: {forward} against {transposed}");
        });
    }
}
