//! What differs between firmwares: the chip, where the image goes, and the data pages.
//! `docs/profiles.md` describes the file.

use std::ops::Range;
use std::path::Path;

use batt_core::InputError;
use batt_core::input::{TomlFile, read_text};
use toml::Spanned;

use serde::{Deserialize, Deserializer};

/// All of it is read at each check-in and check-out.
const LARGEST_FLASH: usize = 4 << 20;

/// A kind of MCU whose pins, timers, CAN controller and ids the harness knows how to reach.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "lowercase")]
enum Family {
    Stm32f0,
}

/// An MCU.
#[derive(Clone, Debug, PartialEq, Eq, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Chip {
    /// The name that probe-rs knows it by, unless the rig file names another package.
    pub name: String,
    /// The other names that a rig file may give.
    #[serde(default)]
    pub other_packages: Vec<String>,
    family: Option<Family>,
    /// What to call its core in a message.
    pub core: String,
    /// The values of the ELF attribute Tag_CPU_arch that the core can run.
    pub architectures: Vec<u64>,
    /// Where its flash is.
    #[serde(deserialize_with = "range")]
    pub flash: Range<u32>,
    /// Where flash also appears, less where it is.
    pub flash_alias: Option<u32>,
    /// The least that can be erased, in bytes.
    pub page_size: u32,
    /// Whether a read of an erased page may fault, as on flash with error correction.
    #[serde(default)]
    pub may_fault_on_erased_pages: bool,
    /// Where a stack may be.
    #[serde(deserialize_with = "ranges")]
    pub ram: Vec<Range<u32>>,
}

/// How a firmware lays out its history.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum HistoryFormat {
    /// One page of entries, which is erased when it is full.
    #[default]
    SinglePage,
    /// A ring of pages, in Zephyr's flash circular buffer.
    ZephyrFcb,
}

/// What the harness knows of a firmware's kernel.
#[derive(Debug, Default, PartialEq, Eq, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Kernel {
    /// What to call it in a message.
    pub name: String,
    /// An image that has any of these symbols has this kernel.
    #[serde(default)]
    pub symbols: Vec<String>,
    /// The 64-bit variable that counts its ticks.
    pub ticks: Option<String>,
    /// Variables that may point to its panic message, such as `ch.dbg.panic_msg`.
    #[serde(default)]
    pub panic_message: Vec<String>,
    /// It prints a line with one of these when it panics.
    #[serde(default)]
    pub panic_lines: Vec<String>,
}

/// A firmware, on its MCU.
#[derive(Debug, PartialEq, Eq, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Profile {
    /// What a rig file and a record call it.
    pub name: String,
    /// Its MCU.
    pub chip: Chip,
    /// Where the application's vector table goes.
    pub application: u32,
    /// Where that is in a build for a bootloader which checks a CRC header just below it.
    pub behind_bootloader: Option<u32>,
    /// The last pages of flash, which hold the unit's own data. No image may touch them.
    #[serde(deserialize_with = "range")]
    pub data: Range<u32>,
    /// Where its history begins, if the harness knows the format.
    pub history: Option<u32>,
    /// That format.
    #[serde(default)]
    pub history_format: HistoryFormat,
    /// How many pages the history takes.
    #[serde(default = "one")]
    pub history_pages: usize,
    /// Its kernel.
    #[serde(default)]
    pub kernel: Kernel,
    /// Whether a default build runs the heaters.
    #[serde(default)]
    pub heats: bool,
}

fn one() -> usize {
    1
}

fn range<'de, D: Deserializer<'de>>(from: D) -> Result<Range<u32>, D::Error> {
    <[u32; 2]>::deserialize(from).map(|[start, end]| start..end)
}

fn ranges<'de, D: Deserializer<'de>>(from: D) -> Result<Vec<Range<u32>>, D::Error> {
    Ok(Vec::<[u32; 2]>::deserialize(from)?.into_iter().map(|[start, end]| start..end).collect())
}

impl Chip {
    /// Whether the harness knows its GPIO, timer, CAN and debug registers.
    pub fn is_stm32(&self) -> bool {
        self.family == Some(Family::Stm32f0)
    }
}

