//! Images that cannot be used, and images that do not work.

use batt_core::Verdict;
use object::{Object, ObjectSection, ObjectSymbol};

use crate::support::{Ran, with_files};

const ELF: &[u8] = include_bytes!("../../../fixtures/reference/reference.elf");
const SPIN: &[u16] = &[0xE7FE];
const UNDEFINED: &[u16] = &[0xDE00];

/// The reference firmware with new code at the start of some functions. Returns the first's address.
fn patched(patches: &[(&str, &[u16])]) -> (Vec<u8>, u64) {
    let (file, mut bytes) = (object::File::parse(ELF).unwrap(), ELF.to_vec());
    let address = |name| file.symbol_by_name(name).unwrap().address() & !1;
    let text = file.section_by_name(".text").unwrap();
    for (name, code) in patches {
        let offset = (address(name) - text.address() + text.file_range().unwrap().0) as usize;
        bytes.splice(offset..offset + 2 * code.len(), code.iter().flat_map(|op| op.to_le_bytes()));
    }
    (bytes, address(patches[0].0))
}

fn run(image: &[u8]) -> Ran {
    with_files(&[("a.elf", image)], "run moarpwr::latch --firmware a.elf")
}

#[test]
fn an_unusable_image_is_bad_input_and_leaves_nothing_behind() {
    let host_program = std::fs::read("/bin/sh").unwrap();
    let oversized =
        [&0x2000_8000u32.to_le_bytes()[..], &0x0800_0009u32.to_le_bytes(), &[0; 300_000]].concat();
    for (name, bytes, cause) in [
        ("other.elf", ELF, "a.elf: cannot be read"),
        ("a.elf", &ELF[..5_000], "a.elf: is a truncated"),
        ("a.elf", &host_program, "a.elf: is built for the wrong architecture"),
        ("a.bin", &oversized, "a.bin: is too large"),
    ] {
        for command in ["run --firmware", "flash"] {
            let ran = with_files(&[(name, bytes)], &format!("{command} {}", &cause[..5]));
            assert!(
                ran.code == 2 && ran.stderr.starts_with(&format!("error: {cause}")),
                "{}",
                ran.stderr
            );
            assert!(!ran.folder.path().join("out").exists());
        }
    }
}

#[test]
fn a_dead_image_fails_within_the_boot_deadline_with_its_pc_and_symbol() {
    let counting = &[0x3001, 0xE7FD][..];
    for (patches, found) in [
        (&[("main", SPIN)][..], "spinning at PC ADDRESS in main+0x0"),
        (&[("main", counting)], " in main+0x"),
        (&[("main", UNDEFINED)], "after a fault at PC ADDRESS in main+0x0"),
        (
            &[("main", UNDEFINED), ("HardFault", UNDEFINED)],
            "locked up after a fault at PC ADDRESS in main+0x0",
        ),
    ] {
        let (image, address) = patched(patches);
        let ran = run(&image);
        let test = ran.record().tests.remove(0);
        assert_eq!((ran.code, test.verdict), (1, Verdict::Fail));
        assert!(test.bench_s < 13.0);
        assert!(
            ran.stdout.contains(&found.replace("ADDRESS", &format!("{address:#010x}"))),
            "{}",
            ran.stdout
        );
    }
}

#[test]
fn an_image_that_needs_more_than_the_emulator_has_is_a_bench_error() {
    // r0 = 0x40 << 24 | 0x28 << 8, which is the RTC.
    let (image, address) = patched(&[("Reset", &[0x2040, 0x0400, 0x3028, 0x0200, 0x6800])]);
    let ran = run(&image);
    assert_eq!((ran.code, ran.record().tests[0].verdict), (3, Verdict::Error));
    assert!(
        ran.stdout.contains(&format!("0x40002800 (RTC), at PC {:#010x}", address + 8)),
        "{}",
        ran.stdout
    );
}

#[test]
fn flash_reports_whether_the_card_boots() {
    let good = with_files(&[("a.elf", ELF)], "flash a.elf");
    assert!(
        good.code == 0
            && good.stdout.contains("written and verified")
            && good.stdout.contains("SIMULATED")
    );
    let dead = with_files(&[("a.elf", &patched(&[("main", SPIN)]).0)], "flash --firmware a.elf");
    assert!(dead.code == 1 && dead.stdout.contains("in main+0x0"));
}
