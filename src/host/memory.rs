//! Large allocations that fail softly.
//!
//! Rust aborts when an ordinary allocation fails. Arrays that grow with the problem therefore come from here:
//! a failure unwinds, silently, to the nearest [`recover`], so that kernels need not return a `Result`.

use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};

use bytemuck::Zeroable;

use super::float;
pub use super::spare::available;
use crate::error::{Error, Result};

/// Bytes in a mebibyte.
pub const MIB: f64 = 1_048_576.0;
/// Bytes in a huge page.
pub const HUGE_PAGE: usize = 2 << 20;
/// Address space kept free for small allocations, which cannot fail softly.
const HEADROOM: usize = 2 << 20;
/// From this size on an allocation is worth a system call or two.
const LARGE: usize = 1 << 16;

struct Exhausted(usize);

fn exhausted(bytes: usize) -> ! {
    resume_unwind(Box::new(Exhausted(bytes)))
}

/// Runs `work`, turning a failed allocation from this module into an error. Since all work on a caller's data starts
/// here, from Rust as from C, this also gives it the standard floating-point environment.
pub fn recover<T>(work: impl FnOnce() -> Result<T>) -> Result<T> {
    let outcome = float::as_standard(|| catch_unwind(AssertUnwindSafe(work)));
    outcome.unwrap_or_else(|payload| match payload.downcast::<Exhausted>() {
        Ok(failed) => Err(Error::Memory(format!("out of memory: {:.1} MiB more were needed", failed.0 as f64 / MIB))),
        Err(other) => resume_unwind(other),
    })
}

/// `len` zeros. Pages that are never written cost no memory.
pub fn zeros<T: Zeroable>(len: usize) -> Vec<T> {
    let vector = bytemuck::try_zeroed_vec(len).unwrap_or_else(|()| exhausted(len.saturating_mul(size_of::<T>())));
    settle(vector.as_ptr(), len);
    vector
}

/// An empty vector with room for `capacity` items.
pub fn with_capacity<T>(capacity: usize) -> Vec<T> {
    let mut vector = Vec::new();
    reserve(&mut vector, capacity);
    vector
}

/// `len` copies of `value`.
pub fn filled<T: Clone>(len: usize, value: T) -> Vec<T> {
    let mut vector = with_capacity(len);
    vector.resize(len, value);
    vector
}

/// The items of an iterator, with room for the most that it may yield.
pub fn collect<T>(items: impl IntoIterator<Item = T>) -> Vec<T> {
    let items = items.into_iter();
    let (least, most) = items.size_hint();
    let mut vector = with_capacity(most.unwrap_or(least));
    if most.is_some() {
        vector.extend(items);
    } else {
        items.for_each(|item| push(&mut vector, item));
    }
    vector
}

/// A copy of a slice.
pub fn copy<T: Copy>(items: &[T]) -> Vec<T> {
    let mut vector = with_capacity(items.len());
    vector.extend_from_slice(items);
    vector
}

/// Appends an item.
#[inline(always)]
pub fn push<T>(vector: &mut Vec<T>, item: T) {
    reserve(vector, 1);
    vector.push(item);
}

/// Makes room for `additional` more items.
#[inline(always)]
pub fn reserve<T>(vector: &mut Vec<T>, additional: usize) {
    #[cold]
    fn grow<T>(vector: &mut Vec<T>, additional: usize) {
        if vector.try_reserve(additional).is_err() {
            exhausted(additional.max(vector.len()).saturating_mul(size_of::<T>()));
        }
        settle(vector.as_ptr(), vector.capacity());
    }
    if vector.capacity() - vector.len() < additional {
        grow(vector, additional);
    }
}

/// Address space that is held, untouched, until the result is dropped.
pub fn set_aside(bytes: usize) -> Option<Vec<u8>> {
    let mut trial = Vec::new();
    trial.try_reserve_exact(bytes).ok()?;
    Some(std::hint::black_box(trial))
}

/// Whether `bytes` could be allocated now: asked before calling code that would abort otherwise.
pub fn can_allocate(bytes: usize) -> bool {
    set_aside(bytes).is_some()
}

/// How many of `count` blocks of `bytes` could be held at once. The system may grant them, yet refuse their sum.
pub fn room_for(count: usize, bytes: usize) -> usize {
    if can_allocate(count.saturating_mul(bytes)) {
        return count;
    }
    let mut held = Vec::with_capacity(count);
    held.extend((0..count).map_while(|_| set_aside(bytes)));
    held.len()
}

/// Fails softly unless `bytes` could be allocated now.
pub fn require(bytes: usize) {
    if bytes >= LARGE && !can_allocate(bytes.saturating_add(HEADROOM)) {
        exhausted(bytes);
    }
}

/// The bytes that a slice occupies.
pub fn bytes_of<T>(items: &[T]) -> usize {
    size_of_val(items)
}

fn settle<T>(start: *const T, len: usize) {
    let bytes = len * size_of::<T>();
    if bytes >= LARGE {
        if !can_allocate(HEADROOM) {
            exhausted(HEADROOM);
        }
        advise_huge_pages(start as usize, bytes);
    }
}

/// Page faults are a large part of a setup; huge pages remove most of them.
#[cfg(target_os = "linux")]
#[allow(unsafe_code)]
fn advise_huge_pages(start: usize, bytes: usize) {
    const PAGE: usize = 4096;
    if start.next_multiple_of(HUGE_PAGE) + HUGE_PAGE <= start + bytes {
        // Whole pages on both sides, so that the allocator's mapping stays in one piece and can be resized.
        let first = start / PAGE * PAGE;
        // SAFETY: these pages are mapped, since they hold a live allocation, and the advice changes no contents.
        unsafe { libc::madvise(first as *mut libc::c_void, start + bytes - first, libc::MADV_HUGEPAGE) };
    }
}

#[cfg(not(target_os = "linux"))]
fn advise_huge_pages(_start: usize, _bytes: usize) {}

/// What a stage of the setup may still allocate.
#[derive(Debug, Clone, Copy)]
pub struct Budget {
    /// What remains of the option `memory_limit`.
    pub bytes: usize,
}

impl Budget {
    /// Below this, asking the system costs more than the allocation is likely to.
    pub const ALWAYS_AVAILABLE: usize = 64 << 20;

    /// An error that names `what`, unless `bytes` fit in the budget and in the machine.
    pub fn check(self, bytes: usize, what: &str) -> Result<()> {
        let limit = if bytes > self.bytes {
            "`memory_limit` allows"
        } else if bytes > Self::ALWAYS_AVAILABLE && (bytes > available() || !can_allocate(bytes)) {
            "the memory available"
        } else {
            return Ok(());
        };
        Err(Error::Memory(format!("{what} would take {:.1} MiB, more than {limit}", bytes as f64 / MIB)))
    }

    /// Sets `bytes` aside.
    pub fn spend(&mut self, bytes: usize) {
        self.bytes = self.bytes.saturating_sub(bytes);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_impossible_allocation_is_an_error() {
        assert!(matches!(recover(|| Ok(zeros::<f64>(1 << 58))), Err(Error::Memory(_))));
        assert!(matches!(recover(|| Ok(with_capacity::<f64>(1 << 58))), Err(Error::Memory(_))));
    }
}
