use std::path::Path;

use batt_bench::cables::probe::Attached;
use batt_bench::rig::Rig;
use jiff::civil::date;
use tempfile::tempdir;

use super::support::TestCables;
use crate::doctor::{Finding, Findings, Health, Survey, examine_bench, examine_setup};

fn unsound(findings: &[Finding]) -> Vec<&str> {
    findings
        .iter()
        .filter(|finding| finding.health != Health::Sound)
        .map(|finding| finding.subject.as_str())
        .collect()
}

async fn examined(cables: &TestCables, node_id: u8) -> Vec<Finding> {
    let (state, mut all) = (tempdir().unwrap(), Vec::new());
    cables.prepared(state.path()).await.close(Ok(())).await.unwrap();
    let mut bench = cables.bench(state.path(), |setup| setup.node_id = node_id);
    examine_bench(&mut bench, &mut Findings { report: &mut |finding| all.push(finding) })
        .await
        .unwrap();
    all
}

#[tokio::test]
async fn a_sound_bench_has_nothing_to_mend_whichever_way_the_fixture_is_run() {
    for cables in
        [TestCables::new(&[]), TestCables::new(&["moarpwr-as-drawn"]), super::board::board()]
    {
        let findings = examined(&cables, 4).await;
        assert_eq!((unsound(&findings), findings.len()), (vec![], 29), "{findings:#?}");
    }
}

#[tokio::test]
async fn each_miswiring_is_pinned_on_its_own_channel() {
    for (fault, node_id, expected) in [
        ("thermistors-swapped", 4, &["pack 1 cell 1 thermistor", "pack 1 cell 2 thermistor"][..]),
        ("gauge-absent", 4, &["pack 2 gauge tap"]),
        ("breaker-never-trips", 4, &["fault"]),
        ("heater-open", 8, &["CAN traffic", "node id"]),
    ] {
        assert_eq!(
            unsound(&examined(&TestCables::new(&[fault]), node_id).await),
            expected,
            "{fault}"
        );
    }
}

#[tokio::test]
async fn a_sense_wire_that_is_off_shows_on_its_channel() {
    let cables = TestCables::new(&[]);
    let sent = cables.sent.clone();
    cables.edit_lines(move |line| {
        let asked_for_vbusp =
            sent.borrow().last().is_some_and(|request| request.contains("read vbusp.v"));
        let Some((start, _)) = line.split_once(" values ").filter(|_| asked_for_vbusp) else {
            return Some(line);
        };
        Some(batt_protocol::encode(&format!("{start} values 0.001")).unwrap().to_string())
    });
    let findings = examined(&cables, 4).await;
    assert_eq!(unsound(&findings), ["VBUSP sense"]);
    assert!(findings.iter().any(|finding| finding.detail.ends_with("check the wire to TP18")));
}

#[tokio::test]
async fn every_bad_link_is_reported_and_so_is_the_calibration() {
    let text = include_str!("../../../../ci/rig/rig.example.toml")
        .replace("can0", "no-such-can")
        .replace("/dev/serial/by-id/", "");
    let folder = tempdir().unwrap();
    let rig = Rig::parse(
        "rig",
        &text.replace("probe = \"", "probe = \"unix:"),
        folder.path(),
        crate::card::profiles(),
    )
    .unwrap();
    for (today, health) in [
        (date(2027, 1, 1), Health::Sound),
        (date(2027, 6, 30), Health::Warning),
        (date(2027, 7, 1), Health::Problem),
    ] {
        let mut all = Vec::new();
        assert!(!examine_setup(
            &rig.cards[0],
            today,
            &mut Findings { report: &mut |finding| all.push(finding) }
        ));
        assert_eq!(
            (all[0].health, unsound(&all[1..])),
            (health, vec!["CAN", "fixture port", "probe"])
        );
    }
}

#[test]
fn a_draft_pairs_what_is_unambiguous_and_is_refused_until_filled_in() {
    let probe = |serial: &str| Attached {
        name: "ST-LINK".into(),
        serial: Some(serial.into()),
        permitted: true,
    };
    let survey = Survey {
        probes: vec![probe("NUCLEO1"), probe("CARD1")],
        interfaces: vec![("can0".into(), None)],
        ports: vec![("/by-id/STLink_NUCLEO1-if02".into(), Ok("f\"1".into()))],
        ..Survey::default()
    };
    let draft = survey.draft(survey.likely_kit());
    assert!(
        Rig::parse("rig", &draft, Path::new(""), crate::card::profiles())
            .unwrap_err()
            .to_string()
            .contains("still to be filled in")
    );
    let filled = draft
        .replace("cells = \"FILL-IN\"", "cells = \"live\"")
        .replace("due = \"FILL-IN\"", "due = 2030-01-01")
        .replace("FILL-IN", "x");
    let card =
        Rig::parse("rig", &filled, Path::new(""), crate::card::profiles()).unwrap().cards.remove(0);
    assert_eq!(
        [&card.probe.to_string(), &card.can, card.mounting.fixture_serial()],
        ["CARD1", "can0", "f\"1"]
    );
    assert_eq!(unsound(&Survey::default().findings()), ["probe", "CAN", "I2C bridge or fixture"]);
}

#[test]
fn a_survey_asks_only_st_link_ports_who_they_are() {
    use std::io::{Read, Write};

    use serialport::SerialPort;

    let folder = tempdir().unwrap();
    let [(mut fixture, _a), (modem, _b)] = ["usb-STM32_STLink_1", "usb-Modem"].map(|name| {
        let (mut near, far) = serialport::TTYPort::pair().unwrap();
        near.set_timeout(std::time::Duration::from_secs(30)).unwrap();
        std::os::unix::fs::symlink(far.name().unwrap(), folder.path().join(name)).unwrap();
        (near, far)
    });
    let answering = std::thread::spawn(move || {
        fixture.read_exact(&mut [0; 11]).unwrap();
        fixture
            .write_all(
                batt_protocol::encode(&r#"<1 0.5 batt-hil-fixture 1 "abc" board"#)
                    .unwrap()
                    .as_bytes(),
            )
            .unwrap();
        fixture
    });
    let survey = Survey::of(&folder.path().join("none"), folder.path());
    drop(answering.join().unwrap());
    assert_eq!(
        survey.ports.iter().map(|(_, found)| found.clone().ok()).collect::<Vec<_>>(),
        [None, Some("abc".into())]
    );
    assert_eq!(modem.bytes_to_read().unwrap(), 0);
}
