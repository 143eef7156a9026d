//! When a method that runs to its end by itself stops.

/// Stop once the residual is at most `tolerance` times the right-hand side, in the 2-norm.
#[derive(Debug, Clone, Copy)]
pub struct Stop {
    /// The relative residual to reach.
    pub tolerance: f64,
    /// The steps after which the last iterate is returned as it is.
    pub max_iterations: usize,
}
