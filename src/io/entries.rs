//! The lines after the header.

use super::fields::{Fields, Parsed};
use super::header::{Banner, Size, Symmetry};
use super::lines::Lines;
use crate::error::Result;

/// Calls `take(row, column, value, line)` on each listed entry, with indices counted from 0.
#[inline(always)]
pub fn for_each_entry(
    lines: &mut Lines,
    banner: Banner,
    size: Size,
    mut take: impl FnMut(usize, usize, f64, usize),
) -> Result<()> {
    let first_row = |col: usize| match banner.symmetry {
        Symmetry::General => 0,
        Symmetry::Symmetric => col,
        Symmetry::Skew => col + 1,
    };
    let mut next_in_array = (first_row(0), 0);
    for read in 0..size.listed {
        if !lines.advance_to_data()? {
            return Err(lines.error(format!("the file ends after {read} of its {} entries", size.listed)));
        }
        let (i, j, value) = parse(lines.fields(), banner, size, next_in_array).map_err(|what| lines.error(what))?;
        take(i, j, value, lines.number());
        next_in_array = if i + 1 < size.rows { (i + 1, j) } else { (first_row(j + 1), j + 1) };
    }
    // Reading to the end also makes the decompressor verify its checksum.
    if lines.advance_to_data()? {
        return Err(lines.error(format!("there are more entries than the {} that the size line declares", size.listed)));
    }
    Ok(())
}

#[inline(always)]
fn parse(mut fields: Fields, banner: Banner, size: Size, in_array: (usize, usize)) -> Parsed<(usize, usize, f64)> {
    let (i, j) = match banner {
        Banner { is_array: true, .. } => in_array,
        Banner { is_vector: true, .. } => (index(&mut fields, "index", size.rows)?, 0),
        _ => (index(&mut fields, "row index", size.rows)?, index(&mut fields, "column index", size.cols)?),
    };
    let value = if banner.is_pattern { 1.0 } else { fields.value()? };
    fields.finish(if banner.is_pattern { "the indices of a pattern" } else { "the value" })?;
    if banner.symmetry == Symmetry::Skew && i == j && value != 0.0 {
        return Err(format!("the diagonal of a skew-symmetric matrix is zero, but row {} has {value:e}", i + 1));
    }
    Ok((i, j, value))
}

#[inline(always)]
fn index(fields: &mut Fields, what: &str, count: usize) -> Parsed<usize> {
    match fields.count(what)? {
        0 => Err(format!("the {what} is 0, but Matrix Market files count from 1")),
        index if index > count => Err(format!("the {what} {index} is outside 1 to {count}")),
        index => Ok(index - 1),
    }
}
