//! A rig file's keys for a lab's equipment, and an instrument's own file.

use std::path::Path;

use batt_bench::capability::{Capability, Offers};
use batt_bench::instrument::Model;
use batt_bench::rig::Rig;
use batt_bench::twin::Kit;
use batt_protocol::Channel;

use super::seeded::seeded;
use crate::bench::lab_offers;
use crate::doctor::Survey;

use proptest::prelude::*;

const STARTER: &str = include_str!("../../../../ci/rig/starter.example.toml");
const INSTRUMENTS: &str = include_str!("../../../../ci/rig/instruments.example.toml");

fn parse_in(folder: &Path, text: &str) -> Result<Rig, String> {
    Rig::parse("rig.toml", text, folder, crate::card::profiles()).map_err(|error| error.to_string())
}

fn parse(text: &str) -> Result<Rig, String> {
    parse_in(Path::new("/lab"), text)
}

fn parse_model(text: &str) -> Result<Model, String> {
    Model::parse("model.toml", text).map_err(|error| error.to_string())
}

fn offers(rig: &Rig) -> Offers {
    Offers::new(lab_offers(rig.cards[0].mounting.lab().unwrap(), true))
}

/// The text with its last `from` replaced, and the line of that.
fn edited(text: &str, from: &str, to: &str) -> (String, usize) {
    let at = text.rfind(from).unwrap_or_else(|| panic!("no {from}"));
    ([&text[..at], to, &text[at + from.len()..]].concat(), 1 + text[..at].matches('\n').count())
}

#[test]
fn each_example_offers_what_its_equipment_can_do() {
    use Capability::*;
    let has = |text: &str| {
        [Opd, TapByProbe, Cells, Source, Load, Edges].map(|c| offers(&parse(text).unwrap()).has(c))
    };
    let smallest = STARTER.split("# The smallest rig ends").next().unwrap();
    assert_eq!(has(smallest), [false, true, false, false, false, false]);
    assert_eq!(has(STARTER), [true, true, false, false, false, false]);
    assert_eq!(has(INSTRUMENTS), [true, false, true, true, true, false]);
}

#[test]
fn a_labs_own_file_sets_the_uncertainty_and_is_read_as_people_save_it() {
    let folder = tempfile::tempdir().unwrap();
    let text = Model::file_of("rs-ngl202").unwrap().replace("floor = \"5 mV\"", "floor = \"2 mV\"");
    let saved = format!(
        "\u{feff}{}",
        text.replace("\"two-quadrant\"", "\"Two-Quadrant\"").replace('\n', "\r\n\r\n")
    );
    let utf16: Vec<u8> = saved.encode_utf16().flat_map(u16::to_le_bytes).collect();
    std::fs::write(folder.path().join("ours.toml"), utf16).unwrap();
    let rig = parse_in(folder.path(), &INSTRUMENTS.replacen("\"rs-ngl202\"", "\"ours.toml\"", 1))
        .unwrap();
    let floor = |channel| offers(&rig).reading(channel).unwrap().1.floor;
    assert_eq!([floor(Channel::Cell2), floor(Channel::Cell3)], [0.002, 0.005]);
    let described = rig.cards[0].mounting.lab().unwrap().described().join("\n");
    assert_eq!(described.matches("sha256").count(), 1, "{described}");
}

