use std::time::Duration;

use batt_core::units::Unit;
use ratatui::prelude::*;

use crate::live::{Row, Shown};
use crate::panel::{View, draw};

fn view() -> View {
    let rows = vec![
        ("battery", Row::Output(Unit::Volt, [0.0, 4.4], Some(3.3))),
        ("load", Row::Output(Unit::Ampere, [0.0, 0.3], None)),
        ("battery_current", Row::Input(Some("2.50 ± 0.51 mA".into()))),
        ("bus", Row::Signal(Some(false))),
        ("lockout", Row::Signal(Some(true))),
    ];
    let events = [(Duration::from_millis(12_040), "lockout ON\x1b[2J".into())].into();
    let (now, problem) = (Duration::from_secs(3725), Some("the fixture rebooted".into()));
    let shown = Shown { rows, events, now, simulated: true, problem };
    View {
        title: "uStar battery board",
        shown,
        chosen: 1,
        typed: "20m".into(),
        speed: Some(100),
        ..View::default()
    }
}

#[test]
fn a_device_shows_what_is_applied_measured_and_switched() {
    let mut buffer = Buffer::empty(Rect::new(0, 0, 80, 14));
    draw(&view(), buffer.area, &mut buffer);
    insta::assert_snapshot!(crate::draw::plain(&buffer));
}

#[test]
fn the_panel_draws_at_any_size_and_its_title_comes_first() {
    for (width, height) in (0..12).flat_map(|width| (0..12).map(move |height| (width * 7, height)))
    {
        let mut buffer = Buffer::empty(Rect::new(0, 0, width, height));
        draw(&view(), buffer.area, &mut buffer);
        assert!(width < 7 || height < 2 || crate::draw::plain(&buffer).starts_with("uStar"));
    }
}
