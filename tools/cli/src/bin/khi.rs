//! The `khi` command.

fn main() -> std::process::ExitCode {
    khi_cli::khi::run(std::env::args_os()).into()
}
