//! The tests, under `cargo nextest run`.

fn main() -> std::process::ExitCode {
    cutoff::SUITE.nextest(env!("CARGO_TARGET_TMPDIR"))
}
