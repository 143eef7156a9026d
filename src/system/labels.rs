//! The fields as the caller has labelled them.

use crate::error::{Error, Result};
use crate::host::memory::{self, bytes_of};

/// A field for each unknown, in the caller's numbering.
#[derive(Debug, PartialEq)]
pub struct FieldLabels {
    /// The labels that are in use, increasing.
    names: Vec<i32>,
    /// The place of each unknown's label among them.
    numbers: Vec<u32>,
}

impl FieldLabels {
    /// Refuses an empty list and negative labels.
    pub fn new(labels: &[i32]) -> Result<Self> {
        if labels.is_empty() {
            return Err(Error::Argument("the fields have no labels, but need one for each unknown".into()));
        }
        if let Some(at) = labels.iter().position(|&label| label < 0) {
            let label = labels[at];
            return Err(Error::Argument(format!(
                "the fields: the label at offset {at} is {label}, but labels count from 0"
            )));
        }
        let mut names = memory::copy(labels);
        names.sort_unstable();
        names.dedup();
        names.shrink_to_fit();
        let numbers = memory::collect(labels.iter().map(|label| names.partition_point(|name| name < label) as u32));
        Ok(Self { names, numbers })
    }

    /// The number of fields.
    pub fn count(&self) -> usize {
        self.names.len()
    }

    /// The field of each unknown, numbered from 0 without gaps.
    pub fn numbers(&self) -> &[u32] {
        &self.numbers
    }

    /// The caller's label of a field.
    pub fn name(&self, number: usize) -> i32 {
        self.names[number]
    }

    /// The memory held.
    pub fn bytes(&self) -> usize {
        bytes_of(&self.names) + bytes_of(&self.numbers)
    }
}
