use batt_bench::profile::Profile;
use batt_bench::rig::Rig;
use proptest::prelude::*;

use crate::card::profiles;
use crate::tests::seeded::seeded;

const CHIBIOS: &str = include_str!("../../profiles/chibios.toml");
const RIG: &str = include_str!("../../../../ci/rig/rig.example.toml");

#[test]
fn a_mistake_is_refused_at_its_line() {
    for (from, to, cause) in [
        ("data = [0x0803_F000,", "data = [0x0803_F001,", "`data` must be whole pages"),
        ("heats = true", "heat = true", "did you mean `heats`?"),
        ("application = 0x0800_0000", "application = 0x0803_F000", "`application`"),
        ("history = 0x0803_F000", "history = 0x0800_0000", "`history`"),
    ] {
        let line = 1 + CHIBIOS[..CHIBIOS.find(from).unwrap()].matches('\n').count();
        let error = Profile::parse("p.toml", &CHIBIOS.replace(from, to)).unwrap_err().to_string();
        assert!(error.starts_with(&format!("p.toml:{line}: ")) && error.contains(cause), "{error}");
    }
}

#[test]
fn a_rig_may_name_a_profile_of_its_own() {
    let folder = tempfile::tempdir().unwrap();
    let text = RIG.replace("profile = \"chibios\"", "profile = \"ours.toml\"");
    let parse = || Rig::parse("rig.toml", &text, folder.path(), profiles());
    assert!(parse().unwrap_err().to_string().contains("ours.toml"));
    let ours = CHIBIOS.replace("\"chibios\"", "\"ours\"").replace("heats = true", "");
    std::fs::write(folder.path().join("ours.toml"), ours).unwrap();
    let profile = parse().unwrap().cards[0].profile;
    assert_eq!((profile.name.as_str(), profile.heats), ("ours", false));
}

proptest! {
    #![proptest_config(seeded(500))]

    #[test]
    fn an_edited_profile_is_refused_or_keeps_its_data_pages_in_flash(at in 0..CHIBIOS.len(), insert in "[0-9A-F_,\\[\\]-]{0,2}") {
        let text = [&CHIBIOS[..at], &insert, &CHIBIOS[at + 1..]].concat();
        if let Ok(profile) = Profile::parse("p.toml", &text) {
            prop_assert!(profile.application < profile.data.start && profile.data.end == profile.chip.flash.end);
        }
    }
}
