//! Writing matrices and vectors, each value with the fewest digits that read back as the same double.

use std::io::{self, Write};
use std::path::Path;

use super::output::{Text, write_file};
use crate::error::{Error, Result};
use crate::system::CsrView;
use crate::system::checked::{Names, check_limits, check_row_ptr};

/// Writes every stored entry in its order, duplicates, zeros and NaNs included, in `coordinate real general` form.
///
/// A name that ends in `.gz` gives a gzipped file. A failed call leaves an existing file as it was.
pub fn write_matrix(path: impl AsRef<Path>, matrix: CsrView) -> Result<()> {
    let CsrView { rows, cols, row_ptr, col_idx, values } = matrix;
    check_limits(rows.max(cols), 0)?;
    let (base, entries) = check_row_ptr(row_ptr, rows, Names::by_rows("the matrix"))?;
    if col_idx.len() < entries || values.len() < entries {
        let found = format!("{} indices and {} values", col_idx.len(), values.len());
        return Err(Error::Matrix(format!("the matrix: row_ptr counts {entries} entries, but there are {found}")));
    }
    let places = || {
        let start = move |i| row_ptr.get(i) as usize - base;
        (0..rows).flat_map(move |i| (start(i)..start(i + 1)).map(move |at| (i, at)))
    };
    let valid = base as i64..(cols + base) as i64;
    if let Some((i, at)) = places().find(|&(_, at)| !valid.contains(&col_idx.get(at))) {
        let (row, col, last) = (i + base, col_idx.get(at), valid.end - 1);
        return Err(Error::Matrix(format!(
            "the matrix: row {row} has the column index {col}, outside {base} to {last}"
        )));
    }
    write_file(path.as_ref(), |text| {
        writeln!(text, "%%MatrixMarket matrix coordinate real general\n{rows} {cols} {entries}")?;
        places().try_for_each(|(i, at)| {
            write_index(text, i + 1)?;
            write_index(text, col_idx.get(at) as usize - base + 1)?;
            write_value(text, values[at])
        })
    })
}

/// Writes a vector as one column in `array real general` form, otherwise as [`write_matrix`].
pub fn write_vector(path: impl AsRef<Path>, values: &[f64]) -> Result<()> {
    write_file(path.as_ref(), |text| {
        writeln!(text, "%%MatrixMarket matrix array real general\n{} 1", values.len())?;
        values.iter().try_for_each(|&value| write_value(text, value))
    })
}

fn write_index(text: &mut Text, index: usize) -> io::Result<()> {
    text.write_all(itoa::Buffer::new().format(index).as_bytes())?;
    text.write_all(b" ")
}

fn write_value(text: &mut Text, value: f64) -> io::Result<()> {
    text.write_all(zmij::Buffer::new().format(value).as_bytes())?;
    text.write_all(b"\n")
}
