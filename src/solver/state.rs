//! What a solver holds, and the work of its calls, on whichever threads it is given.

use std::sync::OnceLock;

use super::options::Options;
use super::outcome::Outcome;
use super::solve::{Monitor, Solve};
use super::strategy::{Problem, Strategy};
use super::tolerances::Tolerances;
use super::workspace::Workspace;
use crate::error::{Error, Result};
use crate::host::memory;
use crate::methods::Context;
use crate::methods::inertia::Inertia;
use crate::plan::{Method, Watch};
use crate::precond::{Cache, Direction};
use crate::sparse::{Par, vector};
use crate::structure::modes::ModeHint;
use crate::system::role::Role;
use crate::system::split;
use crate::system::{EquationOrder, Input, Layout, Matrix, Scaling, System};

/// The relative change of the matrix, since its scaling and method were chosen, beyond which they are chosen anew.
pub const GREATEST_DRIFT: f64 = 0.3;

/// A system, its preconditioner, and the counts that the statistics report.
pub struct State {
    pub options: Options,
    pub system: System,
    pub transposed: Option<System>,
    pub strategy: Strategy,
    pub cache: Cache,
    pub work: Workspace,
    pub duplicates: usize,
    /// The solves that are known to follow the next.
    pub solves_to_come: usize,
    /// The steps that verifying the latest solve took.
    pub verification_steps: usize,
    /// Updates after which the preconditioner was built anew.
    pub rebuilds: usize,
    /// Whether `auto` has gone as far as a factor of the whole matrix, since the last setup or update.
    pub used_fallback: bool,
    /// The rank deficiency, once it has been counted. A failure is kept too, so that two summaries in a row agree.
    pub rank_deficiency: OnceLock<Result<usize>>,
    /// The inertia, once it has been counted.
    pub inertia: Option<Inertia>,
    /// The product of the matrix that the layout was chosen for with a fixed vector.
    fingerprint: Vec<f32>,
    /// Whether the preconditioner has been tried on the present matrix.
    pub is_tried: bool,
    /// What a caller has told of its own iteration.
    pub watch: Watch,
    /// Whether the hints have changed since the plan was made.
    pub has_new_hints: bool,
    /// The order of the (1,1) block when blocks were last given, which holds for whole matrices after them.
    leading_block: Option<usize>,
}

impl State {
    /// Checks a matrix and builds a preconditioner for it.
    pub fn new(par: Par, matrix: Matrix, options: Options) -> Result<Self> {
        let input = prepared(par, Input::new(par, matrix, options.triangle)?, &options, &Default::default())?;
        let leading_block = input.leading_block;
        let roles = roles(&input, &options)?;
        let system = lay_out(par, &input, &roles, &options);
        let duplicates = input.matrix.duplicates;
        drop((input, roles));
        let mut cache = Cache::default();
        let strategy = Strategy::new(Problem { system: &system, options: &options, par }, &mut cache, None)?;
        cache.prune();
        let used_fallback = strategy.plan().factorizes_whole();
        Ok(Self {
            options,
            system,
            transposed: None,
            strategy,
            cache,
            work: Workspace::default(),
            duplicates,
            solves_to_come: 0,
            verification_steps: 0,
            rebuilds: 0,
            used_fallback,
            rank_deficiency: OnceLock::new(),
            inertia: None,
            fingerprint: Vec::new(),
            is_tried: false,
            watch: Watch::default(),
            has_new_hints: false,
            leading_block,
        })
    }

    /// Takes the next matrix of a sequence. Nothing changes unless that succeeds.
    pub fn update(&mut self, par: Par, matrix: Matrix) -> Result<()> {
        let input = Input::new(par, matrix, self.options.triangle)?;
        let order = self.system.order();
        if input.order() != order {
            return Err(Error::Matrix(format!(
                "the new matrix has order {}, but the solver's has order {order}",
                input.order()
            )));
        }
        let mut input = prepared(par, input, &self.options, &self.system.equations)?;
        input.leading_block = input.leading_block.or(self.leading_block);
        let roles = roles(&input, &self.options)?;
        if self.fingerprint.is_empty() {
            self.fingerprint = memory::collect(fingerprint(par, &self.system).into_iter().map(|entry| entry as f32));
        }
        let is_rebuilt = if let Some(system) = self.in_present_layout(par, &input, &roles) {
            self.system = system;
            self.strategy.follow(Problem { system: &self.system, options: &self.options, par }, &mut self.cache)
        } else {
            let system = lay_out(par, &input, &roles, &self.options);
            self.cache.era += 1;
            self.strategy = Strategy::new(
                Problem { system: &system, options: &self.options, par },
                &mut self.cache,
                Some(&self.strategy),
            )?;
            self.system = system;
            self.fingerprint = Vec::new();
            self.has_new_hints = false;
            true
        };
        self.cache.prune();
        self.rebuilds += usize::from(is_rebuilt);
        self.leading_block = input.leading_block;
        self.duplicates = input.matrix.duplicates;
        self.used_fallback = self.strategy.plan().factorizes_whole();
        self.transposed = None;
        self.rank_deficiency = OnceLock::new();
        self.inertia = None;
        self.is_tried = false;
        self.work.last_accepted = None;
        Ok(())
    }

