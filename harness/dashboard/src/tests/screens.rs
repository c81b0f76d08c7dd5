use batt_can::logs::Item;
use ratatui::Terminal;

use super::support::{RECORDING, press, replay, shown};

use ratatui::backend::TestBackend;

#[test]
fn each_view() {
    let mut app = replay(RECORDING);
    for (name, keys, size) in [
        ("overview", "g9\r", (80, 24)),
        ("overview_large", "", (130, 44)),
        ("charts", "2z", (80, 24)),
        ("can", "g1h\r/tpdo !pack_2\r", (80, 24)),
        ("events", "3", (80, 24)),
        ("console", "5", (80, 24)),
        ("history", "6", (80, 24)),
        ("tests", "7", (80, 24)),
        ("keys", "?", (80, 24)),
        ("commands", "?", (80, 24)),
        ("overview_stale", "11", (80, 24)),
    ] {
        press(&mut app, keys);
        insta::assert_snapshot!(name, shown(&app, size));
    }
}

#[test]
fn every_view_fits_any_size() {
    let mut app = replay(RECORDING);
    let sides = || (0..14).chain([23, 40, 79, 117, 151]);
    for keys in ["g9\r", "2", "3", "4", "5", "g1h\r6", "7", "?", "?", "1:note 電池 é"] {
        press(&mut app, keys);
        for (width, height) in
            sides().flat_map(|width| sides().take(17).map(move |height| (width, height)))
        {
            let mut terminal = Terminal::new(TestBackend::new(width, height)).unwrap();
            let drawn = terminal.draw(|frame| crate::draw::screen(frame, &app)).unwrap();
            let is_blank = drawn.buffer.content.iter().all(|cell| cell.symbol() == " ");
            assert_eq!(is_blank, width == 0 || height == 0, "{keys} at {width}x{height}");
        }
    }
}

#[test]
fn the_outputs_are_on_every_screen() {
    let mut app = replay(RECORDING);
    for keys in ["g9\r", "2", "3", "4", "5", "6", "7", "?", "1:"] {
        press(&mut app, keys);
        assert!(shown(&app, (80, 6)).contains("cell 1.2 4.15 V"), "{keys}");
    }
}

#[test]
fn going_back_shows_what_was_shown_then() {
    let mut app = replay(RECORDING);
    press(&mut app, "g9\r");
    let first = shown(&app, (130, 44));
    press(&mut app, "g1h\r");
    assert_ne!(shown(&app, (130, 44)), first);
    press(&mut app, "g9\r");
    assert_eq!(shown(&app, (130, 44)), first);
}

#[test]
fn escape_codes_from_a_card_or_a_note_stay_text() {
    let mut app = replay(RECORDING);
    [Item::Console, Item::Note]
        .into_iter()
        .for_each(|item| app.feed.add(item("\x1b[2Jgone\u{202E}".into())));
    for view in ["3", "5"] {
        press(&mut app, view);
        let text = shown(&app, (80, 24));
        assert!(text.contains(r"\u{1b}[2Jgone\u{202e}") && !text.contains('\x1b'), "{text}");
    }
}
