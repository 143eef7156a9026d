//! An approximate inverse of `A`, bordered exactly by a few dense constraints.
//!
//! Such constraints hold the mean motion of a body that would otherwise float. The inverse is then huge on the rigid motions, and
//! the exact Schur complement of the border takes those out again, so that the iteration sees a body that is held.

use faer::Mat;
use faer::linalg::solvers::DenseSolveCore;

use crate::host::memory::{self, bytes_of};
use crate::methods::Context;
use crate::methods::tree::Leaf;
use crate::precond::{Direction, Footprint};
use crate::sparse::{Csr, Par, graph, vector};
use crate::structure::Structure;

/// Beyond this condition number, the border is no use: its constraints depend on each other, or outnumber the rigid motions.
const DEPENDENT: f64 = 1e7;
/// A response this much larger than its load is a rigid motion.
const FLOATING: f64 = 1e7;

/// `[M B; F E]⁻¹`, with only the dense constraints.
pub struct Bordered {
    /// `M⁻¹`.
    pub inner: Leaf,
    /// The constraints.
    pub rows: Vec<u32>,
    /// Their rows of `F` and of `Bᵀ`, and `E`. A later matrix's would not cancel what the inverse magnifies.
    sides: [Csr; 2],
    damping: Mat<f64>,
    /// For the matrix, and for its transpose once that has been asked for.
    responses: [Option<Response>; 2],
    /// If the body floats: 0 where the responses are about its left null vectors too, and 1 where the transpose's are.
    balancing: Option<usize>,
    balanced: Vec<f64>,
    small: [Vec<f64>; 2],
}

struct Response {
    /// `Y = M⁻¹B`, one vector after another.
    vectors: Vec<f64>,
    /// The inverse of `F Y - E`.
    complement: Option<Mat<f64>>,
}

impl Bordered {
    /// Takes one application of `inner` for each constraint. If those depend on each other, there is no border.
    pub fn new(Context { system, par }: Context, inner: Leaf) -> Self {
        let rows = Structure::new(par, system).dense_constraints().to_vec();
        let (count, n) = (rows.len(), if rows.is_empty() { 0 } else { system.n() });
        let (all, places) = (memory::collect(0..n as u32), graph::positions(&rows, if n > 0 { system.m() } else { 0 }));
        let mut bordered = Self {
            sides: [system.f.part(par, &rows, &all, n), system.b.part(par, &all, &places, count).transpose()],
            damping: Mat::from_fn(count, count, |i, j| system.e.get(rows[i] as usize, rows[j] as usize)),
            responses: [None, None],
            balancing: None,
            balanced: memory::zeros(n),
            small: [vec![0.0; count], vec![0.0; count]],
            inner,
            rows,
        };
        let response = (count > 0).then(|| bordered.respond(par, Direction::Forward));
        bordered.responses[0] = response.filter(|response| response.complement.is_some());
        bordered.rows.retain(|_| bordered.responses[0].is_some());
        let load = vector::largest(bordered.sides[1].values().iter().copied());
        if bordered.responses[0]
            .as_ref()
            .is_some_and(|response| vector::largest_of(par, &response.vectors) > FLOATING * load)
        {
            let is_symmetric = system.is_a_symmetric(par) && system.mirror_sign(par) == Some(1.0);
            bordered.balancing = Some(usize::from(!is_symmetric));
            bordered.responses[1] = (!is_symmetric).then(|| bordered.respond(par, Direction::Transposed));
        }
        bordered
    }

    /// Whether the constraints are met.
    pub fn is_holding(&self) -> bool {
        !self.rows.is_empty()
    }

