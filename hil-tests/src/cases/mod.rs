//! The cases, one family to a file, and the procedures that families share.

mod flow;
mod heater;
mod moarpwr;
mod recovery;
mod s8209;
mod thermal;

pub(crate) use heater::cases as heater;
pub(crate) use moarpwr::cases as moarpwr;
pub(crate) use recovery::cases as recovery;
pub(crate) use s8209::cases as s8209;
