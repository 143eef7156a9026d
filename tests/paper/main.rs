//! `method=paper` through the public interface, against dense linear algebra.

mod options;
mod sequences;
mod solves;
mod systems;
mod theory;
