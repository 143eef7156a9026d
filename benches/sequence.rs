//! The cost of a step of a sequence, as a share of a fresh setup and solve.
//!
//! Takes a matrix file and a right-hand side file. At each step every entry of the (1,1) block moves by up to 0.2%.

use std::error::Error;
use std::time::Instant;

use saddlepoint::{Options, Solver, io};

const STEPS: usize = 20;
const DRIFT: f64 = 0.002;

fn main() -> Result<(), Box<dyn Error>> {
    let files: Vec<String> = std::env::args().skip(1).filter(|word| word != "--bench").collect();
    let [matrix, rhs] = &files[..] else { return Err("usage: sequence MATRIX RHS".into()) };
    let mut matrix = io::read_matrix(matrix)?;
    let (b, mut options) = (io::read_vector(rhs, matrix.cols)?, Options::new());
    let mut solver = Solver::new(&matrix, options.set("initial_guess", 1)?)?;
    let (mut x, mut is_primal) = (vec![0.0; b.len()], vec![true; b.len()]);
    solver.constraints()?.into_iter().for_each(|row| is_primal[row] = false);
    let mut converged = solver.solve(&b, &mut x)?.converged();

    let (mut seconds, mut iterations) = ([0.0; 2], [0; 2]);
    for _ in 0..STEPS {
        // Unevenly, since a uniform factor would only scale the pressure.
        let factor = |i: usize| 1.0 + DRIFT / 2.0 * (0.5 + 0.5 * ((i / 2) as f64 / 300.0).sin());
        for i in (0..b.len()).filter(|&i| is_primal[i]) {
            for at in matrix.row_ptr[i]..matrix.row_ptr[i + 1] {
                let j = matrix.col_idx[at] as usize;
                matrix.values[at] *= if is_primal[j] { factor(i) * factor(j) } else { 1.0 };
            }
        }
        let start = Instant::now();
        solver.update(&matrix)?;
        let step = solver.solve(&b, &mut x)?;
        let middle = Instant::now();
        let fresh = Solver::new(&matrix, &Options::new())?.solve(&b, &mut vec![0.0; b.len()])?;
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
    println!("ratio {:.2}, {} rebuilds in {STEPS} steps", seconds[0] / seconds[1], solver.stat("rebuilds")?);
    if converged { Ok(()) } else { Err("a solve missed its tolerance".into()) }
}
