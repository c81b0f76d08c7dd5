//! What differs between firmware families: the chip, the data pages and the history format.

use std::ops::Range;

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Chip {
    /// The name that probe-rs knows it by, unless the rig file names another package.
    pub name: &'static str,
    pub flash: Range<u32>,
    /// Where flash also appears, less where it is.
    pub flash_alias: Option<u32>,
    pub ram: &'static [Range<u32>],
    pub page_size: u32,
    /// Whether a read of an erased page may fault, as on flash with error correction.
    pub may_fault_on_erased_pages: bool,
    /// The values of the ELF attribute Tag_CPU_arch that the core can run.
    pub architectures: &'static [u64],
    pub core: &'static str,
    /// Whether the harness knows its GPIO, CAN and debug registers, and the card's pin-out on it.
    pub is_stm32: bool,
}

const STM32F091: Chip = Chip {
    name: "STM32F091CCTx",
    flash: 0x0800_0000..0x0804_0000,
    flash_alias: None,
    ram: &[Range { start: 0x2000_0000, end: 0x2000_8000 }],
    page_size: 0x800,
    may_fault_on_erased_pages: false,
    architectures: &[2, 11, 12],
    core: "Cortex-M0 (ARMv6-M)",
    is_stm32: true,
};

const MCXN947: Chip = Chip {
    name: "MCXN947",
    flash: 0..0x20_0000,
    flash_alias: Some(0x1000_0000),
    ram: &[
        0x2000_0000..0x2006_8000,
        0x3000_0000..0x3006_8000,
        0x0400_0000..0x0401_8000,
        0x1400_0000..0x1401_8000,
    ],
    page_size: 0x2000,
    may_fault_on_erased_pages: true,
    architectures: &[10, 11, 12, 13, 16, 17],
    core: "Cortex-M33 (ARMv8-M)",
    is_stm32: false,
};

#[derive(Debug, PartialEq, Eq)]
pub(crate) struct Profile {
    pub name: &'static str,
    pub chip: Chip,
    /// Where the application's vector table goes.
    pub application: u32,
    /// Flash that holds the card's own data, which no image may touch.
    pub data: Range<u32>,
    /// The page of 14-byte history entries, if the firmware keeps its history that way.
    pub history: Option<u32>,
    /// Whether a default build runs the heaters.
    pub heats: bool,
}

pub(crate) const CHIBIOS: Profile = Profile {
    name: "chibios",
    chip: STM32F091,
    application: 0x0800_0000,
    data: 0x0803_F000..0x0804_0000,
    history: Some(0x0803_F000),
    heats: true,
};

pub(crate) const CHIBIOS_BOOTLOADER: Profile =
    Profile { name: "chibios-bootloader", application: 0x0800_A800, ..CHIBIOS };

const ZEPHYR_STM32: Profile = Profile {
    name: "zephyr-stm32",
    data: 0x0803_A000..0x0804_0000,
    history: None,
    heats: false,
    ..CHIBIOS
};

const ZEPHYR_MCXN947: Profile = Profile {
    name: "zephyr-mcxn947",
    chip: MCXN947,
    application: 0,
    data: 0x1F_C000..0x20_0000,
    history: None,
    heats: false,
};

impl Profile {
    pub const ALL: [&Self; 4] = [&CHIBIOS, &CHIBIOS_BOOTLOADER, &ZEPHYR_STM32, &ZEPHYR_MCXN947];

    /// All flash below the data pages, which are its last.
    pub fn firmware_pages(&self) -> Range<u32> {
        self.chip.flash.start..self.data.start
    }

    pub fn has_bootloader(&self) -> bool {
        self.application != self.chip.flash.start
    }
}
