//! `batt-hil limits`.

use super::args::{LimitsFor, PrintLimitsArgs};
use super::exit::Exit;
use super::say;
use crate::Suite;

pub fn print(suite: &Suite, args: &PrintLimitsArgs) -> anyhow::Result<Exit> {
    let text = match args.command {
        LimitsFor::Run => suite.choose(args.device.device.as_deref(), None)?.limits_text(),
        LimitsFor::Check => suite.log_limits_text()?,
        LimitsFor::Learn => suite.learn_limits_text()?,
        LimitsFor::Accept => &suite.accept_limits_text()?,
    };
    say!("{}", text.trim_end());
    Ok(Exit::Passed)
}
