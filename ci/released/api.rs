//! Every documented constant, method, field and variant of the released `batt-harness`, used with its released
//! type. If this stops compiling, a program that was written against the release has too.
#![allow(dead_code)]

use std::time::Duration;

use batt_harness::units::*;
use batt_harness::*;

mod bench {
    use super::*;

    async fn skip_clock(this: &mut Bench, time: Duration) -> Outcome {
        Bench::skip_clock(this, time).await
    }
    async fn skip_clock_to_wrap(this: &mut Bench, margin: Duration) -> Outcome<bool> {
        Bench::skip_clock_to_wrap(this, margin).await
    }
    async fn halt(this: &mut Bench) -> Outcome {
        Bench::halt(this).await
    }
    async fn resume(this: &mut Bench) -> Outcome<Mark> {
        Bench::resume(this).await
    }
    async fn hold_in_reset(this: &mut Bench) -> Outcome {
        Bench::hold_in_reset(this).await
    }
    async fn reset(this: &mut Bench) -> Outcome<Mark> {
        Bench::reset(this).await
    }
    async fn drive(this: &mut Bench, pin: ControlPin, high: bool) -> Outcome<Mark> {
        Bench::drive(this, pin, high).await
    }
    async fn node_id_in_option_byte(this: &mut Bench) -> Outcome<u8> {
        Bench::node_id_in_option_byte(this).await
    }
    async fn explain_silence(this: &mut Bench, expected: &str) -> Stop {
        Bench::explain_silence(this, expected).await
    }
    async fn halt_for_gauges(this: &mut Bench) -> Outcome {
        Bench::halt_for_gauges(this).await
    }
    async fn read_gauge(this: &mut Bench, pack: Pack, register: u16) -> Outcome<u16> {
        Bench::read_gauge(this, pack, register).await
    }
    async fn write_gauge(this: &mut Bench, pack: Pack, register: u16, value: u16) -> Outcome {
        Bench::write_gauge(this, pack, register, value).await
    }
    async fn nv_writes_left(this: &mut Bench, pack: Pack) -> Outcome<usize> {
        Bench::nv_writes_left(this, pack).await
    }
    async fn learn_stage(this: &mut Bench, pack: Pack) -> Outcome<usize> {
        Bench::learn_stage(this, pack).await
    }
    async fn reset_gauge(this: &mut Bench, pack: Pack) -> Outcome {
        Bench::reset_gauge(this, pack).await
    }
    async fn restart_gauges(this: &mut Bench) -> Outcome<[(MilliampHours, Percent); 2]> {
        Bench::restart_gauges(this).await
    }
    async fn read_history(this: &mut Bench) -> Outcome<History> {
        Bench::read_history(this).await
    }
    async fn protect_history(this: &mut Bench) -> Outcome {
        Bench::protect_history(this).await
    }
    async fn plant_history(this: &mut Bench, history: &History) -> Outcome {
        Bench::plant_history(this, history).await
    }
    fn step(this: &mut Bench, done: impl Into<String>) {
        Bench::step(this, done)
    }
    fn note(this: &mut Bench, text: impl Into<String>) {
        Bench::note(this, text)
    }
    fn check<Q: Quantity>(
        this: &mut Bench,
        name: impl Into<String>,
        reading: Reading<Q>,
        limit: &str,
    ) -> Outcome<bool> {
        Bench::check(this, name, reading, limit)
    }
    fn limit_min<Q: Quantity>(this: &Bench, limit: &str) -> Outcome<Q> {
        Bench::limit_min(this, limit)
    }
    fn limit_max<Q: Quantity>(this: &Bench, limit: &str) -> Outcome<Q> {
        Bench::limit_max(this, limit)
    }
    async fn await_boot(this: &mut Bench, since: Mark) -> Outcome<Reading<Seconds>> {
        Bench::await_boot(this, since).await
    }
    fn heartbeats(this: &Bench, since: Mark) -> Outcome<Vec<Heartbeat>> {
        Bench::heartbeats(this, since)
    }
    fn emergencies(this: &Bench, since: Mark) -> Outcome<Vec<Emergency>> {
        Bench::emergencies(this, since)
    }
    fn tpdos(this: &Bench, since: Mark) -> Outcome<Vec<Tpdo>> {
        Bench::tpdos(this, since)
    }
    async fn longest_silence(this: &mut Bench, since: Mark) -> Outcome<Reading<Seconds>> {
        Bench::longest_silence(this, since).await
    }
    async fn type_on_console(this: &mut Bench, text: &str) -> Outcome {
        Bench::type_on_console(this, text).await
    }
    async fn nmt(this: &mut Bench, command: Nmt) -> Outcome<Mark> {
        Bench::nmt(this, command).await
    }
    fn node_id(this: &Bench) -> u8 {
        Bench::node_id(this)
    }
    async fn send_sdo_frame(this: &mut Bench, request: [u8; 8]) -> Outcome {
        Bench::send_sdo_frame(this, request).await
    }
    async fn await_sdo_frame(this: &mut Bench) -> Outcome<Option<[u8; 8]>> {
        Bench::await_sdo_frame(this).await
    }
    async fn sdo_read(this: &mut Bench, index: u16, sub: u8) -> Outcome<Result<Vec<u8>, SdoAbort>> {
        Bench::sdo_read(this, index, sub).await
    }
    async fn sdo_write(
        this: &mut Bench,
        index: u16,
        sub: u8,
        data: &[u8],
    ) -> Outcome<Result<(), SdoAbort>> {
        Bench::sdo_write(this, index, sub, data).await
    }
    async fn reported<Q: Quantity>(this: &mut Bench, pack: Pack, field: Field<Q>) -> Outcome<Q> {
        Bench::reported(this, pack, field).await
    }
    async fn await_reported<Q: Quantity>(
        this: &mut Bench,
        pack: Pack,
        field: Field<Q>,
        patience: Duration,
        expected: &str,
        wanted: impl Fn(Q) -> bool,
    ) -> Outcome<Q> {
        Bench::await_reported(this, pack, field, patience, expected, wanted).await
    }
    async fn await_telemetry(this: &mut Bench) -> Outcome {
        Bench::await_telemetry(this).await
    }
    async fn power_on(this: &mut Bench) -> Outcome<Mark> {
        Bench::power_on(this).await
    }
    async fn power_off(this: &mut Bench) -> Outcome<Mark> {
        Bench::power_off(this).await
    }
    async fn power_cycle(this: &mut Bench) -> Outcome<Mark> {
        Bench::power_cycle(this).await
    }
    async fn reset_breaker(this: &mut Bench) -> Outcome<Mark> {
        Bench::reset_breaker(this).await
    }
    async fn override_breaker(this: &mut Bench) -> Outcome {
        Bench::override_breaker(this).await
    }
    async fn opd_shows_fault(this: &mut Bench) -> Outcome<bool> {
        Bench::opd_shows_fault(this).await
    }
    fn begin_plot(this: &mut Bench, title: impl Into<String>) {
        Bench::begin_plot(this, title)
    }
    fn plot<Q: Quantity>(this: &mut Bench, trace: &str, value: Q) {
        Bench::plot(this, trace, value)
    }
    fn plot_dot<Q: Quantity>(this: &mut Bench, trace: &str, value: Q) {
        Bench::plot_dot(this, trace, value)
    }
    fn plot_event(this: &mut Bench, what: &str) {
        Bench::plot_event(this, what)
    }
    fn check_plotted<Q: Quantity>(
        this: &mut Bench,
        name: impl Into<String>,
        reading: Reading<Q>,
        limit: &str,
    ) -> Outcome<bool> {
        Bench::check_plotted(this, name, reading, limit)
    }
    async fn cut_power_in_store(this: &mut Bench, point: CutPoint, interval: Duration) -> Outcome {
        Bench::cut_power_in_store(this, point, interval).await
    }
    async fn cell_voltage(this: &mut Bench, cell: Cell) -> Outcome<Reading<Volts>> {
        Bench::cell_voltage(this, cell).await
    }
    async fn pack_current(this: &mut Bench, pack: Pack) -> Outcome<Reading<Amps>> {
        Bench::pack_current(this, pack).await
    }
    async fn supply_current(this: &mut Bench) -> Outcome<Reading<Amps>> {
        Bench::supply_current(this).await
    }
    async fn pack_charge(this: &mut Bench, pack: Pack) -> Outcome<Reading<MilliampHours>> {
        Bench::pack_charge(this, pack).await
    }
    async fn bus_voltage(this: &mut Bench) -> Outcome<Reading<Volts>> {
        Bench::bus_voltage(this).await
    }
    async fn bus_current(this: &mut Bench) -> Outcome<Reading<Amps>> {
        Bench::bus_current(this).await
    }
    async fn vbusp_voltage(this: &mut Bench) -> Outcome<Reading<Volts>> {
        Bench::vbusp_voltage(this).await
    }
    async fn heater_voltage(this: &mut Bench) -> Outcome<Reading<Volts>> {
        Bench::heater_voltage(this).await
    }
    async fn is_on(this: &mut Bench, signal: Signal) -> Outcome<bool> {
        Bench::is_on(this, signal).await
    }
    async fn edges(this: &mut Bench, since: Mark, signal: Signal) -> Outcome<Vec<Edge>> {
        Bench::edges(this, since, signal).await
    }
    async fn wait_for_edge(
        this: &mut Bench,
        since: Mark,
        signal: Signal,
        on: bool,
        patience: Duration,
    ) -> Outcome<Option<Edge>> {
        Bench::wait_for_edge(this, since, signal, on, patience).await
    }
    async fn expect_level(
        this: &mut Bench,
        signal: Signal,
        on: bool,
        patience: Duration,
    ) -> Outcome {
        Bench::expect_level(this, signal, on, patience).await
    }
    fn now(this: &Bench) -> Duration {
        Bench::now(this)
    }
    fn soak_days(this: &Bench) -> u32 {
        Bench::soak_days(this)
    }
    fn since(this: &Bench, mark: Mark) -> Duration {
        Bench::since(this, mark)
    }
    async fn wait(this: &mut Bench, time: Duration) -> Outcome {
        Bench::wait(this, time).await
    }
    async fn mark(this: &mut Bench) -> Outcome<Mark> {
        Bench::mark(this).await
    }
    const _: Volts = Bench::NOMINAL;
    fn has_live_cells(this: &Bench) -> bool {
        Bench::has_live_cells(this)
    }
    async fn set_cells(this: &mut Bench, cells: Cells) -> Outcome<Mark> {
        Bench::set_cells(this, cells).await
    }
    async fn pulse_cells(this: &mut Bench, cells: Cells, time: Duration) -> Outcome<Mark> {
        Bench::pulse_cells(this, cells, time).await
    }
    async fn remove_cells(this: &mut Bench, pack: Pack, cells: Cells) -> Outcome<Mark> {
        Bench::remove_cells(this, pack, cells).await
    }
    async fn limit_cells(this: &mut Bench, current: Amps) -> Outcome {
        Bench::limit_cells(this, current).await
    }
    async fn set_thermistor(this: &mut Bench, cell: Cell, state: Thermistor) -> Outcome<Mark> {
        Bench::set_thermistor(this, cell, state).await
    }
    async fn set_temperature(this: &mut Bench, pack: Pack, temperature: Celsius) -> Outcome<Mark> {
        Bench::set_temperature(this, pack, temperature).await
    }
    async fn charge_at(this: &mut Bench, current: Amps) -> Outcome<Mark> {
        Bench::charge_at(this, current).await
    }
    async fn charge_to(this: &mut Bench, voltage: Volts, current: Amps) -> Outcome<Mark> {
        Bench::charge_to(this, voltage, current).await
    }
    async fn discharge_at(this: &mut Bench, current: Amps) -> Outcome<Mark> {
        Bench::discharge_at(this, current).await
    }
    async fn load_vbusp(this: &mut Bench, current: Amps) -> Outcome<Mark> {
        Bench::load_vbusp(this, current).await
    }
    async fn hold_gauge_bus(this: &mut Bench, pack: Pack, held: bool) -> Outcome<Mark> {
        Bench::hold_gauge_bus(this, pack, held).await
    }
    async fn inhibit(this: &mut Bench, which: Inhibit, pressed: bool) -> Outcome<Mark> {
        Bench::inhibit(this, which, pressed).await
    }
    async fn set<Q: Quantity>(this: &mut Bench, terminal: &str, value: Q) -> Outcome<Mark> {
        Bench::set(this, terminal, value).await
    }
    async fn switch_off(this: &mut Bench, terminal: &str) -> Outcome<Mark> {
        Bench::switch_off(this, terminal).await
    }
    async fn set_nominal(this: &mut Bench) -> Outcome<Mark> {
        Bench::set_nominal(this).await
    }
    async fn pulse<Q: Quantity>(
        this: &mut Bench,
        terminal: &str,
        value: Q,
        time: Duration,
    ) -> Outcome<Mark> {
        Bench::pulse(this, terminal, value, time).await
    }
    async fn measure<Q: Quantity>(this: &mut Bench, terminal: &str) -> Outcome<Reading<Q>> {
        Bench::measure(this, terminal).await
    }
    fn signal(this: &Bench, terminal: &str) -> Outcome<Signal> {
        Bench::signal(this, terminal)
    }
    async fn check_edges(
        this: &mut Bench,
        since: Mark,
        signal: Signal,
        on: bool,
        name: impl Into<String>,
        limit: &str,
    ) -> Outcome<bool> {
        Bench::check_edges(this, since, signal, on, name, limit).await
    }
    async fn delay_until(
        this: &mut Bench,
        stimulus: Mark,
        signal: Signal,
        on: bool,
        patience: Duration,
    ) -> Outcome<Reading<Seconds>> {
        Bench::delay_until(this, stimulus, signal, on, patience).await
    }
}

