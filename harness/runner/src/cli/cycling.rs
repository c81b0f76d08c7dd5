//! What the commands that cycle live cells share.

use std::cell::Cell;
use std::time::Duration;

use anyhow::anyhow;
use batt_core::cancel::catch_signals;
use batt_core::record::TestRecord;
use batt_core::{BenchError, InputError, Verdict, printable};
use batt_oresat::learn::{Learning, News, Phase};
use batt_report::{Report, SIMULATED};
use indicatif::{ProgressBar, ProgressStyle};

use super::exit::Exit;
use super::say;
use crate::Suite;
use crate::run::{Claim, Need, Run, Target};

const ATTEND: &str = "Stay with the card until this ends: nothing here can put out a fire.";

/// The run's one card, if its bench can cycle it so. `purpose` is what for, as a noun.
pub fn one_card<'a>(
    run: &'a Run,
    cycling: &Learning,
    purpose: &str,
) -> Result<&'a Target, InputError> {
    let [target] = run.targets() else {
        let cause = "has several cards, and one person can attend only one: pick it with --card";
        return Err(InputError::new("--rig", cause));
    };
    cycling.check(target.has_live_cells(), target.is_simulated())?;
    let on_the_bus =
        [Need::Source, Need::Load].into_iter().filter(|_| cycling.instruments.is_none());
    match on_the_bus.chain([Need::Opd, Need::GaugeTap]).find_map(|need| target.lacks(need)) {
        None => Ok(target),
        Some(why) => Err(InputError::new(
            if target.serial().is_some() { "--rig" } else { "--equipment" },
            format!("{why}, which {purpose} needs: docs/learning.md lists the equipment"),
        )),
    }
}

/// Begins the run, shows `cycle` as it goes on that card, and writes the report.
pub fn attend(
    suite: &Suite,
    run: &Run,
    command: &str,
    notices: &[String],
    cycle: impl FnOnce(&Claim<'_>, &dyn Fn(News)) -> Result<TestRecord, BenchError>,
) -> anyhow::Result<Exit> {
    let (target, out) = (&run.targets()[0], run.folder().to_owned());
    let wording = suite.wording()?;
    catch_signals()?;
    run.begin().map_err(|error| InputError::new("--out", error))?;
    crate::cli::run::banner(run);
    notices.iter().for_each(|notice| say!("{}", printable(notice)));
    say!("{ATTEND}");

    let waiting = |holder: &str| say!("Waiting for the card, which is held by {holder}");
    let claim = run.claim(target, command, &waiting).map_err(|stop| anyhow!("{stop}"))?;
    let screen = Screen::new();
    let test = cycle(&claim, &|news| screen.show(news))?;
    screen.bar.finish_and_clear();
    let (card, ending) = (target.recorded_serial().unwrap_or("the twin"), test.cut_short());
    let checked_out =
        crate::cli::run::check_out(&claim, card, ending.is_none(), &|line| say!("{line}"));

    say!("\n{}", crate::output::table(std::slice::from_ref(&test)));
    if test.verdict != Verdict::Pass {
        say!("{}", crate::output::explain(&test, &out));
    }
    let page = out.join("report.html");
    let mut report = Report::open(std::slice::from_ref(&out))?;
    report.word(wording);
    std::fs::write(&page, report.html())?;
    say!("Report: {}", printable(&page.display().to_string()));
    if test.simulated {
        say!("{SIMULATED}");
    }
    checked_out.map(|()| Exit::of([ending.unwrap_or(test.verdict)]))
}

fn hours(time: Duration) -> String {
    format!("{}:{:02}", time.as_secs() / 3600, time.as_secs() / 60 % 60)
}

/// A line that is kept current on a terminal, and printed at each new phase and each hour.
struct Screen {
    bar: ProgressBar,
    printed: Cell<Option<(Phase, Duration)>>,
}

impl Screen {
    fn new() -> Self {
        let style = ProgressStyle::with_template("[{bar:12}] {wide_msg}");
        let style = style.unwrap_or_else(|_| ProgressStyle::default_bar()).progress_chars("=> ");
        Self { bar: ProgressBar::new(1).with_style(style), printed: Cell::new(None) }
    }

    fn print(&self, time: Duration, text: &str) {
        self.bar.suspend(|| say!("{:>6}  {}", hours(time), printable(text)));
    }

    fn show(&self, news: News) {
        match news {
            News::Event(time, text) => self.print(time, &text),
            News::Status {
                cycle,
                phase,
                cells: [low, high],
                currents: [first, second],
                elapsed,
                remaining,
            } => {
                let doing = if phase == Phase::Charge { "charging" } else { "discharging" };
                let cycle = if cycle == 0 { String::new() } else { format!("cycle {cycle}, ") };
                let line = format!(
                    "{cycle}{doing}: cells {low} to {high}, {first} and {second}; about {} h left",
                    hours(remaining)
                );
                let is_recent =
                    |(last, time)| last == phase && elapsed < time + Duration::from_secs(3600);
                if !self.printed.get().is_some_and(is_recent) {
                    self.printed.set(Some((phase, elapsed)));
                    self.print(elapsed, &line);
                }
                self.bar.set_length((elapsed + remaining).as_secs());
                self.bar.set_position(elapsed.as_secs());
                self.bar.set_message(line);
            }
        }
    }
}
