//! When a preconditioner that was built for an earlier matrix of a sequence is to be built again.

use super::progress::Outlook;

/// It has aged once it converges this many times more slowly than it did. A solve from a guess is slower in any case, since
/// it lacks the quick first digits.
const BEHIND: f64 = 2.0;
/// A rebuild during a solve loses the Krylov space, so it must save this much.
const SAVING: f64 = 1.5;
/// The iterations expected of a fresh preconditioner whose rate is not known.
const USUAL_ITERATIONS: f64 = 35.0;

/// The seconds that a plan is expected to take.
#[derive(Debug, Clone, Copy, Default)]
pub struct Pace {
    /// To be built.
    pub setup: f64,
    /// For one iteration.
    pub iteration: f64,
}

/// What age has cost so far.
#[derive(Debug, Default)]
pub struct Ageing {
    /// The rate that the preconditioner achieved when it was new, and whether that was from an initial guess.
    fresh_rate: Option<(f64, bool)>,
    /// If it was built for an earlier matrix: the iterations that this has cost since.
    wasted: Option<f64>,
    /// Whether rebuilding it for the present matrix has failed.
    pub cannot_refresh: bool,
}

impl Ageing {
    /// Whether the preconditioner was built for an earlier matrix.
    pub fn is_stale(&self) -> bool {
        self.wasted.is_some()
    }

    /// Whether building it again could help.
    pub fn may_refresh(&self) -> bool {
        self.is_stale() && !self.cannot_refresh
    }

    /// Moves on to a nearby matrix, and returns whether age has by now wasted what a rebuild costs.
    pub fn advance(&mut self, pace: Pace) -> bool {
        self.cannot_refresh = false;
        *self.wasted.get_or_insert(0.0) * pace.iteration > pace.setup
    }

    /// Notes how a solve went, from zero or from a guess.
    pub fn record(&mut self, iterations: usize, rate: f64, is_guessed: bool) {
        match (&mut self.wasted, self.fresh_rate) {
            _ if iterations == 0 => {}
            // A solve from zero is no yardstick for one from a guess.
            (Some(wasted), Some((fresh, was_guessed))) if was_guessed || !is_guessed => {
                // One iteration more or less is noise.
                *wasted += (iterations as f64 * (1.0 - rate / fresh) - 1.0).max(0.0);
            }
            (Some(_), _) | (None, None) if rate > 0.0 => self.fresh_rate = Some((rate, is_guessed)),
            _ => {}
        }
    }

    /// Whether a rebuild in the midst of a solve would pay.
    pub fn is_too_slow(&self, pace: Pace, outlook: Outlook) -> bool {
        let afresh = self.fresh_rate.map_or(USUAL_ITERATIONS, |(fresh, _)| outlook.distance / fresh) * pace.iteration;
        let (spent, ahead) = (outlook.iterations as f64 * pace.iteration, outlook.remaining * pace.iteration);
        // A plateau that the fresh preconditioner had too is no sign of age.
        let is_behind = self.fresh_rate.is_none_or(|(fresh, _)| BEHIND * outlook.mean_rate < fresh);
        is_behind && spent > afresh.min(pace.setup) && ahead > SAVING * (pace.setup + afresh)
    }
}
