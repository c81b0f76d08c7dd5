//! Radio frames: in hexadecimal, as KISS, and raw.

use proptest::prelude::*;

use super::seeded::seeded;
use super::support::{gzip, read, saved};
use crate::logs::{Item, Logged, Time};

/// From N0CALL to CQ.
const HEADER: &[u8] = b"\x86\xA2\x40\x40\x40\x40\x60\x9C\x60\x86\x82\x98\x98\x61\x03\xF0";
const TIME: Time = Time(1_651_396_356_000_000);

fn hex(bytes: &[u8], between: &str) -> String {
    bytes.iter().map(|byte| format!("{byte:02x}")).collect::<Vec<_>>().join(between)
}

fn kiss(command: u8, bytes: &[u8]) -> Vec<u8> {
    let escaped = bytes.iter().flat_map(|&byte| match byte {
        0xC0 => vec![0xDB, 0xDC],
        0xDB => vec![0xDB, 0xDD],
        _ => vec![byte],
    });
    [0xC0, command].into_iter().chain(escaped).chain([0xC0]).collect()
}

fn heard(time: Option<Time>, frames: &[Vec<u8>]) -> Vec<Logged> {
    frames.iter().map(|frame| Logged { time, item: Item::Radio(frame.clone()) }).collect()
}

#[test]
fn each_form_of_line_reads_the_same_however_it_was_saved() {
    let frame = [HEADER, b"payload"].concat();
    for form in [
        "2022-05-01 09:12:36: FSK9600: fm N0CALL-0 to CQ-0 UI  pid=F0\n2022-05-01 09:12:36: HEX\n",
        "2022-05-01 09:12:36|HEX\n",
        "2022-05-01 09:12:36|HEX|5871234|N0CALL-CN85\n2022-05-01 09:12:30|0A0B\n",
        "Pass 12\n;;\ntimestamp;frame\n\"2022-05-01T09:12:36.000Z\";\"0xHEX\"\n;;\n",
        "HEX,2022/05/01 02:12:36-07:00\n",
        "[2022-05-01\t9:12:36] SPACED\n",
        "1651396356.0 HEX\n",
        "1651396356000,HEX\n",
    ] {
        let text = form.replace("HEX", &hex(&frame, "")).replace("SPACED", &hex(&frame, " "));
        for bytes in saved(&text).into_iter().chain([text.to_uppercase().into()]) {
            let (all, tally) = read(bytes).unwrap();
            assert_eq!(
                (all, tally.unreadable, tally.warning),
                (heard(Some(TIME), std::slice::from_ref(&frame)), 0, None),
                "{form}"
            );
        }
    }
}

#[test]
fn an_ambiguous_date_is_not_used_and_is_warned_of() {
    for date in ["01/05/2022 09:12:36", "2022-05-01 09:12", "2022-05-01 09:12:36 PM"] {
        let (all, tally) = read(format!("{date}|{}\n", hex(HEADER, ""))).unwrap();
        assert_eq!(all, heard(None, &[HEADER.into()]));
        assert!(tally.to_string().contains("the date on line 1 cannot be read"), "{date}");
    }
}

#[test]
fn a_damaged_or_oversized_frame_is_counted_wherever_it_is() {
    let frame = [HEADER, &[7; 220]].concat();
    let (line, huge) =
        (format!("2022-05-01 09:12:36|{}\n", hex(&frame, "")), [HEADER, &[7; 9000]].concat());
    let lines = [
        line.replace("f007", "f00"),
        line.replace("0707", "07?7"),
        line.trim().repeat(2) + "\n",
        hex(&huge, "") + "\n",
    ];
    assert_eq!(read(format!("{line}2022-05-01 09:12:37|#VALUE!\n")).unwrap().1.unreadable, 1);
    let texts = lines
        .iter()
        .flat_map(|bad| [format!("{bad}{line}"), format!("{line}{bad}")].map(String::into_bytes));
    let streams =
        [kiss(0, &huge), b"\xC0\0abc\xDBdef\xC0".into()].map(|bad| [bad, kiss(0, &frame)].concat());
    for bytes in texts.chain(streams).chain([[&huge[..5000], &frame].concat()]) {
        let (all, tally) = read(bytes).unwrap();
        assert!(all.len() == 1 && tally.unreadable > 0, "{tally}");
    }
}

#[test]
fn kiss_may_begin_within_a_frame_and_have_settings_and_ports() {
    let frame = [HEADER, b"payload"].concat();
    let stream = [b"\0\x01\0tail".into(), kiss(1, &[30]), kiss(0x10, &frame)].concat();
    for bytes in [&stream[..], &kiss(0, &frame)[1..]] {
        let (all, tally) = read(bytes).unwrap();
        assert_eq!((all, tally.unreadable), (heard(None, std::slice::from_ref(&frame)), 0));
    }
}

proptest! {
    #![proptest_config(seeded(100))]

    #[test]
    fn any_frames_read_back_from_each_form(payloads in prop::collection::vec(prop::collection::vec(any::<u8>(), 0..300), 1..30)) {
        let frames: Vec<_> = payloads.iter().map(|payload| [HEADER, payload].concat()).collect();
        let each = |form: &dyn Fn(&[u8]) -> Vec<u8>| frames.iter().flat_map(|frame| form(frame)).collect::<Vec<_>>();
        let stamp = kiss(9, &(TIME.0 / 1000).to_be_bytes());
        for (time, bytes) in [
            (None, frames.concat()),
            (None, gzip(&frames.concat())),
            (None, each(&|frame| kiss(0, frame))),
            (None, each(&|frame| (hex(frame, "") + "\n").into())),
            (Some(TIME), each(&|frame| [&stamp[..], &kiss(0, frame)].concat())),
        ] {
            let (all, tally) = read(bytes).unwrap();
            prop_assert_eq!((all, tally.unreadable), (heard(time, &frames), 0));
        }
    }

    #[test]
    fn junk_between_frames_costs_neither(junk: Vec<u8>, date in "[0-9]{4}-[0-9]{2}-[0-9]{2}[ T][0-9:.+Z-]{0,16}") {
        let (stream, line) = (kiss(0, HEADER), hex(HEADER, "") + "\n");
        for bytes in [[&stream[..], &junk, &stream].concat(), [line.as_bytes(), date.as_bytes(), &junk, b"\n", line.as_bytes()].concat()] {
            let all = read(bytes).unwrap().0;
            prop_assert_eq!(all.iter().filter(|logged| logged.item == Item::Radio(HEADER.into())).count(), 2);
        }
    }
}
