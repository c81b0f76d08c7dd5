//! The suite under `cargo nextest run -p hil-tests`, set up by the `BATT_*` variables.

fn main() -> std::process::ExitCode {
    hil_tests::SUITE.nextest(env!("CARGO_TARGET_TMPDIR"))
}
