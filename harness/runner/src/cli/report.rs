//! `batt-hil report`, `diff` and `schema`.

use std::io::Write;
use std::path::{Path, PathBuf};

use batt_core::InputError;
use batt_core::record::RunRecord;
use batt_report::{Report, simulated_label};

use super::args::{DiffArgs, LogArgs, ReportArgs, ReportFormat};
use super::exit::Exit;
use super::say;
use crate::Suite;

/// Judges a log on the spot, or opens folders with `open_folders`.
fn open(
    suite: &Suite,
    given: &[PathBuf],
    od: Option<&Path>,
    open_folders: impl Fn(&[PathBuf]) -> Result<Report, InputError>,
) -> Result<Report, InputError> {
    match given {
        [log] if log.is_file() && !log.ends_with("run.json") => crate::cli::check::judge(
            suite,
            None,
            &LogArgs { log: log.clone(), od: od.map(Path::to_owned), node: None },
        )
        .map(Report::from),
        _ if od.is_some() => Err(InputError::new("--od", "is for a log, and not a run's folder")),
        folders => open_folders(folders),
    }
}

/// A slip of the hand must not put a report in the place of its own evidence.
pub fn refuse_evidence(output: &Path, given: &[PathBuf]) -> Result<(), InputError> {
    let cause = "is part of what is being reported: choose another name";
    if is_evidence(output, given) { Err(InputError::new(output.display(), cause)) } else { Ok(()) }
}

fn is_evidence(output: &Path, given: &[PathBuf]) -> bool {
    let Ok(output) = output.canonicalize() else { return false };
    let folders = given
        .iter()
        .map(|path| path.parent().filter(|_| path.ends_with("run.json")).unwrap_or(path));
    let kept = folders.flat_map(|folder| {
        ["run.json", batt_core::record::JOURNAL, "manifest.sha256", "logs", "earlier"]
            .map(|name| folder.join(name))
    });
    kept.chain(given.iter().filter(|path| path.is_file()).cloned())
        .filter_map(|path| path.canonicalize().ok())
        .any(|path| output.starts_with(path))
}

pub fn report(suite: &Suite, args: &ReportArgs) -> anyhow::Result<Exit> {
    let mut report = match &args.flight_card {
        Some(serial) => Report::open_for_flight(&args.folders, serial)?,
        None => open(suite, &args.folders, args.od.as_deref(), Report::open)?,
    };
    report.word(suite.wording()?);
    args.waivers.as_deref().map_or(Ok(()), |path| report.waive(path))?;
    let extension =
        args.output.as_ref().and_then(|path| Some(path.extension()?.to_str()?.to_lowercase()));
    let text = match (args.format, extension.as_deref()) {
        (Some(ReportFormat::Html), _) | (None, Some("html" | "htm")) => report.html(),
        (Some(ReportFormat::Junit), _) | (None, Some("xml")) => report.junit(),
        (None, Some("pdf")) => {
            return Err(InputError::new(
                "--output",
                "for a PDF, write HTML and print it from a browser",
            )
            .into());
        }
        (Some(ReportFormat::Md) | None, _) => report.markdown(),
    };
    args.output.iter().try_for_each(|path| refuse_evidence(path, &args.folders))?;
    match &args.output {
        Some(path) => std::fs::write(path, text).map_err(|cause| {
            InputError::new(path.display(), format!("cannot be written: {cause}"))
        })?,
        None => match std::io::stdout().write_all(text.as_bytes()) {
            Err(cause) if cause.kind() != std::io::ErrorKind::BrokenPipe => {
                anyhow::bail!("cannot write the report: {cause}")
            }
            _ => {}
        },
    }
    Ok(if args.require_ready && !report.is_ready() { Exit::CardFailed } else { Exit::Passed })
}

pub fn diff(suite: &Suite, args: &DiffArgs) -> anyhow::Result<Exit> {
    let alone = |path| open(suite, std::slice::from_ref(path), None, Report::open_alone);
    let (before, after) = (alone(&args.before)?, alone(&args.after)?);
    let (setup, changes) = (before.setup_changes(&after), before.changes(&after));
    if before.is_simulated() && after.is_simulated() {
        say!("{}", simulated_label(after.header()));
    }
    if !setup.is_empty() {
        say!("{}\n", setup.join("\n"));
    }
    if changes.is_empty() {
        say!("No verdict changed, and no measurement moved by more than its uncertainty.");
        return Ok(Exit::Passed);
    }
    say!("{}", changes.join("\n"));
    Ok(Exit::CardFailed)
}

pub fn schema() -> anyhow::Result<Exit> {
    say!("{}", RunRecord::schema());
    Ok(Exit::Passed)
}
