//! Where memory runs out, in the binary's allocator or in a library, says so and exits in place of an abort.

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

/// Z3 lets some C++ exceptions escape, as when it finds no room for a thread, and they abort the process.
#[cfg(target_os = "linux")]
pub fn watch_libraries() {
    extern "C" fn on_abort(signal: libc::c_int) {
        if is_memory_short() {
            give_up();
        }
        // SAFETY: both may be called in a handler.
        unsafe {
            libc::signal(signal, libc::SIG_DFL);
            libc::raise(signal);
        }
    }
    // SAFETY: the handler allocates nothing, and does not unwind.
    unsafe { libc::signal(libc::SIGABRT, on_abort as extern "C" fn(libc::c_int) as libc::sighandler_t) };

    // A thread that finds no room for an arena of its own takes a page for each allocation.
    #[cfg(target_env = "gnu")]
    if !has_room_for(1 << 30) {
        // SAFETY: no other thread runs yet.
        unsafe { libc::mallopt(libc::M_ARENA_MAX, 1) };
    }
}

/// With a margin for what has been freed on the way to the abort.
#[cfg(target_os = "linux")]
fn is_memory_short() -> bool {
    !has_room_for(256 << 20)
}

#[cfg(target_os = "linux")]
fn has_room_for(bytes: usize) -> bool {
    let flags = libc::MAP_PRIVATE | libc::MAP_ANONYMOUS;
    // SAFETY: the mapping is new, and is removed untouched.
    unsafe {
        let block = libc::mmap(std::ptr::null_mut(), bytes, libc::PROT_NONE, flags, -1, 0);
        block != libc::MAP_FAILED && libc::munmap(block, bytes) == 0
    }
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
