//! The cost of a step of a sequence, as a share of a fresh setup and solve.
//!
//! Takes a matrix file and a right-hand side file. At each step the (1,1) block moves by up to 0.2%: all alike, in a
//! fixed uneven pattern, or in a new pattern each time, which no extrapolation can follow.

use std::error::Error;
use std::time::Instant;

use saddlepoint::{Options, Solver, io};

const STEPS: usize = 20;
const DRIFT: f64 = 0.002;

fn main() -> Result<(), Box<dyn Error>> {
    let files: Vec<String> = std::env::args().skip(1).filter(|word| word != "--bench").collect();
    let [matrix, rhs] = &files[..] else { return Err("usage: sequence MATRIX RHS".into()) };
    let matrix = io::read_matrix(matrix)?;
    let b = io::read_vector(rhs, matrix.cols)?;
    let wave = |node: usize, phase: usize| 0.5 + 0.5 * (node as f64 / 300.0 + 2.4 * phase as f64).sin();
    measure("uniform drift", matrix.clone(), &b, |_, _| 1.0)?;
    measure("uneven drift", matrix.clone(), &b, |node, _| wave(node, 0))?;
    measure("erratic drift", matrix, &b, wave)
}

/// `share(node, step)` is how much of the drift a node gets.
fn measure(
    name: &str,
    mut matrix: io::FileMatrix,
    b: &[f64],
    share: impl Fn(usize, usize) -> f64,
) -> Result<(), Box<dyn Error>> {
    let mut options = Options::new();
    let mut solver = Solver::new(&matrix, options.set("initial_guess", 1)?)?;
    let (mut x, mut is_primal) = (vec![0.0; b.len()], vec![true; b.len()]);
    solver.constraints()?.into_iter().for_each(|row| is_primal[row] = false);
    let mut converged = solver.solve(b, &mut x)?.converged();

    let (mut seconds, mut iterations) = ([0.0; 2], [0; 2]);
    for step in 0..STEPS {
        let factor = |i: usize| 1.0 + DRIFT / 2.0 * share(i / 2, step);
        for i in (0..b.len()).filter(|&i| is_primal[i]) {
            for at in matrix.row_ptr[i]..matrix.row_ptr[i + 1] {
                let j = matrix.col_idx[at] as usize;
                matrix.values[at] *= if is_primal[j] { factor(i) * factor(j) } else { 1.0 };
            }
        }
        let start = Instant::now();
        solver.update(&matrix)?;
        let step = solver.solve(b, &mut x)?;
        let middle = Instant::now();
        let fresh = Solver::new(&matrix, &Options::new())?.solve(b, &mut vec![0.0; b.len()])?;
        seconds = [seconds[0] + (middle - start).as_secs_f64(), seconds[1] + middle.elapsed().as_secs_f64()];
        iterations = [iterations[0] + step.iterations, iterations[1] + fresh.iterations];
        converged &= step.converged() && fresh.converged();
    }
    for (k, name) in ["update and solve", "setup and solve"].into_iter().enumerate() {
        println!(
            "{name:<18}{:7.1} ms, {:.1} iterations",
            1e3 * seconds[k] / STEPS as f64,
            iterations[k] as f64 / STEPS as f64
        );
    }
    println!("{name}: ratio {:.2}, {} rebuilds in {STEPS} steps", seconds[0] / seconds[1], solver.stat("rebuilds")?);
    if converged { Ok(()) } else { Err("a solve missed its tolerance".into()) }
}
