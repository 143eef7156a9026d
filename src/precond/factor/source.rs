//! The matrix that is factorized. It is read where it lies, since a copy would be as large as many a factor.

use crate::host::memory;
use crate::sparse::{Csr, Par};

/// `[A B; F E]`, or `A` alone, scaled and shifted.
#[derive(Clone, Copy)]
pub struct Source<'a> {
    /// `A`, or one of its interleaved copies.
    pub a: &'a Csr,
    /// `B`, `F` and `E`.
    pub border: Option<[&'a Csr; 3]>,
    /// So many consecutive rows of `A` belong to one node of a mesh.
    pub node_rows: usize,
    /// A factor for each row and for each column, unless it is empty.
    pub scales: &'a [[f64; 2]],
    /// What is added to the diagonal after that.
    pub shift: Shift,
}

/// A change of the diagonal.
#[derive(Debug, Clone, Copy)]
pub enum Shift {
    /// By this much.
    By(f64),
    /// By this much away from zero: on the side where an entry is, and else upwards in `A` and downwards in `E`.
    Outwards(f64),
    /// By this share of each entry. A zero becomes this much in `A`, and its negative in `E`.
    Relative(f64),
}

impl<'a> From<&'a Csr> for Source<'a> {
    fn from(a: &'a Csr) -> Self {
        Self { a, border: None, node_rows: 1, scales: &[], shift: Shift::By(0.0) }
    }
}

impl Source<'_> {
    /// The order of `A`.
    #[inline(always)]
    pub fn leading(&self) -> usize {
        self.border.map_or(self.a.nrows(), |[b, ..]| b.nrows())
    }

    /// The order.
    pub fn order(&self) -> usize {
        self.leading() + self.border.map_or(0, |[_, f, _]| f.nrows())
    }

    /// The stored entries.
    pub fn nnz(&self) -> usize {
        self.leading() / self.a.nrows().max(1) * self.a.nnz()
            + self.border.iter().flatten().map(|it| it.nnz()).sum::<usize>()
    }

    /// Equal patterns can share their analysis.
    pub fn pattern_hash(&self) -> u64 {
        let blocks = self.border.iter().flatten().chain([&self.a]);
        blocks.fold(self.node_rows as u64, |hash, block| hash.rotate_left(7) ^ block.pattern_hash())
    }

    /// The stored entries of a row.
    #[inline(always)]
    pub fn row_len(&self, i: usize) -> usize {
        let Some([b, f, e]) = self.border else { return self.a.row_len(i) };
        match i.checked_sub(b.nrows()) {
            None => self.a.row_len((i as u32 / (b.nrows() as u32 / self.a.nrows() as u32)) as usize) + b.row_len(i),
            Some(i) => f.row_len(i) + e.row_len(i),
        }
    }

    /// Calls `visit(column, value)` for the entries of a row as they are stored, before scaling and shift.
    #[inline(always)]
    pub fn stored(&self, i: usize, mut visit: impl FnMut(usize, f64)) {
        let Some([b, f, e]) = self.border else { return self.a.entries(i).for_each(|(j, value)| visit(j, value)) };
        let n = b.nrows();
        let ((left, row, copies, copy), right) = match i.checked_sub(n) {
            None if self.a.nrows() == n => ((self.a, i, 1, 0), b.entries(i)),
            None => {
                let copies = n as u32 / self.a.nrows() as u32;
                ((self.a, (i as u32 / copies) as usize, copies as usize, (i as u32 % copies) as usize), b.entries(i))
            }
            Some(i) => ((f, i, 1, 0), e.entries(i)),
        };
        left.entries(row).for_each(|(j, value)| visit(j * copies + copy, value));
        right.for_each(|(j, value)| visit(n + j, value));
    }

    /// The same after scaling.
    #[inline(always)]
    pub fn scaled(&self, i: usize, mut visit: impl FnMut(usize, f64)) {
        match self.scales.get(i) {
            None => self.stored(i, visit),
            Some([row, _]) => self.stored(i, |j, value| visit(j, value * row * self.scales[j][1])),
        }
    }

    /// What the shift adds to row `i`, whose diagonal entry is given.
    #[inline(always)]
    pub fn shift(&self, i: usize, diagonal: f64) -> f64 {
        match self.shift {
            Shift::By(shift) => shift,
            Shift::Relative(shift) if diagonal != 0.0 => shift * diagonal,
            Shift::Outwards(shift) if diagonal != 0.0 => shift.copysign(diagonal),
            Shift::Outwards(shift) | Shift::Relative(shift) => {
                if i < self.leading() {
                    shift
                } else {
                    -shift
                }
            }
        }
    }

    /// The diagonal entry of a row, unshifted, and its largest magnitude.
    pub fn diagonal_and_largest(&self, i: usize) -> [f64; 2] {
        let (mut diagonal, mut largest) = (0.0, 0.0);
        self.scaled(i, |j, value| {
            diagonal = if j == i { value } else { diagonal };
            largest = if value.abs() > largest { value.abs() } else { largest };
        });
        [diagonal, largest]
    }

    /// Calls `visit(column, value)` for the entries of a row, with the diagonal last.
    #[inline(always)]
    fn shifted(&self, i: usize, mut visit: impl FnMut(usize, f64)) {
        let mut diagonal = 0.0;
        self.scaled(i, |j, value| if j == i { diagonal = value } else { visit(j, value) });
        visit(i, diagonal + self.shift(i, diagonal));
    }

    /// Its product with a vector. `A` alone is taken as it is stored, and may multiply several interleaved ones.
    pub fn times(&self, par: Par, x: &[f64]) -> Vec<f64> {
        let mut product = memory::zeros(x.len());
        if self.border.is_none() {
            self.a.multiply(par, x, &mut product);
            return product;
        }
        par.for_work(self.nnz()).fill(&mut product, |i| {
            let mut sum = 0.0;
            self.shifted(i, |j, value| sum += value * x[j]);
            sum
        });
        product
    }

    /// A copy.
    pub fn to_csr(self, par: Par) -> Csr {
        let order = self.order();
        Csr::from_rows(par, (order, order), self.nnz() + order, |i, sink| {
            self.shifted(i, |j, value| sink.push(j, value))
        })
    }
}
