//! The live view.

fn main() -> std::process::ExitCode {
    batt_harness::dashboard(&cutoff::SUITE)
}
