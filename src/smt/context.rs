//! The state that Z3 keeps for a thread: when to leave it behind, and what happens if it finds no more memory.

use std::cell::Cell;
use std::ffi::CStr;
use std::hint::black_box;
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::{Duration, Instant};

use z3::{Context, Solver};
use z3_sys::{Z3_context, Z3_error_code, Z3_get_error_msg, Z3_set_error_handler};

use crate::budget::Budget;

const POLL: Duration = Duration::from_millis(50);

/// Of the time that Z3 has spent in one context.
const WORN: Duration = Duration::from_millis(200);

/// For a new context and its solver, or for the thread that times a query.
const HEADROOM: usize = 40 << 20;

thread_local! {
    /// How long Z3 has worked in the thread's present context.
    static WEAR: Cell<Duration> = const { Cell::new(Duration::ZERO) };
}

/// Runs `work` in a context of its own if the present one is worn: what long searches leave in a context can make
/// every later query twenty times slower.
pub fn unhindered<T: Send + Sync>(work: impl FnOnce() -> T + Send + Sync) -> T {
    if WEAR.get() < WORN {
        return work();
    }
    require_headroom();
    let wear = WEAR.take();
    let outcome = z3::with_z3_config(&z3::Config::new(), work);
    WEAR.set(wear);
    outcome
}

pub fn wearing<T>(work: impl FnOnce() -> T) -> T {
    let started = Instant::now();
    let outcome = work();
    WEAR.set(WEAR.get() + started.elapsed());
    outcome
}

/// Z3 keeps to a timeout by itself, but must be told of a cancellation.
pub fn interruptible<T>(budget: Budget, work: impl FnOnce() -> T) -> T {
    if !budget.can_be_cancelled() {
        return work();
    }
    let (context, (done, waiting)) = (Context::thread_local(), mpsc::channel::<()>());
    let handle = context.handle();
    std::thread::scope(|scope| {
        let watch = move || {
            while waiting.recv_timeout(POLL) == Err(RecvTimeoutError::Timeout) {
                if budget.check().is_err() {
                    handle.interrupt();
                }
            }
        };
        if std::thread::Builder::new().spawn_scoped(scope, watch).is_err() {
            run_out_of_memory();
        }
        let _done = done;
        work()
    })
}

pub fn new_solver() -> Solver {
    require_headroom();
    // SAFETY: the context is alive, and the handler does not unwind.
    unsafe { Z3_set_error_handler(Context::thread_local().get_z3_context(), Some(on_error)) };
    Solver::new()
}

unsafe extern "C" fn on_error(context: Z3_context, code: Z3_error_code) {
    // SAFETY: Z3 passes its own context and code, and the message is a C string that outlives this call.
    let message = unsafe { CStr::from_ptr(Z3_get_error_msg(context, code)) };
    end_if_out_of_memory(message.to_str().unwrap_or_default());
}

pub fn end_if_out_of_memory(message: &str) {
    if ["out of memory", "memout", "bad_alloc"].iter().any(|words| message.contains(words)) {
        run_out_of_memory();
    }
}

/// Ends the program as a failed allocation of its own would.
fn run_out_of_memory() {
    require_memory(isize::MAX as usize);
}

/// Z3 aborts if it finds no room to get started.
pub fn require_headroom() {
    require_memory(HEADROOM);
}

/// The pages are never touched.
fn require_memory(bytes: usize) {
    black_box(Vec::<u8>::with_capacity(bytes));
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::smt::{Query, Terms, known};

    #[test]
    fn only_a_worn_context_is_left() {
        let context = || Context::thread_local().get_z3_context().as_ptr() as usize;
        let own = context();
        WEAR.take();
        assert_eq!(unhindered(context), own);
        WEAR.set(WORN);
        let (outer, inner) = unhindered(|| (context(), unhindered(context)));
        assert!(outer != own && inner == outer);
        assert_ne!(unhindered(context), own);
    }

    #[test]
    fn a_query_inherits_neither_assertions_nor_a_context() {
        let ask = |truth| Query::new(&Terms::new(), &[known(truth)], Budget::UNLIMITED).is_unsat();
        assert_eq!(ask(false), Ok(true));
        assert_eq!(ask(true), Ok(false));
        WEAR.set(WORN);
        assert_eq!(unhindered(|| ask(false)), Ok(true));
        assert_eq!(ask(true), Ok(false));
    }
}