mod bench_error {
    use super::*;

    fn variants(this: BenchError) {
        match this {
            BenchError::Port { .. } => {}
            BenchError::FixtureSilent { .. } => {}
            BenchError::FixtureDropped { .. } => {}
            BenchError::EventsLost { .. } => {}
            BenchError::Refused { .. } => {}
            BenchError::WrongFixture { .. } => {}
            BenchError::Can { .. } => {}
            BenchError::Probe { .. } => {}
            BenchError::Emulator { .. } => {}
            BenchError::Wiring { .. } => {}
            BenchError::File { .. } => {}
            BenchError::Test { .. } => {}
            _ => {}
        }
    }
}

mod case {
    use super::*;

    fn new(
        name: impl Into<String>,
        requirements: &'static [&'static str],
        needs: &'static [Need],
        body: impl AsyncFn(&mut Bench) -> Outcome + Copy + Send + Sync + 'static,
    ) -> Case {
        Case::new(name, requirements, needs, body)
    }
    fn each_pack(
        name: &str,
        requirements: &'static [&'static str],
        needs: &'static [Need],
        body: impl AsyncFn(&mut Bench, Pack) -> Outcome + Copy + Send + Sync + 'static,
    ) -> [Case; 2] {
        Case::each_pack(name, requirements, needs, body)
    }
    fn each_cell(
        name: &str,
        requirements: &'static [&'static str],
        needs: &'static [Need],
        body: impl AsyncFn(&mut Bench, Cell) -> Outcome + Copy + Send + Sync + 'static,
    ) -> [Case; 4] {
        Case::each_cell(name, requirements, needs, body)
    }
    fn name(this: &Case) -> &str {
        Case::name(this)
    }
    fn requirements(this: &Case) -> &'static [&'static str] {
        Case::requirements(this)
    }
}

