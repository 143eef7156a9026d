//! A supernode, and the room that it takes.
//!
//! It is cut into panels of four columns, the first taking the remainder. A panel is its small triangle
//! and then blocks of four rows, in the order in which a solve reads them, so that no loop has a remainder.

/// Rows in a block, and columns in a full panel: one AVX2 register of doubles.
pub const BLOCK: usize = 4;

/// Adjacent columns with the same rows below them.
#[derive(Debug, Clone, Copy)]
pub struct Supernode {
    /// Its columns.
    pub width: u32,
    /// The rows below them.
    pub below: u32,
}

/// The columns of the first panel, and the number of full panels after it.
#[inline(always)]
pub fn cut(width: usize) -> (usize, usize) {
    ((width - 1) % BLOCK + 1, (width - 1) / BLOCK)
}

/// The values of a panel with so many blocks below its triangle.
#[inline(always)]
pub fn panel_len(columns: usize, blocks: usize) -> usize {
    columns * (columns - 1) / 2 + columns * blocks * BLOCK
}

/// The values that a supernode takes.
#[inline(always)]
pub fn stored(node: Supernode) -> usize {
    let ((lead, full), blocks) = (cut(node.width as usize), (node.below as usize).div_ceil(BLOCK));
    panel_len(lead, full + blocks)
        + full * panel_len(BLOCK, blocks)
        + BLOCK * BLOCK * (full * full.saturating_sub(1) / 2)
}
