//! `batt-hil decode` and `check`. The readers are tested in the harness, and against python-can in `ci/tests`.

use crate::support::{Ran, command, with_files};

const LOG: &str = "(1.5) can0 704#05\n(2.25) can0 184#FBFFE81C\n(3.0) can0 184#R\n";
const EDS: &str = "[1800sub1]\nDefaultValue=$NODEID+0x180\n[1A00sub0]\nDefaultValue=2\n[1A00sub1]\nDefaultValue=0x20000010\n\
    [1A00sub2]\nDefaultValue=0x20010010\n[2000]\nParameterName==1+1,\"x\"\x1b[2J\nDataType=3\n[2001]\nParameterName=bus;=2\nDataType=6\nUnit=mV\n";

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
    2.250000,4,"bus;'=2",7400,mV
    {"time_s":2.250000,"node":4,"signal":"=1+1,\"x\"\\u{1b}[2J","value":-5,"unit":""}
    {"time_s":2.250000,"node":4,"signal":"bus;=2","value":7400,"unit":"mV"}
    2 data frames, 1 remote; battery card at node 4
    "#);
}

/// One sample of each pack.
const CARD: &str = "(1.0) can0 184#E81C740E740E740E\n(1.0) can0 284#740E740E740E\n(1.0) can0 384#0000000000000000\n\
    (1.0) can0 484#14141414\n(1.0) can0 185#280ADC053900\n(1.0) can0 285#E81C740E740E740E\n";

#[test]
fn both_commands_say_what_was_lost_and_check_exits_1_even_with_a_waiver() {
    let damaged = format!("{CARD}(2.0) can0 18?\n");
    let waiver = "[[waiver]]\nrequirement = 'LOG-11'\nreason = 'Known'\napprover = 'Board'\nexpires = 2999-01-01";
    let files = [("whole", CARD), ("damaged", &damaged), ("waiver", waiver)];
    let ran = with_files(&files.map(|(name, text)| (name, text.as_bytes())), "check whole");
    assert_eq!(ran.code, 0, "{}", ran.stdout);
    let ran = ran.then("check damaged --out out");
    assert_eq!(ran.code, 1);
    insta::assert_snapshot!(ran.stdout[ran.stdout.find("INCONCLUSIVE log").unwrap()..], @r"
    INCONCLUSIVE log::complete on node 4: Part of the log could not be judged: could not read line 7: `(2.0) can0 18?`.
    Skipped LOG-1, LOG-2, LOG-4, LOG-5, LOG-6, LOG-7, LOG-8, LOG-10: The log is too short for this, or lacks the values.
    Skipped LOG-3: The pack was never seen to charge.

    5 passed, 0 failed, 1 inconclusive, 13 skipped for want of data.
    Record: out/run.json
    ");
    let ran = ran.then("check damaged --waivers waiver");
    assert_eq!(ran.code, 1);
    let ran = ran.then("decode damaged");
    insta::assert_snapshot!(ran.stderr, @r"
    6 data frames, 1 unreadable (the first is line 7: `(2.0) can0 18?`); battery card at node 4
    INCOMPLETE: part of the log could not be decoded, so values may be missing
    ");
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
