//! A factor of the whole matrix.

use super::blind_spots::BlindSpots;
use super::fill::{self, Factored};
use super::{Context, Preconditioner, Report};
use crate::error::{Error, Result};
use crate::host::memory::{self, bytes_of};
use crate::plan::{Cost, Operation, Pivoting, Subject, Survey, Work};
use crate::precond::factor::{Delays, Factor, Precision, Request, Shift, Source};
use crate::precond::{Direction, Inverse, Setup};
use crate::sparse::{Par, vector};
use crate::system::System;
use crate::system::symmetry::Symmetry;

/// What errors call it.
pub const NAME: &str = "the whole matrix";
/// The least share of its column that a pivot must be.
const RELAXED_THRESHOLD: f64 = 0.01;
const STRICT_THRESHOLD: f64 = 0.1;
/// The shift under which pivots can be taken as they come (Vanderbei). Their growth and its error cost half the digits each.
const STATIC_SHIFT: f64 = 1e-8;
/// The null pivots that may be the matrix's own, as a pressure level or a body's rigid motions are.
const NULL_MODES: usize = 8;
/// The iterations, with those that estimating the error takes beyond the usual.
const ITERATIONS: f64 = 5.0;
/// Identical components are ordered as one vertex, but by dissection and pairing, which take this many times as long.
const DISSECTION: f64 = 1.6;
/// Delays make strict pivots fill in about this much more, on the matrices that need them.
const STRICT_FILL: f64 = 2.0;
/// The residual of a trial solve beyond which strict pivots on the diagonal give way to row interchanges.
const STRICT_RESIDUAL: f64 = 1e-12;

/// The `direct` method.
pub struct Direct {
    inverse: Box<dyn Inverse>,
    /// The factors of the rows and columns of the matrix that was factorized, unless it is empty.
    scales: Vec<[f64; 2]>,
    scaled: Vec<f64>,
    /// Whether it may miss some nearly dependent constraints.
    may_be_blind: bool,
    regularisation: f64,
    negative_pivots: Option<usize>,
}

/// The free rows and columns of a system, under further `scales`.
pub fn source<'a>(system: &'a System, scales: &'a [[f64; 2]], shift: Shift) -> Source<'a> {
    let border = Some([&system.b, &system.f, &system.e]);
    Source { a: &system.a, border, node_rows: system.layout.copies, scales, shift }
}

impl Direct {
    /// Its cost.
    pub fn cost(pivoting: Pivoting, survey: &dyn Survey) -> Cost {
        let profile = survey.profile();
        let (order, entries, column) = (profile.order(), profile.entries(), fill::column(survey, Subject::Whole));
        let is_symmetric = profile.is_block_symmetric() && profile.is_mirrored;
        let (column, precision) = match pivoting {
            Pivoting::Relaxed => (column, Precision::Single),
            _ => (STRICT_FILL * column, Precision::Double),
        };
        let factor = Factored { order, entries, column, is_symmetric, precision, vectors: 1.0 }.cost();
        let ordering = Work::of([(Operation::Vertex, DISSECTION * (profile.nodes() + profile.constraints) - order)]);
        Cost { setup: factor.setup + ordering, iterations: ITERATIONS, ..factor }
    }