    fn respond(&mut self, par: Par, direction: Direction) -> Response {
        let (side, count, load) =
            (usize::from(direction == Direction::Transposed), self.rows.len(), &mut self.balanced);
        let (n, mut vectors) = (load.len(), memory::zeros(count * load.len()));
        for (k, vector) in vectors.chunks_mut(n).enumerate() {
            load.fill(0.0);
            self.sides[1 - side].entries(k).for_each(|(j, value)| load[j] = value);
            self.inner.apply(par, direction, load, vector);
        }
        let product =
            |i: usize, k: usize| self.sides[side].entries(i).map(|(j, value)| value * vectors[k * n + j]).sum::<f64>();
        let damping = if side == 0 { self.damping.as_ref() } else { self.damping.transpose() };
        let matrix = Mat::from_fn(count, count, |i, k| product(i, k) - damping[(i, k)]);
        let inverse = Some(matrix.full_piv_lu().inverse()).filter(Mat::is_all_finite);
        let largest = |entry: &dyn Fn(usize, usize) -> f64| Mat::from_fn(count, count, entry).norm_max();
        let size = |i: usize, k: usize| (matrix[(i, i)] * matrix[(k, k)]).abs().sqrt();
        let condition = |inverse: &Mat<f64>| {
            largest(&|i, k| matrix[(i, k)] / size(i, k)) * largest(&|i, k| inverse[(i, k)] * size(i, k))
        };
        Response { complement: inverse.filter(|inverse| condition(inverse) < DEPENDENT), vectors }
    }

    /// Overwrites `x`, and the border's entries of `y`, given those of `g`.
    pub fn solve(&mut self, context: Context, [f, g]: [&[f64]; 2], [x, y]: [&mut [f64]; 2]) {
        let (par, direction, side) = (context.par, context.direction(), usize::from(context.system.is_transposed));
        if !self.rows.is_empty() && self.responses[side].is_none() {
            self.responses[side] = Some(self.respond(par, direction));
        }
        let Some(Response { vectors, complement: Some(complement) }) = &self.responses[side] else {
            self.rows.iter().for_each(|&i| y[i as usize] = g[i as usize]);
            return self.inner.apply(par, direction, f, x);
        };
        let ([defects, multipliers], vectors) = (&mut self.small, vectors.chunks(x.len()));
        let times = |k: usize, x: &[f64]| x.iter().enumerate().map(|(j, x)| complement[(k, j)] * x).sum::<f64>();
        // Any first guess of the multipliers gives the same result. This one balances the load, or rounding would be magnified too.
        defects.fill(0.0);
        if let Some(left) = self.balancing.and_then(|other| self.responses[side ^ other].as_ref()) {
            defects
                .iter_mut()
                .zip(left.vectors.chunks(x.len()))
                .for_each(|(defect, vector)| *defect = vector::dot(par, vector, f));
        }
        vector::copy(par, &mut self.balanced, f);
        for (k, multiplier) in multipliers.iter_mut().enumerate() {
            *multiplier = times(k, defects);
            self.sides[1 - side].entries(k).for_each(|(j, value)| self.balanced[j] -= *multiplier * value);
        }
        self.inner.apply(par, direction, &self.balanced, x);
        self.sides[side].multiply(par, x, defects);
        let damping = if side == 0 { self.damping.as_ref() } else { self.damping.transpose() };
        for (k, defect) in defects.iter_mut().enumerate() {
            let damped = multipliers.iter().enumerate().map(|(j, multiplier)| damping[(k, j)] * multiplier);
            *defect += damped.sum::<f64>() - g[self.rows[k] as usize];
        }
        for (k, vector) in vectors.enumerate() {
            let rest = times(k, defects);
            y[self.rows[k] as usize] = multipliers[k] + rest;
            vector::add(par, x, -rest, vector);
        }
    }

    /// Its size, without that of the inverse.
    pub fn footprint(&self) -> Footprint {
        let nonzeros = self.responses.iter().flatten().map(|response| response.vectors.len()).sum();
        let rest = bytes_of(&self.balanced) + self.sides.iter().map(Csr::bytes).sum::<usize>();
        Footprint { nonzeros, bytes: 8 * nonzeros + rest }
    }
}
