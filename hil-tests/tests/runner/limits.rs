use batt_harness::prelude::*;
use batt_harness::{Device, Terminal};
use batt_runner::run::{Options, Run};

use crate::support::{batt_hil, with_files};

const RIG: &[u8] = include_bytes!("rig-v1/rig.toml");
const LOG: &str =
    concat!(env!("CARGO_MANIFEST_DIR"), "/../harness/dashboard/src/tests/session.log");

fn edited(command: &str, from: &str, to: &str) -> String {
    let text = batt_hil(&format!("limits {command}")).stdout;
    assert!(text.contains(from), "{from}");
    text.replacen(from, to, 1)
}

#[test]
fn a_limits_file_decides_the_verdict_and_the_report_shows_what_differs() {
    let text = edited("run", "max = \"4.125 V\"", "max = \"4.09 V\"");
    let line = "run overcharge::pack1_cell2 --set pack1.cell2.vcu=4.11V";
    assert_eq!(batt_hil(line).code, 0);
    let ran =
        with_files(&[("lot.toml", text.as_bytes())], &format!("{line} --limits-file lot.toml"));
    assert_eq!(ran.failed(), ["s8209::overcharge::pack1_cell2"]);
    let kept = ran.record().limits_file.unwrap();
    assert_eq!((kept.text, kept.differences.len()), (text, 1));
    let report = ran.then("report out").stdout;
    let row =
        |line: &str| line.contains("4.075 V to 4.125 V") && line.contains("4.075 V to 4.09 V");
    assert!(report.lines().any(row), "{report}");
}

#[test]
fn a_wrong_limits_file_is_refused_before_the_rig_is_opened() {
    for (from, to) in [
        ("min = \"4.075 V\", max = \"4.125 V\"", "min = \"4.075 A\", max = \"4.125 A\""),
        ("limit.detect", "limit.detekt"),
        ("limit.detect", "# limit.detect"),
    ] {
        let text = edited("run", from, to);
        let files = [("lot.toml", text.as_bytes()), ("rig.toml", RIG)];
        let ran = with_files(&files, "run --rig rig.toml --limits-file lot.toml");
        assert_eq!(ran.code, 2, "{to}");
        assert!(
            ran.stderr.contains("lot.toml:") && ran.stderr.contains("detect"),
            "{}",
            ran.stderr
        );
        assert!(!ran.folder.path().join("out").exists());
    }
}

#[test]
fn check_and_learn_take_their_own_limits_and_no_others() {
    let [for_check, for_learn] =
        ["check", "learn"].map(|command| batt_hil(&format!("limits {command}")).stdout);
    let files = [("check.toml", for_check.as_bytes()), ("learn.toml", for_learn.as_bytes())];
    let ran = with_files(&files, &format!("check {LOG} --limits-file check.toml --out out"));
    assert_eq!(ran.record().limits_file.unwrap().name, "check.toml");
    let ran = ran.then("learn --limits-file check.toml");
    assert!(ran.code == 2 && ran.stderr.contains("check.toml:"), "{}", ran.stderr);
    assert_eq!(ran.then(&format!("check {LOG} --limits-file learn.toml")).code, 2);
}

#[test]
fn a_test_that_misnames_a_limit_is_refused_before_the_rig_is_opened() {
    static CARD: Device = Device::oresat_card(include_str!("../../limits.toml"), Vec::new);
    let folder = tempfile::tempdir().unwrap();
    let mut options = Options::default();
    let rig = options.rig.insert(folder.path().join("rig.toml"));
    std::fs::write(rig, RIG).unwrap();
    let run = Run::plan(&options, CARD.limits().unwrap(), folder.path(), "").unwrap();
    let refusal = |limit: &'static str| {
        let case = Case::new("bus", &["PROT-1"], &[], async move |bench| {
            let voltage = bench.bus_voltage().await?;
            bench.check("bus", voltage, limit).map(drop)
        });
        run.check_limit_names(&case).err().map(|error| error.to_string())
    };
    assert_eq!(refusal("PROT-1.detect"), None);
    assert_eq!(
        refusal("PROT-1.detekt").unwrap(),
        "the test bus: the limits file has no PROT-1.detekt"
    );
}

#[test]
fn a_device_with_no_twin_has_its_limit_names_checked_on_an_empty_bench() {
    const TERMINALS: &[Terminal] =
        &[Terminal::output("battery", Unit::Volt, [0.0, 3.7, 4.2], "cell1")];
    static NEW: Device =
        Device::new("new", "New board", TERMINALS, include_str!("../../limits.toml"), Vec::new);
    let rig = "format_version = 1\n[[device]]\nkind = 'new'\nserial = 'N-1'\nrevision = 'A'\n\
        fixture = '/dev/null'\nfixture_serial = 'F-1'\n\
        calibration = { id = 'C-1', due = 2099-01-01 }\nchannels = { battery = 'cell1' }\n";
    let folder = tempfile::tempdir().unwrap();
    let mut options = Options::default();
    options.device = Some(&NEW);
    std::fs::write(options.rig.insert(folder.path().join("rig.toml")), rig).unwrap();
    let run = Run::plan(&options, NEW.limits().unwrap(), folder.path(), "").unwrap();
    let case = Case::new("battery", &["PROT-1"], &[], async |bench| {
        let voltage = bench.set("battery", volts(3.0)).await.map(|_| Reading::exact(volts(3.0)))?;
        bench.check("battery", voltage, "PROT-1.detekt").map(drop)
    });
    let refusal = run.check_limit_names(&case).unwrap_err().to_string();
    assert_eq!(refusal, "the test battery: the limits file has no PROT-1.detekt");
}
