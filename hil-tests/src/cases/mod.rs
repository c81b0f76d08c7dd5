//! The cases, one family to a file, and the procedures that families share.

mod canopen;
mod charge;
mod flow;
mod gauge;
mod heater;
mod heater_faults;
mod history;
mod interlocks;
mod moarpwr;
mod orbit;
mod power_cut;
mod recovery;
mod s8209;
mod soak;
mod steps;
mod telemetry;
mod thermal;
mod tpdos;

pub(crate) use canopen::cases as canopen;
pub(crate) use gauge::cases as gauge;
pub(crate) use heater::cases as heater;
pub(crate) use moarpwr::cases as moarpwr;
pub(crate) use recovery::cases as recovery;
pub(crate) use s8209::cases as s8209;
pub(crate) use telemetry::cases as telemetry;