    /// Factorizes the whole matrix.
    pub fn new(setup: &mut Setup, system: &System, pivoting: Pivoting) -> Result<Self> {
        let (par, n, order) = (setup.par, system.n(), system.layout.free());
        let (scales, symmetric) = match pivoting {
            Pivoting::Relaxed => (Vec::new(), system.is_symmetric(par)),
            Pivoting::Strict => {
                let (scales, symmetry) = system.equilibration();
                (scales, symmetry != Symmetry::None)
            }
            Pivoting::Balanced(weight) => {
                let scales = (0..order).map(|i| if i < n { [weight.get(), 1.0] } else { [1.0, weight.get().recip()] });
                (memory::collect(scales), system.is_symmetric(par))
            }
        };
        let usual = Request::new(order, symmetric);
        let delays = if symmetric { Delays::Unlimited } else { usual.delays };
        let strict = Request { threshold: STRICT_THRESHOLD, delays, unstable: STRICT_RESIDUAL, ..usual };
        // A null pivot is replaced, which holds one unknown of its null vector at zero, so the shift must leave it small. Only
        // strict pivots are kept however small, and their shift outweighs the rounding on any null vector.
        let (mut regularisation, request) = match pivoting {
            Pivoting::Relaxed => (
                1e-15,
                Request {
                    precision: Precision::Single,
                    threshold: RELAXED_THRESHOLD,
                    negligible: 1.0,
                    spare_pivots: NULL_MODES,
                    ..usual
                },
            ),
            Pivoting::Strict => (1e-14, Request { null_pivot: f64::EPSILON, ..strict }),
            Pivoting::Balanced(_) => (1e-18, Request { null_pivot: 32.0 * f64::EPSILON, ..strict }),
        };
        let matrix = source(system, &scales, Shift::Relative(regularisation));
        let factor = match Factor::new(setup, matrix, request, NAME) {
            // Thousands of null modes, or no stable pivots on the diagonal, delay without end.
            Err(Error::Limit(_)) => {
                regularisation = if pivoting == Pivoting::Relaxed { STATIC_SHIFT } else { regularisation };
                let as_they_come = Request { null_pivot: f64::EPSILON, unstable: request.unstable, ..usual };
                Factor::new(setup, Source { shift: Shift::Outwards(regularisation), ..matrix }, as_they_come, NAME)
            }
            factor => factor,
        }?;
        let scaled = memory::zeros(order.min(scales.len()));
        let may_be_blind = !factor.resolves_all && !matches!(pivoting, Pivoting::Balanced(_));
        let has_inertia = symmetric && scales.is_empty() && !factor.has_interchanged;
        let negative_pivots = has_inertia.then_some(factor.tally.negative);
        Ok(Self { inverse: factor.inverse, scales, scaled, may_be_blind, regularisation, negative_pivots })
    }

    fn solve(&mut self, par: Par, direction: Direction, r: &[f64], z: &mut [f64]) {
        if self.scales.is_empty() {
            return self.inverse.apply(par, direction, r, z);
        }
        let (before, scales) = (usize::from(direction == Direction::Transposed), &self.scales);
        par.for_work(r.len()).fill(&mut self.scaled, |i| r[i] * scales[i][before]);
        self.inverse.apply(par, direction, &self.scaled, z);
        z.iter_mut().zip(scales).for_each(|(z, scale)| *z *= scale[1 - before]);
    }
}

impl Preconditioner for Direct {
    fn apply(&mut self, context: Context, r: &[f64], z: &mut [f64]) {
        self.solve(context.par, context.direction(), r, z);
    }

    fn blind_spots(&mut self, context @ Context { system, par }: Context) -> BlindSpots {
        if !self.may_be_blind {
            return BlindSpots::default();
        }
        let ([mut image, mut recovered], n) = ([system.layout.free(); 2].map(memory::zeros), system.n());
        BlindSpots::of_factor(context, |y| {
            system.b.multiply(par, y, &mut image[..n]);
            system.e.multiply(par, y, &mut image[n..]);
            self.solve(par, Direction::Forward, &image, &mut recovered);
            vector::add(par, y, -1.0, &recovered[n..]);
        })
    }

    fn report(&self) -> Report<'_> {
        let mut report = Report {
            statistics: vec![("regularisation", self.regularisation)],
            negative_pivots: self.negative_pivots,
            ..Report::default()
        };
        report.add("whole matrix", self.inverse.describe(), self.inverse.footprint());
        report.footprint.bytes += bytes_of(&self.scales) + bytes_of(&self.scaled);
        report
    }
}