mod cell {
    use super::*;

    const _: [Cell; 4] = Cell::ALL;
    fn pack(this: Cell) -> Pack {
        Cell::pack(this)
    }
    fn sibling(this: Cell) -> Cell {
        Cell::sibling(this)
    }
    fn is_lower(this: Cell) -> bool {
        Cell::is_lower(this)
    }
    fn key(this: Cell, quantity: &str) -> String {
        Cell::key(this, quantity)
    }
}

mod cells {
    use super::*;

    fn all(voltage: Volts) -> Cells {
        Cells::all(voltage)
    }
    fn with(this: Cells, cell: Cell, voltage: Volts) -> Cells {
        Cells::with(this, cell, voltage)
    }
    fn with_pack(this: Cells, pack: Pack, voltage: Volts) -> Cells {
        Cells::with_pack(this, pack, voltage)
    }
    fn tilted(this: Cells, cell: Cell, voltage: Volts) -> Cells {
        Cells::tilted(this, cell, voltage)
    }
}

mod control_pin {
    use super::*;

    fn variants(this: ControlPin) {
        match this {
            ControlPin::ChargeDisable { .. } => {}
            ControlPin::DischargeDisable { .. } => {}
            ControlPin::Heater1 { .. } => {}
            ControlPin::Heater2 { .. } => {}
            ControlPin::Moarpwr { .. } => {}
            _ => {}
        }
    }
}

