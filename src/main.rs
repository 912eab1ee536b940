//! The `railverify` command, with its own allocator.

mod out_of_memory;

fn main() -> std::process::ExitCode {
    #[cfg(target_os = "linux")]
    out_of_memory::watch_libraries();
    railverify::main()
}
