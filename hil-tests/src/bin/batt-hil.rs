//! The `batt-hil` command.

fn main() -> std::process::ExitCode {
    hil_tests::SUITE.command_line()
}
