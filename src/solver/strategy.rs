//! The preconditioner in use: built as the controller says, with what the outer iteration has learnt of it.

use std::sync::Arc;

use super::options::Options;
use super::verification::{LastResort, Resolution};
use crate::error::Result;
use crate::host::memory::{self, Budget};
use crate::methods::blind_spots::BlindSpots;
use crate::methods::eliminate::Reduction;
use crate::methods::{self, Context, Given, Preconditioner};
use crate::plan::{
    Builder, Controller, Method, Observation, Outlook, Pivoting, Plan, Planner, Profile, Reason, Subject, Watch, Work,
};
use crate::precond::{Cache, Footprint, Setup};
use crate::sparse::Par;
use crate::structure;
use crate::structure::survey::{Findings, Surveyor};
use crate::system::{Power, System};

/// Vectors that the outer iteration needs at the least, which `memory_limit` must leave room for.
const OUTER_VECTORS: usize = 15;
/// Constraints that are within this of dependent square the condition number beyond what GMRES can resolve.
const UNRESOLVABLE: f64 = 1e-6;
/// An LU with row interchanges takes about this many times the memory of a factor with strict pivots on the diagonal.
const INTERCHANGE_GROWTH: usize = 4;

/// What a strategy works on.
#[derive(Clone, Copy)]
pub struct Problem<'a> {
    /// The caller's matrix, never its transpose.
    pub system: &'a System,
    /// The options.
    pub options: &'a Options,
    /// The threads.
    pub par: Par,
}

impl Problem<'_> {
    /// What remains of `memory_limit` beside the system and `held` bytes.
    pub fn budget(self, held: usize) -> Budget {
        Budget { bytes: self.options.memory_limit.saturating_sub(self.system.bytes() + held) }
    }

    /// Asks the planner something about the system, or about what a reduction leaves of it.
    fn plan<T>(self, subject: &Planned, ask: impl FnOnce(Planner) -> T) -> T {
        let system = subject.reduction.as_ref().map_or(self.system, |reduction| &reduction.system);
        let survey = &Surveyor { findings: &subject.findings, system };
        ask(Planner { survey, costs: methods::cost, request: self.options.request(), parts: None })
    }

    fn reduction(self) -> Option<Arc<Reduction>> {
        Reduction::find(self.par, self.system, self.budget(0))
    }

    fn build(
        self,
        plan: Plan,
        reduction: Option<&Arc<Reduction>>,
        cache: &mut Cache,
    ) -> Result<Box<dyn Preconditioner>> {
        // A factor of the whole matrix eliminates the same unknowns itself.
        let reduction = reduction.filter(|_| !plan.factorizes_whole());
        let outer = OUTER_VECTORS * 8 * self.system.order();
        memory::recover(|| {
            self.budget(0).check(outer, "the outer iteration")?;
            let mut setup = Setup { par: self.par, budget: self.budget(outer), cache };
            let Options { modes, schur_hint, paper, .. } = self.options;
            let given = Given { modes: modes.as_deref(), schur_hint: schur_hint.as_deref(), paper };
            let built = methods::build(plan, &mut setup, self.system, reduction, given)?;
            let bytes = built.report().footprint.bytes;
            if bytes > self.budget(outer).bytes {
                self.budget(outer).check(bytes, "the preconditioner")?;
            }
            Ok(Box::new(built) as Box<dyn Preconditioner>)
        })
    }
}

/// The system that plans are made for.
struct Planned {
    findings: Findings,
    /// The elimination that has left it, unless it is the caller's system.
    reduction: Option<Arc<Reduction>>,
}

impl Planned {
    /// Under `auto`, the rest of an elimination, unless the first choice would be a factor of the whole matrix even so.
    fn of(problem: Problem, findings: Findings) -> Self {
        let whole = Self { findings, reduction: None };
        // Where all constraints lie on surfaces, a basis eliminates them at once. Beside a mass matrix, the projector takes any.
        let may_reduce = problem.options.method == Method::Auto
            && !whole.findings.profile.is_on_interfaces()
            && problem.plan(&whole, |planner| {
                planner.survey.is_stiff() && !planner.first_choice().is_some_and(Plan::factorizes_whole)
            });
        match may_reduce.then(|| problem.reduction()).flatten() {
            Some(reduction) => {
                Self { findings: Findings::new(problem.par, &reduction.system), reduction: Some(reduction) }
            }
            None => whole,
        }
    }
}

/// A preconditioner and the alternatives to it.
pub struct Strategy {
    /// The preconditioner.
    pub preconditioner: Box<dyn Preconditioner>,
    /// Its plan, and the others.
    pub controller: Controller,
    /// How many applications make one for a caller's own iteration, once that has been asked.
    pub applications: Option<usize>,
    planned: Planned,
    /// The profile of the caller's system when the plan was made.
    profile: Profile,
    /// Whether the reduction was made from an earlier matrix of the sequence.
    is_reduction_stale: bool,
    /// What the preconditioner does not resolve, once that has been asked.
    blind_spots: Option<BlindSpots>,
    /// See [`Strategy::balance`].
    balance: f64,
    has_tried_rescue: bool,
    /// What the preconditioner resolves of the present matrix and of its transpose, once that has been measured.
    pub resolutions: [Option<Resolution>; 2],
    /// The plain LU of the present matrix, if a solve has needed it.
    pub last_resort: Option<LastResort>,
    /// Whether one was attempted.
    pub has_tried_last_resort: bool,
}

