fn main() -> std::process::ExitCode {
    meniscus::cli::main()
}
