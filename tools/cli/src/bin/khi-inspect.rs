//! The `khi-inspect` command.

fn main() -> std::process::ExitCode {
    khi_cli::inspect::run(std::env::args_os()).into()
}
