//! The three systems on a rig: a served twin, and rig files that lack an optional terminal.

use std::io::{BufRead, BufReader};
use std::path::Path;
use std::process::{Child, Stdio};

use batt_core::Verdict;
use batt_core::record::BenchKind;

use crate::support::{Ran, command, with_files};

/// A twin on a pty, until this is dropped.
struct Server(Child);

impl Server {
    /// Also returns its rig file, which is `twin.toml`.
    fn start(folder: &Path, options: &str) -> (Self, String) {
        let serve = format!("twin {options} --write-rig twin.toml");
        let child = command(folder).args(serve.split(' ')).stdout(Stdio::piped()).spawn();
        let mut server = Self(child.unwrap());
        let lines = BufReader::new(server.0.stdout.take().unwrap()).lines();
        assert!(lines.map_while(Result::ok).any(|line| line.starts_with("Serving on")));
        (server, std::fs::read_to_string(folder.join("twin.toml")).unwrap())
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        _ = std::process::Command::new("kill").arg(self.0.id().to_string()).status();
        _ = self.0.wait();
    }
}

#[test]
fn a_rig_file_of_format_1_skips_only_the_test_of_a_terminal_that_it_lacks() {
    let rig = [("rig.toml", &include_bytes!("../rig-v1/devices.toml")[..])];
    let skip = "beu8635::on_and_off BEU-9 (skipped on BEU-001: its rig file gives `on_commands` no channel)";
    for (device, expected) in [("ustar", ""), ("coms", ""), ("beu8635", skip)] {
        let ran = with_files(&rig, &format!("list --device {device} --rig rig.toml"));
        let skipped = ran.stdout.lines().filter(|line| line.contains("skipped"));
        let words: Vec<_> = skipped.flat_map(str::split_whitespace).collect();
        assert_eq!((ran.code, words.join(" ").as_str()), (0, expected), "{}", ran.stderr);
    }
}

#[test]
fn with_no_on_command_a_unit_is_tested_if_it_starts_and_skipped_if_it_does_not() {
    for (at_power_on, verdict) in [(1, Verdict::Pass), (0, Verdict::Skipped)] {
        let folder = tempfile::tempdir().unwrap();
        let options = format!("--device beu8635 --set open.at_power_on={at_power_on}");
        let (_server, rig) = Server::start(folder.path(), &options);
        let older: Vec<_> = rig
            .lines()
            .filter(|line| !line.contains("_commands") && !line.contains("on_relay"))
            .collect();
        std::fs::write(folder.path().join("older.toml"), older.join("\n")).unwrap();
        let ran = Ran { code: 0, stdout: String::new(), stderr: String::new(), folder };
        let ran = ran.then("run --device beu8635 --rig older.toml off_drain");
        assert_eq!(ran.record().tests[0].verdict, verdict, "{}", ran.stdout);
        assert_eq!(ran.stdout.contains("`on_commands`"), verdict == Verdict::Skipped);
    }
}

#[test]
fn a_served_device_is_tested_through_its_rig_file_and_a_pty() {
    let folder = tempfile::tempdir().unwrap();
    let (server, rig) = Server::start(folder.path(), "--device beu8635");
    // It is the rig file that says where each terminal is.
    let crossed = rig
        .replace("high_cell = \"in2\"", "high_cell = \"in3\"")
        .replace("low_cell = \"in3\"", "low_cell = \"in2\"");
    std::fs::write(folder.path().join("crossed.toml"), crossed).unwrap();

    let ran = Ran { code: 0, stdout: String::new(), stderr: String::new(), folder };
    let ran = ran.then("run --device beu8635 --rig twin.toml monitoring remote_terminal off_drain");
    let sound = (ran.code, ran.record().bench.kind, ran.stdout.clone());
    let ran = ran.then("run --device beu8635 --rig crossed.toml high_and_low");
    drop(server);
    assert_eq!((sound.0, sound.1), (0, BenchKind::Twin), "{}", sound.2);
    assert_eq!(ran.failed(), ["beu8635::high_and_low_cell"]);
}

#[test]
fn a_device_that_is_no_can_node_is_not_served_on_can() {
    let folder = tempfile::tempdir().unwrap();
    let ran = Ran { code: 0, stdout: String::new(), stderr: String::new(), folder };
    let ran = ran.then("twin --device beu8635 --can nosuchcan --write-rig twin.toml");
    assert_eq!(ran.code, 2);
    assert!(ran.stderr.contains("that is a CAN node, and not for beu8635"), "{}", ran.stderr);
    assert!(!ran.folder.path().join("twin.toml").exists());
}
