//! Counts the heap of each thread. The fuzzers use it too.
#![allow(unsafe_code)]

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;

#[global_allocator]
static METER: Meter = Meter;

thread_local! {
    /// The bytes held now, and the most that have been.
    static HELD: Cell<(isize, isize)> = const { Cell::new((0, 0)) };
}

struct Meter;

fn count(change: isize) {
    let (now, most) = HELD.get();
    HELD.set((now + change, most.max(now + change)));
}

// SAFETY: each call goes on to the system's allocator as it came.
unsafe impl GlobalAlloc for Meter {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        count(layout.size().cast_signed());
        // SAFETY: the caller keeps the same contract.
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        count(-layout.size().cast_signed());
        // SAFETY: the caller keeps the same contract.
        unsafe { System.dealloc(pointer, layout) }
    }
}

/// Runs `work`, and fails if it ever holds more than `limit` bytes.
#[track_caller]
pub fn within<T>(limit: usize, work: impl FnOnce() -> T) -> T {
    HELD.set((0, 0));
    let outcome = work();
    let most = HELD.get().1.cast_unsigned();
    assert!(most <= limit, "{most} bytes were allocated, over the limit of {limit}");
    outcome
}

/// A few copies of a file, and what even an empty one takes.
pub fn limit_for(file: &[u8]) -> usize {
    4 * file.len() + (256 << 10)
}
