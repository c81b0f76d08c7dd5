//! The MAX17205 gauge's registers, by Maxim's names.

pub const STATUS: u16 = 0x000;
pub const REP_CAP: u16 = 0x005;
pub const TEMP: u16 = 0x008;
pub const V_CELL: u16 = 0x009;
pub const CURRENT: u16 = 0x00A;
pub const AVG_CURRENT: u16 = 0x00B;
pub const MIX_CAP: u16 = 0x00F;
pub const MAX_MIN_TEMP: u16 = 0x01A;
pub const MAX_MIN_VOLT: u16 = 0x01B;
pub const MAX_MIN_CURR: u16 = 0x01C;
pub const AV_CAP: u16 = 0x01F;
pub const FULL_CAP_NOM: u16 = 0x023;
pub const LEARN_CFG: u16 = 0x028;
pub const FULL_CAP_REP: u16 = 0x035;
pub const F_STAT: u16 = 0x03D;
pub const COMMAND: u16 = 0x060;
pub const COMM_STAT: u16 = 0x061;
pub const STATUS2: u16 = 0x0B0;
pub const HIB_CFG: u16 = 0x0BA;
pub const CONFIG2: u16 = 0x0BB;
pub const PACK_CFG: u16 = 0x0BD;
pub const VF_SOC: u16 = 0x0FF;
pub const TEMP1: u16 = 0x134;
pub const DIE_TEMP: u16 = 0x135;
pub const AVG_TEMP1: u16 = 0x137;
pub const TEMP2: u16 = 0x13B;
pub const N_LEARN_CFG: u16 = 0x19F;
pub const WRITES_USED: u16 = 0x1ED;
/// The RAM copy of the non-volatile memory.
pub const SHADOW: std::ops::Range<u16> = 0x180..0x1E0;
/// Cell 1's voltage, and cell 2's.
pub const CELL_VOLTAGES: [u16; 2] = [0x0D8, 0x0D7];
/// The least significant word is first.
pub const ROM_ID: std::ops::Range<u16> = 0x1BC..0x1C0;

/// The PackCfg that OreSat's firmware sets: two cells, both thermistors and the die.
pub const CARD_PACK_CFG: u16 = 0x3EA2;
/// One step of a cell's voltage.
pub const VOLTS_STEP: f64 = 78.125e-6;
