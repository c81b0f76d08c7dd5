//! The suite under `cargo nextest run -p hil-tests`, set up by the `BATT_*` variables.

use std::env;
use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::sync::{Arc, LazyLock, OnceLock};

use batt_core::cancel::catch_signals;
use batt_core::{InputError, Verdict, printable};
use batt_harness::Device;
use batt_harness::internal::run::{Case, Claim, Options, Run, Target};

use libtest_mimic::{Arguments, Failed, Trial};

const BAD_INPUT: u8 = 2;
const NOT_HARDWARE: &str =
    "the `rig` profile refuses the twin: set BATT_RIG to a rig of real hardware";
const NO_FIRMWARE: &str = "the `rig` profile needs the image under test: set BATT_FIRMWARE, or BATT_KEEP_FIRMWARE=1 for the one on the card";

/// One device's part of the run. It is planned only when one of its tests runs, so that listing reads no
/// image and writes nothing.
struct Suite {
    device: &'static Device,
    options: Options,
    folder: PathBuf,
    run: OnceLock<Result<Run, InputError>>,
}

impl Suite {
    fn run(&self) -> Result<&Run, &InputError> {
        static ID: LazyLock<String> =
            LazyLock::new(|| variable("NEXTEST_RUN_ID").unwrap_or_else(hil_tests::new_run_id));
        let plan = || {
            let run = Run::plan(&self.options, self.device.limits()?, &self.folder, &ID)?;
            let run = run.of_suite(&self.device.cases())?;
            let nextest = variable("NEXTEST_RUN_ID").map(|_| std::os::unix::process::parent_id());
            Ok(nextest.into_iter().fold(run, Run::led_by))
        };
        self.run.get_or_init(plan).as_ref()
    }
}

/// The device named, or else the card. With nothing said of any one device, the other twins run too,
/// each with its record in a folder of its own.
fn suites() -> Result<Vec<Suite>, InputError> {
    let options = options()?;
    let chosen =
        hil_tests::choose_device(variable("BATT_DEVICE").as_deref(), options.faults.first())?;
    let particular = [
        "DEVICE",
        "RIG",
        "FIRMWARE",
        "KEEP_FIRMWARE",
        "BOOTLOADER",
        "FIXTURE_FIRMWARE",
        "FAULT",
        "SET",
        "SOAK",
        "WAIVERS",
    ]
    .iter()
    .any(|name| variable(&format!("BATT_{name}")).is_some());
    let out = path("BATT_OUT")
        .unwrap_or_else(|| Path::new(env!("CARGO_TARGET_TMPDIR")).with_file_name("batt-hil"));
    let suite = |&device: &&'static Device| {
        let mut options = options.clone();
        options.device = Some(device);
        let folder =
            if device.name() == chosen.name() { out.clone() } else { out.join(device.name()) };
        Suite { device, options, folder, run: OnceLock::new() }
    };
    Ok(if particular {
        vec![suite(&chosen)]
    } else {
        hil_tests::DEVICES.iter().map(suite).collect()
    })
}

fn needs_hardware() -> bool {
    variable("NEXTEST_PROFILE").as_deref() == Some("rig")
}

fn variable(name: &str) -> Option<String> {
    env::var_os(name)
        .map(|value| value.to_string_lossy().trim().to_owned())
        .filter(|value| !value.is_empty())
}

/// Cargo runs a test in its package's folder, and a user means a path from where they typed it.
fn path(name: &str) -> Option<PathBuf> {
    let value = variable(name).and(env::var_os(name))?;
    Some(PathBuf::from(env::var_os("PWD").unwrap_or_default()).join(value))
}

fn list(name: &str) -> Vec<String> {
    let items = variable(name).unwrap_or_default();
    items.split(',').map(str::trim).filter(|item| !item.is_empty()).map(str::to_owned).collect()
}

