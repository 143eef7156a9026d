//! The true residual: that of the caller's equations, in the caller's norm.

use super::{FixedBlocks, System};
use crate::host::memory;
use crate::sparse::{Onto, Par, vector};

/// Norms of a vector of the equations' space, in the caller's units.
#[derive(Debug, Clone, Copy, Default)]
pub struct Norms {
    /// `‖r‖`.
    pub plain: f64,
    /// `‖Rr‖`, where `R` divides each row by its largest entry.
    pub row_scaled: f64,
    /// The part of `‖r‖` in the constraint rows.
    pub constraints: f64,
}

impl System {
    /// The norms of the vector whose scaled entries are `entry(i)`.
    pub fn norms(&self, par: Par, entry: impl Fn(usize) -> f64 + Sync) -> Norms {
        let unscaled = |i: usize| entry(i) / self.row_scale(i);
        // An empty row has no scale of its own.
        let relative = |i: usize| if self.row_sizes[i] > 0.0 { unscaled(i) / self.row_sizes[i] } else { 0.0 };
        let ((plain, constraints), row_scaled) = par.for_work(self.order()).join(
            || {
                let norm = |rows: std::ops::Range<usize>| vector::wide_norm(rows.map(unscaled));
                let constraints = norm(self.n()..self.layout.free());
                (norm(0..self.n()).hypot(constraints).hypot(norm(self.layout.free()..self.order())), constraints)
            },
            || vector::wide_norm((0..self.order()).map(relative)),
        );
        Norms { plain, row_scaled, constraints }
    }

    /// `r = b - W x`, on all unknowns.
    pub fn residual(&self, par: Par, b: &[f64], x: &[f64], r: &mut [f64]) {
        vector::copy(par, r, b);
        for block in self.blocks() {
            block.matrix.multiply_onto(par, Onto::Output, -1.0, &x[block.columns()], &mut r[block.rows()]);
        }
        self.for_each_extreme(x, |i, product| r[i] -= product);
    }

    /// The residual as if in twice the precision. Returns `ε (|W||x| + |b|)`, which is what rounding `x` to doubles
    /// may leave of it.
    pub fn compensated_residual(&self, par: Par, b: &[f64], x: &[f64], r: &mut [f64]) -> Vec<f64> {
        let mut sums = memory::collect(b.iter().map(|&b| [b, 0.0, b.abs()]));
        for block in self.blocks() {
            par.for_work(block.matrix.nnz()).pieces(&mut sums[block.rows()], 1, |offset, sums| {
                subtract_rows(block.matrix, block.copies, offset, &x[block.columns()], sums);
            });
        }
        r.iter_mut().zip(&sums).for_each(|(r, [sum, error, _])| *r = sum + error);
        self.for_each_extreme(x, |i, product| r[i] -= product);
        memory::collect(sums.iter().map(|[.., terms]| f64::EPSILON * terms))
    }

    fn for_each_extreme(&self, x: &[f64], mut visit: impl FnMut(usize, f64)) {
        for &(i, j, value) in &self.extreme {
            let (i, j) = (i as usize, j as usize);
            visit(i, vector::wide_product([x[j], self.col_scale(j), value, self.row_scale(i)]));
        }
    }

    /// Solves the Dirichlet rows for their unknowns, given all the others. Without `b` they are homogeneous.
    /// `scratch` is as long as `x`.
    pub fn solve_fixed(&self, par: Par, b: Option<&[f64]>, x: &mut [f64], scratch: &mut [f64]) {
        let Some(FixedBlocks { fixed_free, fixed_fixed, .. }) = &self.fixed else { return };
        let free = self.layout.free();
        let (x_free, x_fixed) = x.split_at_mut(free);
        let r = &mut scratch[free..];
        fixed_free.multiply_onto(par, b.map_or(Onto::Zero, |b| Onto::Vector(&b[free..])), -1.0, x_free, r);
        // A penalty row's neighbours are negligible beside its diagonal, so a second sweep is exact.
        for _ in 0..2 {
            for i in 0..r.len() {
                let others: f64 =
                    fixed_fixed.entries(i).filter(|&(j, _)| j != i).map(|(j, value)| value * x_fixed[j]).sum();
                x_fixed[i] = (r[i] - others) / fixed_fixed.get(i, i);
            }
        }
    }

    /// Solves the Dirichlet rows with all other unknowns zero, leaves that in `x`, and takes its share off the free rows of `b`.
    pub fn move_fixed_to_rhs(&self, par: Par, b: &mut [f64], x: &mut [f64], scratch: &mut [f64]) {
        if self.fixed.is_some() {
            x.fill(0.0);
            self.solve_fixed(par, Some(b), x, scratch);
            self.subtract_fixed(par, x, b);
        }
    }

    /// Moves the fixed unknowns' share of the free equations to the right-hand side: `r -= K x_fixed`.
    pub fn subtract_fixed(&self, par: Par, x: &[f64], r: &mut [f64]) {
        if let Some(FixedBlocks { free_fixed, .. }) = &self.fixed {
            let free = self.layout.free();
            free_fixed.multiply_onto(par, Onto::Output, -1.0, &x[free..], &mut r[..free]);
        }
    }
}

/// Compensated dot products (Ogita, Rump and Oishi). Each item holds a sum, its error, and a sum of magnitudes.
#[multiversion::multiversion(targets("x86_64+avx2+fma"))]
fn subtract_rows(block: &crate::sparse::Csr, copies: usize, first: usize, x: &[f64], sums: &mut [[f64; 3]]) {
    for ([sum, error, magnitude], i) in sums.iter_mut().zip(first..) {
        let copy = i % copies;
        for (j, value) in block.entries(i / copies) {
            let (factor, operand) = (-value, x[j * copies + copy]);
            let product = factor * operand;
            let total = *sum + product;
            let absorbed = total - *sum;
            *error += (*sum - (total - absorbed)) + (product - absorbed) + factor.mul_add(operand, -product);
            *sum = total;
            *magnitude += product.abs();
        }
    }
}
