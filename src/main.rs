//! The `railverify` command, with its own allocator.

mod out_of_memory;
#[cfg(unix)]
mod supervisor;

fn main() -> std::process::ExitCode {
    #[cfg(unix)]
    if let Some(code) = supervisor::supervise() {
        return code;
    }
    #[cfg(target_os = "linux")]
    out_of_memory::watch_libraries();
    railverify::main()
}
