//! SavvyCAN's and python-can's CSV.

use base64::Engine;
use proptest::prelude::*;

use super::seeded::seeded;
use super::support::{read, saved};
use crate::Frame;
use crate::logs::{Item, Logged, Time};

const SAVVYCAN: &str = "Time Stamp,ID,Extended,Dir,Bus,LEN,D1,D2,D3,D4,D5,D6,D7,D8\n";
const PYTHON_CAN: &str = "timestamp,arbitration_id,extended,remote,error,dlc,data\n";

#[test]
fn a_table_reads_the_same_after_a_spreadsheet() {
    let frame = Item::Frame(0, Frame::new(0x184, &[0x14, 0x1E, 0x0A, 0]));
    let expected = [Logged { time: Some(Time(1_651_396_356_250_000)), item: frame }];
    for text in [
        format!("{SAVVYCAN}1651396356250000,00000184,false,Rx,0,4,14,1E,0A,00,00,00,00,00,\n"),
        format!("{SAVVYCAN}1651396356250000,184,FALSE,Rx,0,4,14,1E,0A,0,0,0,0,0\n"),
        "TIME STAMP,ID,EXTENDED,BUS,LEN,D1,D2,D3,D4,D5,D6,D7,D8\n1651396356250000,0x184,false,0,4,14,1e,0a,00\n".into(),
        format!("{PYTHON_CAN}1651396356.2499998,0x184,0,0,0,4,FB4KAA==\n"),
    ] {
        let quoted = format!("\"{}\"\n", text.trim().replace(',', "\",\"").replace('\n', "\"\n\""));
        let european = format!("sep=;\nBench 2;;;\n;;;\n{};;;\n", text.replace(',', ";").replace('.', ","));
        for bytes in [text.replace(',', "\t"), quoted, european, text].iter().flat_map(|text| saved(text)) {
            let (all, tally) = read(bytes.clone()).unwrap();
            assert_eq!((&all[..], tally.unreadable), (&expected[..], 0), "{}", bytes.escape_ascii());
        }
    }
}

#[test]
fn what_a_spreadsheet_or_a_crash_spoiled_is_not_guessed_at() {
    let error =
        read(format!("{SAVVYCAN}1.6514E+15,184,FALSE,Rx,0,1,14\n")).unwrap_err().to_string();
    assert!(error.starts_with("log:2: a spreadsheet has rounded the time stamps"), "{error}");
    let rows = "-5,704,false,Rx,0,1,05\n6,1.00E+05,false,Rx,0,1,05\n7,704,false,Rx,0,1,7";
    let tally = read(format!("{SAVVYCAN}{rows}")).unwrap().1;
    assert_eq!((tally.data, tally.unreadable, tally.last_line_cut), (1, 1, true));
}

proptest! {
    #![proptest_config(seeded(200))]

    #[test]
    fn any_frame_reads_back_and_junk_costs_only_its_line(id in 0..1u32 << 29, extended: bool, data in prop::collection::vec(any::<u8>(), 0..=8), micros in 0..1i64 << 52, junk in "[^\n\r#]{0,60}") {
        let (id, length) = (if extended { id } else { id & 0x7FF }, data.len());
        let bytes: String = data.iter().map(|byte| format!("{byte:02X},")).collect();
        let encoded = base64::prelude::BASE64_STANDARD.encode(&data);
        let item = Item::Frame(0, Frame::new(id, &data).flagged(extended, false));
        for text in [
            format!("{SAVVYCAN}{junk}\n{micros},{id:08X},{extended},Rx,0,{length},{bytes}\n"),
            format!("{PYTHON_CAN}{junk}\n{},{id:#x},{},0,0,{length},{encoded}\n", Time(micros), u8::from(extended)),
        ] {
            prop_assert_eq!(read(text).unwrap().0, [Logged { time: Some(Time(micros)), item: item.clone() }]);
        }
    }
}
