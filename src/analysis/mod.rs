//! What can be found out about a system without building a preconditioner.

pub mod modes;