impl Strategy {
    /// Plans and builds, knowing how it went with the `previous` matrix of a sequence.
    pub fn new(problem: Problem, cache: &mut Cache, previous: Option<&Self>) -> Result<Self> {
        cache.matrix_number += 1;
        let findings = Findings::new(problem.par, problem.system);
        let (profile, mut planned, mut latest) = (findings.profile, Planned::of(problem, findings), None);
        let mut build = |plan| problem.build(plan, planned.reduction.as_ref(), cache).map(|built| latest = Some(built));
        let previous = previous.map(|previous| &previous.controller);
        let controller = problem.plan(&planned, |planner| Controller::new(planner, previous, &mut build))?;
        planned.reduction.take_if(|_| controller.plan().factorizes_whole());
        let preconditioner = latest.expect("the controller has built a plan");
        Ok(Self {
            preconditioner,
            controller,
            applications: None,
            planned,
            profile,
            is_reduction_stale: false,
            blind_spots: None,
            balance: 1.0,
            has_tried_rescue: false,
            resolutions: Default::default(),
            last_resort: None,
            has_tried_last_resort: false,
        })
    }

    /// The plan in use.
    pub fn plan(&self) -> Plan {
        self.controller.plan()
    }

    /// Lets the controller act, and returns whether it has built another preconditioner.
    fn steer(
        &mut self,
        problem: Problem,
        cache: &mut Cache,
        act: impl FnOnce(&mut Controller, Planner, &mut Builder) -> bool,
    ) -> bool {
        let before = self.plan();
        let mut reduction = self.planned.reduction.clone();
        let mut build = |plan: Plan| {
            if reduction.is_some() && !plan.factorizes_whole() && std::mem::take(&mut self.is_reduction_stale) {
                reduction = problem.reduction();
            }
            let built = problem.build(plan, reduction.as_ref(), cache).map(|built| self.preconditioner = built);
            cache.prune();
            built
        };
        let has_built = problem.plan(&self.planned, |planner| act(&mut self.controller, planner, &mut build));
        self.planned.reduction = reduction.filter(|_| !self.plan().factorizes_whole());
        if has_built {
            (self.blind_spots, self.applications, self.resolutions) = Default::default();
            self.balance = match self.plan() {
                Plan::Direct(Pivoting::Balanced(weight)) => weight.get(),
                plan if plan == before => self.balance,
                _ => 1.0,
            };
        }
        has_built
    }

    /// See [`Controller::follow`].
    pub fn follow(&mut self, problem: Problem, cache: &mut Cache) -> bool {
        (self.applications, self.resolutions, self.last_resort, self.has_tried_last_resort) = Default::default();
        self.blind_spots.take_if(|spots| spots.shortest().is_none());
        self.is_reduction_stale = true;
        cache.matrix_number += 1;
        self.steer(problem, cache, Controller::follow)
    }

    /// See [`Controller::change`].
    pub fn change(&mut self, problem: Problem, cache: &mut Cache, outlook: Option<Outlook>) -> bool {
        self.steer(problem, cache, |controller, planner, build| controller.change(planner, outlook, build))
    }

    /// See [`Controller::begin_solve`].
    pub fn begin_solve(&mut self, problem: Problem, cache: &mut Cache, to_come: usize) {
        self.steer(problem, cache, |controller, planner, build| controller.begin_solve(planner, to_come, build));
    }

    /// See [`Controller::adopt`].
    pub fn adopt(&mut self, problem: Problem, cache: &mut Cache, plan: Plan) -> Result<()> {
        let mut outcome = Ok(false);
        self.steer(problem, cache, |controller, _, build| {
            outcome = controller.adopt(plan, Reason::Asked, build);
            outcome == Ok(true)
        });
        outcome.map(drop)
    }

    /// Changes to a factor with strict pivots, if the options allow one and the present plan factorizes less.
    pub fn change_for_proof(&mut self, problem: Problem, cache: &mut Cache) -> bool {
        let plan = Plan::Direct(Pivoting::Strict);
        let may_change = problem.options.method == Method::Auto && problem.options.request().allows(plan);
        may_change
            && !self.plan().factorizes_whole()
            && self.steer(problem, cache, |controller, _, build| {
                controller.adopt(plan, Reason::Unproven, build) == Ok(true)
            })
    }

    /// See [`Controller::account`].
    pub fn account(&self, problem: Problem) -> Vec<(&'static str, String)> {
        problem.plan(&self.planned, |planner| self.controller.account(planner))
    }

    /// Whether a later matrix of the sequence is of the kind that the plan was chosen for.
    pub fn suits(&self, par: Par, system: &System) -> bool {
        self.profile.is_like(system.asymmetry(par), structure::block::mass_share(system))
    }

