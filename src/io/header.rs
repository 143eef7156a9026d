//! The banner and the size line.

use super::fields::{Fields, Parsed, quote};
use super::lines::Lines;
use crate::error::{Error, Result};
use crate::system::checked::check_limits;

/// What the stored entries say of those across the diagonal.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Symmetry {
    /// Nothing.
    General,
    /// They are equal.
    Symmetric,
    /// They are opposite.
    Skew,
}

/// The first line of a file.
#[derive(Debug, Clone, Copy)]
pub struct Banner {
    /// The object `vector`, an extension that leaves out everything about columns.
    pub is_vector: bool,
    /// Every value is listed, column after column, without indices.
    pub is_array: bool,
    /// Indices are listed without values, which are 1.
    pub is_pattern: bool,
    /// The symmetry.
    pub symmetry: Symmetry,
}

/// The line after the banner and the comments.
#[derive(Debug, Clone, Copy)]
pub struct Size {
    /// The number of rows.
    pub rows: usize,
    /// The number of columns.
    pub cols: usize,
    /// The entries that the file lists.
    pub listed: usize,
}

impl Banner {
    /// Reads up to the banner. Without one, stops at the first line of data, if there is any.
    pub fn find(lines: &mut Lines) -> Result<Option<Self>> {
        while lines.advance()? {
            let mut fields = lines.fields();
            if Self::take_mark(&mut fields) {
                return Self::parse(fields).map(Some).map_err(|what| lines.error(what));
            }
            if !lines.fields().is_finished() {
                return Ok(None);
            }
        }
        let what = "the file is empty, or holds only comments and no %%MatrixMarket banner";
        Err(lines.error(what))
    }

    /// `printf("%%MatrixMarket")` writes a single `%`, which a comment may start with too.
    fn take_mark(fields: &mut Fields) -> bool {
        let word = fields.word();
        let object = fields.clone().word();
        let has_object = object.eq_ignore_ascii_case(b"matrix") || object.eq_ignore_ascii_case(b"vector");
        word.eq_ignore_ascii_case(b"%%MatrixMarket") || (word.eq_ignore_ascii_case(b"%MatrixMarket") && has_object)
    }

    fn parse(mut fields: Fields) -> Parsed<Self> {
        use Symmetry::{General, Skew, Symmetric};
        let is_vector = choose(fields.word(), "object", &[("matrix", false), ("vector", true)])?;
        let is_array = choose(fields.word(), "format", &[("coordinate", false), ("array", true)])?;
        let field = fields.word();
        if field.eq_ignore_ascii_case(b"complex") {
            return Err("the field is complex, but only real systems are solved".into());
        }
        let kinds =
            [("real", false), ("double", false), ("integer", false), ("unsigned-integer", false), ("pattern", true)];
        let is_pattern = choose(field, "field", &kinds)?;
        let kinds =
            [("general", General), ("symmetric", Symmetric), ("skew-symmetric", Skew), ("hermitian", Symmetric)];
        let symmetry = choose(fields.word(), "symmetry", &kinds)?;
        fields.finish("the banner's symmetry")?;
        if is_array && is_pattern {
            return Err("an array lists values, so its field cannot be pattern".into());
        }
        Ok(Self { is_vector, is_array, is_pattern, symmetry })
    }

    /// Reads the size line and holds it against the limits.
    pub fn read_size(self, lines: &mut Lines) -> Result<Size> {
        if !lines.advance_to_data()? {
            return Err(lines.error("the file ends before its size line"));
        }
        let size = self.parse_size(lines.fields()).map_err(|what| lines.error(format!("in the size line, {what}")))?;
        check_limits(size.rows.max(size.cols), size.listed)
            .map_err(|error| Error::Limit(lines.locate(lines.number(), error)))?;
        Ok(size)
    }

    fn parse_size(self, mut fields: Fields) -> Parsed<Size> {
        let rows = fields.count("number of rows")?;
        let cols = if self.is_vector { 1 } else { fields.count("number of columns")? };
        let listed = match self.symmetry {
            _ if !self.is_array => fields.count("number of entries")?,
            Symmetry::General => rows.saturating_mul(cols),
            Symmetry::Symmetric => rows.saturating_mul(rows.saturating_add(1)) / 2,
            Symmetry::Skew => rows.saturating_mul(rows.saturating_sub(1)) / 2,
        };
        fields.finish(if self.is_array { "the shape of an array" } else { "the number of entries" })?;
        if self.symmetry != Symmetry::General && rows != cols {
            return Err(format!("the shape is {rows} x {cols}, but only a square matrix can have a symmetry"));
        }
        Ok(Size { rows, cols, listed })
    }
}

fn choose<T: Copy>(word: &[u8], what: &str, choices: &[(&str, T)]) -> Parsed<T> {
    let chosen = choices.iter().find(|(name, _)| word.eq_ignore_ascii_case(name.as_bytes()));
    chosen.map(|&(_, meaning)| meaning).ok_or_else(|| {
        let names = choices.iter().map(|&(name, _)| name).collect::<Vec<_>>().join(", ");
        match word {
            [] => format!("the banner lacks its {what}, one of {names}"),
            _ => format!("unknown {what} {} in the banner; it must be one of {names}", quote(word)),
        }
    })
}
