//! Puts off Ctrl-C and its like for the moment in which stopping would leave a file behind.

use std::ffi::c_int;
use std::sync::atomic::{AtomicI32, Ordering};
use std::sync::{Mutex, PoisonError};

#[cfg(unix)]
const STOPPING: [c_int; 4] = [libc::SIGINT, libc::SIGTERM, libc::SIGHUP, libc::SIGXFSZ];
#[cfg(not(unix))]
const STOPPING: [c_int; 2] = [libc::SIGINT, libc::SIGTERM];

/// The signal that came meanwhile, or zero.
static PENDING: AtomicI32 = AtomicI32::new(0);

extern "C" fn remember(signal: c_int) {
    PENDING.store(signal, Ordering::SeqCst);
}

/// A signal that comes during `work` takes effect after it. One that was ignored, as under `nohup`, stays so.
///
/// The crates for signals cannot put back the earlier disposition, and a mask would cover one thread only.
pub fn uninterrupted<T>(work: impl FnOnce() -> T) -> T {
    static TURN: Mutex<()> = Mutex::new(());
    let _turn = TURN.lock().unwrap_or_else(PoisonError::into_inner);
    let handler = remember as extern "C" fn(c_int) as libc::sighandler_t;
    // SAFETY: the handler only stores to an atomic.
    let earlier = STOPPING.map(|signal| (signal, unsafe { libc::signal(signal, handler) }));
    let result = work();
    for (signal, handler) in earlier {
        // SAFETY: it is the handler that this signal had.
        unsafe { libc::signal(signal, handler) };
    }
    if let signal @ 1.. = PENDING.swap(0, Ordering::SeqCst) {
        // SAFETY: `raise` has no preconditions.
        unsafe { libc::raise(signal) };
    }
    result
}
