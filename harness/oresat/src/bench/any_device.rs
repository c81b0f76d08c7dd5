//! The methods that every device has. The generic bench does the work.
//!
//! They are spelled out, and not reached through `Deref`, because a test must be able to write
//! `bench.wait(bench.figure_time(..)?)`, and `Deref` would forbid that second borrow.

use std::time::Duration;

use batt_bench::device::Transport;
use batt_bench::event_loop::{Edge, Mark};
use batt_can::canopen::{Emergency, Heartbeat, Nmt, NodeState, SdoAbort, Tpdo};
use batt_core::units::{Amps, Quantity, Seconds};
use batt_core::{Outcome, Reading, Stop};

use super::Bench;

use batt_protocol::{MilBus, Signal};

impl Bench {
    /// The time since the bench opened.
    pub fn now(&self) -> Duration {
        self.generic.now()
    }

    /// The time since a mark.
    pub fn since(&self, mark: Mark) -> Duration {
        self.generic.since(mark)
    }

    /// Lets time pass. Prefer waiting for a condition.
    pub async fn wait(&mut self, time: Duration) -> Outcome {
        self.generic.wait(time).await
    }

    /// Marks the present. Every edge before it has then been received.
    pub async fn mark(&mut self) -> Outcome<Mark> {
        self.generic.mark().await
    }

    /// Says what the test does next, in the past tense: "Raised pack 1 cell 2 while charging". Any
    /// failure until the next step begins with these words.
    pub fn step(&mut self, done: impl Into<String>) {
        self.generic.step(done)
    }

    /// Adds something that a reviewer should know to the test's record.
    pub fn note(&mut self, text: impl Into<String>) {
        self.generic.note(text)
    }

    /// Records a reading and judges it by a limit such as `PROT-1.detect`. A miss does not end the
    /// test. Returns whether the reading passed.
    pub fn check<Q: Quantity>(
        &mut self,
        name: impl Into<String>,
        reading: Reading<Q>,
        limit: &str,
    ) -> Outcome<bool> {
        self.generic.check(name, reading, limit)
    }

    /// A limit's lower bound, for a stimulus that must follow the limits file.
    pub fn limit_min<Q: Quantity>(&self, limit: &str) -> Outcome<Q> {
        self.generic.limit_min(limit)
    }

    /// A limit's upper bound.
    pub fn limit_max<Q: Quantity>(&self, limit: &str) -> Outcome<Q> {
        self.generic.limit_max(limit)
    }

    /// Starts a plot against time. It takes its unit from its first point.
    pub fn begin_plot(&mut self, title: impl Into<String>) {
        self.generic.begin_plot(title)
    }

    /// Takes a line of the plot on to this value, now.
    pub fn plot<Q: Quantity>(&mut self, trace: &str, value: Q) {
        self.generic.plot(trace, value)
    }

    /// Puts a dot on the plot, now.
    pub fn plot_dot<Q: Quantity>(&mut self, trace: &str, value: Q) {
        self.generic.plot_dot(trace, value)
    }

    /// Marks the present on the plot.
    pub fn plot_event(&mut self, what: &str) {
        self.generic.plot_event(what)
    }

    /// As [`check`](Self::check), and draws the limit on the plot.
    pub fn check_plotted<Q: Quantity>(
        &mut self,
        name: impl Into<String>,
        reading: Reading<Q>,
        limit: &str,
    ) -> Outcome<bool> {
        self.generic.check_plotted(name, reading, limit)
    }

    /// A figure from the limits file, such as `HEAT-1.patience`. One that is missing, or is in
    /// another unit, is an error in the test.
    pub fn figure<Q: Quantity>(&self, path: &str) -> Outcome<Q> {
        self.generic.figure(path)
    }

    /// A [figure](Self::figure) that is a time to wait.
    pub fn figure_time(&self, path: &str) -> Outcome<Duration> {
        self.generic.figure_time(path)
    }

    /// Drives one of the device's outputs.
    pub async fn set<Q: Quantity>(&mut self, terminal: &str, value: Q) -> Outcome<Mark> {
        self.generic.set(terminal, value).await
    }

