//! The threads that all work runs on.

use crate::text::{Diagnostic, Diagnostics};

/// Formulas are walked recursively, as deep as the language's limits allow.
const STACK_BYTES: usize = 256 << 20;

/// Runs `work`, and whatever it does in parallel, on threads with room for that. By default there is one per core.
pub fn on_threads<T: Send>(
    threads: Option<usize>,
    work: impl FnOnce() -> Result<T, Diagnostics> + Send,
) -> Result<T, Diagnostics> {
    let pool =
        rayon::ThreadPoolBuilder::new().stack_size(STACK_BYTES).num_threads(threads.unwrap_or(0)).build();
    pool.map_err(|cause| Diagnostic::error(format!("cannot start threads: {cause}")).help("try --jobs 1"))?
        .install(work)
}
