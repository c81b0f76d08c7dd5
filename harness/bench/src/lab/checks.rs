//! Trying each of a lab's cables alone, so that one that is bad does not hide another.

use super::scpi::Scpi;
use super::{Bridge, Lab, Links, RealLinks};

/// What a cable is, and then what was found on it or what is wrong.
pub type LinkCheck = (String, Result<String, String>);

impl Lab {
    /// Asks each instrument who it is, and opens everything else. No output is switched on.
    pub fn check_links(&self) -> Vec<LinkCheck> {
        let (mut scpi, mut checks) =
            (Scpi::new(self.clone(), RealLinks::new(self.clone())), Vec::new());
        for (bus, bridge) in &self.buses {
            let name = match bridge {
                Bridge::Device(path) => path
                    .canonicalize()
                    .ok()
                    .and_then(|path| adapter_name(path.file_name()?.to_str()?)),
                Bridge::Socket(_) => None,
            };
            let found =
                name.map_or(format!("{bridge} opens"), |name| format!("{bridge} is {name}"));
            checks.push((format!("{bus} I2C"), scpi.links.open_bus(*bus).map(|()| found)));
        }
        for (switch, line) in &self.switches {
            let found = format!("line {} of {} can be driven", line.offset, line.chip);
            checks.push((
                format!("{switch} line"),
                scpi.links.set_switch(*switch, false).map(|()| found),
            ));
        }
        for (signal, line) in &self.inputs {
            let found = format!("line {} of {} can be read", line.offset, line.chip);
            checks.push((format!("{signal} line"), scpi.links.input(*signal).map(|_| found)));
        }
        if let Some((path, _)) = &self.console {
            checks.push((
                "console".into(),
                scpi.links.read_console().map(|_| format!("{} opens", path.display())),
            ));
        }
        for (number, instrument) in self.instruments.iter().enumerate() {
            let identity =
                scpi.open(number).map(|()| scpi.identities().last().unwrap_or_default().to_owned());
            checks.push((
                instrument.model.name.clone(),
                identity.map(|identity| format!("{} is {identity}", instrument.port)),
            ));
        }
        checks
    }
}

/// What Linux calls the adapter behind a device such as `i2c-7`.
fn adapter_name(device: &str) -> Option<String> {
    let name = std::fs::read_to_string(format!("/sys/class/i2c-dev/{device}/name")).ok()?;
    Some(name.trim().to_owned())
}
