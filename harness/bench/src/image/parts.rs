//! What an image is made of, in any format.

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ImageKind {
    Application,
    Bootloader,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Segment {
    pub address: u32,
    pub data: Vec<u8>,
}

impl Segment {
    pub fn end(&self) -> u64 {
        u64::from(self.address) + self.data.len() as u64
    }
}

#[derive(Clone, Debug)]
pub struct Symbol {
    pub address: u32,
    pub size: u32,
    pub name: String,
    /// Whether it names code, and not a variable.
    pub is_code: bool,
}