mod cut_point {
    use super::*;

    fn variants(this: CutPoint) {
        match this {
            CutPoint::AfterHalfWord { .. } => {}
            CutPoint::InErase { .. } => {}
        }
    }
}

mod device {
    use super::*;

    const fn new(
        name: &'static str,
        title: &'static str,
        terminals: &'static [Terminal],
        limits: &'static str,
        cases: fn() -> Vec<Case>,
    ) -> Device {
        Device::new(name, title, terminals, limits, cases)
    }
}

mod edge {
    use super::*;

    fn after(this: &Edge, stimulus: Mark) -> Reading<Seconds> {
        Edge::after(this, stimulus)
    }
    fn after_edge(this: &Edge, other: &Edge) -> Reading<Seconds> {
        Edge::after_edge(this, other)
    }
    fn fields(this: Edge) {
        let _: Signal = this.signal;
        let _: bool = this.on;
    }
}

mod emergency {
    use super::*;

    fn fields(this: Emergency) {
        let _: Duration = this.time;
        let _: u16 = this.code;
        let _: u8 = this.register;
        let _: [u8; 5] = this.detail;
    }
}

mod entry {
    use super::*;

    fn new(capacities: [MilliampHours; 2], resets: u16, minute: u16) -> Entry {
        Entry::new(capacities, resets, minute)
    }
    fn capacity(this: &Entry, pack: Pack) -> MilliampHours {
        Entry::capacity(this, pack)
    }
    fn mixed_capacity(this: &Entry, pack: Pack) -> MilliampHours {
        Entry::mixed_capacity(this, pack)
    }
    fn resets(this: &Entry) -> u16 {
        Entry::resets(this)
    }
    fn minute(this: &Entry) -> u16 {
        Entry::minute(this)
    }
    fn is_estimated(this: &Entry) -> bool {
        Entry::is_estimated(this)
    }
}

