//! The log readers and the recorder.

use super::seeded::seeded;
use super::support::{gzip, read, saved};
use crate::Frame;
use crate::logs::{Item, Logged, Recorder, Time};

use proptest::prelude::*;

const LOG: &str = "(1651396356.250000) can0 184#141E0A0F\n(1651396357.000000) can0 704#05\n";
const ASC: &str = "date Sun May 1 09:12:36.000 am 2022\nbase hex  timestamps absolute\nBegin Triggerblock\n\
    0.000000 Start of measurement\n0.25 1 184 Rx d 4 14 1E 0A 0F Length = 1\n1.0 1 704 Tx d 1 05\nEnd TriggerBlock\n";
const TRC: &str = ";$FILEVERSION=1.1\n;$STARTTIME=44682.38375\n; a remark\n1) 250.0 Rx 0184 4 14 1E 0A 0F\n2) 1000.0 Rx 0704 1 05\n";

#[test]
fn each_text_format_reads_the_same_however_it_was_saved() {
    let frames = [
        (250_000, Frame::new(0x184, &[0x14, 0x1E, 0x0A, 0x0F])),
        (1_000_000, Frame::new(0x704, &[5])),
    ];
    let expected = frames.map(|(micros, frame)| Logged {
        time: Some(Time(1_651_396_356_000_000 + micros)),
        item: Item::Frame(0, frame),
    });
    let others = [
        " (2022-05-01 09:12:36.250000)  can0  184   [4]  14 1E 0A 0F   '....'\n (1651396357.0)  can0  RX - -  704   [1]  05",
        "date So Mai 1 09:12:36.000 2022\nbase dec timestamps relative\n0.25 1 388 Rx d 4 20 30 10 15\n0.75 1 1796 Rx d 1 5",
        ";$FILEVERSION=2.0\n;$STARTTIME=44682.38375\n1 250.000 DT 0184 Rx 4 14 1E 0A 0F\n2 1000.000 DT 0704 Rx 1 05",
        ";$FILEVERSION=2.1\n;$STARTTIME=44682.38375\n;$COLUMNS=N,O,T,B,I,d,R,L,D\n1 250.000 DT 1 0184 Rx - 4 14 1E 0A 0F\n2 1000.000 DT 1 0704 Rx - 1 05",
        ";$FILEVERSION=3.0\n;$STARTTIME=44682.38375\n;$COLUMNS=N,O,T,B,I,d,R,V,S,A,r,s,L,D\n1 250.000 DT 1 184 Rx - - - - - - 4 14 1E 0A 0F\n2 1000.000 DT 1 704 Rx - - - - - - 1 05",
        " (1651396356.250000)  \x1B[1m\x1B[34mcan0  184   [4]  14 1E 0A 0F\x1B[0m\n\x1B[34m(1651396357.000000) can0 704#05\x1B[0m",
        "(1651396356.250000) Leaf #0 (Channel 0) 184#141E0A0F R\n(1651396357.000000) Leaf #0 (Channel 0) 704#05 T",
        // Names from a database, of which one looks like a number.
        "date Sun May 1 09:12:36.000 2022\n0.25 1 volts Rx d 4 14 1E 0A 0F Length = 1 BitCount = 5 ID = 388\n1.0 1 ACE Rx d 1 05 ID = 1796",
        "date Sun May 1 09:12:38.000 2022\n-1.75 1 184 Rx d 4 14 1E 0A 0F\n-1.0 1 704 Rx d 1 05",
        "date Sun May 1 09:12:36.000 2022\n0.25 CANFD 1 Rx 184 0 0 4 4 14 1e 0a 0f\n1.0 CANFD 1 Rx 704 beat 0 0 1 1 05",
        // Trigger blocks whose stamps run on from the start, and ones whose stamps start again.
        "date Sun May 1 09:12:00.000 2022\nBegin Triggerblock Sun May 1 09:12:36.250 2022\n36.25 1 184 Rx d 4 14 1E 0A 0F\nEnd Triggerblock\n\
         Begin Triggerblock Sun May 1 09:12:37.000 2022\n37.0 1 704 Rx d 1 05",
        "date Mon May 2 10:00:00.000 2022\nBegin Triggerblock Sun May 1 09:12:36.250 2022\n0.0 1 184 Rx d 4 14 1E 0A 0F\nEnd Triggerblock\n\
         Begin Triggerblock Sun May 1 09:12:37.000 2022\n0.0 1 704 Rx d 1 05",
    ];
    for text in [LOG, ASC, TRC].into_iter().chain(others) {
        let cases = [text.to_lowercase(), text.to_uppercase()].map(String::into_bytes);
        for bytes in saved(text).into_iter().chain(cases) {
            let (all, tally) = read(bytes).unwrap();
            assert_eq!((&all[..], tally.unreadable), (&expected[..], 0), "{text}");
        }
    }
}

#[test]
fn what_is_not_a_data_frame_is_counted_and_not_fatal() {
    let odd = "(1.0) can0 184#R\n(1.0) can0 20000004#0004000000000000\n(1.0) can0 184##1AABB\n(1.0) can0 184#ABC\n";
    let (_, tally) = read(format!("{odd}{}\n{LOG}", "x".repeat(1 << 20))).unwrap();
    assert_eq!(
        tally.to_string(),
        "2 data frames, 1 error, 1 remote, 1 FD, 2 unreadable (the first is line 4: `(1.0) can0 184#ABC`)"
    );
}

#[test]
fn a_damaged_asc_frame_is_not_taken_for_an_event() {
    let lines = [
        ("2.0 ? 184 Rx d 1 05", 1),
        ("2.0 1 18: Rx d 1 05", 1),
        ("2.0 1", 1),
        ("2.0 1 Statistic: D 0 R 0", 0),
        ("2.0 CAN 1 Status:chip status error active", 0),
    ];
    for (line, unreadable) in lines {
        assert_eq!(read(format!("{ASC}{line}\n")).unwrap().1.unreadable, unreadable, "{line}");
    }
}

