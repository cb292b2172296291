fn main() -> std::process::ExitCode {
    llp_cli::generator::main(std::env::args_os()).into()
}
