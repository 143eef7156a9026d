//! An iteration that the caller runs, as the controller sees it.

use super::{Controller, Outlook, Planner, Progress};

/// Where a caller's iteration stands. Residuals are relative to its first.
#[derive(Debug, Clone, Copy)]
pub struct Observation {
    /// The iterations so far; 0 starts a solve.
    pub iteration: usize,
    /// The residual.
    pub residual: f64,
    /// The one that ends the solve.
    pub target: f64,
    /// The iterations that are still allowed.
    pub allowed: usize,
}

/// What has been seen of one solve.
#[derive(Default)]
pub struct Watch {
    /// Until the solve has met its target: its progress, and the latest iteration.
    running: Option<(Progress, usize)>,
    /// The prospect that made the controller call for a change, if it has.
    pub complaint: Option<Outlook>,
}

impl Watch {
    /// Returns whether the present plan should go on. The controller learns the rate of each solve that ends.
    pub fn observe(&mut self, controller: &mut Controller, planner: Planner, seen: Observation) -> bool {
        if seen.iteration == 0 {
            *self = Self { running: Some((Progress::new(1.0), 0)), complaint: None };
        }
        let Some((progress, latest)) = self.running.as_mut().filter(|_| seen.residual.is_finite()) else { return true };
        // A restart reports an iteration twice.
        if seen.iteration > std::mem::replace(latest, seen.iteration) {
            progress.record(seen.residual);
        }
        if seen.residual <= seen.target {
            let (iterations, rate) = progress.to_residual();
            controller.record(iterations, rate, false);
            self.running = None;
            return true;
        }
        let outlook = progress.outlook(seen.target, seen.allowed);
        self.complaint = outlook.filter(|&outlook| controller.should_change(planner, outlook));
        self.complaint.is_none()
    }
}
