//! The command line.

fn main() -> std::process::ExitCode {
    cutoff::SUITE.command_line()
}
