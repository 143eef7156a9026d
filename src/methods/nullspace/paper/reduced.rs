//! Step 2: the reduced system `WᵀNW v = WᵀZᵀt`, by CG or by fGMRES preconditioned with `I + WᵀNʲW`.

use super::average::Average;
use super::fsai::Fsai;
use super::parameters::{Case, Parameters};
use super::projected::{Projected, Scratch};
use crate::host::memory::{self, bytes_of};
use crate::krylov::{Cg, Gmres, Mrs, Operator, Stop, Storage};
use crate::precond::Direction;
use crate::sparse::{Onto, Par, vector};

/// The paper's restart length, for the inner fGMRES as for the outer.
pub const RESTART: usize = 10;
/// A cycle that leaves more than this of the residual has stagnated, and the next would repeat it.
const STAGNATION: f64 = 0.999;

#[allow(clippy::large_enum_variant)] // There is one per solver.
enum Method {
    Symmetric(Cg),
    Nonsymmetric { gmres: Gmres, mrs: Mrs, skew_vectors: Vectors, residual: Vec<f64> },
}

/// The intermediate results of a product with `WᵀNW`.
struct Vectors {
    primal: Scratch,
    reduced: [Vec<f64>; 2],
}

impl Vectors {
    fn new(n: usize, dimension: usize) -> Self {
        Self { primal: [n; 2].map(memory::zeros), reduced: [dimension; 2].map(memory::zeros) }
    }

    fn bytes(&self) -> usize {
        2 * (bytes_of(&self.primal[0]) + bytes_of(&self.reduced[0]))
    }

    /// `Wᵀ (s Nˢ + j Nʲ) W` for the weights `[s, j]`.
    fn operator<'a>(
        &'a mut self,
        par: Par,
        matrix: &'a Projected,
        fsai: &'a Fsai,
        weights: [f64; 2],
    ) -> impl Operator + 'a {
        move |x: &[f64], y: &mut [f64]| {
            let [inner, image] = &mut self.reduced;
            fsai.factor.rows.multiply(par, x, inner);
            matrix.multiply(par, weights, &mut self.primal, inner, image);
            fsai.factor.columns.multiply(par, image, y);
        }
    }
}

/// The reduced system and its solver.
pub struct Reduced {
    /// `N`.
    pub matrix: Projected,
    /// `W`.
    pub fsai: Fsai,
    /// The iterations of CG or fGMRES.
    pub inner_iterations: Average,
    /// The iterations of MRS.
    pub mrs_iterations: Average,
    method: Method,
    inner: Stop,
    innermost: Stop,
    vectors: Vectors,
    rhs: Vec<f64>,
    solution: Vec<f64>,
}

impl Reduced {
    /// The solver of `case`.
    pub fn new(par: Par, matrix: Projected, fsai: Fsai, case: Case, parameters: &Parameters) -> Self {
        let (n, dimension) = (matrix.bases.left.rows.nrows(), matrix.bases.dimension());
        let method = match case {
            Case::Symmetric => Method::Symmetric(Cg::new(dimension)),
            Case::Structural | Case::General => Method::Nonsymmetric {
                gmres: Gmres::new(par, dimension, RESTART, Storage::Flexible),
                mrs: Mrs::new(dimension),
                skew_vectors: Vectors::new(n, dimension),
                residual: memory::zeros(dimension),
            },
        };
        Self {
            matrix,
            fsai,
            inner_iterations: Average::default(),
            mrs_iterations: Average::default(),
            method,
            inner: parameters.inner(),
            innermost: parameters.innermost(),
            vectors: Vectors::new(n, dimension),
            rhs: memory::zeros(dimension),
            solution: memory::zeros(dimension),
        }
    }

    /// `x += U N⁻¹ Zᵀ t`, or the transpose of that.
    pub fn correct(&mut self, par: Par, direction: Direction, t: &[f64], x: &mut [f64]) {
        let Self { matrix, fsai, vectors, rhs, solution, .. } = self;
        if rhs.is_empty() {
            return;
        }
        let [left, right] = matrix.sides(direction);
        let sign = fsai.orientation;
        left.columns.multiply(par, t, solution);
        fsai.factor.columns.multiply_onto(par, Onto::Zero, sign, solution, rhs);

        // Transposing changes the sign of the skew-symmetric part, and nothing else.
        let skew_sign = if direction == Direction::Forward { sign } else { -sign };
        let iterations = match &mut self.method {
            Method::Symmetric(cg) => {
                let mut signs = |r: &[f64], z: &mut [f64]| vector::product(par, z, &fsai.signs, r);
                cg.solve(
                    par,
                    &mut vectors.operator(par, matrix, fsai, [sign, 0.0]),
                    &mut signs,
                    self.inner,
                    rhs,
                    solution,
                )
            }
            Method::Nonsymmetric { gmres, mrs, skew_vectors, residual } => {
                let mut skew = skew_vectors.operator(par, matrix, fsai, [0.0, skew_sign]);
                let mut shifted_skew = |r: &[f64], z: &mut [f64]| {
                    self.mrs_iterations.record(mrs.solve(par, &mut skew, self.innermost, r, z));
                };
                let mut whole = vectors.operator(par, matrix, fsai, [sign, skew_sign]);
                restarted(gmres, par, [&mut whole, &mut shifted_skew], self.inner, rhs, residual, solution)
            }
        };
        self.inner_iterations.record(iterations);
        fsai.factor.rows.multiply(par, solution, rhs);
        right.rows.multiply_onto(par, Onto::Output, 1.0, rhs, x);
    }

    /// The memory held, without the bases.
    pub fn bytes(&self) -> usize {
        let method = match &self.method {
            Method::Symmetric(cg) => cg.bytes(),
            Method::Nonsymmetric { gmres, mrs, skew_vectors, residual } => {
                gmres.bytes() + mrs.bytes() + skew_vectors.bytes() + bytes_of(residual)
            }
        };
        method + self.matrix.middle.bytes() + self.fsai.factor.bytes() + self.vectors.bytes() + 3 * bytes_of(&self.rhs)
    }
}

/// Overwrites `x` by cycles of fGMRES from zero, and returns the steps taken.
fn restarted(
    gmres: &mut Gmres,
    par: Par,
    [matrix, preconditioner]: [&mut dyn Operator; 2],
    stop: Stop,
    b: &[f64],
    residual: &mut [f64],
    x: &mut [f64],
) -> usize {
    x.fill(0.0);
    gmres.start(par, b);
    let (target, mut steps) = (stop.tolerance * gmres.residual(), 0);
    loop {
        let before = gmres.residual();
        while !gmres.is_exhausted() && gmres.residual() > target && steps < stop.max_iterations {
            gmres.step(par, matrix, preconditioner);
            steps += 1;
        }
        gmres.correct(par, preconditioner, x);
        if !(gmres.residual() > target && gmres.residual() < STAGNATION * before && steps < stop.max_iterations) {
            return steps;
        }
        matrix.apply(x, residual);
        vector::combine(par, residual, b, |image, b| b - image);
        gmres.start(par, residual);
    }
}