mod heartbeat {
    use super::*;

    fn fields(this: Heartbeat) {
        let _: Duration = this.time;
        let _: NodeState = this.state;
    }
}

mod history {
    use super::*;

    fn open(path: &std::path::Path) -> Result<History, impl std::error::Error> {
        History::open(path)
    }
    const _: usize = History::BYTES;
    const _: usize = History::SLOTS;
    fn blank() -> History {
        History::blank()
    }
    fn from_bytes(bytes: &[u8]) -> History {
        History::from_bytes(bytes)
    }
    fn bytes(this: &History) -> &[u8] {
        History::bytes(this)
    }
    fn with(this: History, entry: Entry) -> History {
        History::with(this, entry)
    }
    fn with_corrupt(this: History, entry: Entry) -> History {
        History::with_corrupt(this, entry)
    }
    fn with_unfinished(this: History, entry: Entry, half_words: usize) -> History {
        History::with_unfinished(this, entry, half_words)
    }
    fn slots(this: &History) -> Vec<Slot> {
        History::slots(this)
    }
    fn used(this: &History) -> usize {
        History::used(this)
    }
    fn newest(this: &History) -> Option<(usize, Entry)> {
        History::newest(this)
    }
}

mod inhibit {
    use super::*;

    fn variants(this: Inhibit) {
        match this {
            Inhibit::Bus { .. } => {}
            Inhibit::Cells { .. } => {}
        }
    }
}

mod mark {
    use super::*;

    fn after(this: &Mark, earlier: Mark) -> Reading<Seconds> {
        Mark::after(this, earlier)
    }
}

mod need {
    use super::*;

    fn variants(this: Need) {
        match this {
            Need::EmulatedCells { .. } => {}
            Need::Heating { .. } => {}
            Need::History { .. } => {}
            Need::Pins { .. } => {}
            Need::Soak { .. } => {}
            _ => {}
        }
    }
}

mod nmt {
    use super::*;

    fn variants(this: Nmt) {
        match this {
            Nmt::Start { .. } => {}
            Nmt::Stop { .. } => {}
            Nmt::EnterPreOperational { .. } => {}
            Nmt::ResetNode { .. } => {}
            Nmt::ResetCommunication { .. } => {}
        }
    }
}

mod node_state {
    use super::*;

