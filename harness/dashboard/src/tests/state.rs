use batt_can::logs::{FixtureView, Item, Time};
use batt_oresat::telemetry::Series;

use super::beacon::{PACK, Pack, frame, line};
use super::support::{press, replay, shown};
use crate::app::App;
use crate::feed::Mode;

/// A card's heartbeat and pack 1's voltages and currents, at each second and cell voltage.
fn bus(samples: &[(u32, u32, u16)]) -> (App, tempfile::NamedTempFile) {
    let lines = samples.iter().map(|&(second, node, millivolts)| {
        let [cell, pack] = [millivolts, if millivolts == 0 { 7200 } else { 2 * millivolts }]
            .map(|value| format!("{:04X}", value.swap_bytes()));
        let frames = [
            (0x700, "05".into()),
            (0x180, pack + &cell.repeat(3)),
            (0x280, cell.repeat(3)),
            (0x380, "0".repeat(16)),
        ];
        frames
            .map(|(function, data)| format!("({second}.0) can0 {:03X}#{data}\n", function + node))
            .concat()
    });
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, lines.collect::<String>()).unwrap();
    (replay(&file), file)
}

fn assert_shows(app: &mut App, keys: &str, wanted: &[&str], unwanted: &[&str]) {
    press(app, keys);
    let text = shown(app, (80, 24));
    assert!(
        wanted.iter().all(|part| text.contains(part))
            && !unwanted.iter().any(|part| text.contains(part)),
        "{text}"
    );
}

#[test]
fn stale_values_show_their_age_and_boot_defaults_do_not_show() {
    let (mut app, _file) = bus(&[(0, 4, 3700), (100, 4, 0), (110, 4, 3800)]);
    assert_shows(&mut app, "", &["3.700 V"], &["STALE"]);
    assert_shows(&mut app, "g60\r", &["STALE 60s", "3.700 V (60s)", "LOST 60s"], &[]);
    assert_shows(&mut app, "g101\r", &["booting"], &["7.200", "0.000", "3.700", "under"]);
}

#[test]
fn an_alarm_stays_until_it_has_ended_and_been_acknowledged() {
    let (mut app, _file) = bus(&[(0, 4, 4150), (3, 4, 3900), (6, 4, 3900)]);
    assert_shows(&mut app, "a", &["2 ALARMS"], &[]);
    assert_shows(&mut app, "g4\r", &["2 LATCHED"], &["ALARMS"]);
    assert_shows(&mut app, "a", &["Alarms: none"], &[]);
}

#[test]
fn a_seek_misses_no_alarm_and_silence_ends_none() {
    let (mut app, _file) = bus(&[(0, 4, 3900), (100, 4, 4150), (200, 4, 3900), (300, 4, 3900)]);
    assert_shows(&mut app, "g250\r3", &["LATCHED pack 1 cell 1 over"], &[]);
    assert_shows(&mut app, "g190\r", &["ACTIVE  pack 1 cell 1 over"], &[]);
}

#[test]
fn cards_on_one_bus_are_switched_between() {
    let (mut app, _file) = bus(&[(0, 4, 3700), (0, 8, 3900)]);
    assert_shows(&mut app, "", &["3.700 V"], &["3.900 V"]);
    assert_shows(&mut app, "]", &["3.900 V"], &["3.700 V"]);
    assert_shows(
        &mut app,
        ":node 5\r",
        &["3.900 V", "no battery card has been found at node 5"],
        &[],
    );
}

#[test]
fn a_disagreement_is_marked_once_the_card_has_had_time_to_follow() {
    let (mut app, _file) = bus(&[(0, 4, 3700), (4, 4, 3700), (8, 4, 3700), (12, 4, 3700)]);
    let view = FixtureView {
        cells: [Some(3.8), Some(3.7), None, None],
        injections: vec!["cells on".into()],
        ..Default::default()
    };
    let source = Item::Source { name: "rig".into(), simulated: false, node: Some(4) };
    [source, Item::Link(None), Item::Fixture(Box::new(view))]
        .into_iter()
        .for_each(|item| app.feed.add(item));
    assert_shows(&mut app, "g5\r", &["3.800 V"], &["≠"]);
    assert_shows(&mut app, "g9\r", &["≠ 3.800 V", "disagrees"], &["≠ 3.700 V"]);
}

#[test]
fn a_long_series_is_bounded_and_keeps_a_spike_from_its_start() {
    let mut series = Series::default();
    (0..500_000).for_each(|second| {
        series.push(Time(second * 1_000_000), if second == 77 { 9.0 } else { (second % 3) as f64 })
    });
    let points = series.between(Time(0), Time(i64::MAX));
    assert!(points.len() <= 4096 && points.contains(&(Time(77_000_000), 9.0)));
    assert!(points.windows(2).all(|pair| (0.0..3000.0).contains(&pair[1].0.since(pair[0].0))));
}

#[test]
fn a_stray_stamp_does_not_hold_a_replay_up() {
    for strays in [&[9000][..], &[9000, 9001], &[0]] {
        let samples = [100, 110].iter().chain(strays).map(|&second| (second, 4, 3700));
        let (mut app, _file) =
            bus(&samples.chain([(120, 4, 3800), (130, 4, 3900)]).collect::<Vec<_>>());
        assert_shows(&mut app, "g21\r", &["3.800 V"], &["STALE"]);
        let Mode::Replay(replay) = &app.feed.mode else { panic!("not a replay") };
        assert_eq!(replay.end.wait().since(replay.start), 30.0);
    }
}

#[test]
fn beacons_play_in_time_order_stay_fresh_between_two_and_go_into_a_snapshot() {
    let export = [(3000, 3900), (30, 3800), (0, 3700)].map(|(second, cell)| {
        line(second, &frame(3, second, [Pack { cells: [cell; 2], ..PACK }; 2]))
    });
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("export"), export.concat()).unwrap();
    let mut app = replay(folder.path().join("export"));
    assert_shows(&mut app, "g29\r", &["3.700 V"], &["STALE"]);
    assert_shows(&mut app, "g200\r", &["3.800 V", "STALE"], &["LOST"]);
    assert_shows(&mut app, ".", &["3.900 V"], &["STALE"]);
    app.folder = folder.path().into();
    assert_shows(&mut replay(crate::snapshot::save(&app).unwrap()), "g3001\r", &["3.900 V"], &[]);
}