#[test]
fn each_mistake_in_a_rig_is_refused_at_its_line() {
    for (text, from, to, cause) in [
        (STARTER, "cells = \"live\"", "cells = \"emulated\"", "`cell1` has none"),
        (INSTRUMENTS, "gauge2 =", "guage2 =", "did you mean `gauge2`?"),
        (INSTRUMENTS, "batt-hil/gauge2", "batt-hil/gauge1", "already uses this I2C bus"),
        (STARTER, "line = 2", "line = 3", "already uses this GPIO line"),
        (STARTER, "-if01\"", "-if01@fast\"", "should be a serial port"),
        (STARTER, "console =", "fixture_serial =", "needs the key `fixture`"),
        (INSTRUMENTS, "cells = \"emulated\"", "cells = \"live\"", "a cell that is live"),
        (INSTRUMENTS, "\"rigol-dp832\"", "\"rigol-dp823\"", "did you mean `rigol-dp832`?"),
        (INSTRUMENTS, "{ source = 1 }", "{ source = 3 }", "channel 3 cannot give"),
        (INSTRUMENTS, "{ source = 1 }", "{ source = 4 }", "has no channel 4"),
        (INSTRUMENTS, "{ source = 1 }", "{ cell1 = 1 }", "must take a charge too"),
        (INSTRUMENTS, "{ source = 1 }", "{ aux1 = 1 }", "needs a current limit"),
        (INSTRUMENTS, "{ source = 1 }", "{}", "what it stands in for"),
        (INSTRUMENTS, "cell3 = 1", "cell3 = 2", "channel 2 is already `cell3`"),
        (INSTRUMENTS, "cell3 = 1", "CELL1 = 1", "already stands in for `cell1`"),
        (INSTRUMENTS, "\"load.bus\" = 1", "lod = 1", "unknown channel `lod`"),
        (INSTRUMENTS, "192.0.2.22", "192.0.2.21", "already uses this instrument"),
        (INSTRUMENTS, "192.0.2.23:5025", "meter", "should be HOST:PORT"),
        (INSTRUMENTS, "[\"thermistors\"]", "[\"load.bus\"]", "an instrument already is"),
    ] {
        let (text, line) = edited(text, from, to);
        let error = parse(&text).map(drop).unwrap_err();
        assert!(
            error.starts_with(&format!("rig.toml:{line}: ")) && error.contains(cause),
            "{to}: {error}"
        );
    }
    let uncalibrated = INSTRUMENTS.replace("calibration =", "# ");
    assert!(parse(&uncalibrated).unwrap_err().contains("needs the key `calibration`"));
    let both = STARTER.replace("node_id", "fixture = 'f'\nfixture_serial = 's'\nnode_id");
    assert!(parse(&both).unwrap_err().contains("a device with no fixture"));
}

#[test]
fn each_mistake_in_an_instruments_file_is_refused_at_its_line() {
    Model::names().into_iter().for_each(|name| _ = Model::named(name).unwrap());
    let text = Model::file_of("rs-ngl202").unwrap();
    for (from, to, cause) in [
        ("format_version = 1", "format_version = 2", "reads format version 1"),
        ("[\"NGL202\"]", "[\"\"]", "a part of the reply"),
        ("\"two-quadrant\"", "\"two-quadrants\"", "did you mean `two-quadrant`?"),
        ("error =", "eror =", "did you mean `error`?"),
        ("INST:NSEL {channel};:OUTP 0", "OUTP 0", "must have {channel}"),
        (":VOLT {volts}", ":VOLT 3", "must have {volts}"),
        (":VOLT {volts}", ":VOLT {volts} {amps}", "unknown name in braces"),
        (":OUTP 1", ":OUTP 1;*OPC?", "cannot have a `?`"),
        (":OUTP 1", ":OUTP 1\\n*RST", "a line of plain text"),
        (":OUTP?", ":OUTP", "must have one `?`"),
        ("field = 2", "field = 0", "should be like"),
        ("floor = \"1 mA\"", "floor = \"0 mA\"", "`floor` must be from"),
        ("floor = \"1 mA\"", "floor = \"1 mV\"", "`floor`"),
        ("measures_when_off = false", "pause = \"2 s\"", "from 0 to 0.1 s"),
    ] {
        let (text, line) = edited(text, from, to);
        let error = parse_model(&text).map(drop).unwrap_err();
        assert!(
            error.starts_with(&format!("model.toml:{line}: ")) && error.contains(cause),
            "{to}: {error}"
        );
    }
    assert!(
        parse_model(&text.replace("\noff =", "\n#"))
            .unwrap_err()
            .contains("needs the command `off`")
    );
}

