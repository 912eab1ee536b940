//! The binary's allocator. Where memory runs out it says so and exits, in place of Rust's abort.

use std::alloc::{GlobalAlloc, Layout, System};
use std::io::Write;

struct Exiting;

#[global_allocator]
static ALLOCATOR: Exiting = Exiting;

// SAFETY: every call goes to `System` unchanged, and none unwinds.
unsafe impl GlobalAlloc for Exiting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        granted(unsafe { System.alloc(layout) })
    }

    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        granted(unsafe { System.alloc_zeroed(layout) })
    }

    unsafe fn realloc(&self, block: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        granted(unsafe { System.realloc(block, layout, size) })
    }

    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        unsafe { System.dealloc(block, layout) }
    }
}

#[inline]
fn granted(block: *mut u8) -> *mut u8 {
    if block.is_null() { give_up() } else { block }
}

/// Allocates nothing, and runs no exit handler that could.
#[cold]
fn give_up() -> ! {
    const MESSAGE: &str = "  error: out of memory
  help: allow more, make the input smaller, or lower --jobs or --max-states\n";
    // Held to the end, so that only one thread says it.
    let mut stderr = std::io::stderr().lock();
    let _ = stderr.write_all(MESSAGE.as_bytes());
    // SAFETY: `_exit` has no preconditions.
    unsafe { libc::_exit(2) }
}
