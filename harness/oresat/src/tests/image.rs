use batt_bench::image::{Image, ImageKind, Segment};
use batt_bench::profile::Profile;
use proptest::prelude::*;

use super::seeded::seeded;
use crate::card::{chibios, chibios_bootloader};

use ihex::Record;

const ELF: &[u8] = include_bytes!("../../../../fixtures/reference/reference.elf");

fn load(name: &str, bytes: &[u8], profile: &Profile) -> Result<Vec<Segment>, String> {
    Image::parse(name, bytes, profile, ImageKind::Application)
        .map(|image| image.segments)
        .map_err(|error| error.to_string())
}

fn tiny(at: u32) -> Vec<u8> {
    [0x2000_8000, at + 9, 0xE7FE_E7FE].into_iter().flat_map(u32::to_le_bytes).collect()
}

fn as_hex(at: u32, bytes: &[u8]) -> String {
    let data = (at..).step_by(16).zip(bytes.chunks(16)).flat_map(|(address, chunk)| {
        [
            Record::ExtendedLinearAddress((address >> 16) as u16),
            Record::Data { offset: address as u16, value: chunk.to_vec() },
        ]
    });
    ihex::create_object_file_representation(&data.chain([Record::EndOfFile]).collect::<Vec<_>>())
        .unwrap()
}

#[test]
fn every_format_and_every_way_of_saving_text_gives_the_same_bytes() {
    let expected = load("a.elf", ELF, chibios()).unwrap();
    let hex = as_hex(0x0800_0000, &expected[0].data);
    let utf16 = |text: &str, bytes: fn(u16) -> [u8; 2]| {
        text.encode_utf16().flat_map(bytes).collect::<Vec<_>>()
    };
    for (name, bytes) in [
        ("a.bin", expected[0].data.clone()),
        ("misnamed.bin", ELF.to_vec()),
        ("a.hex", hex.clone().into()),
        ("twice.hex", (hex.replace(":00000001FF", "") + &hex).into()),
        (
            "overlap.hex",
            (hex.replace(":00000001FF", "") + &as_hex(0x0800_0003, &expected[0].data[3..40]))
                .into(),
        ),
        (
            "A.HEX",
            format!("\u{FEFF}\r\n{}\u{1A}", hex.to_lowercase().replace('\n', " \r\n\r\n")).into(),
        ),
        ("unnamed", utf16(&format!("\u{FEFF}{hex}"), u16::to_le_bytes)),
        ("unnamed", utf16(&hex.replace('\n', "\r"), u16::to_be_bytes)),
    ] {
        assert_eq!(load(name, &bytes, chibios()).as_ref(), Ok(&expected), "{name}");
    }
}