#[test]
fn a_survey_finds_a_c3_proxy_and_drafts_each_kind_of_rig() {
    let sys = tempfile::tempdir().unwrap();
    let proxy = "devices/usb1/1-2/0003:04D8:00DD.0001";
    for (list, device) in [
        ("class/i2c-dev", format!("{proxy}/i2c-7")),
        ("class/i2c-dev", "devices/pci0/i2c-0".into()),
        ("bus/gpio/devices", format!("{proxy}/gpiochip2")),
        ("bus/gpio/devices", "devices/platform/gpiochip0".into()),
    ] {
        let (list, device) = (sys.path().join(list), sys.path().join(device));
        [&list, &device].into_iter().for_each(|folder| std::fs::create_dir_all(folder).unwrap());
        std::fs::write(device.join("name"), "MCP2221 usb-i2c bridge\n").unwrap();
        std::os::unix::fs::symlink(&device, list.join(device.file_name().unwrap())).unwrap();
    }
    let survey = Survey::default().with_lab_equipment(sys.path());
    assert_eq!(
        [survey.likely_kit(), Survey::default().likely_kit()],
        [Some(Kit::Starter), Some(Kit::Probe)]
    );
    let starter = survey.draft(Some(Kit::Starter));
    assert!(
        starter.contains("opd = \"/dev/i2c-7\"")
            && starter.contains("\"/dev/gpiochip2\", line = 3")
    );

    let mut models =
        ["rs-ngl202", "rs-ngm202", "siglent-spd3303x", "rigol-dl3021", "keysight-34461a"]
            .into_iter();
    for kit in [Kit::Probe, Kit::Starter, Kit::Instruments] {
        let draft = survey.draft(Some(kit));
        assert!(parse(&draft).unwrap_err().contains("still to be filled in"));
        let fill = |(number, line): (usize, &str)| match line.split(' ').next() {
            Some("model") => line.replace("FILL-IN", models.next().unwrap()),
            Some("address") => line.replace("FILL-IN", &format!("psu:{number}")),
            _ => line
                .replace("due = \"FILL-IN\"", "due = 2030-01-01")
                .replace("FILL-IN", &format!("x{number}")),
        };
        let rig =
            parse(&draft.lines().enumerate().map(fill).collect::<Vec<_>>().join("\n")).unwrap();
        let has = [Capability::Opd, Capability::Cells].map(|c| offers(&rig).has(c));
        assert_eq!(has, [kit >= Kit::Starter, kit >= Kit::Instruments]);
    }
}

fn spliced(text: &str, at: prop::sample::Index, cut: usize, insert: &str) -> String {
    // The comments at the top would take most of the edits.
    let chars: Vec<char> = text[text.find("format_version").unwrap()..].chars().collect();
    let at = at.index(chars.len());
    chars[..at]
        .iter()
        .copied()
        .chain(insert.chars())
        .chain(chars.iter().copied().skip(at + cut))
        .collect()
}

proptest! {
    #![proptest_config(seeded(150))]

    #[test]
    fn an_edited_file_is_read_or_refused_in_one_line(at: prop::sample::Index, cut in 0..20usize, insert in r#"[\[\]{}"'=.#?\n a-z0-9é\x00-]{0,6}"#) {
        match parse(&spliced(INSTRUMENTS, at, cut, &insert)) {
            Ok(rig) => prop_assert!(rig.cards.iter().all(|card| card.live_cells) || offers(&rig).has(Capability::Cells)),
            Err(error) => prop_assert!(!error.contains('\n')),
        }
        let text = spliced(Model::file_of("rs-ngl202").unwrap(), at, cut, &insert);
        match parse_model(&text) {
            Ok(model) => prop_assert!(model.commands.off.filled(1, 0.0).all(|line| !line.contains(['{', '?', '\n'])), "{}", text),
            Err(error) => prop_assert!(error.starts_with("model.toml") && !error.contains('\n')),
        }
    }
}
