//! Work that outlives one matrix of a sequence: orderings, symbolic factors, prolongations, bases.

use std::any::Any;
use std::sync::Arc;

use crate::error::Result;

/// Results filed under their type and a hash of what they depend on.
#[derive(Default)]
pub struct Cache {
    entries: Vec<Entry>,
    /// How many look-ups have been answered without building.
    pub hits: usize,
    /// Counts the times that the matrix has changed beyond recognition. It is part of the key of whatever depends
    /// on the values only roughly.
    pub era: u64,
    /// Counts every change of the matrix. It is part of the key of whatever depends on the values exactly.
    pub matrix_number: usize,
}

struct Entry {
    key: u64,
    value: Arc<dyn Any + Send + Sync>,
}

impl Cache {
    /// The `T` filed under `key`, if there is one.
    pub fn get<T: Any + Send + Sync>(&mut self, key: u64) -> Option<Arc<T>> {
        let found =
            self.entries.iter().filter(|entry| entry.key == key).find_map(|entry| entry.value.clone().downcast().ok());
        self.hits += usize::from(found.is_some());
        found
    }

    /// Files `value` under `key`.
    pub fn insert<T: Any + Send + Sync>(&mut self, key: u64, value: T) -> Arc<T> {
        let value = Arc::new(value);
        self.share(key, value.clone());
        value
    }

    /// The same for a value that others hold already.
    pub fn share<T: Any + Send + Sync>(&mut self, key: u64, value: Arc<T>) {
        self.entries.retain(|entry| entry.key != key || !entry.value.is::<T>());
        self.entries.push(Entry { key, value });
    }

    /// The `T` filed under `key`, built if need be.
    pub fn get_or_build<T: Any + Send + Sync>(
        &mut self,
        key: u64,
        build: impl FnOnce() -> Result<T>,
    ) -> Result<Arc<T>> {
        match self.get(key) {
            Some(found) => Ok(found),
            None => Ok(self.insert(key, build()?)),
        }
    }

    /// Forgets whatever no preconditioner holds, so that the cache costs no memory of its own.
    pub fn prune(&mut self) {
        self.entries.retain(|entry| Arc::strong_count(&entry.value) > 1);
    }
}
