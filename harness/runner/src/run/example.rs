//! Runs the examples in the API's documentation on a twin. Nothing else may use this.

use std::path::Path;
use std::time::Duration;

use batt_bench::device::Terminal;
use batt_core::units::Unit;
use batt_core::{Outcome, Verdict};
use batt_oresat::bench::Bench;
use batt_protocol::{Channel, MilBus, Signal};
use batt_twin::{Delayed, Design, Inputs, Model, above};

use super::execute::prepare;
use super::{Device, Options, Run};

/// Runs `body` on the card's twin. It panics unless `body` ends well and every check passes.
pub fn on_card(body: impl AsyncFnOnce(&mut Bench) -> Outcome) {
    on_device(&CARD, body);
}

/// Likewise, on a cutoff board that is also a 1553 terminal.
pub fn on_board(body: impl AsyncFnOnce(&mut Bench) -> Outcome) {
    on_device(&BOARD, body);
}

/// Likewise, on any device's twin.
pub fn on_device(device: &'static Device, body: impl AsyncFnOnce(&mut Bench) -> Outcome) {
    if let Err(problem) = try_on(device, body) {
        panic!("{problem}");
    }
}

fn try_on(
    device: &'static Device,
    body: impl AsyncFnOnce(&mut Bench) -> Outcome,
) -> anyhow::Result<()> {
    let options = Options { device: Some(device), ..Options::default() };
    let run = Run::plan(&options, device.limits()?, Path::new(""), "")?;
    let (outcome, used) = run.try_claim(&run.targets()[0], "")?.use_bench(None, async |bench| {
        prepare(bench).await?;
        body(bench).await
    });
    outcome.map_err(|stop| anyhow::anyhow!("{stop}"))?;
    match used.judge.measurements.iter().find(|m| m.verdict != Verdict::Pass) {
        Some(m) => {
            anyhow::bail!("{} is {}, not {}", m.name, m.describe_value(), m.describe_limits())
        }
        None => Ok(()),
    }
}

const LIMITS: &str = include_str!("example-limits.toml");
const TERMINALS: &[Terminal] = &[
    Terminal::output("battery", Unit::Volt, [0.0, 3.7, 4.5], "cell1"),
    Terminal::input("battery_voltage", Unit::Volt, "cell1.v"),
    Terminal::signal("load", "vbusp"),
    Terminal::signal("alarm", "fault"),
];

static CARD: Device = Device::oresat_card(LIMITS, Vec::new);
static BOARD: Device =
    Device::new("board", "Board", TERMINALS, LIMITS, Vec::new).with_twin(&DESIGN);
static DESIGN: Design =
    Design { name: "board", parts: &[], faults: &[], build: |_| Box::<Board>::default() };

const DELAY: Duration = Duration::from_millis(200);
const ADDRESS: u16 = 5;
const BROADCAST: u16 = 31;

/// Its load goes off under 3.0 V, and comes back over 3.3 V. Its alarm latches over 4.3 V. As a 1553
/// terminal it gives back the words that it was last sent.
#[derive(Debug, Default)]
struct Board {
    load: Delayed,
    alarm: Delayed,
    words: Vec<u16>,
}

impl Model for Board {
    fn update(&mut self, now: Duration, inputs: &Inputs) {
        self.load.follow(now, DELAY, above(inputs.cells[0], 3.3, 3.0));
        self.alarm.follow(now, DELAY, |is_on| is_on || inputs.cells[0] > 4.3);
    }

    fn next_event(&self) -> Option<Duration> {
        self.load.next_event().into_iter().chain(self.alarm.next_event()).min()
    }

    fn read(&self, _: Duration, _: Channel) -> Option<f64> {
        None
    }

    fn is_on(&self, signal: Signal) -> bool {
        signal == Signal::Vbusp && self.load.state || signal == Signal::Fault && self.alarm.state
    }

    fn mil(&mut self, _: Duration, _: MilBus, message: &[u16]) -> Vec<u16> {
        let Some((command, data)) = message.split_first() else { return Vec::new() };
        let (address, transmits, subaddress) =
            (command >> 11, command >> 10 & 1 == 1, command >> 5 & 31);
        if !transmits && [ADDRESS, BROADCAST].contains(&address) {
            self.words = data.to_vec();
        }
        let data = if transmits && subaddress != 0 { &self.words[..] } else { &[] };
        if address == ADDRESS { [&[ADDRESS << 11], data].concat() } else { Vec::new() }
    }
}
