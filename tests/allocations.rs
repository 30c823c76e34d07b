//! An ordinary step allocates nothing. This test has a program of its own, as it replaces the allocator.

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;

use meniscus::{Grid, Interface, Scheme, Shape, Velocity};

thread_local!(static ALLOCATIONS: Cell<usize> = const { Cell::new(0) });

struct Counting;

// SAFETY: every call goes on to the system's allocator unchanged.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        ALLOCATIONS.set(ALLOCATIONS.get() + 1);
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        unsafe { System.dealloc(pointer, layout) }
    }
}

#[global_allocator]
static ALLOCATOR: Counting = Counting;

#[test]
fn only_the_steps_that_deal_blocks_or_count_bodies_allocate() {
    for (scheme, u) in
        [(Scheme::robust(), "y - 0.5"), (Scheme::robust(), "y - 0.5 + 0.1*sin(y + t)"), (Scheme::paper(), "y - 0.5")]
    {
        let (grid, circle) =
            (Grid::new([256; 2], [0.0; 2], [1.0; 2]).unwrap(), Shape::circle([0.65, 0.5], 0.15).unwrap());
        let (mut interface, mut velocity) =
            (Interface::serial(grid, &circle, scheme).unwrap(), Velocity::expressions(u, "0.5 - x").unwrap());
        interface.advance(1.0, &mut velocity).unwrap();
        let allocates = |_: &usize| {
            let before = ALLOCATIONS.get();
            interface.step(9.0, &mut velocity).unwrap();
            ALLOCATIONS.get() > before
        };
        let count = (0..200).filter(allocates).count();
        assert!(count <= 30, "{count} of 200 steps allocate with u = {u}");
    }
}