#[test]
fn a_log_that_is_cut_off_is_good_up_to_there() {
    let packed = gzip(
        (0..20_000)
            .map(|second| format!("({second}.0) can0 704#05\n"))
            .collect::<String>()
            .as_bytes(),
    );
    let (all, tally) = read(&packed[..packed.len() / 2]).unwrap();
    assert!((5_000..15_000).contains(&all.len()));
    assert!(tally.to_string().contains("cut off"), "{tally}");
}

#[test]
fn what_is_no_log_is_refused_with_the_cause() {
    let cases = [
        ("", "is empty"),
        ("a,b\n1,2\n", "line 1: `a,b`"),
        (
            "***BUSMASTER Ver 3.2.0***\n",
            "is a BUSMASTER log, which is not read as a log: load it in SavvyCAN",
        ),
        ("MDF     4.10    ", "can_logconvert"),
        ("Time Stamp,ID,Extended,LEN\n1,2.0,,\n", "but no row that can be read"),
        ("PK\x03\x04", "is a zip archive"),
        ("[FileInfo]\nFileName=a.eds\n", "give it with --od"),
        ("[\n {\n \"frame\": \"A6A082868A406096946EA682A86103F07B7B7A\",\n", "is JSON"),
        ("0000: a6 a0 82 86 8a 40 60 96 94 6e a6 82 a8 61 03 f0\n", "is a hex dump"),
        ("d41d8cd98f00b204e9800998ecf8427e  a.log\n", "nothing in it can be read"),
        (";$FILEVERSION=9.0\n", "version 9.0"),
        ("# batt-hil recording, format 2\n", "upgrade"),
    ];
    for (text, cause) in cases {
        let error = read(text).unwrap_err().to_string();
        assert!(error.contains(cause), "{error}");
    }
}

#[test]
fn an_asc_date_is_read_in_any_code_page_or_warned_of() {
    let log = |month: &[u8]| {
        [b"date Sam ", month, b" 15 09:06:40.000 2025\n2.0 1 704 Rx d 1 05\n"].concat()
    };
    for march in [&b"M\xE4r"[..], b"M\x84r", "MÄR".as_bytes(), b"Mrz"] {
        let (all, tally) = read(log(march)).unwrap();
        assert_eq!((all[0].time, tally.warning), (Some(Time(1_742_029_602_000_000)), None));
    }
    let (all, tally) = read(log(b"mars")).unwrap();
    assert_eq!(all[0].time, Some(Time(2_000_000)));
    assert!(tally.to_string().contains("the date on line 1 cannot be read"), "{tally}");
}

#[test]
fn two_lines_that_ran_together_are_not_one_frame_on_a_bus_with_a_long_name() {
    let (_, tally) = read(format!("{LOG}(2.000000) can0 18(3.000000) can0 704#05\n")).unwrap();
    assert_eq!((tally.data, tally.unreadable), (2, 1));
}

proptest! {
    #![proptest_config(seeded(300))]

    #[test]
    fn a_recording_reads_back_whole(note: String, id in 0..0x800u32, data in prop::collection::vec(any::<u8>(), 0..=8), micros in 0..1i64 << 52) {
        let folder = tempfile::tempdir().unwrap();
        let (path, items) = (folder.path().join("log"), [Item::Note(note + "\n(1.0) can0 000#"), Item::Frame(0, Frame::new(id, &data))]);
        let mut recorder = Recorder::create(&path).unwrap();
        items.iter().for_each(|item| recorder.write(Time(micros), item).unwrap());
        recorder.flush().unwrap();
        prop_assert!(Recorder::create(&path).is_err());
        prop_assert_eq!(read(std::fs::read(path).unwrap()).unwrap().0, items.map(|item| Logged { time: Some(Time(micros)), item }));
    }

    /// A second space after the stamp keeps a line from the quick way of reading it.
    #[test]
    fn a_usual_line_reads_as_any_other(line in r"\([0-9]{9}[0-9:]\.[0-9]{6}\) can0 [0-8][0-9a-g]{2}#([0-9A-F]{2}){0,9}[0G]?( [RTX])?") {
        let both = |line: &str| read(format!("{LOG}{line}\n")).unwrap().0;
        prop_assert_eq!(both(&line), both(&line.replace(") ", ")  ")));
    }

    #[test]
    fn damage_to_one_line_costs_only_that_line(which in 0..3usize, junk in "[^\n\r;#dbDB][^\n\r]{0,80}") {
        let text = [LOG, ASC, TRC][which];
        let (start, last) = text.split_at(text[..text.find("704").unwrap()].rfind('\n').unwrap() + 1);
        prop_assert_eq!(read(format!("{start}{junk}\n{last}")).unwrap().0, read(text).unwrap().0);
    }

    #[test]
    fn no_bytes_give_more_frames_than_they_could_hold(which in 0..4usize, edits: Vec<(u8, u8)>) {
        let blf = [&b"LOGG\x90\0\0\0"[..], &[0; 136], b"LOBJ\x20\0\x01\0\x30\0\0\0\x01\0\0\0", &[0; 32]].concat();
        let mut bytes = [LOG.as_bytes(), ASC.as_bytes(), TRC.as_bytes(), &blf][which].to_vec();
        let length = bytes.len();
        edits.iter().take(6).for_each(|&(at, byte)| bytes[usize::from(at) % length] = byte);
        prop_assert!(read(bytes).map_or(0, |(all, _)| all.len()) <= 3);
    }
}
