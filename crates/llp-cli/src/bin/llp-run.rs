fn main() -> std::process::ExitCode {
    // SAFETY: no thread has been started yet.
    unsafe { llp_cli::process::quieten_drivers() };
    llp_cli::run::main(std::env::args_os()).into()
}