    /// Disconnects one of the device's outputs.
    pub async fn switch_off(&mut self, terminal: &str) -> Outcome<Mark> {
        self.generic.switch_off(terminal).await
    }

    /// Gives every output its nominal value, in the device's order. A test begins with all of them off.
    pub async fn set_nominal(&mut self) -> Outcome<Mark> {
        self.generic.set_nominal().await
    }

    /// Moves an output for a time that the fixture measures out, and returns once it is back.
    pub async fn pulse<Q: Quantity>(
        &mut self,
        terminal: &str,
        value: Q,
        time: Duration,
    ) -> Outcome<Mark> {
        self.generic.pulse(terminal, value, time).await
    }

    /// Measures one of the device's inputs.
    pub async fn measure<Q: Quantity>(&mut self, terminal: &str) -> Outcome<Reading<Q>> {
        self.generic.measure(terminal).await
    }

    /// The fixture's signal that one of the device's terminals is wired to.
    pub fn signal(&self, terminal: &str) -> Outcome<Signal> {
        self.generic.signal(terminal)
    }

    /// Whether a terminal can be used. A rig file may give an optional one no channel, and a lab's
    /// equipment may have nothing to drive it.
    pub fn has_terminal(&self, terminal: &str) -> bool {
        self.generic.has_terminal(terminal)
    }

    /// Whether a signal is on now.
    pub async fn is_on(&mut self, signal: Signal) -> Outcome<bool> {
        self.generic.is_on(signal).await
    }

    /// Every edge of a signal from a mark until now. None is missing: a lost one is a bench error.
    pub async fn edges(&mut self, since: Mark, signal: Signal) -> Outcome<Vec<Edge>> {
        self.generic.edges(since, signal).await
    }

    /// The first edge to `on` after a mark, or `None` if `patience` passes from the mark without one.
    pub async fn wait_for_edge(
        &mut self,
        since: Mark,
        signal: Signal,
        on: bool,
        patience: Duration,
    ) -> Outcome<Option<Edge>> {
        self.generic.wait_for_edge(since, signal, on, patience).await
    }

    /// Waits for a signal to be at a level. If it is not within `patience`, the card has failed.
    pub async fn expect_level(&mut self, signal: Signal, on: bool, patience: Duration) -> Outcome {
        self.generic.expect_level(signal, on, patience).await
    }

    /// The delay from `stimulus` until `signal` turns `on` or off. If it has not within `patience`,
    /// the reading is that much "or more".
    pub async fn delay_until(
        &mut self,
        stimulus: Mark,
        signal: Signal,
        on: bool,
        patience: Duration,
    ) -> Outcome<Reading<Seconds>> {
        self.generic.delay_until(stimulus, signal, on, patience).await
    }

    /// Checks how many times a signal has turned `on`, or off, since a mark.
    pub async fn check_edges(
        &mut self,
        since: Mark,
        signal: batt_protocol::Signal,
        on: bool,
        name: impl Into<String>,
        limit: &str,
    ) -> Outcome<bool> {
        self.generic.check_edges(since, signal, on, name, limit).await
    }

    /// Stops the core where it is. Its pins keep their levels.
    pub async fn halt(&mut self) -> Outcome {
        self.generic.halt().await
    }

    /// Lets a halted core go on, and returns a moment just before it did.
    pub async fn resume(&mut self) -> Outcome<Mark> {
        self.generic.resume().await
    }

    /// Resets the MCU and holds it before its first instruction, with every pin floating.
    pub async fn hold_in_reset(&mut self) -> Outcome {
        self.generic.hold_in_reset().await
    }

    /// Resets the MCU with its power on, and waits for its heartbeat.
    pub async fn reset(&mut self) -> Outcome<Mark> {
        self.generic.reset().await
    }

    /// Works out why the card is silent. It has failed, unless the bench turns out to be at fault.
    pub async fn explain_silence(&mut self, expected: &str) -> Stop {
        self.generic.explain_silence(expected).await
    }

    /// Flashes the image that the run was given, and resets the MCU. Returns whether anything had to
    /// be written. It is for a device with terminals, once it has power. The card is flashed before
    /// each test.
    pub async fn flash_firmware(&mut self) -> Outcome<bool> {
        self.generic.flash_firmware().await
    }

