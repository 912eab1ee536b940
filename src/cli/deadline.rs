//! Holds a whole command to its `--timeout`, also where it is reading a file or at other work that looks at no clock.

use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::Duration;

use super::output;
use crate::budget::Budget;
use crate::text::Diagnostic;

/// For the work to stop by itself, with a message that says more.
const GRACE: Duration = Duration::from_secs(1);

/// Ends the process with `code` if `work`, which must write no file, is not done in time.
pub fn within<T>(budget: Budget, code: i32, work: impl FnOnce() -> T) -> T {
    let timeout = budget.remaining().unwrap_or(Duration::MAX);
    let (done, waiting) = mpsc::channel::<()>();
    let watch = move || {
        if waiting.recv_timeout(timeout.saturating_add(GRACE)) == Err(RecvTimeoutError::Timeout) {
            output::complain(&Diagnostic::error("the time ran out").help("try a larger --timeout").into());
            // SAFETY: `_exit` has no preconditions. It runs no destructor of Z3's, which may be at work.
            unsafe { libc::_exit(code) }
        }
    };
    let watcher = std::thread::Builder::new().spawn(watch);
    let result = work();
    drop(done);
    // So that it cannot strike while the result is written.
    let _ = watcher.map(|watcher| watcher.join());
    result
}