#[test]
fn each_bad_image_is_refused_with_its_cause() {
    let binary = load("a.elf", ELF, chibios()).unwrap().remove(0).data;
    let hex = as_hex(0x0800_0000, &tiny(0x0800_0000));
    let patched = |at: usize, byte| [&ELF[..at], &[byte], &ELF[at + 1..]].concat();
    let architecture = ELF.windows(4).position(|bytes| bytes == b"\x06\x0C\x07M").unwrap() + 1;
    let padded = |length| [&binary[..], &vec![0; length - binary.len()]].concat();
    let cases: [(&str, Vec<u8>, &str); 20] = [
        ("a.bin", vec![], "a.bin: is empty"),
        ("a.elf", b"\x7FEL".to_vec(), "not an ELF file"),
        ("a.elf", ELF[..ELF.len() / 2].to_vec(), "truncated"),
        ("a.elf", patched(18, 243), "wrong architecture: it is for Riscv32"),
        ("a.elf", patched(architecture, 13), "wrong architecture: it is for ARMv7E-M"),
        ("a.elf", patched(16, 1), "not a linked image"),
        ("a.bin", binary[..binary.len() / 2].to_vec(), "truncated"),
        ("a.bin", padded(0x3F001), "would overwrite the data pages from 0x0803f000"),
        ("a.bin", padded(0x40001), "past the end of flash"),
        ("notes.txt", b"this is not firmware".to_vec(), "is not ELF, Intel HEX or a binary"),
        ("a.hex", hex.replace(":00000001FF", "").into(), "no end-of-file record"),
        ("a.hex", hex.replace("FEE7", "FEE8").into(), "a.hex:2: bad or truncated Intel HEX record"),
        ("a.hex", format!("{hex}{hex}").into(), "a.hex:4: there is more after"),
        (
            "a.hex",
            (hex.replace(":00000001FF", "") + &as_hex(0x0800_0008, &[0xFE, 0])).into(),
            "two different contents for 0x08000009",
        ),
        ("a.hex", b"S311080000000010002009000008FEE70000C0\n".to_vec(), "objcopy -I srec -O ihex"),
        ("a.bin", b"\xEF\xBB\xBFs00600004844521b\r\n".to_vec(), "is a Motorola S-record file"),
        ("a.uf2", [&b"UF2\nWQ]\x9E"[..], &[0; 504]].concat(), "is a UF2 file"),
        ("a.elf", b"\x1F\x8B\x08\0\0\0\0\0\0\0".to_vec(), "is a compressed archive"),
        ("a.hex", as_hex(0x1FFF_F800, &[0; 16]).into(), "0x1ffff800, which is outside"),
        ("a.hex", as_hex(0x0800_A800, &tiny(0x0800_A800)).into(), "pass --bootloader"),
    ];
    for (name, bytes, cause) in cases {
        let error = load(name, &bytes, chibios()).unwrap_err();
        assert!(error.contains(cause), "{error}");
    }
}

#[test]
fn an_image_behind_the_bootloader_gets_its_header_or_has_it_checked() {
    let headed = load("a.bin", &tiny(0x0800_A800), chibios_bootloader()).unwrap();
    assert_eq!(
        (headed[0].address, &headed[0].data[4..12]),
        (0x0800_A7F4, &[20, 0, 0, 0, 0, 0, 0, 0][..])
    );
    let mut bytes = headed[0].data.clone();
    assert_eq!(load("a.crc32.bin", &bytes, chibios_bootloader()), Ok(headed));
    assert!(load("a.crc32.bin", &bytes, chibios()).unwrap_err().contains("pass --bootloader"));
    assert!(
        load("a.crc32.bin", &bytes[..22], chibios_bootloader()).unwrap_err().contains("truncated")
    );
    bytes[21] ^= 1;
    assert!(
        load("a.crc32.bin", &bytes, chibios_bootloader())
            .unwrap_err()
            .contains("CRC does not match")
    );
    assert!(
        load("a.bin", &tiny(0x0800_0000), chibios_bootloader())
            .unwrap_err()
            .contains("is linked to run at")
    );
}

#[test]
fn every_profile_keeps_an_image_out_of_its_data_pages() {
    for profile in *crate::card::profiles() {
        let mut bytes = tiny(profile.application);
        bytes.resize((profile.data.start - profile.application) as usize, 0);
        assert!(load("a.bin", &bytes, profile).is_ok(), "{}", profile.name);
        bytes.push(0);
        assert!(
            load("a.bin", &bytes, profile).unwrap_err().contains("data pages"),
            "{}",
            profile.name
        );
    }
}

proptest! {
    #![proptest_config(seeded(600))]

    #[test]
    fn a_damaged_image_is_refused_or_still_fits(
        format in 0..3,
        edits in prop::collection::vec((any::<prop::sample::Index>(), any::<bool>(), any::<u8>()), 1..6),
        profile in prop::sample::select(&crate::card::profiles()[..]),
    ) {
        let binary = tiny(profile.application);
        let mut bytes = [ELF.to_vec(), as_hex(profile.application, &binary).into(), binary][format as usize].clone();
        for (at, from_end, byte) in edits {
            // An ELF's tables are at its two ends.
            let at = at.index(bytes.len().min(600));
            let at = if from_end { bytes.len() - 1 - at } else { at };
            bytes[at] = byte;
        }
        for segment in load("image", &bytes, profile).unwrap_or_default() {
            prop_assert!(segment.address >= profile.chip.flash.start && segment.end() <= profile.data.start.into());
        }
    }
}
