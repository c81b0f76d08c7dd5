//! The counter on which a firmware keeps its time.

use probe_rs::{MemoryInterface, Session};

use super::{ProbeResult, stm32};
use crate::image::Image;
use crate::profile::Profile;

#[derive(Clone, Copy, Debug)]
pub enum FirmwareClock {
    /// The kernel's 64-bit count of ticks, at this address.
    Variable(u32),
    Tim2,
}

impl FirmwareClock {
    /// Those that this firmware may have, the likeliest first.
    pub fn all(profile: &Profile, image: &Image) -> Vec<Self> {
        let ticks = profile.kernel.ticks.as_ref().and_then(|name| image.variable(name));
        let in_ram = |address: &u32| profile.chip.ram.iter().any(|ram| ram.contains(address));
        let ticks = ticks.filter(|ticks| ticks.size == 8).map(|ticks| ticks.address).filter(in_ram);
        let timer = profile.chip.is_stm32().then_some(Self::Tim2);
        ticks.map(Self::Variable).into_iter().chain(timer).collect()
    }

    /// The low 32 bits of its count, unless it is plainly not a clock.
    pub fn count(self, session: &mut Session) -> ProbeResult<Option<u32>> {
        match self {
            Self::Variable(address) => Ok(Some(session.core(0)?.read_word_32(address.into())?)),
            Self::Tim2 => stm32::clock(session),
        }
    }

    /// The core must be halted.
    pub fn advance(self, session: &mut Session, ticks: u32) -> ProbeResult<()> {
        let Self::Variable(address) = self else { return stm32::advance_clock(session, ticks) };
        let (mut core, mut words) = (session.core(0)?, [0; 2]);
        core.read_32(address.into(), &mut words)?;
        let (low, carries) = words[0].overflowing_add(ticks);
        Ok(core.write_32(address.into(), &[low, words[1].wrapping_add(carries.into())])?)
    }
}