    fn variants(this: NodeState) {
        match this {
            NodeState::BootUp { .. } => {}
            NodeState::Stopped { .. } => {}
            NodeState::Operational { .. } => {}
            NodeState::PreOperational { .. } => {}
        }
    }
}

mod pack {
    use super::*;

    const _: [Pack; 2] = Pack::ALL;
    fn index(this: Pack) -> usize {
        Pack::index(this)
    }
    fn other(this: Pack) -> Pack {
        Pack::other(this)
    }
    fn lower(this: Pack) -> Cell {
        Pack::lower(this)
    }
    fn upper(this: Pack) -> Cell {
        Pack::upper(this)
    }
    fn key(this: Pack, quantity: &str) -> String {
        Pack::key(this, quantity)
    }
    fn charging(this: Pack) -> Signal {
        Pack::charging(this)
    }
    fn discharging(this: Pack) -> Signal {
        Pack::discharging(this)
    }
}

mod reading {
    use super::*;

    fn between_frames(time: Duration) -> Reading<Seconds> {
        Reading::<Seconds>::between_frames(time)
    }
    fn new<Q: Quantity>(value: Q, uncertainty: Q) -> Reading<Q> {
        Reading::<Q>::new(value, uncertainty)
    }
    fn exact<Q: Quantity>(value: Q) -> Reading<Q> {
        Reading::<Q>::exact(value)
    }
    fn between<Q: Quantity>(a: Reading<Q>, b: Reading<Q>) -> Reading<Q> {
        Reading::<Q>::between(a, b)
    }
    fn or_more<Q: Quantity>(this: Reading<Q>) -> Reading<Q> {
        Reading::<Q>::or_more(this)
    }
    fn or_less<Q: Quantity>(this: Reading<Q>) -> Reading<Q> {
        Reading::<Q>::or_less(this)
    }
    fn is_bound<Q: Quantity>(this: &Reading<Q>) -> bool {
        Reading::<Q>::is_bound(this)
    }
    fn count(things: usize) -> Reading<Count> {
        Reading::<Count>::count(things)
    }
    fn fields<Q: Quantity>(this: Reading<Q>) {
        let _: Q = this.value;
        let _: Q = this.uncertainty;
    }
}

mod remote_terminal {
    use super::*;

    async fn write(
        this: RemoteTerminal,
        transport: &mut impl Transport,
        subaddress: u8,
        data: &[u16],
    ) -> Outcome<Option<Status>> {
        RemoteTerminal::write(this, transport, subaddress, data).await
    }
    async fn broadcast(
        this: RemoteTerminal,
        transport: &mut impl Transport,
        subaddress: u8,
        data: &[u16],
    ) -> Outcome<bool> {
        RemoteTerminal::broadcast(this, transport, subaddress, data).await
    }
    async fn read(
        this: RemoteTerminal,
        transport: &mut impl Transport,
        subaddress: u8,
        count: usize,
    ) -> Outcome<Vec<u16>> {
        RemoteTerminal::read(this, transport, subaddress, count).await
    }
    async fn write_then_read(
        this: RemoteTerminal,
        transport: &mut impl Transport,
        write: (u8, u16),
        gap: Duration,
        read: (u8, usize),
    ) -> Outcome<Vec<u16>> {
        RemoteTerminal::write_then_read(this, transport, write, gap, read).await
    }
    async fn mode_code(
        this: RemoteTerminal,
        transport: &mut impl Transport,
        code: u8,
    ) -> Outcome<Option<Status>> {
        RemoteTerminal::mode_code(this, transport, code).await
    }
    fn fields(this: RemoteTerminal) {
        let _: u8 = this.address;
        let _: MilBus = this.bus;
    }
}

mod search {
    use super::*;

