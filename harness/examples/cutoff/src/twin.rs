//! A model of the board. The battery is cell output 1, and the load is sensed as `vbusp`.

use std::time::Duration;

use batt_harness::Signal;
use batt_harness::twin::{
    CanFrame, Channel, Delayed, Design, Fault, Inputs, Model, Part, Values, above,
};

/// Under this the board's own logic stops.
const LEAST_VOLTS: f64 = 2.0;
/// From node 12, which is operational.
const HEARTBEAT: CanFrame =
    CanFrame { id: 0x70C, extended: false, remote: false, len: 1, data: [5, 0, 0, 0, 0, 0, 0, 0] };
const STOPPED: CanFrame = CanFrame { data: [4, 0, 0, 0, 0, 0, 0, 0], ..HEARTBEAT };

pub static DESIGN: Design = Design {
    name: "cutoff",
    parts: &[
        Part::new("cut.off", "V", (3.0, 0.02), 2.0..=4.2),
        Part::new("cut.on", "V", (3.3, 0.02), 2.0..=4.2),
        Part::new("cut.delay", "s", (0.2, 0.05), 0.0..=60.0),
        Part::new("heartbeat.period", "s", (1.0, 0.02), 0.1..=60.0),
    ],
    faults: &[
        Fault::of_values("cut-late", "CUT-1", "It cuts at 2.8 V", &[("cut.off", 2.8)]),
        Fault::of_values("cut-slow", "CUT-1", "It takes 2 s", &[("cut.delay", 2.0)]),
        Fault::of_values("cut-chatters", "CUT-1", "It has no hysteresis", &[("cut.on", 2.0)]),
        Fault::of_values("beat-slow", "CUT-2", "It beats every 2 s", &[("heartbeat.period", 2.0)]),
    ],
    build: |values| {
        let connected = Delayed::default();
        Box::new(Cutoff { values, connected, next_beat: None, is_stopped: false, to_send: None })
    },
};

#[derive(Debug)]
struct Cutoff {
    values: Values,
    connected: Delayed,
    /// While the board has power.
    next_beat: Option<Duration>,
    /// Whether an NMT command has stopped the node.
    is_stopped: bool,
    to_send: Option<CanFrame>,
}

impl Model for Cutoff {
    fn update(&mut self, now: Duration, inputs: &Inputs) {
        let (off, on) = (self.values.get("cut.off"), self.values.get("cut.on"));
        let high_enough = above(inputs.cells[0], on.max(off), off);
        self.connected.follow(now, self.values.time("cut.delay"), high_enough);

        self.next_beat = (inputs.cells[0] >= LEAST_VOLTS).then(|| self.next_beat.unwrap_or(now));
        self.is_stopped &= self.next_beat.is_some();
        if self.next_beat.is_some_and(|due| now >= due) {
            self.next_beat = Some(now + self.values.time("heartbeat.period"));
            self.to_send = Some(if self.is_stopped { STOPPED } else { HEARTBEAT });
        }
    }

    fn next_event(&self) -> Option<Duration> {
        self.connected.next_event().into_iter().chain(self.next_beat).min()
    }

    fn read(&self, _: Duration, _: Channel) -> Option<f64> {
        None
    }

    fn is_on(&self, signal: Signal) -> bool {
        signal == Signal::Vbusp && self.connected.state
    }

    /// It obeys NMT start and stop, which are for one node or for all.
    fn receive_can(&mut self, _: Duration, frame: CanFrame) {
        if let (0, 2, [command @ (1 | 2), 0 | 12, ..]) = (frame.id, frame.len, frame.data) {
            self.is_stopped = command == 2;
        }
    }

    fn take_can(&mut self) -> Option<CanFrame> {
        self.to_send.take()
    }
}
