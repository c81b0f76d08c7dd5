//! A session on the fixture alone, with no CAN, no probe and no corrections.

use std::time::Duration;

use batt_core::{BenchError, Outcome, Stop};
use batt_protocol::{
    Answer, Bytes, CellVoltages, Channel, Command, FixtureKind, I2cBus, Load, Micro, Refusal,
    Signal, Switch, VERSION, board,
};

use crate::cables::Cables;
use crate::event_loop::{EventLoop, Logs};
use crate::generic::unexpected;

/// For a relay to close, an output to settle, and a whole conversion to follow.
const SETTLING: Duration = Duration::from_millis(80);
/// For the plug's bus to fall from its highest voltage to under a live cell's, and be read so.
const DRAINING: Duration = Duration::from_millis(350);

/// Whether a value is within a fraction of what is expected, and a floor.
pub fn is_near(value: f64, expected: f64, (fraction, floor): board::Error) -> bool {
    (value - expected).abs() <= fraction * expected.abs() + floor
}

/// Values are plain volts and amperes, and packs and cells count from 0.
pub struct Plug {
    link: EventLoop,
    /// The one that was last asked to be on.
    pack: Option<usize>,
    /// Whether the fixture has said that it is a model.
    pub simulated: bool,
}

impl Plug {
    /// Nothing is sent until [`Self::in_session`].
    pub fn new(cables: Box<dyn Cables>) -> Self {
        Self {
            link: EventLoop::new(cables, Logs::default(), 0, None),
            pack: None,
            simulated: false,
        }
    }

    /// Checks that the fixture has this serial number and that the plug is on it, and then runs
    /// `body`. Every output goes off afterwards, however that went.
    pub async fn in_session<T, E: From<Stop>>(
        &mut self,
        serial: &str,
        body: impl AsyncFnOnce(&mut Self) -> Result<T, E>,
    ) -> Result<T, E> {
        self.identify(serial).await?;
        let outcome = async {
            self.begin().await?;
            self.confirm_board().await?;
            self.confirm_plug().await?;
            body(self).await
        }
        .await;
        if !self.link.make_safe().await && outcome.is_ok() {
            return Err(Stop::from(BenchError::FixtureSilent("safe".into())).into());
        }
        outcome
    }

    async fn identify(&mut self, wanted: &str) -> Outcome {
        let answer = self.command(Command::Identify).await?;
        let Answer::Identity { serial, simulated, .. } = &answer else {
            return Err(unexpected(&answer));
        };
        self.simulated = *simulated;
        let serial = String::from_utf8_lossy(&serial.0);
        if !serial.eq_ignore_ascii_case(wanted) {
            let problem = format!("on this port is {serial}, and the rig file says {wanted}");
            return Err(BenchError::WrongFixture(problem).into());
        }
        Ok(())
    }

    /// Opens a session, or opens one again after [`Refusal::Hardware`]. Every output goes off.
    pub async fn begin(&mut self) -> Outcome {
        self.pack = None;
        let command = Command::Hello(VERSION);
        match self.ask(command.clone()).await? {
            Ok(_) => self.signals().await.map(drop),
            Err(Refusal::Hardware) => Err(BenchError::WrongFixture(
                "cannot reach one of its own parts: look at its 24 V supply and lamp, and that \
                 all four cell channels are seated"
                    .into(),
            )
            .into()),
            Err(refusal) => {
                Err(BenchError::Refused { command: command.to_string(), refusal }.into())
            }
        }
    }

    /// The plug fits no other fixture, and every figure here is of one revision.
    async fn confirm_board(&mut self) -> Outcome {
        if self.ask(Command::Board).await? != Ok(Answer::Board(FixtureKind::BOARD_REVISION)) {
            let problem = format!(
                "is not revision {} of our board, which is what the loop-back plug fits",
                FixtureKind::BOARD_REVISION
            );
            return Err(BenchError::WrongFixture(problem).into());
        }
        self.link.fixture.kind = FixtureKind::Board;
        Ok(())
    }

    /// For a request that may be refused.
    pub async fn ask(&mut self, command: Command) -> Outcome<Result<Answer, Refusal>> {
        Ok(self.exchange(command).await?.map(|(_, answer)| answer))
    }

    async fn exchange(&mut self, command: Command) -> Outcome<Result<(Micro, Answer), Refusal>> {
        if let Command::Cells(CellVoltages(cells)) = command {
            self.pack = cells.iter().position(Option::is_some).map(|cell| cell / 2);
        }
        match self.link.exchange(command).await {
            Ok((time, answer)) => Ok(answer.map(|answer| (time, answer))),
            // The fixture announces a failure before it sends the refusal.
            Err(Stop::Bench(BenchError::FixtureDropped(how))) if how.contains("its own parts") => {
                Ok(Err(Refusal::Hardware))
            }
            Err(stop) => Err(stop),
        }
    }

