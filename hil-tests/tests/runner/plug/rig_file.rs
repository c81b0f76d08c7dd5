//! Finding a fixture in a rig file, and writing its calibration there.

use std::fs::{self, Permissions};
use std::os::unix::fs::{PermissionsExt, symlink};
use std::path::Path;

use batt_bench::rig::{Calibration, FixtureEntry};
use batt_oresat::card::profiles;
use batt_protocol::Channel;

const EXAMPLE: &str = include_str!("../../../../ci/rig/rig.example.toml");
const DRAFT: &str = r#"# Ours.
format_version = 1

[[card]]
serial = "FILL-IN"
revision = "v3.0"
profile = "chibios"
cells = "FILL-IN"
can = "FILL-IN"
probe = "FILL-IN"
node_id = 4
fixture = "port"
fixture_serial = "abc"
"#;

fn write(path: &Path, card: Option<&str>) -> Result<(), String> {
    let corrections = vec![(Channel::Cell1, 1.001, -0.000_25), (Channel::Cell2, 0.9995, 0.0)];
    let calibration =
        Calibration { id: "NEW \"1\"".into(), due: jiff::civil::date(2030, 1, 2), corrections };
    let fixture = FixtureEntry::open(path, profiles(), card).map_err(|error| error.to_string())?;
    calibration.write(path, profiles(), &fixture).map_err(|error| error.to_string())
}

fn rewritten(bytes: &[u8], card: Option<&str>) -> Result<Vec<u8>, String> {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("rig.toml");
    fs::write(&path, bytes).unwrap();
    write(&path, card)?;
    assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 1);
    Ok(fs::read(path).unwrap())
}

fn example_rewritten() -> String {
    EXAMPLE
        .replace("id = \"CAL-2026-014\"\ndue = 2027-06-30", "id = 'NEW \"1\"'\ndue = 2030-01-02")
        .replace("gain = 1.0002, offset = -0.0004", "gain = 1.001, offset = -0.00025")
        .replace("0.9987 }\n", "0.9987 }\n\"cell2.v\" = { gain = 0.9995, offset = 0.0 }\n")
}

#[test]
fn only_the_calibration_changes_however_the_file_was_saved() {
    let forms: [fn(&str) -> Vec<u8>; 5] = [
        |text| text.into(),
        |text| format!("\u{FEFF}{}", text.replace('\n', "\r\n")).into(),
        |text| text.replace('\n', "\r").into(),
        |text| {
            format!("\u{FEFF}{}", text.replace('\n', "\r\n"))
                .encode_utf16()
                .flat_map(u16::to_le_bytes)
                .collect()
        },
        |text| text.encode_utf16().flat_map(u16::to_be_bytes).collect(),
    ];
    for saved in forms {
        let written = rewritten(&saved(EXAMPLE), Some("bat-001")).unwrap();
        assert!(written == saved(&example_rewritten()), "{}", String::from_utf8_lossy(&written));
    }
}

#[test]
fn each_way_to_write_a_calibration_keeps_its_form_and_its_comments() {
    let [one, two] = ["{ gain = 1.001, offset = -0.00025 }", "{ gain = 0.9995, offset = 0.0 }"];
    let id = "'NEW \"1\"'";
    for (before, after) in [
        (
            "calibration = { id = \"FILL-IN\", due = \"FILL-IN\" } # Soon.\n",
            format!(
                "calibration = {{ id = {id}, due = 2030-01-02, corrections = {{ \"cell1.v\" = {one}, \"cell2.v\" = {two} }} }} # Soon.\n"
            ),
        ),
        (
            "calibration.id   = \"A\" # Old.\ncalibration.due  = 2020-01-01\n",
            format!(
                "calibration.id   = {id} # Old.\ncalibration.due  = 2030-01-02\ncalibration.corrections.\"cell1.v\" = {one}\ncalibration.corrections.\"cell2.v\" = {two}\n"
            ),
        ),
        (
            "[card.calibration]\nid = \"A\"\ndue = 2020-01-01\n\n# The end.\n",
            format!(
                "[card.calibration]\nid = {id}\ndue = 2030-01-02\n\n[card.calibration.corrections]\n\"cell1.v\" = {one}\n\"cell2.v\" = {two}\n\n# The end.\n"
            ),
        ),
    ] {
        let written = rewritten(format!("{DRAFT}{before}").as_bytes(), None).unwrap();
        assert_eq!(String::from_utf8(written).unwrap(), format!("{DRAFT}{after}"));
    }
}

#[test]
fn a_link_and_the_permissions_are_kept_and_a_read_only_file_is_left_alone() {
    let folder = tempfile::tempdir().unwrap();
    let [real, link] = ["real.toml", "link.toml"].map(|name| folder.path().join(name));
    fs::write(&real, EXAMPLE).unwrap();
    symlink(&real, &link).unwrap();
    fs::set_permissions(&real, Permissions::from_mode(0o444)).unwrap();
    assert!(Calibration::check_writable(&link).is_err());
    assert!(write(&link, Some("BAT-001")).unwrap_err().contains("cannot be written"));
    assert_eq!(fs::read_to_string(&real).unwrap(), EXAMPLE);

    fs::set_permissions(&real, Permissions::from_mode(0o664)).unwrap();
    write(&link, Some("22003a000b51353238363730")).unwrap();
    assert_eq!(fs::read_to_string(&real).unwrap(), example_rewritten());
    assert_eq!(
        (link.is_symlink(), real.metadata().unwrap().permissions().mode() & 0o777),
        (true, 0o664)
    );
}

#[test]
fn a_file_that_does_not_say_which_fixture_is_refused() {
    let unfilled = format!("{DRAFT}calibration = {{ id = \"A\", due = 2030-01-01 }}")
        .replace("\"port\"", "\"FILL-IN\"");
    for (text, card, words) in [
        (EXAMPLE, None, "say with --card which is on the plug, from BAT-001, BAT-002"),
        (EXAMPLE, Some("BAT-003"), "has no fixture for `BAT-003`"),
        (include_str!("../../../../ci/rig/starter.example.toml"), None, "has no `fixture`"),
        (&unfilled, None, "12: `fixture` is still to be filled in"),
    ] {
        let refusal = rewritten(text.as_bytes(), card).unwrap_err();
        assert!(refusal.contains(words), "{refusal}");
    }
}
