//! Battery systems other than the OreSat card, one to a folder.

mod beu8635;
mod coms;
mod ustar;

pub(crate) use beu8635::BEU8635;
pub(crate) use coms::COMS;
pub(crate) use ustar::USTAR;
