//! Runs the gate in a process of its own, so that a job that ends that process fails alone.
//!
//! Running out of memory cannot be caught from within: an allocation fails, or the system kills the process. So the
//! worker names each job as it begins, and if it dies, another starts that is told to report that job as lost.

use std::io::Read;
use std::os::unix::process::{CommandExt, ExitStatusExt};
use std::process::{Command, ExitCode, ExitStatus};

/// `cli/worker.rs` has the other side.
const LOST_JOBS: &str = "RAILVERIFY_LOST_JOBS";

/// `None` if this process is to do the work.
pub fn supervise() -> Option<ExitCode> {
    if std::env::var_os(LOST_JOBS).is_some() || std::env::args_os().all(|word| word != "gate") {
        return None;
    }
    let mut lost = String::new();
    loop {
        let (status, news) = run_worker(&lost).ok()?;
        let is_stopped = matches!(status.signal(), Some(libc::SIGINT | libc::SIGTERM | libc::SIGHUP));
        match news.lines().last().filter(|job| !job.is_empty() && !is_stopped) {
            Some(job) => lost += &format!("{job} {}\n", cause(status)),
            None => return Some(ExitCode::from(status.code().or(status.signal().map(|it| 128 + it))? as u8)),
        }
    }
}

fn run_worker(lost: &str) -> std::io::Result<(ExitStatus, String)> {
    let (mut reader, writer) = std::io::pipe()?;
    let mut command = Command::new(std::env::current_exe()?);
    let mut words = std::env::args_os();
    command.arg0(words.next().unwrap_or_default()).args(words).env(LOST_JOBS, lost).stdin(writer);
    #[cfg(target_os = "linux")]
    // SAFETY: `prctl` may be called between `fork` and `exec`.
    unsafe {
        command.pre_exec(|| {
            libc::prctl(libc::PR_SET_PDEATHSIG, libc::SIGTERM);
            Ok(())
        })
    };
    let mut worker = command.spawn()?;
    // It holds this side's copy of the pipe.
    drop(command);
    let mut news = String::new();
    let _ = reader.read_to_string(&mut news);
    Ok((worker.wait()?, news))
}

fn cause(status: ExitStatus) -> String {
    match (status.code(), status.signal()) {
        (Some(2), _) => "ran out of memory".into(),
        (_, Some(libc::SIGKILL)) => "was killed, as happens when the system runs out of memory".into(),
        _ => format!("ended its process ({status})"),
    }
}
