//! The statistics and the summary.

use std::fmt::Write;

use super::Solver;
use super::strategy::Problem;
use crate::error::{Error, Result};
use crate::host::memory::{self, MIB};
use crate::methods::dependence;
use crate::methods::inertia::Inertia;
use crate::plan::{NANOSECONDS, Operation};
use crate::precond::{Cache, Setup};
use crate::sparse::Par;
use crate::structure::Structure;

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
    "verification_steps",
    "error_estimate",
    "backward_error",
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
            "block_size" => system.layout.copies.max(Structure::new(Par::SERIAL, system).components().count),
            "nullspace_dimension" => (system.order() + self.rank_deficiency()?).saturating_sub(2 * system.m()),
            "rank_deficiency" => self.rank_deficiency()?,
            "duplicates_summed" => state.duplicates,
            "preconditioner_nnz" => report.footprint.nonzeros,
            "used_fallback" => usize::from(state.used_fallback),
            "escalations" => state.strategy.controller.failures().count(),
            "rebuilds" => state.rebuilds,
            "reused" => state.cache.hits,
            "threads" => self.threads.count(),
            "iterations" => self.latest.map_or(0, |outcome| outcome.iterations),
            "verification_steps" => state.verification_steps,
            "memory_bytes" => self.bytes(),
            "error_estimate" => return Ok(self.latest.map_or(0.0, |outcome| outcome.error_estimate)),
            "backward_error" => return Ok(self.latest.map_or(0.0, |outcome| outcome.backward_error)),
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
        let last_resort = state.strategy.last_resort.as_ref().map_or(0, |factor| factor.footprint().bytes);
        systems + last_resort + state.strategy.preconditioner.report().footprint.bytes + state.work.bytes()
    }

    /// The rank deficiency as the method has met it, and whether that is sure. A factor's null pivots may be too few.
    fn met_rank_deficiency(&self) -> Option<(usize, bool)> {
        let (strategy, report) = (&self.state.strategy, self.state.strategy.preconditioner.report());
        let met = report
            .rank_deficiency
            .filter(|_| !strategy.controller.ageing.is_stale())
            .map(|met| (met, report.bases.is_some()));
        self.state.rank_deficiency.get().and_then(|counted| counted.clone().ok()).map(|counted| (counted, true)).or(met)
    }

    /// From the method's basis if it has one, and else from a factorization, the first time that it is asked for.
    fn rank_deficiency(&self) -> Result<usize> {
        let met = self.met_rank_deficiency();
        if let Some((known, true)) = met {
            return Ok(known);
        }
        let (state, par) = (&self.state, Par::SERIAL);
        let budget = Problem { system: &state.system, options: &state.options, par }.budget(0);
        let mut setup = Setup { par, budget, cache: &mut Cache::default() };
        let count = || memory::recover(|| dependence::rank_deficiency(&mut setup, &state.system));
        state.rank_deficiency.get_or_init(count).clone().or_else(|error| met.map(|met| met.0).ok_or(error))
    }

    /// The method in use, such as `projection/multigrid`.
    pub fn method(&self) -> String {
        self.state.strategy.plan().name()
    }

    /// The numbers that the planner goes by, and its first choice.
    #[doc(hidden)]
    pub fn profile(&self) -> String {
        self.state.strategy.record(Problem {
            system: &self.state.system,
            options: &self.state.options,
            par: Par::SERIAL,
        })
    }

    /// For fitting the planner's costs: each kind of operation, its nanoseconds, and its predicted counts in the setup and in
    /// the latest solve.
    #[doc(hidden)]
    pub fn predicted_work(&self) -> Vec<(String, f64, [f64; 2])> {
        let work = self.state.strategy.predicted_work(self.latest.map_or(0, |outcome| outcome.iterations));
        let row =
            |&(kind, each): &(Operation, f64)| (format!("{kind:?}"), each, work.map(|work| work.0[kind as usize]));
        NANOSECONDS.iter().map(row).collect()
    }

    /// What was found and built, in several lines.
    pub fn summary(&self) -> String {
        let (state, system) = (&self.state, &self.state.system);
        let (layout, strategy) = (&system.layout, &state.strategy);
        let remark = |applies: bool, text: String| if applies { text } else { String::new() };
        let fixed = system.order() - layout.free();
        let counted = (system.m() <= SUMMARY_RANK_UP_TO).then(|| self.rank_deficiency().ok()).flatten();
        let deficiency = counted.map(|count| (count, true)).or_else(|| self.met_rank_deficiency());

        let mut matrix = format!("order {}, {} nonzeros", system.order(), system.nnz());
        matrix += &remark(state.duplicates > 0, format!(", {} duplicate entries summed", state.duplicates));
        let mut split = format!("{} unknowns, {} constraints", system.order() - system.m(), system.m());
        split += &remark(fixed > 0, format!(", {fixed} unknowns fixed by their own rows"));
        split += &remark(!system.equations.rows.is_empty(), ", equations reordered to match the unknowns".into());
        split += &remark(system.e.nnz() > 0, ", nonzero (2,2) block".into());
        split += &remark(system.copies() > 1, format!(", {} identical components", system.copies()));
        let block_size = Structure::new(Par::SERIAL, system).components().count;
        split += &remark(block_size > 1 && layout.copies == 1, format!(", block size {block_size}"));
        let rank = match deficiency {
            None => "not determined; the statistic rank_deficiency computes it".into(),
            Some((0, true)) => "full".into(),
            Some((0, false)) => "full, as far as the method's factor shows".into(),
            Some((count, false)) => format!("rank deficiency {count} or more; the statistic rank_deficiency counts it"),
            Some((count, true)) => format!("rank deficiency {count}: that many constraints depend on the others"),
        };
        let mut method = self.method();
        let abandoned: Vec<_> = strategy.controller.failures().map(|plan| plan.name()).collect();
        method += &remark(!abandoned.is_empty(), format!(", after {}", abandoned.join(", ")));
        method += &remark(state.used_fallback, " (fallback: the whole matrix was factorized)".into());
        method += &remark(strategy.controller.ageing.is_stale(), ", kept from an earlier matrix".into());

        let found = [("matrix", matrix), ("split", split), ("constraint rank", rank), ("method", method)];
        let inertia = state.inertia.map(|Inertia { positive, negative, zero }| {
            ("inertia", format!("{positive} positive, {negative} negative and {zero} zero eigenvalues"))
        });
        let used = [
            ("threads", self.threads.count().to_string()),
            ("memory", format!("{:.1} MiB", self.bytes() as f64 / MIB)),
        ];
        let account = strategy.account(Problem { system, options: &state.options, par: Par::SERIAL });
        let errors = self.latest.map(|outcome| ("error estimate", outcome.errors()));
        let report = strategy.preconditioner.report();
        let mut built: Vec<_> = report.nodes.iter().map(|root| ("tree", root.lines())).chain(report.lines).collect();
        built.extend(strategy.last_resort.as_ref().map(|factor| ("last resort", factor.describe())));
        labelled(found.into_iter().chain(inertia).chain(account).chain(built).chain(used).chain(errors))
    }
}

/// Texts in a column beside their labels.
pub(super) fn labelled(texts: impl IntoIterator<Item = (&'static str, String)>) -> String {
    let mut lines = String::new();
    for (label, text) in texts {
        for (k, line) in text.lines().enumerate() {
            let _ = writeln!(lines, "{:<18}{line}", if k == 0 { label } else { "" });
        }
    }
    lines
}
