//! Windowed modified Gram-Schmidt in the inner product of a symmetric matrix `M` (Algorithm 4).
//!
//! The paper assumes `zᵀMz > 0`. Here a vector is scaled to `zᵀMz = ±1`, and one with `zᵀMz = 0` is left as it is.

use super::fill::FillGuard;
use crate::error::Result;
use crate::host::memory::{self, Budget};
use crate::sparse::{Accumulator, Csr, RowSink, vector};

/// Makes each row of `vectors` `M`-orthogonal to the `window` rows before it, and drops its entries below `tolerance`
/// times its norm. Each row's first entry, its free variable, is kept.
pub fn m_orthogonalize(vectors: &Csr, m: &Csr, window: usize, tolerance: f64, budget: Budget) -> Result<Csr> {
    let (count, n) = (vectors.nrows(), vectors.ncols());
    let mut guard = FillGuard::new(budget, "the M-orthogonalized basis");
    let mut done = RowSink::<f64>::new(count, vectors.nnz());
    // `±Mz` for the vectors in the window, which is a ring.
    let window = window.min(count);
    let mut images = memory::filled(window.max(1), Vec::<(usize, f64)>::new());
    let (mut current, mut image, mut kept) = (Accumulator::new(n), Accumulator::new(n), memory::with_capacity(n));

    for i in 0..count {
        current.add_all(vectors.entries(i), 1.0);
        for j in i.saturating_sub(window)..i {
            let product: f64 = images[j % window].iter().map(|&(row, value)| value * current.get(row)).sum();
            if product != 0.0 {
                let (rows, values) = done.row(j);
                current.add_all(rows.iter().zip(values).map(|(&row, &value)| (row as usize, value)), -product);
            }
        }
        let norm = vector::wide_norm(current.pattern().iter().map(|&row| current.get(row as usize)));
        kept.clear();
        current.drain(|row, value| {
            if kept.is_empty() || (value != 0.0 && value.abs() >= tolerance * norm) {
                kept.push((row, value));
            }
        });

        kept.iter().for_each(|&(row, value)| image.add_all(m.entries(row), value));
        let terms = || kept.iter().map(|&(row, value)| value * image.get(row));
        let energy: f64 = terms().sum();
        let is_isotropic = energy.abs() <= ISOTROPIC * terms().map(f64::abs).sum::<f64>();
        let scale = if is_isotropic { 1.0 } else { energy.abs().sqrt().recip() };
        kept.iter().for_each(|&(row, value)| done.push(row, scale * value));
        done.end_row();
        let slot = &mut images[i % window.max(1)];
        slot.clear();
        image.drain(|row, value| memory::push(slot, (row, scale.copysign(energy) * value)));
        if is_isotropic {
            slot.clear();
        }
        guard.admit(done.nnz() + images.iter().map(Vec::len).sum::<usize>())?;
    }
    Ok(done.finish(n))
}

/// An energy that has cancelled to this fraction of its terms is rounding error.
const ISOTROPIC: f64 = 1e-14;
