//! Fits the planner's nanoseconds per operation to this machine.
//!
//! `costs FILE...` takes the benchmark's cached systems, each in a folder of its name. It times the setup and some
//! iterations of every plan that is predicted to be quick, and minimises the relative misfit. With `--profiles` it prints
//! each system's profile and first plan instead.

use std::path::Path;

use saddlepoint::{CsrView, Options, Solver};

const SETTINGS: [(&str, &str); 9] = [
    ("direct", "auto"),
    ("projection", "diagonal"),
    ("projection", "incomplete"),
    ("projection", "multigrid"),
    ("projection", "exact"),
    ("projection", "augmented"),
    ("schur", "multigrid"),
    ("schur", "exact"),
    ("basis", "multigrid"),
];
/// Plans that need more memory than this, in MiB, are too slow to time.
const MEMORY_LIMIT: usize = 450;
/// Only under `direct` is a factor's true size known. Another timing is left out if this share of it is predicted flops.
const GUESSED_FLOPS: f64 = 0.1;
const ITERATIONS: usize = 25;
/// A constant is drawn towards its present value with this weight, which keeps those that the data hardly tell apart.
const PRIOR: f64 = 0.3;

struct System {
    rhs: Vec<f64>,
    values: Vec<f64>,
    row_ptr: Vec<i32>,
    col_idx: Vec<i32>,
}

impl System {
    /// The layout is that of `benches/comparison/cache.py`.
    fn read(path: &Path) -> std::io::Result<Self> {
        let bytes = std::fs::read(path)?;
        let header: Vec<i64> = bytemuck::pod_collect_to_vec(&bytes[..24]);
        let (order, entries, mut rest) = (header[0] as usize, header[1] as usize, &bytes[24..]);
        let mut take = |len: usize| rest.split_off(..len).expect("a whole file");
        let [rhs, values] = [order, entries].map(|len| bytemuck::pod_collect_to_vec(take(8 * len)));
        let [row_ptr, col_idx] = [order + 1, entries].map(|len| bytemuck::pod_collect_to_vec(take(4 * len)));
        Ok(Self { rhs, values, row_ptr, col_idx })
    }

    fn solver(&self, options: &Options) -> saddlepoint::Result<Solver> {
        Solver::new(CsrView::square(&self.row_ptr, &self.col_idx, &self.values), options)
    }
}

/// One timing: what it was of, and each kind's predicted share of it at the present constants.
struct Sample(String, Vec<f64>);

/// Replaces the predicted size of a factor by the true one, so that the constants do not make up for the prediction's errors.
fn correct_fill(work: &mut [(String, f64, [f64; 2])], entries: f64) {
    let ratio = entries / work.iter().filter(|row| row.0 == "Fill").map(|row| row.2[0]).sum::<f64>().max(1.0);
    for (kind, _, counts) in work {
        let power = i32::from(kind == "Fill" || kind == "Panel") + 2 * i32::from(kind == "Flop");
        *counts = counts.map(|count| count * ratio.powi(power));
    }
}

fn time(name: &str, system: &System, samples: &mut Vec<Sample>) -> saddlepoint::Result<Vec<(String, f64)>> {
    let mut constants = Vec::new();
    let has_basis = system.solver(Options::new().set("fallback", 0)?)?.method().starts_with("basis");
    for (method, inner) in SETTINGS.into_iter().filter(|&(method, _)| has_basis || method != "basis") {
        let mut options = Options::new();
        options.set("method", method)?.set("inner", inner)?.set("max_iterations", ITERATIONS)?;
        let Ok(mut solver) = system.solver(options.set("memory_limit", MEMORY_LIMIT)?) else { continue };
        let _ = solver.solve(&system.rhs, &mut system.rhs.clone())?;
        let mut work = solver.predicted_work();
        if method == "direct" {
            correct_fill(&mut work, solver.stat("preconditioner_nnz")?);
        }
        for (stage, statistic) in ["setup_seconds", "solve_seconds"].into_iter().enumerate() {
            let nanoseconds = 1e9 * solver.stat(statistic)?;
            let shares: Vec<_> = work.iter().map(|(_, each, counts)| each * counts[stage] / nanoseconds).collect();
            let label = format!("{name} {method}/{inner} {statistic}");
            eprintln!("{label}: {:.3} s, predicted {:.2} times that", 1e-9 * nanoseconds, shares.iter().sum::<f64>());
            let flops: f64 = work.iter().zip(&shares).filter(|(row, _)| row.0 == "Flop").map(|(_, share)| share).sum();
            if method == "direct" || flops < GUESSED_FLOPS {
                samples.push(Sample(label, shares));
            }
        }
        constants = work.into_iter().map(|(kind, each, _)| (kind, each)).collect();
    }
    Ok(constants)
}

fn ratio(Sample(_, shares): &Sample, factors: &[f64]) -> f64 {
    shares.iter().zip(factors).map(|(share, factor)| share * factor).sum()
}

/// The factors on the constants that minimise the squared logarithms of predicted over measured, one at a time.
fn fit(samples: &[Sample], kinds: usize) -> Vec<f64> {
    let mut factors = vec![1f64; kinds];
    for k in (0..kinds).cycle().take(500 * kinds) {
        let (mut slope, mut curvature) = (PRIOR * factors[k].ln(), PRIOR);
        for sample in samples {
            let ratio = ratio(sample, &factors);
            let share = sample.1[k] * factors[k] / ratio;
            (slope, curvature) = (slope + share * ratio.ln(), curvature + share * share);
        }
        factors[k] *= (-0.5 * slope / curvature).exp();
    }
    factors
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let arguments: Vec<_> = std::env::args_os().skip(1).filter(|argument| argument != "--bench").collect();
    let wants_profiles = arguments.iter().any(|argument| argument == "--profiles");
    let (mut samples, mut constants) = (Vec::new(), Vec::new());
    for path in arguments.iter().filter(|&argument| argument != "--profiles").map(Path::new) {
        let (name, system) =
            (path.parent().and_then(Path::file_name).unwrap_or_default().to_string_lossy(), System::read(path)?);
        if wants_profiles {
            println!("({name:?}, {}),", system.solver(&Options::new())?.profile());
        } else {
            constants =
                Some(time(&name, &system, &mut samples)?).filter(|found| !found.is_empty()).unwrap_or(constants);
        }
    }
    if samples.is_empty() {
        return Ok(());
    }
    let factors = fit(&samples, constants.len());
    println!("| operation | nanoseconds now | fitted |\n|---|---|---|");
    constants
        .iter()
        .zip(&factors)
        .for_each(|((kind, each), factor)| println!("| {kind} | {each} | {:.3} |", each * factor));
    let mut misfits: Vec<_> =
        samples.iter().map(|sample| (ratio(sample, &factors).ln().abs().exp(), &sample.0)).collect();
    misfits.sort_by(|a, b| a.0.total_cmp(&b.0));
    let (median, worst) = (misfits[misfits.len() / 2].0, misfits[misfits.len() - 1]);
    println!(
        "\n{} timings; off by a factor of {median:.2} in the median, and {:.1} at worst ({})",
        misfits.len(),
        worst.0,
        worst.1
    );
    Ok(())
}