    /// The profile, the costlier measurements and the first choice, as text.
    pub fn record(&self, problem: Problem) -> String {
        problem.plan(&self.planned, |planner @ Planner { survey, .. }| {
            let shapes =
                [Subject::Block, Subject::Whole, Subject::Gram].map(|of| (survey.shape(of), survey.sample(of)));
            let choice = planner.first_choice().map(Plan::name);
            format!(
                "{:?}, {shapes:?}, {:?}, {:?}",
                survey.profile(),
                (survey.contraction(), survey.has_gradients()),
                choice.unwrap_or_default()
            )
        })
    }

    /// The operations that are predicted for the setup, and for a solve of so many iterations.
    pub fn predicted_work(&self, iterations: usize) -> [Work; 2] {
        let (cost, profile) = (self.controller.cost(), &self.planned.findings.profile);
        [cost.first_setup(profile), cost.solve(profile, iterations as f64)]
    }

    /// The seconds that the cost model gives a solve of so many iterations.
    pub fn solve_seconds(&self, iterations: usize) -> f64 {
        self.controller.cost().solve(&self.planned.findings.profile, iterations as f64).seconds()
    }

    /// The size of an LU with row interchanges, if the options allow one and it fits beside `held` bytes.
    pub fn plain_lu_estimate(&self, problem: Problem, held: usize) -> Option<Footprint> {
        let (plan, request) = (Plan::Direct(Pivoting::Strict), problem.options.request());
        if !matches!(request.method, Method::Auto | Method::Direct) || !request.allows(plan) {
            return None;
        }
        let bytes = problem.plan(&self.planned, |planner| (planner.costs)(plan, planner.survey).bytes) as usize;
        let bytes = INTERCHANGE_GROWTH * bytes + problem.system.bytes();
        let budget = problem.budget(held + self.preconditioner.report().footprint.bytes);
        budget.check(bytes, "").ok().map(|()| Footprint { nonzeros: bytes / 12, bytes })
    }

    /// See [`Controller::has_alternative`].
    pub fn has_alternative(&self, problem: Problem) -> bool {
        problem.plan(&self.planned, |planner| self.controller.has_alternative(planner))
    }

    /// See [`Controller::should_change`]. A plan that is slower than predicted first has its inner solver tried alone.
    pub fn should_change(&mut self, problem @ Problem { system, par, .. }: Problem, outlook: Outlook) -> bool {
        if problem.plan(&self.planned, |planner| self.controller.needs_diagnosis(planner, outlook)) {
            let measure = || Ok(self.preconditioner.inner_iterations(Context { system, par }));
            self.controller.diagnose(memory::recover(measure).ok().flatten());
        }
        problem.plan(&self.planned, |planner| self.controller.should_change(planner, outlook))
    }

    /// See [`Watch::observe`].
    pub fn observe(&mut self, problem: Problem, watch: &mut Watch, observation: Observation) -> bool {
        problem.plan(&self.planned, |planner| watch.observe(&mut self.controller, planner, observation))
    }

    /// The nearly dependent constraints that the preconditioner does not resolve.
    pub fn blind_spots(&mut self, Problem { system, par, .. }: Problem) -> &BlindSpots {
        let (context, is_stale) = (Context { system, par }, self.controller.ageing.is_stale());
        let find = || if is_stale { BlindSpots::of_pairs(context) } else { self.preconditioner.blind_spots(context) };
        self.blind_spots.get_or_insert_with(find)
    }

    /// The weight of the primal rows in the residual. It is the length `σ` of a nearly vanishing combination of
    /// constraints once the preconditioner resolves that, which brings the condition number from `1/σ²` to `1/σ`
    /// (Å. Björck, Pivoting and stability in the augmented system method, 1992).
    pub fn balance(&self) -> f64 {
        self.balance
    }

    /// That weight, even if the preconditioner does not resolve the combination.
    pub fn least_balance(&mut self, problem: Problem) -> f64 {
        let shortest = self.blind_spots(problem).shortest().filter(|&length| length < UNRESOLVABLE);
        shortest.map_or(self.balance, |length| Power::near(length).get().min(self.balance))
    }

    /// Whether there are constraints so nearly dependent that only pivoting on them will do, and that is yet to be tried.
    pub fn can_rescue(&mut self, problem: Problem) -> bool {
        let may_change = matches!(problem.options.method, Method::Auto | Method::Direct);
        may_change && !self.has_tried_rescue && self.least_balance(problem) < self.balance
    }

    /// Changes to a preconditioner that pivots on the constraints, if that is called for and one can be built.
    pub fn rescue(&mut self, problem: Problem, cache: &mut Cache) -> bool {
        if !self.can_rescue(problem) {
            return false;
        }
        let balance = self.least_balance(problem);
        let rescue = |controller: &mut Controller, planner: Planner, build: &mut Builder| {
            controller.rescue(planner, Power::near(balance), build)
        };
        let is_rescued = self.steer(problem, cache, rescue);
        let may_be_blind = self.plan() == Plan::Direct(Pivoting::Relaxed);
        self.has_tried_rescue = !(is_rescued && may_be_blind);
        self.balance = if is_rescued && !may_be_blind { balance } else { self.balance };
        is_rescued
    }
}
