//! Reading a matrix or a vector.

use std::io::Read;
use std::path::Path;

use super::entries::for_each_entry;
use super::header::{Banner, Size, Symmetry};
use super::lines::Lines;
use super::matrix::FileMatrix;
use crate::error::{Error, Result};
use crate::host::memory::{self, Budget};
use crate::sparse::Csr;

/// Empty rows cost memory that the file's length does not bound; more than this many betray a damaged header.
const MOST_EMPTY_ROWS: usize = 1 << 24;
/// What an entry takes as a triplet and then in its row.
const BYTES_PER_ENTRY: usize = 16 + 12;
/// No line of data is shorter than a digit and its end.
const SHORTEST_LINE: usize = 2;

/// Reads a matrix. A symmetric file gives both triangles. Duplicates and zeros stay, each row in the file's order.
pub fn read_matrix(path: impl AsRef<Path>) -> Result<FileMatrix> {
    read_matrix_and_warning(path).map(|(matrix, _)| matrix)
}

/// As [`read_matrix`], with a message if the file may be damaged: its last line has no end, as after a cut inside the
/// last number, or its gzip data is followed by anything but zeros.
pub fn read_matrix_and_warning(path: impl AsRef<Path>) -> Result<(FileMatrix, Option<String>)> {
    read_file(path.as_ref(), matrix)
}

/// As [`read_matrix`], from a stream that messages call `name`.
pub fn read_matrix_from(bytes: impl Read, name: &str) -> Result<FileMatrix> {
    memory::recover(|| matrix(&mut Lines::new(Box::new(bytes), name, None)?))
}

/// Reads a vector of `length` values: a matrix of one row or one column, or bare numbers, one to a line.
pub fn read_vector(path: impl AsRef<Path>, length: usize) -> Result<Vec<f64>> {
    read_vector_and_warning(path, length).map(|(values, _)| values)
}

/// As [`read_vector`], with the message of [`read_matrix_and_warning`].
pub fn read_vector_and_warning(path: impl AsRef<Path>, length: usize) -> Result<(Vec<f64>, Option<String>)> {
    read_file(path.as_ref(), |lines| vector(lines, length))
}

/// As [`read_vector`], from a stream that messages call `name`.
pub fn read_vector_from(bytes: impl Read, name: &str, length: usize) -> Result<Vec<f64>> {
    memory::recover(|| vector(&mut Lines::new(Box::new(bytes), name, None)?, length))
}

fn read_file<T>(path: &Path, read: impl FnOnce(&mut Lines) -> Result<T>) -> Result<(T, Option<String>)> {
    memory::recover(|| {
        let mut lines = Lines::open(path)?;
        Ok((read(&mut lines)?, lines.warning()))
    })
}

fn matrix(lines: &mut Lines) -> Result<FileMatrix> {
    let Some(banner) = Banner::find(lines)? else {
        let what = "the file does not begin with a banner such as \"%%MatrixMarket matrix coordinate real general\"";
        return Err(Error::File(lines.locate(1, what)));
    };
    let size = banner.read_size(lines)?;
    let mut listed = memory::with_capacity(expected_entries(lines, banner, size)?);
    // The first line with an entry below the diagonal, and the first with one above.
    let mut first_lines = [usize::MAX; 2];
    for_each_entry(lines, banner, size, |i, j, value, line| {
        memory::push(&mut listed, (i as u32, j as u32, value));
        if banner.symmetry != Symmetry::General && i != j && value != 0.0 {
            first_lines[usize::from(i < j)] = first_lines[usize::from(i < j)].min(line);
        }
    })?;
    if !first_lines.contains(&usize::MAX)
        && let Some((i, j)) = listed_in_both_triangles(&listed)
    {
        let what = format!(
            "the banner declares a symmetry, but from here on the file has entries in both triangles, \
             and it lists ({i}, {j}) as well as ({j}, {i}); if it holds the whole matrix, the banner must say general"
        );
        return Err(Error::File(lines.locate(first_lines[0].max(first_lines[1]), what)));
    }
    Ok(FileMatrix::new(compress(&listed, banner, size)))
}

