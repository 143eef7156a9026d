//! Sparse saddle point solver.
