//! `batt-hil learn`.

use std::cell::Cell;
use std::time::Duration;

use anyhow::anyhow;
use batt_core::cancel::catch_signals;
use batt_core::units::{Amps, amps};
use batt_core::{InputError, Verdict, printable};
use batt_oresat::learn::{Learning, News, Phase};
use batt_report::{Report, SIMULATED};
use indicatif::{ProgressBar, ProgressStyle};

use super::args::LearnArgs;
use super::exit::Exit;
use super::say;
use crate::Suite;
use crate::run::{Need, Run};

/// The charge current, unless one is given.
const FROM_A_FIXTURE: Amps = amps(batt_protocol::board::MOST_BUS_AMPS);
const FROM_INSTRUMENTS: Amps = amps(2.0);
const ATTEND: &str = "Stay with the card until this ends: nothing here can put out a fire.";

pub fn learn(suite: &Suite, args: LearnArgs) -> anyhow::Result<Exit> {
    let mut options = args.rig.options();
    args.images.add_to(&mut options);
    args.twin.add_to(&mut options);
    options.limits_file = args.limits.limits_file;
    // The twin's fixture plays any instruments, and so must then reach further than our board does.
    let is_large =
        args.charge.into_iter().chain([args.discharge]).any(|asked| asked > FROM_A_FIXTURE);
    if options.rig.is_none()
        && options.fixture_firmware.is_none()
        && options.equipment.is_none()
        && (is_large || args.supply.is_some())
    {
        options.settings.insert(0, "fixture.generic=1".into());
    }
    let (id, out) = crate::cli::run::new_folder(args.out);
    let run = Run::plan(&options.for_learning(), suite.learn_limits()?, &out, &id)?.of_learning();
    let [target] = run.targets() else {
        return Err(InputError::new(
            "--rig",
            "has several cards, and one person can attend only one: pick it with --card",
        )
        .into());
    };
    let learning = Learning {
        charge: args.charge.unwrap_or(match args.supply.is_none() && target.has_fixture() {
            true => FROM_A_FIXTURE,
            false => FROM_INSTRUMENTS,
        }),
        discharge: args.discharge,
        instruments: args.supply.zip(args.load),
        write_nv: args.write_nv,
    };
    learning.check(target.has_live_cells(), target.is_simulated())?;
    let on_the_bus =
        [Need::Source, Need::Load].into_iter().filter(|_| learning.instruments.is_none());
    if let Some(why) =
        on_the_bus.chain([Need::Opd, Need::GaugeTap]).find_map(|need| target.lacks(need))
    {
        let cause = format!("{why}, which learning needs: docs/learning.md lists the equipment");
        return Err(InputError::new(
            if target.serial().is_some() { "--rig" } else { "--equipment" },
            cause,
        )
        .into());
    }
    catch_signals()?;
    run.begin().map_err(|error| InputError::new("--out", error))?;
    crate::cli::run::banner(&run);
    say!("{ATTEND}");
    if !args.write_nv {
        say!("Without --write-nv, what the gauges learn lasts only until the card next boots.");
    }

    let waiting = |holder: &str| say!("Waiting for the card, which is held by {holder}");
    let claim = run.claim(target, "batt-hil learn", &waiting).map_err(|stop| anyhow!("{stop}"))?;
    let screen = Screen::new();
    let test = claim.learn(&learning, &|news| screen.show(news))?;
    screen.bar.finish_and_clear();
    let (card, ending) = (target.serial().unwrap_or("the twin"), test.cut_short());
    let checked_out =
        crate::cli::run::check_out(&claim, card, ending.is_none(), &|line| say!("{line}"));

    say!("\n{}", crate::output::table(std::slice::from_ref(&test)));
    if test.verdict != Verdict::Pass {
        say!("{}", crate::output::explain(&test, &out));
    }
    let page = out.join("report.html");
    std::fs::write(&page, Report::open(std::slice::from_ref(&out))?.html())?;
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
                let line = format!(
                    "cycle {cycle}, {doing}: cells {low} to {high}, {first} and {second}; about {} h left",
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
