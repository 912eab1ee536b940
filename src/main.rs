fn main() -> std::process::ExitCode {
    railverify::main()
}
