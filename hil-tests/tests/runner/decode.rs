//! `batt-hil decode`. The readers are tested in the harness, and against python-can in `ci/tests`.

use crate::support::{Ran, command};

const LOG: &str = "(1.5) can0 704#05\n(2.25) can0 184#FBFFE81C\n(3.0) can0 184#R\n";
const EDS: &str = "[1800sub1]\nDefaultValue=$NODEID+0x180\n[1A00sub0]\nDefaultValue=2\n[1A00sub1]\nDefaultValue=0x20000010\n\
    [1A00sub2]\nDefaultValue=0x20010010\n[2000]\nParameterName==1+1,\"x\"\x1b[2J\nDataType=3\n[2001]\nParameterName=bus\nDataType=6\nUnit=mV\n";

fn decode(arguments: &str) -> Ran {
    let folder = tempfile::tempdir().unwrap();
    [("log", LOG), ("od", EDS)]
        .iter()
        .for_each(|(name, text)| std::fs::write(folder.path().join(name), text).unwrap());
    Ran::from(
        command(folder.path()).arg("decode").args(arguments.split(' ')).output().unwrap(),
        folder,
    )
}

#[test]
fn names_from_a_dictionary_stay_text() {
    let (csv, json) = (decode("log --od od"), decode("log --od od --format jsonl"));
    assert_eq!((csv.code, json.code), (0, 0));
    insta::assert_snapshot!([csv.stdout, json.stdout, csv.stderr].concat(), @r#"
    time_s,node,signal,value,unit
    2.250000,4,"'=1+1,""x""\u{1b}[2J",-5,
    2.250000,4,bus,7400,mV
    {"time_s":2.250000,"node":4,"signal":"=1+1,\"x\"\\u{1b}[2J","value":-5,"unit":""}
    {"time_s":2.250000,"node":4,"signal":"bus","value":7400,"unit":"mV"}
    2 data frames, 1 remote; battery card at node 4
    "#);
}

#[test]
fn bad_input_exits_2_and_prints_no_values() {
    for (arguments, cause) in [
        ("missing", "missing: cannot be read"),
        ("od", "od: is not a candump"),
        ("log --od log", "log:1"),
        ("log --node 128", "1 to 127"),
    ] {
        let ran = decode(arguments);
        assert_eq!((ran.code, ran.stdout.as_str()), (2, ""));
        assert!(ran.stderr.contains(cause), "{}", ran.stderr);
    }
}