    fn reversed<Q: Quantity>(this: Search<Q>) -> Search<Q> {
        Search::<Q>::reversed(this)
    }
    async fn check_threshold<Q: Quantity>(
        this: Search<Q>,
        bench: &mut Bench,
        apply: impl AsyncFn(&mut Bench, Q) -> Outcome<(Mark, Reading<Q>)>,
        name: impl Into<String>,
        limit: &str,
    ) -> Outcome<bool> {
        Search::<Q>::check_threshold(this, bench, apply, name, limit).await
    }
    async fn check_delay<Q: Quantity>(
        this: Search<Q>,
        bench: &mut Bench,
        apply: impl AsyncFn(&mut Bench, Q) -> Outcome<(Mark, Reading<Q>)>,
        name: impl Into<String>,
        limit: &str,
    ) -> Outcome<bool> {
        Search::<Q>::check_delay(this, bench, apply, name, limit).await
    }
    async fn check_trips<Q: Quantity>(
        this: Search<Q>,
        bench: &mut Bench,
        since: Mark,
        name: impl Into<String>,
        limit: &str,
    ) -> Outcome<bool> {
        Search::<Q>::check_trips(this, bench, since, name, limit).await
    }
    async fn check_latch<Q: Quantity>(
        this: Search<Q>,
        bench: &mut Bench,
        apply: impl AsyncFn(&mut Bench, Q) -> Outcome<(Mark, Reading<Q>)>,
        hold: Duration,
        name: impl Into<String>,
        limit: &str,
    ) -> Outcome<bool> {
        Search::<Q>::check_latch(this, bench, apply, hold, name, limit).await
    }
    async fn run<Q: Quantity>(
        this: Search<Q>,
        bench: &mut Bench,
        apply: impl AsyncFn(&mut Bench, Q) -> Outcome<(Mark, Reading<Q>)>,
    ) -> Outcome<Reading<Q>> {
        Search::<Q>::run(this, bench, apply).await
    }
    fn fields<Q: Quantity>(this: Search<Q>) {
        let _: Signal = this.signal;
        let _: bool = this.on;
        let _: Q = this.from;
        let _: Q = this.to;
        let _: Q = this.resolution;
        let _: Duration = this.patience;
    }
}

mod slot {
    use super::*;

    fn variants(this: Slot) {
        match this {
            Slot::Blank { .. } => {}
            Slot::Valid { .. } => {}
            Slot::Damaged { .. } => {}
        }
    }
}

mod status {
    use super::*;

    const _: Status = Status::CLEAR;
    const _: Status = Status::MESSAGE_ERROR;
    const _: Status = Status::BROADCAST_RECEIVED;
}

mod stop {
    use super::*;

    fn fail(expected: impl Into<String>, seen: impl Into<String>) -> Stop {
        Stop::fail(expected, seen)
    }
    fn variants(this: Stop) {
        match this {
            Stop::Fail { .. } => {}
            Stop::Inconclusive { .. } => {}
            Stop::Bench { .. } => {}
            Stop::Aborted { .. } => {}
            _ => {}
        }
    }
}

mod terminal {
    use super::*;

    const fn output(
        name: &'static str,
        unit: Unit,
        values: [f64; 3],
        on_twin: &'static str,
    ) -> Terminal {
        Terminal::output(name, unit, values, on_twin)
    }
    const fn input(name: &'static str, unit: Unit, on_twin: &'static str) -> Terminal {
        Terminal::input(name, unit, on_twin)
    }
    const fn signal(name: &'static str, on_twin: &'static str) -> Terminal {
        Terminal::signal(name, on_twin)
    }
}

mod thermistor {
    use super::*;

    fn variants(this: Thermistor) {
        match this {
            Thermistor::At { .. } => {}
            Thermistor::Resistance { .. } => {}
            Thermistor::Open { .. } => {}
            Thermistor::Short { .. } => {}
        }
    }
}

mod tpdo {
    use super::*;

    fn fields(this: Tpdo) {
        let _: Duration = this.time;
        let _: u32 = this.number;
        let _: Vec<u8> = this.data;
    }
}

mod unit {
    use super::*;

    fn symbol(this: Unit) -> &'static str {
        Unit::symbol(this)
    }
    fn parse(this: Unit, text: &str) -> Result<f64, String> {
        Unit::parse(this, text)
    }
    fn format(this: Unit, value: f64, uncertainty: f64) -> String {
        Unit::format(this, value, uncertainty)
    }
    fn variants(this: Unit) {
        match this {
            Unit::Volt { .. } => {}
            Unit::Ampere { .. } => {}
            Unit::Ohm { .. } => {}
            Unit::Second { .. } => {}
            Unit::Celsius { .. } => {}
            Unit::MilliampHour { .. } => {}
            Unit::Percent { .. } => {}
            Unit::Count { .. } => {}
            _ => {}
        }
    }
}
