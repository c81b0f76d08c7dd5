//! Naming the image formats that are not read, with the way to convert each.

/// What the file is and what to do with it, if it is in a known format that is not read.
pub(super) fn advice(bytes: &[u8]) -> Option<String> {
    // The first characters, in any encoding.
    let is_significant = |byte: &u8| !b"\xEF\xBB\xBF\xFE\xFF\0 \t\r\n".contains(byte);
    let text: Vec<_> = bytes.iter().take(1024).copied().filter(is_significant).take(10).collect();
    let is_hex = |digits: &[u8]| digits.len() >= 8 && digits.iter().all(u8::is_ascii_hexdigit);
    let (name, remedy) = match (bytes, &text[..]) {
        (_, [b'S' | b's', b'0'..=b'9', digits @ ..]) if is_hex(digits) => (
            "a Motorola S-record file",
            "convert it with `arm-none-eabi-objcopy -I srec -O ihex app.srec app.hex`",
        ),
        (_, [b'@', digits @ ..]) if is_hex(digits) => {
            ("a TI-TXT file", "convert it with `srec_cat app.txt -ti_txt -o app.hex -intel`")
        }
        _ if bytes.starts_with(b"UF2\nWQ]\x9E") => (
            "a UF2 file",
            "give the ELF that it was made from, or convert it with `uf2conv.py app.uf2 --convert --output app.bin`",
        ),
        _ if bytes.starts_with(b"DfuSe") => (
            "a DfuSe file",
            "give the ELF that it was made from, or take its image out with `dfuse-pack.py --dump app.dfu`",
        ),
        _ if bytes.starts_with(b"!<arch>") => ("a library", "give the linked program"),
        ([0x1F, 0x8B, 8, ..] | [b'P', b'K', 3, 4, ..] | [0xFD, b'7', b'z', b'X', b'Z', ..], _) => {
            ("a compressed archive", "unpack it, and give the image that is inside")
        }
        _ => return None,
    };
    Some(format!("is {name}, which is not read as an image: {remedy}"))
}
