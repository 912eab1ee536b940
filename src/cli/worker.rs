//! The gate's side of `supervisor.rs`: says which job is under way, and knows which ones ended an earlier process.

use crate::text::{Diagnostic, Diagnostics};

const LOST_JOBS: &str = "RAILVERIFY_LOST_JOBS";

pub fn announced<T>(job: &str, work: impl FnOnce() -> Result<T, Diagnostics>) -> Result<T, Diagnostics> {
    let Ok(lost) = std::env::var(LOST_JOBS) else { return work() };
    if let Some(cause) = lost.lines().find_map(|line| line.strip_prefix(job)?.strip_prefix(' ')) {
        let help = "allow more memory, make the input smaller, or lower --jobs or --max-states";
        return Err(Diagnostic::error(format!("the job `{job}` {cause}")).help(help).into());
    }
    tell(job);
    let outcome = work();
    tell("");
    outcome
}

/// The supervisor listens at the other end of standard input.
fn tell(news: &str) {
    #[cfg(unix)]
    if let Ok(pipe) = std::os::fd::AsFd::as_fd(&std::io::stdin()).try_clone_to_owned() {
        // If it has gone, so will this process.
        let _ = std::io::Write::write_all(&mut std::fs::File::from(pipe), format!("{news}\n").as_bytes());
    }
}