impl Profile {
    /// The most pages that a history may take.
    pub const MOST_HISTORY_PAGES: usize = 16;

    /// Reads a profile of up to 1 MiB. It is kept for as long as the process runs.
    pub fn open(path: &Path) -> Result<&'static Self, InputError> {
        let origin = path.display().to_string();
        Self::parse(&origin, &read_text(path, 1)?)
    }

    /// As [`open`](Self::open), from the file's text.
    pub fn parse(origin: &str, text: &str) -> Result<&'static Self, InputError> {
        let file = TomlFile { origin, text };
        let profile: Self = file.parse()?;
        let Some((key, cause)) = profile.mistake() else { return Ok(Box::leak(Box::new(profile))) };
        let keys: std::collections::BTreeMap<String, Spanned<toml::Value>> = file.parse()?;
        Err(file.error(keys.get(key).map_or(0..0, Spanned::span), cause))
    }

    /// The key at fault, and what is wrong with it.
    fn mistake(&self) -> Option<(&'static str, &'static str)> {
        let Self { chip: Chip { flash, page_size, ram, .. }, data, .. } = self;
        let on_a_page = |address: u32| address.is_multiple_of(*page_size);
        let firmware = self.firmware_pages();
        let is_an_application = |address: u32| firmware.contains(&address) && on_a_page(address);
        let is_a_data_page =
            |address: u32| *page_size == 2048 && data.contains(&address) && on_a_page(address);
        let pages = match self.history_format {
            HistoryFormat::SinglePage => 1..=1,
            HistoryFormat::ZephyrFcb => 2..=Self::MOST_HISTORY_PAGES,
        };
        let rules = [
            ("name", !self.name.trim().is_empty(), "`name` is empty"),
            (
                "chip",
                (1..=LARGEST_FLASH).contains(&flash.len()),
                "`flash` must be a start and an end, at most 4 MiB apart",
            ),
            (
                "chip",
                page_size.is_power_of_two() && *page_size >= 32,
                "`page_size` must be a power of two, from 32 up",
            ),
            (
                "chip",
                on_a_page(flash.start) && on_a_page(flash.end),
                "`flash` must start and end on a page",
            ),
            (
                "chip",
                !ram.is_empty() && ram.iter().all(|part| !part.is_empty()),
                "`ram` must list a start and an end for each block",
            ),
            (
                "data",
                data.end == flash.end
                    && (flash.start..=flash.end).contains(&data.start)
                    && on_a_page(data.start),
                "`data` must be whole pages, and end where `flash` ends",
            ),
            (
                "application",
                is_an_application(self.application),
                "`application` must be the start of a page of flash, below `data`",
            ),
            (
                "behind_bootloader",
                self.behind_bootloader.is_none_or(|at| is_an_application(at) && at > flash.start),
                "`behind_bootloader` must be the start of a later page of flash, below `data`",
            ),
            (
                "history",
                self.history.is_none_or(is_a_data_page),
                "`history` must be the start of a 2 KiB page in `data`",
            ),
            (
                if self.history_pages == 1 { "history_format" } else { "history_pages" },
                pages.contains(&self.history_pages)
                    && self.history_range().is_none_or(|history| history.end <= data.end),
                "`history_pages` must be 1 for `single-page` or 2 to 16 for `zephyr-fcb`, and fit in `data`",
            ),
        ];
        rules.into_iter().find(|(_, holds, _)| !holds).map(|(key, _, cause)| (key, cause))
    }

    /// The pages of its history.
    pub fn history_range(&self) -> Option<Range<u32>> {
        let bytes = self.chip.page_size.saturating_mul(self.history_pages as u32);
        self.history.map(|start| start..start.saturating_add(bytes))
    }

    /// All flash below the data pages.
    pub fn firmware_pages(&self) -> Range<u32> {
        self.chip.flash.start..self.data.start
    }

    /// Whether anything lies below the application.
    pub fn has_bootloader(&self) -> bool {
        self.application != self.chip.flash.start
    }
}