/// How many entries to make room for: no more than the file can hold, whatever its header claims.
fn expected_entries(lines: &Lines, banner: Banner, size: Size) -> Result<usize> {
    let located = |what: String| lines.locate(lines.number(), what);
    let possible = lines.most_bytes.map_or(size.listed, |bytes| size.listed.min(bytes / SHORTEST_LINE));
    let stored = if banner.symmetry == Symmetry::General { 1 } else { 2 };
    if size.rows.saturating_sub(size.listed.saturating_mul(stored)) > MOST_EMPTY_ROWS {
        return Err(Error::Limit(located(format!(
            "{} rows with {} entries would leave more than {MOST_EMPTY_ROWS} rows empty, which is past the limit",
            size.rows, size.listed
        ))));
    }
    Budget { bytes: usize::MAX }
        .check(possible.saturating_mul(BYTES_PER_ENTRY), &format!("reading {} entries", size.listed))
        .map_err(|error| Error::Memory(located(error.to_string())))?;
    Ok(if lines.most_bytes.is_some() { possible } else { 0 })
}

/// A place, counted from 1, that would be doubled by mirroring.
fn listed_in_both_triangles(listed: &[(u32, u32, f64)]) -> Option<(u32, u32)> {
    let nonzeros = || listed.iter().filter(|entry| entry.2 != 0.0).map(|&(i, j, _)| (i, j));
    let mut lower = memory::collect(nonzeros().filter(|(i, j)| i > j));
    lower.sort_unstable();
    nonzeros().find(|&(i, j)| i < j && lower.binary_search(&(j, i)).is_ok()).map(|(i, j)| (i + 1, j + 1))
}

fn compress(listed: &[(u32, u32, f64)], banner: Banner, size: Size) -> Csr {
    let entries = || listed.iter().map(|&(i, j, value)| (i as usize, j as usize, value));
    let mirrored = if banner.symmetry == Symmetry::General { 0 } else { listed.len() };
    let images = || entries().take(mirrored).filter(|&(i, j, _)| i != j);
    let is_skew = banner.symmetry == Symmetry::Skew;
    // An array stands for every entry, also for the zero diagonal that a skew-symmetric one leaves out.
    let unlisted = 0..if is_skew && banner.is_array { size.rows } else { 0 };
    let rows = entries().map(|entry| entry.0).chain(unlisted.clone()).chain(images().map(|entry| entry.1));
    Csr::scatter(size.rows, size.cols, rows, |place| {
        entries().for_each(|(i, j, value)| place.put(i, j, value));
        unlisted.for_each(|i| place.put(i, i, 0.0));
        images().for_each(|(i, j, value)| place.put(j, i, if is_skew { -value } else { value }));
    })
}

fn vector(lines: &mut Lines, length: usize) -> Result<Vec<f64>> {
    let Some(banner) = Banner::find(lines)? else { return bare_vector(lines, length) };
    let size = banner.read_size(lines)?;
    let Size { rows, cols, .. } = size;
    if (rows, cols) != (length, 1) && (rows, cols) != (1, length) {
        return Err(
            lines.error(format!("the file holds a {rows} x {cols} matrix, but a vector of length {length} is needed"))
        );
    }
    let mut values = memory::zeros(length);
    for_each_entry(lines, banner, size, |i, j, value, _| {
        // Adding to zero would lose the sign of -0.
        values[i + j] = if values[i + j] == 0.0 { value } else { values[i + j] + value };
    })?;
    Ok(values)
}

/// Reads numbers from the current line on.
fn bare_vector(lines: &mut Lines, length: usize) -> Result<Vec<f64>> {
    let mut values = Vec::new();
    loop {
        let mut fields = lines.fields();
        let value = fields.value().and_then(|value| fields.finish("the value").map(|()| value));
        let explain = |what| format!("{what}; without a %%MatrixMarket banner, each line must hold one number");
        memory::push(&mut values, value.map_err(|what| lines.error(explain(what)))?);
        if values.len() > length {
            return Err(lines.error(format!("there are more values than the {length} that are needed")));
        }
        if !lines.advance_to_data()? {
            break;
        }
    }
    if values.len() < length {
        return Err(lines.error(format!("the file ends after {} values, but {length} are needed", values.len())));
    }
    Ok(values)
}
