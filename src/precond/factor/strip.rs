//! Some columns of a dense frontal matrix, from their diagonal down.
//!
//! A symmetric front is held as one lower triangle, and any other as two *sides*: the matrix's and its transpose's. Both
//! cases then run the same code. Eliminated columns are left unscaled, as `L·D`.

use std::ops::{Add, AddAssign, Mul, Neg, Range, Sub};

use crate::host::memory;
use crate::sparse::Real;

/// Up to so many bytes, glibc's `malloc` answers from a cache of the thread's own, which its `calloc` passes by.
const CACHED_BLOCK: usize = 1024;

/// A type that fronts are computed in.
pub trait Float:
    Real + PartialOrd + AddAssign + Add<Output = Self> + Sub<Output = Self> + Mul<Output = Self> + Neg<Output = Self>
{
    /// So many fill a cache line, and two AVX2 registers. Columns are padded to a multiple.
    const LINE: usize = 64 / size_of::<Self>();
    /// The least magnitude whose square is a normal number. Subnormal ones make some processors a hundred times slower.
    const NEGLIGIBLE: Self;
    /// `self · factor + term`, rounded once.
    fn fused(self, factor: Self, term: Self) -> Self;
    /// The magnitude.
    fn abs(self) -> Self;
}

macro_rules! float {
    ($type:ty, $negligible:expr) => {
        impl Float for $type {
            const NEGLIGIBLE: Self = $negligible;

            #[inline(always)]
            fn fused(self, factor: Self, term: Self) -> Self {
                self.mul_add(factor, term)
            }

            #[inline(always)]
            fn abs(self) -> Self {
                <$type>::abs(self)
            }
        }
    };
}
float!(f32, 2e-19);
// A matrix that is not scaled may have entries of any size.
float!(f64, 0.0);

/// One column of `D⁻¹`, which has blocks of order one and two.
#[derive(Debug, Clone, Copy)]
pub struct Pivot<C> {
    /// The other column of its block, or else its own.
    pub partner: usize,
    /// The diagonal entry.
    pub own: C,
    /// The one in the partner's row, for each side.
    pub other: [C; 2],
}

/// The columns, side after side.
pub struct Strip<C> {
    /// How many there are.
    pub columns: usize,
    /// The rows, of which the first go with the columns. What lies above the diagonal means nothing.
    pub height: usize,
    /// The padded length of a column.
    pub stride: usize,
    /// The entries.
    pub values: Vec<C>,
}

impl<C: Float> Strip<C> {
    /// Zeros.
    pub fn new(sides: usize, columns: usize, height: usize) -> Self {
        let stride = height.next_multiple_of(C::LINE);
        let len = sides * columns * stride;
        let values =
            if len <= CACHED_BLOCK / size_of::<C>() { memory::filled(len, C::zeroed()) } else { memory::zeros(len) };
        Self { columns, height, stride, values }
    }

    /// Where a column starts.
    #[inline(always)]
    pub fn start(&self, side: usize, j: usize) -> usize {
        (side * self.columns + j) * self.stride
    }

    /// A column, with its padding.
    #[inline(always)]
    pub fn column(&self, side: usize, j: usize) -> &[C] {
        &self.values[self.start(side, j)..][..self.stride]
    }

    /// The same, to write.
    #[inline(always)]
    pub fn column_mut(&mut self, side: usize, j: usize) -> &mut [C] {
        let start = self.start(side, j);
        &mut self.values[start..][..self.stride]
    }

    /// Some rows of an eliminated column of the unit triangular factor.
    #[inline(always)]
    pub fn multipliers(&self, side: usize, j: usize, pivot: Pivot<C>, rows: Range<usize>) -> impl Iterator<Item = C> {
        let (own, other) = (&self.column(side, j)[rows.clone()], &self.column(side, pivot.partner)[rows]);
        own.iter().zip(other).map(move |(&own, &other)| own * pivot.own + other * pivot.other[side])
    }

    /// Exchanges rows and columns `i < j`.
    pub fn exchange(&mut self, sides: usize, i: usize, j: usize) {
        for side in 0..sides {
            let (left, right) = (self.start(side, i), self.start(side, j));
            for k in 0..i {
                self.column_mut(side, k).swap(i, j);
            }
            self.values.swap(left + i, right + j);
            for k in i + 1..j {
                let mirrored = self.start(sides - 1 - side, k) + j;
                self.values.swap(left + k, mirrored);
            }
            let (before, after) = self.values.split_at_mut(right);
            before[left + j + 1..left + self.height].swap_with_slice(&mut after[j + 1..self.height]);
        }
        let corners = [0, sides - 1].map(|side| self.start(side, i) + j);
        self.values.swap(corners[0], corners[1]);
    }

    /// The columns from `first` on, followed by those of the `next` strips.
    pub fn rest(&self, sides: usize, first: usize, next: &[Self]) -> Self {
        let later = next.iter().flat_map(|strip| (0..strip.columns).map(move |k| (strip, k)));
        let columns = (first..self.columns).map(|k| (self, k)).chain(later);
        let mut rest = Self::new(sides, columns.clone().count(), self.height - first);
        for (j, (from, k)) in columns.enumerate() {
            for side in 0..sides {
                let column = &from.column(side, k)[k..from.height];
                rest.column_mut(side, j)[j..][..column.len()].copy_from_slice(column);
            }
        }
        rest
    }
}
