//! `method=paper` through the public interface, against dense linear algebra.

mod allocation;
mod options;
mod sequences;
mod solves;
mod systems;
mod theory;
