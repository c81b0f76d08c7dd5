//! `doctor --loopback` and `calibrate` as a user runs them, on a served twin.

use std::fs;
use std::io::{BufRead, BufReader, Lines, Write};
use std::process::{Child, ChildStdout, Command, Stdio};

use batt_bench::rig::Rig;
use batt_oresat::card::profiles;
use tempfile::TempDir;

use super::calibration::misses;
use super::twin;
use crate::support::command;

const SEED: u64 = 7;

fn signal(child: &Child, name: &str) {
    _ = Command::new("kill").args([name, &child.id().to_string()]).status();
}

struct Served {
    child: Child,
    lines: Lines<BufReader<ChildStdout>>,
    folder: TempDir,
    /// The arguments that name its meter, and the file that moves the leads.
    meter: String,
    leads: String,
    rig: String,
}

impl Served {
    fn start(options: &str) -> Self {
        let folder = tempfile::tempdir().unwrap();
        let serve = format!("twin --loopback --write-rig rig.toml --seed {SEED} {options}");
        let mut serve_it = command(folder.path());
        let mut child =
            serve_it.args(serve.split_whitespace()).stdout(Stdio::piped()).spawn().unwrap();
        let mut lines = BufReader::new(child.stdout.take().unwrap()).lines();
        let mut after =
            |words| lines.find_map(|line| Some(line.unwrap().split_once(words)?.1.to_owned()));
        let (meter, leads) =
            (format!("--meter {}", after("--meter ").unwrap()), after("> ").unwrap());
        let rig = fs::read_to_string(folder.path().join("rig.toml")).unwrap();
        Self { child, lines, folder, meter, leads, rig }
    }

    /// Runs a command, and gives `answer` each line that it prints. Returns its exit code and its output.
    fn run(
        &mut self,
        arguments: &str,
        mut answer: impl FnMut(&mut Self, &mut Child, &str) -> Option<String>,
    ) -> (i32, String) {
        let mut run = command(self.folder.path());
        run.args(arguments.split_whitespace()).args(["--rig", "rig.toml"]);
        let mut child = run
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .stderr(Stdio::piped())
            .spawn()
            .unwrap();
        let mut said = String::new();
        for line in BufReader::new(child.stdout.take().unwrap()).lines().map(Result::unwrap) {
            if let Some(typed) = answer(self, &mut child, &line) {
                writeln!(child.stdin.as_mut().unwrap(), "{typed}").unwrap();
            }
            said += &format!("{line}\n");
        }
        let output = child.wait_with_output().unwrap();
        (output.status.code().unwrap(), said + &String::from_utf8(output.stderr).unwrap())
    }

    fn rig_now(&self) -> String {
        fs::read_to_string(self.folder.path().join("rig.toml")).unwrap()
    }

    /// The same seed gives the same board, whose truth is then at hand.
    fn assert_calibrated(&self, id: &str) {
        let text = self
            .rig_now()
            .replace("cells = \"FILL-IN\"", "cells = \"emulated\"")
            .replace("FILL-IN", "x");
        let mut rig = Rig::parse("rig.toml", &text, self.folder.path(), profiles()).unwrap();
        let calibration = rig.cards.remove(0).mounting.calibration.unwrap();
        assert!(calibration.id.starts_with(id), "{text}");
        assert!(misses(&twin(SEED, &[]), &[]) > 0);
        assert_eq!(misses(&twin(SEED, &[]), &calibration.corrections), 0, "{text}");
    }
}

impl Drop for Served {
    fn drop(&mut self) {
        signal(&self.child, "-TERM");
        _ = self.child.wait();
    }
}

#[test]
fn doctor_tests_a_served_fixture_with_no_card_probe_or_can() {
    let mut served = Served::start("--fault cell1.force-open");
    let (code, said) = served.run("doctor --loopback", |_, _, _| None);
    assert_eq!(code, 3, "{said}");
    for words in [
        "PROBLEM  cell1 sense",
        "ok       cell4 limit",
        "unknown  solenoid",
        "Problems: 1.",
        "SIMULATED",
    ] {
        assert!(said.contains(words), "{words}: {said}");
    }
}

#[test]
fn calibrate_with_a_scpi_meter_brings_the_readings_within_the_budget() {
    let mut served = Served::start("");
    let arguments = format!("calibrate --id LAB-7 --due 2999-01-01 {}", served.meter);
    let (code, said) = served.run(&arguments, |served, _, line| {
        fs::write(&served.leads, line.split_once("plus lead on")?.1).unwrap();
        Some(String::new())
    });
    assert!(code == 0 && said.contains("It is due on 2999-01-01"), "{said}");
    served.assert_calibrated("simulated LAB-7");
}

#[test]
fn calibrate_with_typed_readings_does_too() {
    let mut served = Served::start("");
    let (code, said) = served.run("calibrate", |served, _, line| {
        let point: Vec<_> =
            line.strip_suffix(" V: type the meter's reading.")?.split(" at ").collect();
        let shown = |line: String| {
            let volts = line.split_once(point[0])?.1.split_whitespace().next()?.to_owned();
            ((volts.parse::<f64>().ok()? - point[1].parse::<f64>().ok()?).abs() < 0.05)
                .then_some(volts)
        };
        let volts = served.lines.find_map(|line| shown(line.unwrap()))?;
        Some(format!("# {}\r{} V  # Steady.\r", point[0], volts.replace('.', ",")))
    });
    assert_eq!(code, 0, "{said}");
    served.assert_calibrated("simulated CAL-");
}

#[test]
fn a_calibration_that_ends_early_leaves_the_file_as_it_was_and_the_outputs_safe() {
    type Ending = fn(&mut Child) -> Option<String>;
    let endings: [(Ending, i32, &str); 3] = [
        (|_| Some("2.5".into()), 2, "standard input:1: cell1 at 2.5 V: `2.5` has too few digits"),
        (|child| child.stdin.take().and(None), 2, "it ended before the calibration did"),
        (
            |child| {
                signal(child, "-INT");
                None
            },
            130,
            "signal 2",
        ),
    ];
    let mut served = Served::start("");
    for (ending, code, words) in endings {
        let ran = served
            .run("calibrate", |_, child, line| line.contains("type the").then(|| ending(child))?);
        assert!(
            ran.0 == code && ran.1.contains(words) && ran.1.contains("is unchanged"),
            "{ran:?}"
        );
        assert_eq!(served.rig_now(), served.rig);
        assert!(served.lines.any(|line| line.unwrap() == "outputs safe"));
    }
}

#[test]
fn a_wrong_meter_or_date_is_refused_before_the_fixture_is_touched() {
    let mut served = Served::start("");
    let address = served.meter.rsplit(' ').next().unwrap().to_owned();
    for (arguments, words) in [
        (format!("--meter rigol-dp832 --address {address}"), "not a meter"),
        (format!("--meter keysight-3446 --address {address}"), "did you mean `keysight-34461a`?"),
        ("--meter keysight-34461a".into(), "--address"),
        ("--due 2020-01-01".into(), "has passed"),
        ("--due 01/02/2030".into(), "like 2027-06-30"),
    ] {
        let (code, said) = served.run(&format!("calibrate {arguments}"), |_, _, _| None);
        assert!(code == 2 && said.contains(words), "{said}");
    }
}
