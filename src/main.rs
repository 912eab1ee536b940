//! The `railverify` command, with its own allocator.

mod out_of_memory;

fn main() -> std::process::ExitCode {
    railverify::main()
}
