//! The inner iterations allocate nothing.

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;

use crate::systems::{Blocks, stat};

thread_local!(static ALLOCATIONS: Cell<usize> = const { Cell::new(0) });

struct Counting;

#[allow(unsafe_code)]
// SAFETY: every call is passed on to the system's allocator, and counting allocates nothing.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        ALLOCATIONS.set(ALLOCATIONS.get() + 1);
        // SAFETY: the caller's promises are those that the system's allocator needs.
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        // SAFETY: `pointer` came from the system's allocator, with this layout.
        unsafe { System.dealloc(pointer, layout) }
    }
}

#[global_allocator]
static ALLOCATOR: Counting = Counting;

#[test]
fn an_application_allocates_nothing() {
    for blocks in Blocks::cases(60, 20, 0) {
        for least_squares in ["lsqr", "gram"] {
            let before_setup = ALLOCATIONS.get();
            // A diagonal factor makes the inner fGMRES restart.
            let mut solver = blocks.solver(&format!("threads=1 fsai_threshold=1e30 least_squares={least_squares}"));
            // The solver makes its outer vectors at the first call. On zeros, no inner method takes a step.
            let mut z = [0.0; 80];
            solver.apply(&[0.0; 80], &mut z).unwrap();
            let before = ALLOCATIONS.get();
            solver.apply(&[1.0; 80], &mut z).unwrap();
            assert_eq!(ALLOCATIONS.get(), before);
            assert!(before > before_setup && 2.0 * stat(&solver, "inner_iterations") > 10.0);
        }
    }
}