    /// The next matrix in the present ordering and scaling, if it is near enough to keep those and the plan.
    fn in_present_layout(&self, par: Par, input: &Input, roles: &[Role]) -> Option<System> {
        let plan = self.strategy.plan();
        let may_keep_plan = !self.options.method.takes_matrix_as_given() && self.options.request().allows(plan);
        if !may_keep_plan || self.has_new_hints || roles != self.system.layout.roles() {
            return None;
        }
        let system = System::new(par, input, self.system.layout.clone());
        let is_basis_valid = plan.method() != Method::Basis || (system.b == self.system.b && system.f == self.system.f);
        let is_near = is_basis_valid
            && system.is_balanced(par)
            && self.drift(par, &system) <= GREATEST_DRIFT
            && self.strategy.suits(par, &system);
        is_near.then_some(system)
    }

    /// Takes the hints of other options, for the next update.
    pub fn set_hints(&mut self, given: &Options) -> Result<()> {
        check_hints(given, &self.system.layout.roles())?;
        check_fields(given, self.system.order())?;
        let Options { modes, schur_hint, fields, .. } = &mut self.options;
        self.has_new_hints |= *modes != given.modes || *schur_hint != given.schur_hint || *fields != given.fields;
        *modes = given.modes.clone();
        *schur_hint = given.schur_hint.clone();
        *fields = given.fields.clone();
        Ok(())
    }

    /// The relative change of the matrix since its layout was chosen, as its product with a random vector shows it.
    fn drift(&self, par: Par, system: &System) -> f64 {
        let old = || self.fingerprint.iter().map(|&entry| f64::from(entry));
        vector::wide_norm(fingerprint(par, system).iter().zip(old()).map(|(new, old)| new - old))
            / vector::wide_norm(old())
    }

    /// Solves `W x = b` or its transpose.
    pub fn solve(
        &mut self,
        par: Par,
        direction: Direction,
        b: &[f64],
        x: &mut [f64],
        monitor: &mut Monitor,
    ) -> Result<Outcome> {
        self.check_vector("the right-hand side", b, true)?;
        self.check_vector(
            if self.options.initial_guess { "the initial guess" } else { "the solution" },
            x,
            self.options.initial_guess,
        )?;
        if b.iter().all(|&entry| entry == 0.0) {
            x.fill(0.0);
            self.verification_steps = 0;
            return Ok(Outcome::TRIVIAL);
        }
        self.prepare(par, direction)?;
        let system = oriented(&self.system, &self.transposed, direction);
        let [outer, inner] = self.work.load_rhs(par, system, b);
        let to_inner = |i: usize, value: f64| {
            vector::wide_product([value, outer.recip(), inner.recip(), system.col_scale(i).recip()])
        };
        let guess = |i: usize| if self.options.initial_guess { to_inner(i, x[system.caller_column(i)]) } else { 0.0 };
        par.for_work(b.len()).fill(&mut self.work.x, guess);
        if self.options.initial_guess {
            let Workspace { x: guess, origin, last_guess, has_trend, .. } = &mut self.work;
            *has_trend = !last_guess.is_empty();
            if *has_trend {
                par.for_work(b.len()).fill(origin, |i| guess[i] - to_inner(i, last_guess[system.caller_column(i)]));
            }
            last_guess.clear();
            memory::reserve(last_guess, x.len());
            last_guess.extend_from_slice(x);
        }

        let context = Context { system, par };
        let was_stale = self.strategy.controller.ageing.is_stale();
        let tolerances = Tolerances::new(context, &self.options, &mut self.work, outer * inner);
        let problem = Problem { system: &self.system, options: &self.options, par };
        self.strategy.begin_solve(problem, &mut self.cache, std::mem::take(&mut self.solves_to_come));
        let mut solve = Solve::new(
            problem,
            context,
            &mut self.strategy,
            &mut self.cache,
            &mut self.work,
            Some(monitor),
            tolerances,
        );
        let (mut status, mut convergence) = solve.run()?;

        // A solution beyond the range of doubles changes on its way out, and must be tested again.
        let mut has_changed = false;
        for (i, entry) in solve.work.x.iter_mut().enumerate() {
            let outside = vector::wide_product([*entry, system.col_scale(i), inner, outer]);
            let outside = if outside.is_finite() { outside } else { 0.0 };
            x[system.caller_column(i)] = outside;
            if !outside.is_normal() && *entry != 0.0 {
                *entry = to_inner(i, outside);
                has_changed = true;
            }
        }
        if has_changed {
            (status, convergence) = solve.test_again(status);
            if solve.work.x.iter().all(|&entry| entry == 0.0) {
                x.fill(0.0);
            }
        }
        let outcome = solve.outcome(status, convergence);
        self.verification_steps = solve.verification_steps;
        self.is_tried |= outcome.converged() && outcome.iterations > 0;
        self.note_changes(was_stale);
        Ok(outcome)
    }

