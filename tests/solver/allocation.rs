//! An iteration allocates nothing.
#![allow(unsafe_code)]

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;

use saddlepoint::Direction;

use crate::problems::{Flow, STOKES, truss};

thread_local!(static ALLOCATIONS: Cell<usize> = const { Cell::new(0) });

struct Counting;

// SAFETY: every call is passed on to the system's allocator unchanged.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        ALLOCATIONS.set(ALLOCATIONS.get() + 1);
        // SAFETY: the caller's contract.
        unsafe { System.alloc(layout) }
    }

    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        ALLOCATIONS.set(ALLOCATIONS.get() + 1);
        // SAFETY: the caller's contract.
        unsafe { System.alloc_zeroed(layout) }
    }

    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        // SAFETY: the caller's contract.
        unsafe { System.dealloc(pointer, layout) }
    }
}

#[global_allocator]
static ALLOCATOR: Counting = Counting;

#[test]
fn an_iteration_allocates_nothing() {
    let flow = Flow { cells: 64, wind: 0.5, ..STOKES }.build();
    for (problem, options) in [
        (&flow, "method=projection inner=diagonal"),
        (&flow, "method=projection inner=exact"),
        (&flow, "method=projection inner=incomplete"),
        (&flow, "method=schur inner=multigrid"),
        (&truss(30, 30).0, "method=basis inner=multigrid"),
    ] {
        let (mut solver, b) = (problem.matrix.solver(&format!("{options} threads=1")), problem.rhs());
        let mut counts = Vec::with_capacity(8);
        let mut monitor = |iteration, _| {
            counts.push(ALLOCATIONS.get());
            iteration < 8
        };
        let _ = solver.solve_with(Direction::Forward, &b, &mut b.clone(), Some(&mut monitor)).unwrap();
        assert!(counts.len() == 8 && counts[0] > 0 && counts[7] == counts[0], "{options}: {counts:?}");
    }
}
