//! The vectors of the outer iteration, kept from one solve to the next.

use super::accuracy::Accuracy;
use super::krylov::Krylov;
use super::strategy::{Problem, Strategy};
use crate::error::Result;
use crate::host::memory::{self, Budget, bytes_of};
use crate::krylov::{Gmres, Storage};
use crate::methods::nullspace::paper;
use crate::methods::{Context, Preconditioner};
use crate::plan::Plan;
use crate::sparse::{Par, digest, vector};
use crate::system::{Power, System};

/// Unknowns from which the Krylov basis leaves the cache, and compact storage is faster as well as smaller.
const COMPACT_FROM: usize = 8000;
/// Steps between restarts: enough for convection-dominated flow, and for the outliers of small hard systems.
const RESTART: usize = 200;
/// The address space that a basis may take unasked, as a multiple of what the matrix and the preconditioner take.
const BASIS_SHARE: usize = 5;
/// The fewest steps between restarts, whatever they cost.
const LEAST_RESTART: usize = 4;

/// Vectors on all unknowns, in the inner order and scale.
#[derive(Default)]
pub struct Workspace {
    /// The right-hand side.
    pub b: Vec<f64>,
    /// The iterate.
    pub x: Vec<f64>,
    /// The latest true residual.
    pub r: Vec<f64>,
    /// The iterate that the cycle started from.
    pub origin: Vec<f64>,
    /// The estimated error, and room for whatever else a test of the iterate needs.
    pub error: Vec<f64>,
    /// More room, which most solves never touch.
    pub scratch: Vec<f64>,
    /// An iterate that was set aside when the method changed.
    pub best: Option<Vec<f64>>,
    /// The last solution that was accepted for this matrix.
    pub last_accepted: Option<AcceptedSolution>,
    /// The caller's guess at the last solve that had one, as it was given.
    pub last_guess: Vec<f64>,
    /// Whether `origin` holds the change of the guess since then.
    pub has_trend: bool,
    /// The Krylov method.
    gmres: Option<Gmres>,
    spare: Vec<f64>,
    shape: Option<BasisShape>,
    needs_precision: bool,
}

/// What is kept of a solution, in case it comes back as a guess.
#[derive(Clone, Copy)]
pub struct AcceptedSolution {
    /// See [`Workspace::fingerprint`].
    pub fingerprint: u64,
    pub accuracy: Accuracy,
}

/// What a Krylov basis was made for.
#[derive(Clone, Copy, PartialEq)]
struct BasisShape {
    len: usize,
    /// The option `restart`. Memory may have allowed less.
    restart: usize,
    storage: Storage,
}

/// The vectors of a [`Workspace`] that are used together with GMRES.
pub struct Vectors<'a> {
    pub x: &'a mut Vec<f64>,
    pub origin: &'a mut Vec<f64>,
    pub r: &'a [f64],
    pub error: &'a mut [f64],
    pub scratch: &'a mut [f64],
}

impl Workspace {
    /// Makes room for a system of this order.
    pub fn resize(&mut self, order: usize) {
        if self.b.len() != order {
            [self.b, self.x, self.r, self.origin, self.error, self.scratch] = [order; 6].map(memory::zeros);
        }
    }

    /// GMRES under a preconditioner, and the other vectors.
    pub fn krylov<'a>(
        &'a mut self,
        context: Context<'a>,
        preconditioner: &'a mut dyn Preconditioner,
        balance: f64,
    ) -> (Krylov<'a>, Vectors<'a>) {
        let Self { x, origin, r, error, scratch, gmres, spare, .. } = self;
        let gmres = gmres.as_mut().expect("the workspace is prepared before the iteration");
        (Krylov::new(context, preconditioner, balance, gmres, spare), Vectors { x, origin, r, error, scratch })
    }

    /// A hash of the right-hand side, the iterate and the direction.
    pub fn fingerprint(&self, Context { system, par }: Context) -> u64 {
        let (b, x) = par.for_work(self.b.len()).join(|| digest(&self.b), || digest(&self.x));
        b ^ x.rotate_left(1) ^ u64::from(system.is_transposed)
    }

    /// Scales a right-hand side, and divides it by the two powers of two that it returns, to bring it near one.
    pub fn load_rhs(&mut self, par: Par, system: &System, b: &[f64]) -> [f64; 2] {
        // In two stages, since either product alone could overflow.
        let outer = power_near(vector::largest_of(par, b));
        par.for_work(b.len()).fill(&mut self.b, |i| b[system.caller_row(i)] / outer * system.row_scale(i));
        let inner = Power::near(vector::largest_of(par, &self.b)).get();
        vector::scale(par, &mut self.b, inner.recip());
        [outer, inner]
    }

    /// Makes sure that `gmres` suits the preconditioner.
    pub fn prepare(&mut self, problem: Problem, strategy: &Strategy) -> Result<()> {
        let (system, len) = (problem.system, problem.system.layout.free());
        let is_compact = len >= COMPACT_FROM && !self.needs_precision && !strategy.plan().is_nearly_exact();
        let storage = if is_compact { Storage::Compact } else { Storage::Flexible };
        let shape = Some(BasisShape { len, restart: problem.options.restart, storage });
        if self.shape == shape {
            return Ok(());
        }
        self.release_krylov();
        let held = strategy.preconditioner.report().footprint.bytes + 8 * bytes_of(&self.b);
        let budget = problem.budget(held);
        let step_bytes = storage.bytes() * len.max(1);
        let mut restart = match problem.options.restart {
            0 if strategy.plan() == Plan::Paper => paper::RESTART,
            0 => (BASIS_SHARE * (system.bytes() + held + (16 << 20)) / step_bytes).clamp(RESTART / 4, RESTART),
            asked => asked,
        };
        let available = if restart * step_bytes > Budget::ALWAYS_AVAILABLE { memory::available() } else { usize::MAX };
        while restart > LEAST_RESTART
            && (restart * step_bytes > budget.bytes.min(available) || !memory::can_allocate((restart + 8) * step_bytes))
        {
            restart = restart * 2 / 3;
        }
        self.gmres = Some(memory::recover(|| Ok(Gmres::new(problem.par, len, restart, storage)))?);
        self.shape = shape;
        Ok(())
    }

    /// Frees the Krylov basis, which a caller with its own iteration has no use for.
    pub fn release_krylov(&mut self) {
        (self.gmres, self.shape) = (None, None);
    }

    /// Gives up compact storage. Returns whether it was in use.
    pub fn prefer_precision(&mut self) -> bool {
        let was_compact = matches!(self.shape, Some(BasisShape { storage: Storage::Compact, .. }));
        self.needs_precision |= was_compact;
        was_compact
    }

    /// The memory that this and the preconditioner hold.
    pub fn bytes_with(&self, strategy: &Strategy) -> usize {
        strategy.preconditioner.report().footprint.bytes + self.bytes()
    }

    /// The memory held.
    pub fn bytes(&self) -> usize {
        6 * bytes_of(&self.b)
            + bytes_of(&self.last_guess)
            + bytes_of(&self.spare)
            + self.gmres.as_ref().map_or(0, Gmres::bytes)
    }
}

/// The power of two just below a positive number, or the least normal one.
fn power_near(value: f64) -> f64 {
    f64::from_bits(value.to_bits() & f64::INFINITY.to_bits()).max(f64::MIN_POSITIVE)
}
