//! `batt-hil accept`.

use std::io::Write;
use std::path::Path;

use batt_bench::lab::Terminal;
use batt_core::{InputError, Verdict, printable};
use batt_oresat::accept::{Accepting, Entries};

use super::args::AcceptArgs;
use super::cycling::{attend, one_card};
use super::exit::Exit;
use super::say;
use crate::Suite;
use crate::run::{Options, Run};

pub fn accept(suite: &Suite, args: AcceptArgs) -> anyhow::Result<Exit> {
    let mut options = args.rig.options();
    args.twin.add_to(&mut options);
    (options.firmware, options.limits_file) = (args.firmware, args.limits.limits_file);
    options.live_cells = true;
    let in_file = args.entries.as_deref().map(Entries::open).transpose()?.unwrap_or_default();
    let given = take_entries(&mut options)?.or(in_file);
    let options = if options.rig.is_some() { options.without_image() } else { options };
    let (id, out) = crate::cli::run::new_folder(args.out);
    let run = Run::plan(&options, suite.accept_limits()?, &out, &id)?;

    let mut accepting = Accepting::new(&args.stage, run.limits(), args.supply.zip(args.load))?;
    let target = one_card(&run, &accepting.cycling, "acceptance")?;
    if let Some(baseline) = &args.baseline {
        refuse_same_folder(baseline, &out)?;
        accepting.follow(baseline, run.header())?;
    }
    let entries = match target.twins_entries() {
        Some(modelled) => given.or(modelled),
        None if Terminal::is_attended() => ask_for_the_rest(given)?,
        None => given,
    };
    accepting.enter(entries, run.limits())?;

    let mut notices = vec![format!("Stage:    {}", accepting.acceptance.stage.name)];
    for earlier in accepting.acceptance.earlier.iter().filter(|it| it.verdict != Verdict::Pass) {
        let (name, verdict) = (&earlier.stage.name, earlier.verdict);
        notices.push(format!("WARNING: the earlier stage `{name}` ended as {verdict}."));
    }
    let run = run.of_acceptance(&accepting);
    attend(suite, &run, "batt-hil accept", &notices, |claim, tell| claim.accept(&accepting, tell))
}

/// Takes the entries out of `--set`, and leaves the twin's parts. `ambient` is both.
fn take_entries(options: &mut Options) -> Result<Entries, InputError> {
    let mut entries = Entries::default();
    for setting in std::mem::take(&mut options.settings) {
        let is_ambient = setting.trim_start().to_lowercase().starts_with("ambient");
        let is_an_entry = options.rig.is_some() || Entries::takes(&setting);
        if is_an_entry {
            entries.add(&setting).map_err(|cause| InputError::new("--set", cause))?;
        }
        if options.rig.is_none() && (is_ambient || !is_an_entry) {
            options.settings.push(setting);
        }
    }
    Ok(entries)
}

fn refuse_same_folder(baseline: &Path, out: &Path) -> Result<(), InputError> {
    match (baseline.canonicalize(), out.canonicalize()) {
        (Ok(baseline), Ok(out)) if baseline == out => {
            Err(InputError::new("--out", "is the baseline's folder: give each stage its own"))
        }
        _ => Ok(()),
    }
}

/// Asks again after a slip. At the end of the input, whatever is still missing stays so.
fn ask_for_the_rest(mut entries: Entries) -> std::io::Result<Entries> {
    while let Some(&(key, question)) = entries.missing().first() {
        write!(std::io::stdout(), "{question}: ")?;
        std::io::stdout().flush()?;
        let mut answer = String::new();
        if std::io::stdin().read_line(&mut answer)? == 0 {
            break;
        } else if let Err(cause) = entries.add(&format!("{key}={answer}")) {
            say!("{}", printable(&cause));
        }
    }
    Ok(entries)
}
