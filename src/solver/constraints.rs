//! The option `constraints`, and the role that it gives each row.

use std::sync::Arc;

use crate::error::{Error, Result};
use crate::host::memory;
use crate::system::Input;
use crate::system::role::Role;
use crate::system::split;

/// Which rows are constraints.
#[derive(Debug, Clone)]
pub enum Constraints {
    /// Found from the values.
    Auto,
    /// This many leading rows.
    First(usize),
    /// This many trailing rows.
    Last(usize),
    /// Inclusive ranges, in the matrix's index base.
    Ranges(Arc<Vec<(usize, usize)>>),
}

impl Constraints {
    /// Reads `auto`, `none`, `first:18`, `last:81` or `2,5,8-11`.
    pub fn parse(text: &str) -> Option<Self> {
        let number = |text: &str| text.trim().parse::<usize>().ok();
        let range = |item: &str| {
            let (first, last) = item.split_once('-').unwrap_or((item, item));
            Some((number(first)?, number(last)?)).filter(|(first, last)| first <= last)
        };
        match text.split_once(':') {
            None if text == "auto" => Some(Self::Auto),
            None if text == "none" => Some(Self::Last(0)),
            None => text.split(',').map(range).collect::<Option<_>>().map(|ranges| Self::Ranges(Arc::new(ranges))),
            Some(("first", count)) => number(count).map(Self::First),
            Some(("last", count)) => number(count).map(Self::Last),
            Some(_) => None,
        }
    }

    /// The given rows.
    pub fn from_rows(rows: impl IntoIterator<Item = usize>) -> Self {
        Self::Ranges(Arc::new(memory::collect(rows.into_iter().map(|row| (row, row)))))
    }

    /// The role of each unknown and its equation, before any is found to be fixed.
    pub fn roles(&self, input: &Input) -> Result<Vec<Role>> {
        let by_row = match self {
            Self::Auto if input.leading_block.is_none() => return Ok(split::find_constraints(input)),
            _ => self.named_rows(input)?,
        };
        Ok(memory::collect((0..by_row.len()).map(|unknown| by_row[input.equations.row_of(unknown)])))
    }

    /// The role of each of the caller's rows, if the option or the blocks name them.
    fn named_rows(&self, input: &Input) -> Result<Vec<Role>> {
        let (order, base) = (input.order(), input.matrix.base);
        let marked = |rows: std::ops::Range<usize>| {
            let mut roles = memory::filled(order, Role::Primal);
            roles[rows].fill(Role::Constraint);
            roles
        };
        match *self {
            Self::Auto => Ok(marked(input.leading_block.unwrap_or(order)..order)),
            Self::First(count) | Self::Last(count) if count > order => {
                Err(Error::Option(format!("option `constraints` names {count} rows, but the matrix has {order}")))
            }
            Self::First(count) => Ok(marked(0..count)),
            Self::Last(count) => Ok(marked(order - count..order)),
            Self::Ranges(ref ranges) => {
                let mut roles = marked(0..0);
                for &(first, last) in ranges.iter() {
                    if let Some(row) = [first, last].into_iter().find(|row| !(base..order + base).contains(row)) {
                        let last = order + base - 1;
                        return Err(Error::Option(format!(
                            "option `constraints` names row {row}, outside {base} to {last}"
                        )));
                    }
                    roles[first - base..=last - base].fill(Role::Constraint);
                }
                Ok(roles)
            }
        }
    }
}