    /// Counts what a solve or a probe has done to the preconditioner.
    pub fn note_changes(&mut self, was_stale: bool) {
        self.rebuilds += usize::from(was_stale && !self.strategy.controller.ageing.is_stale());
        let mut tried = self.strategy.controller.left.iter().map(|&(plan, _)| plan).chain([self.strategy.plan()]);
        self.used_fallback |= self.strategy.has_tried_last_resort || tried.any(|plan| plan.factorizes_whole());
    }

    /// Makes room for a solve or an application.
    pub fn prepare(&mut self, par: Par, direction: Direction) -> Result<()> {
        self.work.resize(self.system.order());
        if direction == Direction::Transposed && self.transposed.is_none() {
            let held = self.work.bytes_with(&self.strategy);
            let budget = Problem { system: &self.system, options: &self.options, par }.budget(held);
            budget.check(self.system.bytes(), "the transposed matrix")?;
            self.transposed = Some(self.system.transpose());
        }
        Ok(())
    }

    /// Refuses a vector of another length, or one that is read and not finite.
    pub fn check_vector(&self, name: &str, vector: &[f64], is_read: bool) -> Result<()> {
        let order = self.system.order();
        if vector.len() != order {
            return Err(Error::Argument(format!(
                "{name} has {} entries, but the matrix has order {order}",
                vector.len()
            )));
        }
        match vector.iter().take(if is_read { order } else { 0 }).position(|entry| !entry.is_finite()) {
            Some(at) => {
                Err(Error::Argument(format!("entry {} of {name} is {}, not finite", at + self.system.base, vector[at])))
            }
            None => Ok(()),
        }
    }
}

/// The system or its transpose.
pub fn oriented<'a>(system: &'a System, transposed: &'a Option<System>, direction: Direction) -> &'a System {
    transposed.as_ref().filter(|_| direction == Direction::Transposed).unwrap_or(system)
}

/// The input with its rows matched to their unknowns, and with the caller's fields.
fn prepared<'a>(par: Par, input: Input<'a>, options: &Options, previous: &EquationOrder) -> Result<Input<'a>> {
    check_fields(options, input.order())?;
    let is_given = options.triangle || options.method.takes_matrix_as_given() || input.leading_block.is_some();
    let mut input = if is_given { input } else { EquationOrder::arrange(par, input, previous) };
    input.labels = options.fields.clone();
    Ok(input)
}

fn check_fields(options: &Options, order: usize) -> Result<()> {
    match options.fields.as_ref().map(|labels| labels.numbers().len()) {
        Some(count) if count != order => {
            Err(Error::Option(format!("the fields have {count} labels, but the matrix has order {order}")))
        }
        _ => Ok(()),
    }
}

fn roles(input: &Input, options: &Options) -> Result<Vec<Role>> {
    let mut roles = options.constraints.roles(input)?;
    check_hints(options, &roles)?;
    if !options.method.takes_matrix_as_given() {
        split::mark_fixed(input, &mut roles);
    }
    Ok(roles)
}

fn lay_out(par: Par, input: &Input, roles: &[Role], options: &Options) -> System {
    if options.method.takes_matrix_as_given() {
        return System::new(par, input, Layout::new(par, input, roles, Scaling::None).into());
    }
    System::scaled(par, input, roles)
}

fn fingerprint(par: Par, system: &System) -> Vec<f64> {
    let mut product = memory::zeros(system.layout.free());
    system.multiply(par, &vector::noise(product.len()), &mut product);
    product
}

fn check_hints(options: &Options, roles: &[Role]) -> Result<()> {
    let order = roles.len();
    let unknowns = roles.iter().filter(|&&role| role != Role::Constraint).count();
    let mismatch = match (options.modes.as_deref(), &options.schur_hint) {
        (Some(&ModeHint::Vectors(length, _)), _) if length != order => {
            format!("the near-nullspace vectors have length {length}, but the matrix has order {order}")
        }
        (Some(ModeHint::Coordinates(_, values)), _) if values.len() != unknowns => {
            format!("there are {} coordinates, but {unknowns} rows that are not constraints", values.len())
        }
        (_, Some(hint)) if hint.nrows() != order => {
            format!("the Schur hint has order {}, but the matrix has {order}", hint.nrows())
        }
        _ => return Ok(()),
    };
    Err(Error::Option(mismatch))
}
