//! The `batt-tui` command.

fn main() -> std::process::ExitCode {
    batt_harness::dashboard(&hil_tests::SUITE)
}