fn options() -> Result<Options, InputError> {
    let mut options = Options::default();
    (options.rig, options.cards) = (path("BATT_RIG"), list("BATT_CARD"));
    (options.firmware, options.bootloader) = (path("BATT_FIRMWARE"), path("BATT_BOOTLOADER"));
    (options.faults, options.settings) = (list("BATT_FAULT"), list("BATT_SET"));
    options.fixture_firmware = path("BATT_FIXTURE_FIRMWARE");
    options.keep_firmware =
        match variable("BATT_KEEP_FIRMWARE").map(|v| v.to_lowercase()).as_deref() {
            Some("1" | "true" | "yes" | "on") => true,
            None | Some("0" | "false" | "no" | "off") => false,
            Some(other) => {
                return Err(InputError::new(
                    "BATT_KEEP_FIRMWARE",
                    format!("`{other}` should be 1 or 0"),
                ));
            }
        };
    options.waivers = path("BATT_WAIVERS");
    let bad_seed = |seed: &str| {
        InputError::new("BATT_SEED", format!("`{seed}` is not a whole number from 0 up"))
    };
    options.seed =
        variable("BATT_SEED").map(|seed| seed.parse().map_err(|_| bad_seed(&seed))).transpose()?;
    let bad_days =
        |days: &str| InputError::new("BATT_SOAK", format!("`{days}` is not a number of days"));
    options.soak_days =
        variable("BATT_SOAK").map(|days| days.parse().map_err(|_| bad_days(&days))).transpose()?;
    Ok(options)
}

fn execute(suite: &Suite, case: &Case, card: usize) -> Result<(), Failed> {
    let run = suite.run()?;
    if run.begin()? {
        // nextest never runs a skipped test, so the first test to run records them all.
        for case in suite.device.cases() {
            run.targets().iter().try_for_each(|target| run.skip(&case, target).map(drop))?;
        }
    }
    let waiting = |holder: &str| eprintln!("waiting for the card, which is held by {holder}");
    let target = &run.targets()[card];
    let queued = run.queue_for(target)?;
    let claim = run.claim(target, case.name(), &waiting).map_err(|stop| stop.to_string())?;
    drop(queued);
    let record = claim.execute(case)?;
    print!("{}", hil_tests::table(std::slice::from_ref(&record)));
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
            println!("{}", hil_tests::explain(&record, run.folder()));
            left
        }
        _ if run.is_waived(&record) => {
            println!("WAIVED {}", hil_tests::explain(&record, run.folder()));
            left
        }
        _ => Err(hil_tests::explain(&record, run.folder()).into()),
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

fn trials(suite: Suite) -> Result<Vec<Trial>, InputError> {
    let (targets, suite) = (Target::all(&suite.options)?, Arc::new(suite));
    if needs_hardware() && targets.iter().any(Target::is_simulated) {
        return Err(InputError::new("BATT_RIG", NOT_HARDWARE));
    }
    let Options { firmware, keep_firmware, .. } = &suite.options;
    if needs_hardware() && suite.device.is_card() && firmware.is_none() && !keep_firmware {
        return Err(InputError::new("BATT_FIRMWARE", NO_FIRMWARE));
    }
    let mut trials = Vec::new();
    for case in suite.device.cases().into_iter().map(Arc::new) {
        for (card, target) in targets.iter().enumerate() {
            let suffix =
                target.serial().filter(|_| targets.len() > 1).map(|serial| format!("::{serial}"));
            let name = format!("{}{}", case.name(), suffix.unwrap_or_default());
            // nextest knows of a skip only from the listing. Later it would show as a pass.
            let (skipped, case, suite) =
                (target.cannot_run(&case).is_some(), case.clone(), suite.clone());
            trials.push(
                Trial::test(name, move || execute(&suite, &case, card)).with_ignored_flag(skipped),
            );
        }
    }
    Ok(trials)
}

fn main() -> ExitCode {
    hil_tests::start_tracing();
    let arguments = Arguments::from_args();
    let caught = catch_signals().map_err(|error| InputError::new("signals", error));
    match caught.and_then(|()| suites()?.into_iter().map(trials).collect::<Result<Vec<_>, _>>()) {
        Ok(trials) => {
            libtest_mimic::run(&arguments, trials.into_iter().flatten().collect()).exit_code()
        }
        Err(error) => {
            eprintln!("error: {error}");
            ExitCode::from(BAD_INPUT)
        }
    }
}
