//! The statistics and the summary.

use std::fmt::Write;

use super::Solver;
use super::strategy::Problem;
use crate::error::{Error, Result};
use crate::host::memory::{self, MIB};
use crate::nullspace::dependence;
use crate::precond::{Cache, Setup};
use crate::sparse::Par;

/// Constraints up to which the summary finds their rank even if that takes a factorization of its own.
const SUMMARY_RANK_UP_TO: usize = 5000;

/// The name of every statistic. Those that a method does not report are 0.
pub const STATISTICS: &[&str] = &[
    "order",
    "nonzeros",
    "constraints",
    "fixed_unknowns",
    "block_size",
    "nullspace_dimension",
    "rank_deficiency",
    "duplicates_summed",
    "regularisation",
    "preconditioner_nnz",
    "used_fallback",
    "escalations",
    "rebuilds",
    "reused",
    "threads",
    "iterations",
    "setup_seconds",
    "solve_seconds",
    "memory_bytes",
    "lsqr_iterations",
    "inner_iterations",
    "mrs_iterations",
    "fsai_shift",
    "saroc_seconds",
];

impl Solver {
    /// A statistic, by one of the names in [`STATISTICS`].
    pub fn stat(&self, name: &str) -> Result<f64> {
        let (state, system) = (&self.state, &self.state.system);
        let report = state.strategy.preconditioner.report();
        if let Some(&(_, value)) = report.statistics.iter().find(|statistic| statistic.0 == name) {
            return Ok(value);
        }
        let count = match name {
            "order" => system.order(),
            "nonzeros" => system.nnz(),
            "constraints" => system.m(),
            "fixed_unknowns" => system.order() - system.layout.free(),
            "block_size" => system.layout.copies.max(system.layout.components.0),
            "nullspace_dimension" => (system.order() + self.rank_deficiency()?).saturating_sub(2 * system.m()),
            "rank_deficiency" => self.rank_deficiency()?,
            "duplicates_summed" => state.duplicates,
            "preconditioner_nnz" => report.footprint.nonzeros,
            "used_fallback" => usize::from(state.used_fallback),
            "escalations" => state.strategy.abandoned.len(),
            "rebuilds" => state.rebuilds,
            "reused" => state.cache.hits,
            "threads" => self.threads.count(),
            "iterations" => self.latest.map_or(0, |outcome| outcome.iterations),
            "memory_bytes" => self.bytes(),
            "setup_seconds" => return Ok(self.setup_seconds),
            "solve_seconds" => return Ok(self.solve_seconds),
            _ if STATISTICS.contains(&name) => 0,
            _ => {
                return Err(Error::Option(format!(
                    "unknown statistic `{name}`; the statistics are {}",
                    STATISTICS.join(", ")
                )));
            }
        };
        Ok(count as f64)
    }

    fn bytes(&self) -> usize {
        let state = &self.state;
        let systems: usize = state.transposed.iter().chain([&state.system]).map(|system| system.bytes()).sum();
        systems + state.strategy.preconditioner.report().footprint.bytes + state.work.bytes()
    }

    fn known_rank_deficiency(&self) -> Option<usize> {
        let strategy = &self.state.strategy;
        let found = strategy.preconditioner.report().rank_deficiency.filter(|_| !strategy.is_stale());
        found.or(self.state.rank_deficiency.get().copied())
    }

    /// From the method if it knows, and else from a factorization, the first time that it is asked for.
    fn rank_deficiency(&self) -> Result<usize> {
        if let Some(known) = self.known_rank_deficiency() {
            return Ok(known);
        }
        let (state, par) = (&self.state, Par::SERIAL);
        let budget = Problem { system: &state.system, options: &state.options, par }.budget(0);
        let mut setup = Setup { par, budget, cache: &mut Cache::default() };
        let found = memory::recover(|| dependence::rank_deficiency(&mut setup, &state.system))?;
        Ok(*state.rank_deficiency.get_or_init(|| found))
    }

    /// The method in use, such as `projection/multigrid`.
    pub fn method(&self) -> String {
        self.state.strategy.recipe.name()
    }

    /// What was found and built, in several lines.
    pub fn summary(&self) -> String {
        let (state, system) = (&self.state, &self.state.system);
        let (layout, strategy) = (&system.layout, &state.strategy);
        let remark = |applies: bool, text: String| if applies { text } else { String::new() };
        let fixed = system.order() - layout.free();
        let deficiency =
            if system.m() <= SUMMARY_RANK_UP_TO { self.rank_deficiency().ok() } else { self.known_rank_deficiency() };

        let mut matrix = format!("order {}, {} nonzeros", system.order(), system.nnz());
        matrix += &remark(state.duplicates > 0, format!(", {} duplicate entries summed", state.duplicates));
        let mut split = format!("{} unknowns, {} constraints", system.order() - system.m(), system.m());
        split += &remark(fixed > 0, format!(", {fixed} unknowns fixed by their own rows"));
        split += &remark(system.e.nnz() > 0, ", nonzero (2,2) block".into());
        split += &remark(system.copies() > 1, format!(", {} identical components", system.copies()));
        split += &remark(layout.components.0 > 1, format!(", block size {}", layout.components.0));
        let rank = match deficiency {
            None => "not determined; the statistic rank_deficiency computes it".into(),
            Some(0) => "full".into(),
            Some(count) => format!("rank deficiency {count}: that many constraints depend on the others"),
        };
        let mut method = self.method();
        let abandoned: Vec<_> = strategy.abandoned.iter().map(|recipe| recipe.name()).collect();
        method += &remark(!abandoned.is_empty(), format!(", after {}", abandoned.join(", ")));
        method += &remark(state.used_fallback, " (fallback: the whole matrix was factorized)".into());
        method += &remark(strategy.is_stale(), ", kept from an earlier matrix".into());

        let found = [("matrix", matrix), ("split", split), ("constraint rank", rank), ("method", method)];
        let used = [
            ("threads", self.threads.count().to_string()),
            ("memory", format!("{:.1} MiB", self.bytes() as f64 / MIB)),
        ];
        let mut summary = String::new();
        for (label, text) in found.into_iter().chain(strategy.preconditioner.report().lines).chain(used) {
            for (k, line) in text.lines().enumerate() {
                let _ = writeln!(summary, "{:<18}{line}", if k == 0 { label } else { "" });
            }
        }
        summary
    }
}