    /// Waits for the boot-up frame after a mark, then for a heartbeat. Returns the time to boot-up.
    pub async fn await_boot(&mut self, since: Mark) -> Outcome<Reading<Seconds>> {
        self.generic.await_boot(since).await
    }

    /// Every heartbeat and boot-up frame since a mark.
    pub fn heartbeats(&self, since: Mark) -> Outcome<Vec<Heartbeat>> {
        self.generic.heartbeats(since)
    }

    /// The node id and the state in every heartbeat and boot-up frame since a mark, from any node
    /// on the bus.
    pub fn nodes_heard(&self, since: Mark) -> Outcome<Vec<(u8, NodeState)>> {
        self.generic.nodes_heard(since)
    }

    /// Every EMCY since a mark.
    pub fn emergencies(&self, since: Mark) -> Outcome<Vec<Emergency>> {
        self.generic.emergencies(since)
    }

    /// Every TPDO since a mark.
    pub fn tpdos(&self, since: Mark) -> Outcome<Vec<Tpdo>> {
        self.generic.tpdos(since)
    }

    /// The longest time without a heartbeat from a mark until now. A card that has fallen silent for
    /// good ends the test as failed, with where its core is.
    pub async fn longest_silence(&mut self, since: Mark) -> Outcome<Reading<Seconds>> {
        self.generic.longest_silence(since).await
    }

    /// Types on the card's console. What the card prints is in the test's `console.log`.
    pub async fn type_on_console(&mut self, text: &str) -> Outcome {
        // A `y` there can spend one of a gauge's NV writes.
        self.spare_unless_guarded("typing on the console")?;
        self.generic.type_on_console(text).await
    }

    /// Sends an NMT command to the card alone.
    pub async fn nmt(&mut self, command: Nmt) -> Outcome<Mark> {
        self.generic.nmt(command).await
    }

    /// Sends an NMT command to any node id, or with 0 to every node. Another card on the bus obeys it too.
    pub async fn nmt_to(&mut self, node: u8, command: Nmt) -> Outcome<Mark> {
        self.generic.nmt_to(node, command).await
    }

    /// The node id on which the bench listens and talks to the card.
    pub fn node_id(&self) -> u8 {
        self.generic.node_id()
    }

    /// Sends any eight bytes as an SDO request, and waits for nothing.
    pub async fn send_sdo_frame(&mut self, request: [u8; 8]) -> Outcome {
        self.generic.send_sdo_frame(request).await
    }

    /// The reply to [`send_sdo_frame`](Self::send_sdo_frame), if one comes in time: within 2 s,
    /// unless the limits file has a figure `CAN-3.sdo_patience`.
    pub async fn await_sdo_frame(&mut self) -> Outcome<Option<[u8; 8]>> {
        self.generic.await_sdo_frame().await
    }

    /// Reads an object. The inner result is the card's refusal.
    pub async fn sdo_read(&mut self, index: u16, sub: u8) -> Outcome<Result<Vec<u8>, SdoAbort>> {
        self.generic.sdo_read(index, sub).await
    }

    /// Writes an object. The inner result is the card's refusal.
    pub async fn sdo_write(
        &mut self,
        index: u16,
        sub: u8,
        data: &[u8],
    ) -> Outcome<Result<(), SdoAbort>> {
        self.generic.sdo_write(index, sub, data).await
    }

    /// Fixes every cell's current limit. Until then it is 600 mA, and rises as far as a load needs.
    ///
    /// Our fixture board takes the nearest limit that it has, and a test that then drives a channel
    /// into it is inconclusive. Any other bench refuses a load that the limit does not allow.
    pub async fn limit_cells(&mut self, current: Amps) -> Outcome {
        self.generic.limit_cells(current).await
    }
}

impl Transport for Bench {
    async fn transfer(
        &mut self,
        bus: MilBus,
        message: &[u16],
        then: Option<(Duration, u16)>,
    ) -> Outcome<Vec<u16>> {
        self.generic.transfer(bus, message, then).await
    }
}
