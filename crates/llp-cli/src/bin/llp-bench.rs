fn main() -> std::process::ExitCode {
    // SAFETY: no thread has been started yet.
    unsafe { llp_cli::process::quieten_drivers() };
    llp_cli::bench::main(std::env::args_os()).into()
}
