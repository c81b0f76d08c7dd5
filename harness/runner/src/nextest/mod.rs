//! A suite under `cargo nextest run`, set up by the `BATT_*` variables.

mod variables;

use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::sync::{Arc, LazyLock, OnceLock};

use batt_core::cancel::catch_signals;
use batt_core::{InputError, Verdict, printable};
use libtest_mimic::{Arguments, Failed, Trial};

use crate::run::{Case, Claim, Device, Options, Run, Target};

use crate::Suite;
use variables::{options, path, variable};

const BAD_INPUT: u8 = 2;
const NOT_HARDWARE: &str =
    "the `rig` profile refuses the twin: set BATT_RIG to a rig of real hardware";
const NO_FIRMWARE: &str = "the `rig` profile needs the image under test: set BATT_FIRMWARE, or BATT_KEEP_FIRMWARE=1 for the one on the card";

/// One device's part of the run. It is planned only when one of its tests runs, so that listing reads no
/// image and writes nothing.
struct DeviceRun {
    device: &'static Device,
    options: Options,
    folder: PathBuf,
    run: OnceLock<Result<Run, InputError>>,
}

impl DeviceRun {
    fn run(&self) -> Result<&Run, &InputError> {
        static ID: LazyLock<String> =
            LazyLock::new(|| variable("NEXTEST_RUN_ID").unwrap_or_else(crate::start::new_run_id));
        let plan = || {
            let run = Run::plan(&self.options, self.device.limits()?, &self.folder, &ID)?;
            let run = run.of_suite(&self.device.cases())?;
            let nextest = variable("NEXTEST_RUN_ID").map(|_| std::os::unix::process::parent_id());
            Ok(nextest.into_iter().fold(run, Run::led_by))
        };
        self.run.get_or_init(plan).as_ref()
    }
}

/// A test that came in an archive is no longer in the target folder that `scratch` is in, which may
/// have been another machine's.
fn default_out(scratch: &Path) -> PathBuf {
    let target = scratch.parent().and_then(|target| target.canonicalize().ok());
    let program = std::env::current_exe().ok();
    if target.zip(program).is_some_and(|(target, program)| program.starts_with(target)) {
        return scratch.with_file_name("batt-hil");
    }
    variables::typed_in().join("target/batt-hil")
}

/// The device named, or else the first. With nothing said of any one device, the other twins run too,
/// each with its record in a folder of its own.
fn device_runs(all: &Suite, scratch: &Path) -> Result<Vec<DeviceRun>, InputError> {
    let options = options()?;
    let chosen = all.choose(variable("BATT_DEVICE").as_deref(), options.faults.first())?;
    let particular = [
        "DEVICE",
        "RIG",
        "FIRMWARE",
        "KEEP_FIRMWARE",
        "BOOTLOADER",
        "FIXTURE_FIRMWARE",
        "EQUIPMENT",
        "FAULT",
        "VARIANT",
        "PROFILE",
        "SET",
        "SOAK",
        "WAIVERS",
        "LIMITS",
    ]
    .iter()
    .any(|name| variable(&format!("BATT_{name}")).is_some());
    let out = path("BATT_OUT").unwrap_or_else(|| default_out(scratch));
    let part = |&device: &&'static Device| {
        let mut options = options.clone();
        options.device = Some(device);
        let folder =
            if device.name() == chosen.name() { out.clone() } else { out.join(device.name()) };
        DeviceRun { device, options, folder, run: OnceLock::new() }
    };
    Ok(if particular { vec![part(&chosen)] } else { all.devices.iter().map(part).collect() })
}

fn needs_hardware() -> bool {
    variable("NEXTEST_PROFILE").as_deref() == Some("rig")
}

