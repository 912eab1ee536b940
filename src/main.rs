mod out_of_memory;

fn main() -> std::process::ExitCode {
    railverify::main()
}
