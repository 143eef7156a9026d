//! Threaded kernels on dense vectors.

use super::Par;
use crate::host::memory;

/// Independent sums in a dot product, which lets the compiler use the widest vector instructions.
pub const LANES: usize = 16;

/// `xᵀy`.
pub fn dot(par: Par, x: &[f64], y: &[f64]) -> f64 {
    assert_eq!(x.len(), y.len());
    par.for_work(x.len() / 2).reduce(0..x.len(), &|range| serial_dot(&x[range.clone()], &y[range]), |a, b| a + b)
}

#[multiversion::multiversion(targets("x86_64+avx512f", "x86_64+avx2+fma"))]
fn serial_dot(x: &[f64], y: &[f64]) -> f64 {
    let ((x_blocks, x_rest), (y_blocks, y_rest)) = (x.as_chunks::<LANES>(), y.as_chunks::<LANES>());
    let mut sums = [0.0; LANES];
    for (x, y) in x_blocks.iter().zip(y_blocks) {
        for lane in 0..LANES {
            sums[lane] += x[lane] * y[lane];
        }
    }
    sums.iter().sum::<f64>() + x_rest.iter().zip(y_rest).map(|(x, y)| x * y).sum::<f64>()
}

/// `‖x‖₂`, for vectors whose squares neither overflow nor vanish.
pub fn norm(par: Par, x: &[f64]) -> f64 {
    dot(par, x, x).sqrt()
}

/// The largest magnitude, or infinity if any entry is not a number.
#[inline(always)]
pub fn largest(entries: impl Iterator<Item = f64>) -> f64 {
    // Magnitudes order as their bits do, with NaN on top.
    f64::from_bits(entries.map(|entry| entry.abs().to_bits()).max().unwrap_or(0).min(f64::INFINITY.to_bits()))
}

/// A product that loses no digit to underflow, and does not overflow, unless the result itself does.
#[inline(always)]
pub fn wide_product(mut factors: [f64; 4]) -> f64 {
    let pair = factors[0] * factors[1];
    let triple = pair * factors[2];
    if factors[0] == 0.0 || (pair.is_normal() && triple.is_normal()) {
        return triple * factors[3];
    }
    // A small product takes the largest factor that is left, and a large one the smallest.
    factors.sort_unstable_by(|a, b| a.abs().total_cmp(&b.abs()));
    let (mut left, mut product) = (factors.into_iter(), 1.0_f64);
    while let Some(factor) = if product.abs() <= 1.0 { left.next_back() } else { left.next() } {
        product *= factor;
    }
    product
}

/// The 2-norm, over the whole range of doubles.
pub fn wide_norm(entries: impl Iterator<Item = f64> + Clone) -> f64 {
    let plain: f64 = entries.clone().map(|entry| entry * entry).sum();
    if (1e-200..1e200).contains(&plain) {
        return plain.sqrt();
    }
    match largest(entries.clone()) {
        unit if unit == 0.0 || unit.is_infinite() => unit,
        unit => unit * entries.map(|entry| (entry / unit).powi(2)).sum::<f64>().sqrt(),
    }
}

/// `y[i] = update(y[i], x[i])`.
pub fn combine(par: Par, y: &mut [f64], x: &[f64], update: impl Fn(f64, f64) -> f64 + Sync) {
    assert_eq!(x.len(), y.len());
    par.for_work(x.len() / 2).pieces(y, LANES, |offset, y| {
        y.iter_mut().zip(&x[offset..]).for_each(|(y, &x)| *y = update(*y, x));
    });
}

/// `y = x`.
pub fn copy(par: Par, y: &mut [f64], x: &[f64]) {
    assert_eq!(x.len(), y.len());
    par.for_work(x.len() / 2).pieces(y, LANES, |offset, y| y.copy_from_slice(&x[offset..][..y.len()]));
}

/// `x = 0`.
pub fn clear(par: Par, x: &mut [f64]) {
    par.for_work(x.len() / 2).pieces(x, LANES, |_, x| x.fill(0.0));
}

/// See [`largest`].
pub fn largest_of(par: Par, x: &[f64]) -> f64 {
    par.for_work(x.len()).reduce(0..x.len(), &|range| serial_largest(&x[range]), f64::max)
}

#[multiversion::multiversion(targets("x86_64+avx512f", "x86_64+avx2+fma"))]
fn serial_largest(x: &[f64]) -> f64 {
    largest(x.iter().copied())
}

/// `x *= factor`.
pub fn scale(par: Par, x: &mut [f64], factor: f64) {
    par.for_work(x.len() / 2).pieces(x, LANES, |_, x| x.iter_mut().for_each(|x| *x *= factor));
}

/// `y += factor · x`.
pub fn add(par: Par, y: &mut [f64], factor: f64, x: &[f64]) {
    combine(par, y, x, |y, x| y + factor * x);
}

/// `out[i] = x[i] · y[i]`.
pub fn product(par: Par, out: &mut [f64], x: &[f64], y: &[f64]) {
    combine_product(par, out, x, y, |_, product| product);
}

/// `out[i] += x[i] · y[i]`.
pub fn add_product(par: Par, out: &mut [f64], x: &[f64], y: &[f64]) {
    combine_product(par, out, x, y, |out, product| out + product);
}

/// `out[i] -= x[i] · y[i]`.
pub fn subtract_product(par: Par, out: &mut [f64], x: &[f64], y: &[f64]) {
    combine_product(par, out, x, y, |out, product| out - product);
}

fn combine_product(par: Par, out: &mut [f64], x: &[f64], y: &[f64], update: impl Fn(f64, f64) -> f64 + Sync) {
    assert!(x.len() == out.len() && y.len() == out.len());
    par.for_work(x.len() / 2).pieces(out, LANES, |offset, out| {
        out.iter_mut().zip(&x[offset..]).zip(&y[offset..]).for_each(|((out, x), y)| *out = update(*out, x * y));
    });
}

/// Bits that depend on `index` alone and look random (SplitMix64's output function).
#[inline(always)]
pub fn scramble(index: usize) -> u64 {
    let mut bits = (index as u64 + 1).wrapping_mul(0x9e37_79b9_7f4a_7c15);
    bits = (bits ^ (bits >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    (bits ^ (bits >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb)
}

/// The same as a number in `[-1, 1)`.
pub fn noise_at(index: usize) -> f64 {
    (scramble(index) as i64) as f64 / -(i64::MIN as f64)
}

/// Some indices below `len`, always the same, for telling what holds for most rows.
pub fn sample(count: usize, len: usize) -> impl Iterator<Item = usize> {
    (0..count.min(len)).map(move |k| (noise_at(k).abs() * len as f64) as usize % len)
}

/// A reproducible pseudo-random vector, for probing an operator.
pub fn noise(len: usize) -> Vec<f64> {
    memory::collect((0..len).map(noise_at))
}
