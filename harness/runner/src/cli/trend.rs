//! `batt-hil trend`.

use std::fs::File;
use std::io::Write;
use std::path::Path;

use batt_core::InputError;
use batt_report::SIMULATED;
use batt_trend::Trend;

use super::args::TrendArgs;
use super::exit::Exit;
use super::report::refuse_evidence;
use super::say;
use crate::Suite;

pub fn trend(suite: &Suite, args: &TrendArgs) -> anyhow::Result<Exit> {
    let (trend, wording) = (Trend::open(&args.folders)?, suite.wording()?);
    let ends_in = |path: &Path, ending: &str| {
        path.extension().is_some_and(|own| own.eq_ignore_ascii_case(ending))
    };
    let by_name = args.output.iter().map(|path| (path, ends_in(path, "csv")));
    let outputs: Vec<_> = by_name.chain(args.csv.iter().map(|path| (path, true))).collect();
    if let Some(path) = args.output.as_ref() {
        if args.csv.as_ref() == Some(path) {
            return Err(InputError::new("--csv", "is the same file as --output").into());
        } else if ["pdf", "md", "xml", "xlsx"].iter().any(|ending| ends_in(path, ending)) {
            let cause = "a trend is HTML or CSV; for a PDF, print the HTML from a browser";
            return Err(InputError::new("--output", cause).into());
        }
    }
    outputs.iter().try_for_each(|(path, _)| refuse_evidence(path, &trend.folders()))?;
    for &(path, is_csv) in &outputs {
        let written = File::create(path).and_then(|mut file| match is_csv {
            true => trend.write_csv(&mut file),
            false => file.write_all(trend.html(&wording).as_bytes()),
        });
        written.map_err(|cause| {
            InputError::new(path.display(), format!("cannot be written: {cause}"))
        })?;
    }
    trend.lines().iter().for_each(|line| say!("{line}"));
    if outputs.is_empty() {
        say!("For the plots, add `-o trend.html`. For every value, add `--csv trend.csv`.");
    }
    if trend.is_simulated() {
        say!("{SIMULATED}");
    }
    Ok(Exit::Passed)
}
