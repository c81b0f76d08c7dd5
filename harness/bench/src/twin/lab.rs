//! A twin on a lab's equipment, in virtual time. The controller is the one that a guardian runs.

use std::collections::VecDeque;
use std::time::Duration;

use async_trait::async_trait;
use batt_can::Frame;
use batt_core::BenchError;

use crate::cables::{Cables, Incoming, Insight, Job, ProbeOpener};
use crate::lab::{Controller, Lab, Links, Said, Wire};
use crate::rig::DraftInstrument;

use batt_protocol::{I2cBus, Refusal, Signal, Switch};

/// Something that holds a twin.
pub trait HasLab {
    fn with_lab<T>(&mut self, action: impl FnOnce(&mut dyn batt_twin::Lab) -> T) -> T;
}

/// Gives a twin these instruments, which then have the same numbers on both sides.
pub fn plug_in(twin: &mut dyn batt_twin::Lab, instruments: &[DraftInstrument]) {
    let on_twin = |wire: &Wire| {
        Some(match *wire {
            Wire::Cell(index) => batt_twin::Wire::Cell(index),
            Wire::Aux(number) => batt_twin::Wire::Aux(usize::from(number) - 1),
            Wire::Source => batt_twin::Wire::Source,
            Wire::Load(load) => batt_twin::Wire::Load(load),
            Wire::Meter(channel) => batt_twin::Wire::Meter(channel),
        })
    };
    for DraftInstrument { model, wires, .. } in instruments {
        // A file's name may go on to say which range it uses.
        let model = model.splitn(3, '-').take(2).collect::<Vec<_>>().join("-");
        twin.plug_in(&model, &wires.iter().map(on_twin).collect::<Vec<_>>());
    }
}

struct TwinLinks<C> {
    cables: C,
    /// What each instrument has sent.
    replies: Vec<VecDeque<String>>,
}

impl<C: Cables + HasLab> TwinLinks<C> {
    /// Runs until a deadline, or until this instrument has replied.
    fn run(&mut self, deadline: Duration, awaited: Option<usize>) {
        while self.now() < deadline && awaited.is_none_or(|number| self.replies[number].is_empty())
        {
            self.cables.with_lab(|lab| {
                lab.advance(deadline);
                for (number, replies) in self.replies.iter_mut().enumerate() {
                    let sent = std::iter::from_fn(|| lab.take_scpi_reply(number));
                    replies.extend(
                        sent.map(|bytes| String::from_utf8_lossy(bytes.trim_ascii()).into_owned()),
                    );
                }
            });
        }
    }
}

impl<C: Cables + HasLab> Links for TwinLinks<C> {
    fn now(&self) -> Duration {
        self.cables.now()
    }

    fn pause(&mut self, time: Duration) {
        self.run(self.now() + time, None);
    }

    /// Virtual time stands still while the host does.
    fn host_is_lost(&self) -> bool {
        false
    }

    fn connect(&mut self, instrument: usize, _: Duration) -> Result<(), String> {
        self.cables.with_lab(|lab| lab.hang_up(instrument));
        self.replies[instrument].clear();
        Ok(())
    }

    fn send(&mut self, instrument: usize, line: &str) -> Result<(), String> {
        self.cables.with_lab(|lab| lab.send_scpi(instrument, line.as_bytes()));
        Ok(())
    }

    fn receive(&mut self, instrument: usize, patience: Duration) -> Result<Option<String>, String> {
        self.run(self.now() + patience, Some(instrument));
        Ok(self.replies[instrument].pop_front())
    }

    fn transfer(
        &mut self,
        bus: I2cBus,
        address: u8,
        write: &[u8],
        read: usize,
    ) -> Result<Result<Vec<u8>, Refusal>, String> {
        let (time, outcome) = self.cables.with_lab(|lab| lab.transfer(bus, address, write, read));
        self.pause(time);
        Ok(outcome)
    }

    fn set_switch(&mut self, switch: Switch, on: bool) -> Result<(), String> {
        self.cables.with_lab(|lab| lab.set_line(switch, on));
        self.pause(USB_ROUND_TRIP);
        Ok(())
    }

    fn input(&mut self, signal: Signal) -> Result<bool, String> {
        self.pause(USB_ROUND_TRIP);
        Ok(self.cables.with_lab(|lab| lab.input(signal)))
    }

    fn read_console(&mut self) -> Result<Vec<u8>, String> {
        Ok(self.cables.with_lab(|lab| lab.take_console()))
    }

    fn write_console(&mut self, bytes: &[u8]) -> Result<(), String> {
        self.cables.with_lab(|lab| lab.type_on_console(bytes));
        Ok(())
    }
}

/// A report each way to a full-speed HID device, such as an MCP2221A.
const USB_ROUND_TRIP: Duration = Duration::from_millis(2);

/// A twin's cables, with a lab's equipment where the fixture was.
pub struct LabCables<C> {
    controller: Controller<TwinLinks<C>>,
    said: VecDeque<Said>,
    has_told_of_harm: bool,
}

impl<C: Cables + HasLab> LabCables<C> {
    /// The twin must have the lab's instruments [plugged in](plug_in).
    pub fn new(lab: Lab, cables: C) -> Self {
        let links = TwinLinks { cables, replies: vec![VecDeque::new(); lab.instruments.len()] };
        Self {
            controller: Controller::new(lab, links),
            said: VecDeque::new(),
            has_told_of_harm: false,
        }
    }

    fn cables(&self) -> &C {
        &self.controller.links().cables
    }

    fn cables_mut(&mut self) -> &mut C {
        &mut self.controller.links_mut().cables
    }
}

#[async_trait(?Send)]
impl<C: Cables + HasLab> Cables for LabCables<C> {
    fn now(&self) -> Duration {
        self.cables().now()
    }

    fn epoch(&self) -> Duration {
        self.cables().epoch()
    }

    fn is_simulated(&self) -> bool {
        true
    }

    fn is_lab(&self) -> bool {
        true
    }

    async fn receive(&mut self, deadline: Duration) -> Result<Option<Incoming>, BenchError> {
        // No test may pass on a bench that would have damaged the device.
        if let Some(harm) = self.cables_mut().with_lab(|lab| lab.harm())
            && !std::mem::replace(&mut self.has_told_of_harm, true)
        {
            return Ok(Some(Incoming::Danger(format!("DANGER: {harm}"))));
        }
        // Frames that came while the equipment was at work are older than its answer.
        let now = self.now();
        if !self.said.is_empty() {
            let earlier = self.cables_mut().receive(now).await?;
            return earlier.map_or_else(
                || self.said.pop_front().map(Said::incoming).transpose(),
                |e| Ok(Some(e)),
            );
        }
        self.controller.poll();
        self.said.extend(self.controller.take_said());
        match self.said.pop_front() {
            Some(said) => said.incoming().map(Some),
            None => self.cables_mut().receive(deadline).await,
        }
    }

    fn send_can(&mut self, frame: Frame) -> Result<bool, BenchError> {
        self.cables_mut().send_can(frame)
    }

    async fn send_serial(&mut self, bytes: &[u8]) -> Result<(), BenchError> {
        self.controller.receive(bytes);
        self.said.extend(self.controller.take_said());
        Ok(())
    }

    fn probe(&self) -> ProbeOpener {
        self.cables().probe()
    }

    fn take_insight(&mut self) -> Insight {
        self.cables_mut().take_insight()
    }

    fn start(&mut self, job: Job) {
        self.cables_mut().start(job);
    }
}