    async fn insist(&mut self, command: Command) -> Outcome<(Micro, Answer)> {
        let text = command.to_string();
        let refused = match (self.exchange(command).await?, self.pack) {
            (Ok(reply), _) => return Ok(reply),
            (Err(Refusal::Hardware), Some(pack)) => BenchError::WrongFixture(format!(
                "gave up at `{text}`, as it does if a channel's two meters disagree or a part falls \
                 silent: look at the force and sense wires of cell{} and cell{}, and at its supply",
                2 * pack + 1,
                2 * pack + 2
            )),
            (Err(refusal), _) => BenchError::Refused { command: text, refusal },
        };
        Err(refused.into())
    }

    pub async fn command(&mut self, command: Command) -> Outcome<Answer> {
        Ok(self.insist(command).await?.1)
    }

    /// Keeps the watchdog fed meanwhile.
    pub async fn wait(&mut self, time: Duration) -> Outcome {
        self.link.sleep(time).await
    }

    /// Waits until readings show the latest settings.
    pub async fn settle(&mut self) -> Outcome {
        self.wait(SETTLING).await
    }

    /// The readings, and the fixture's time in seconds.
    pub async fn timed<const N: usize>(
        &mut self,
        channels: [Channel; N],
    ) -> Outcome<(f64, [f64; N])> {
        match self.insist(Command::Read(channels.into_iter().collect())).await? {
            (time, Answer::Values(values)) if values.len() == N => {
                Ok((time.units(), std::array::from_fn(|index| values[index].units())))
            }
            (_, other) => Err(unexpected(&other)),
        }
    }

    /// The readings, once the outputs have settled.
    pub async fn read<const N: usize>(&mut self, channels: [Channel; N]) -> Outcome<[f64; N]> {
        self.settle().await?;
        Ok(self.timed(channels).await?.1)
    }

    /// Those that are on.
    pub async fn signals(&mut self) -> Outcome<Vec<Signal>> {
        match self.command(Command::Signals).await? {
            Answer::Signals(_, on) => Ok(on.to_vec()),
            other => Err(unexpected(&other)),
        }
    }

    /// Takes what the console has received.
    pub fn take_console(&mut self) -> Vec<u8> {
        self.link.fixture.console.drain(..).collect()
    }

    pub async fn switch(&mut self, switch: Switch, on: bool) -> Outcome {
        self.command(Command::Switch(switch, on)).await.map(drop)
    }

    /// Its voltage and its current limit.
    pub async fn source(&mut self, setting: Option<(f64, f64)>) -> Outcome {
        let setting =
            setting.map(|(volts, amps)| (Micro::from_units(volts), Micro::from_units(amps)));
        self.command(Command::Source(setting)).await.map(drop)
    }

    pub async fn load(&mut self, load: Load, amps: f64) -> Outcome {
        self.command(Command::Load(load, Micro::from_units(amps))).await.map(drop)
    }

    /// Sets the current limits of a pack's lower and upper cells.
    pub async fn limit(&mut self, pack: usize, amps: [f64; 2]) -> Outcome {
        for (number, amps) in (2 * pack as u8 + 1..).zip(amps) {
            self.command(Command::CellLimit(number, Micro::from_units(amps))).await?;
        }
        Ok(())
    }

    /// The command for a pack's lower and upper cells. It leaves the other pack off, since the plug
    /// has no diode between them.
    pub fn pack_command(pack: usize, volts: [Option<f64>; 2]) -> Command {
        let cell =
            |cell: usize| volts[cell % 2].filter(|_| cell / 2 == pack).map(Micro::from_units);
        Command::Cells(CellVoltages(std::array::from_fn(cell)))
    }

    pub async fn pack(&mut self, pack: usize, volts: [f64; 2]) -> Outcome {
        self.command(Self::pack_command(pack, volts.map(Some))).await.map(drop)
    }

    /// Switches the source and the cells off. Until the bus has drained, the fixture would take what
    /// is left on it for a live cell.
    pub async fn drain(&mut self) -> Outcome {
        self.source(None).await?;
        self.command(Command::Cells(CellVoltages::default())).await?;
        self.wait(DRAINING).await
    }

    /// Writes to the plug's converter, and reads a word from it.
    pub async fn converter(&mut self, bus: I2cBus, write: &[u8]) -> Outcome<Result<u16, Refusal>> {
        let write = Bytes(write.iter().copied().collect());
        match self.ask(Command::I2c { bus, address: board::PLUG_ADC, write, read: 2 }).await? {
            Ok(Answer::Bytes(Bytes(word))) if word.len() == 2 => {
                Ok(Ok(u16::from_be_bytes([word[0], word[1]])))
            }
            Ok(other) => Err(unexpected(&other)),
            Err(Refusal::Hardware) => Err(BenchError::WrongFixture(
                "cannot reach the I2C switch for the card's buses: look at U901".into(),
            )
            .into()),
            Err(refusal) => Ok(Err(refusal)),
        }
    }
}