fn execute(part: &DeviceRun, case: &Case, card: usize) -> Result<(), Failed> {
    let run = part.run()?;
    run.check_limit_names(case)?;
    if run.begin()? {
        // nextest never runs a skipped test, so the first test to run records them all.
        for case in part.device.cases() {
            run.targets().iter().try_for_each(|target| run.skip(&case, target).map(drop))?;
        }
    }
    let waiting = |holder: &str| eprintln!("waiting for the card, which is held by {holder}");
    let target = &run.targets()[card];
    let queued = run.queue_for(target)?;
    let claim = run.claim(target, case.name(), &waiting).map_err(|stop| stop.to_string())?;
    drop(queued);
    if let Some(first) = run.never_booted(target)? {
        leave(&claim, true)?;
        return Err(format!("not run, since the image never started: see {}", first.name).into());
    }
    let record = claim.execute(case)?;
    print!("{}", crate::output::table(std::slice::from_ref(&record)));
    record.notes.iter().for_each(|note| println!("note: {}.", printable(note)));
    let left = leave(&claim, record.cut_short().is_none());
    if record.simulated {
        println!("SIMULATED: this ran on the twin, and says nothing of any real card.");
    }
    match record.verdict {
        _ if record.simulated && needs_hardware() => Err(NOT_HARDWARE.into()),
        Verdict::Pass => left,
        // nextest cannot be told of a skip once the test has begun. The record has it.
        Verdict::Skipped => {
            println!("{}", crate::output::explain(&record, run.folder()));
            left
        }
        _ if run.is_waived(&record) => {
            println!("WAIVED {}", crate::output::explain(&record, run.folder()));
            left
        }
        _ => Err(crate::output::explain(&record, run.folder()).into()),
    }
}

/// No process knows that its test is the last, so one that finds nobody waiting checks the card out.
/// A tool image stays on the card, since putting its own back could cost two flashes for each test.
fn leave(claim: &Claim<'_>, bench_is_sound: bool) -> Result<(), Failed> {
    let is_last = claim.is_last_in_queue()?;
    for reminder in claim.reminders() {
        let warning = format!("WARNING: {}.", printable(&reminder));
        println!("{warning}");
        // nextest hides what a passing test prints, so this also goes straight to the terminal.
        if is_last && let Ok(mut terminal) = std::fs::File::options().write(true).open("/dev/tty") {
            _ = writeln!(terminal, "{warning}");
        }
    }
    if !is_last || !bench_is_sound {
        return Ok(());
    }
    let outcome = claim.check_out_for_now().outcome;
    outcome.map_err(|stop| format!("the card could not be checked out: {stop}").into())
}

fn trials(part: DeviceRun) -> Result<Vec<Trial>, InputError> {
    let (targets, part) = (Target::all(&part.options)?, Arc::new(part));
    if needs_hardware() && targets.iter().any(Target::is_simulated) {
        return Err(InputError::new("BATT_RIG", NOT_HARDWARE));
    }
    let Options { firmware, keep_firmware, .. } = &part.options;
    if needs_hardware() && part.device.is_card() && firmware.is_none() && !keep_firmware {
        return Err(InputError::new("BATT_FIRMWARE", NO_FIRMWARE));
    }
    let mut trials = Vec::new();
    for case in part.device.cases().into_iter().map(Arc::new) {
        for (card, target) in targets.iter().enumerate() {
            let suffix =
                target.serial().filter(|_| targets.len() > 1).map(|serial| format!("::{serial}"));
            let name = format!("{}{}", case.name(), suffix.unwrap_or_default());
            // nextest knows of a skip only from the listing. Later it would show as a pass.
            let (skipped, case, part) =
                (target.cannot_run(&case).is_some(), case.clone(), part.clone());
            trials.push(
                Trial::test(name, move || execute(&part, &case, card)).with_ignored_flag(skipped),
            );
        }
    }
    Ok(trials)
}

impl Suite {
    /// Is the whole of `main` for a test target with `harness = false`. Pass
    /// `env!("CARGO_TARGET_TMPDIR")`: unless `BATT_OUT` is set, the record goes in `batt-hil` beside it.
    ///
    /// ```no_run
    /// # use batt_runner::{Suite, run::Device};
    /// # static SUITE: Suite = Suite::new(&[&Device::oresat_card("", Vec::new)]);
    /// # macro_rules! env { ($name:literal) => { "" } }
    /// fn main() -> std::process::ExitCode {
    ///     SUITE.nextest(env!("CARGO_TARGET_TMPDIR"))
    /// }
    /// ```
    pub fn nextest(&self, scratch: impl AsRef<Path>) -> ExitCode {
        batt_bench::lab::guard_if_asked();
        crate::start::start_tracing();
        let arguments = Arguments::from_args();
        let caught = catch_signals().map_err(|error| InputError::new("signals", error));
        match caught.and_then(|()| {
            device_runs(self, scratch.as_ref())?
                .into_iter()
                .map(trials)
                .collect::<Result<Vec<_>, _>>()
        }) {
            Ok(trials) => {
                libtest_mimic::run(&arguments, trials.into_iter().flatten().collect()).exit_code()
            }
            Err(error) => {
                eprintln!("error: {error}");
                ExitCode::from(BAD_INPUT)
            }
        }
    }
}
