//! Hardware-in-the-loop tests for battery electronics.
//!
//! A test is an `async fn` that takes a [`Bench`]. It applies stimuli, takes [`Reading`]s, and has
//! them judged against the limits file with [`Bench::check`]. It cannot tell a rig from the twin.
//! [`prelude`] has nearly all that a test needs. A [`Device`] describes a battery system, and a [`Suite`]
//! of them gives the command line, the nextest adapter and the dashboard.
//!
//! This is a whole test, for a board that cuts its load when its battery is low. `docs/adding-a-device.md`
//! walks through a crate like it.
//!
//! ```
//! use batt_harness::prelude::*;
//! use batt_harness::{Device, Suite, Terminal};
//!
//! const LIMITS: &str = r#"
//! [[requirement]]
//! id = "CUT-1"
//! text = "The load is off at 2.5 V."
//! limit.load_on = { is = "no", source = "Its datasheet" }
//! "#;
//! const TERMINALS: &[Terminal] = &[
//!     Terminal::output("battery", Unit::Volt, [0.0, 3.7, 4.2], "cell1"),
//!     Terminal::signal("load", "vbusp"),
//! ];
//!
//! async fn cuts(bench: &mut Bench) -> Outcome {
//!     bench.step("Set the battery to 2.5 V");
//!     bench.set("battery", volts(2.5)).await?;
//!     bench.wait(Duration::from_secs(1)).await?;
//!     let is_on = bench.is_on(bench.signal("load")?).await?;
//!     bench.check("load_on", Reading::yes_no(is_on), "CUT-1.load_on").map(drop)
//! }
//!
//! fn cases() -> Vec<Case> {
//!     vec![Case::new("cutoff::cuts", &["CUT-1"], &[Need::Edges], cuts)]
//! }
//!
//! static CUTOFF: Device = Device::new("cutoff", "Cutoff board", TERMINALS, LIMITS, cases);
//! static SUITE: Suite = Suite::new(&[&CUTOFF]);
//! # assert!(CUTOFF.limits().unwrap().find("CUT-1.load_on").is_some());
//! // In `main`: SUITE.command_line()
//! ```

pub use batt_can::canopen::{Emergency, Heartbeat, Nmt, NodeState, SdoAbort, Tpdo};
pub use batt_core::{BenchError, Outcome, Reading, Stop, units};
#[cfg(feature = "dashboard")]
pub use batt_dashboard::dashboard;
pub use batt_oresat::card::{Cell, Cells, Entry, History, Pack, Slot};
pub use batt_runner::Suite;
#[doc(hidden)]
pub use batt_runner::run::example;
pub use batt_runner::run::{Case, Device, Need};

// An example that runs on a twin needs every crate, so it is here. rustdoc shows it first, and then
// the item's own text.

#[doc = include_str!("../guide/bench.md")]
pub use batt_oresat::bench::Bench;

#[doc = include_str!("../guide/reported.md")]
pub use batt_oresat::card::reported;

/// A named point on a device, which a test sets, measures or watches.
///
/// ```
/// # use batt_harness::prelude::*;
/// use batt_harness::Terminal;
///
/// const TERMINALS: &[Terminal] = &[
///     Terminal::output("battery", Unit::Volt, [0.0, 3.7, 4.5], "cell1"),
///     Terminal::input("battery_voltage", Unit::Volt, "cell1.v"),
///     Terminal::signal("load", "vbusp"),
/// ];
///
/// # batt_harness::example::on_board(async |bench| {
/// // With those terminals, nothing outside the battery's range is applied.
/// assert!(bench.set("battery", volts(5.0)).await.is_err());
/// bench.set("battery", volts(4.0)).await?;
/// assert!(bench.measure::<Volts>("battery_voltage").await?.value > volts(3.99));
/// # Ok(()) });
/// ```
pub use batt_bench::device::Terminal;

/// What delays are timed from.
///
/// ```
/// # use batt_harness::prelude::*;
/// # batt_harness::example::on_board(async |bench| {
/// let raised: Mark = bench.set("battery", volts(3.7)).await?;
/// bench.wait(Duration::from_secs(1)).await?;
/// let lowered = bench.set("battery", volts(2.5)).await?;
/// assert!(lowered.after(raised).value >= seconds(1.0));
/// # Ok(()) });
/// ```
pub use batt_bench::event_loop::Mark;

/// A signal turning on or off, as the fixture timed it.
///
/// ```
/// # use batt_harness::prelude::*;
/// use batt_harness::Edge;
///
/// # batt_harness::example::on_board(async |bench| {
/// // This board's load follows its battery after 200 ms.
/// let raised = bench.set("battery", volts(3.7)).await?;
/// bench.wait(Duration::from_millis(500)).await?;
/// bench.switch_off("battery").await?;
/// bench.wait(Duration::from_secs(1)).await?;
/// let edges: Vec<Edge> = bench.edges(raised, bench.signal("load")?).await?;
/// assert_eq!((edges[0].on, edges[1].on), (true, false));
/// assert!(edges[0].after(raised).value < seconds(0.21));
/// assert!(edges[1].after_edge(&edges[0]).value > seconds(0.49));
/// # Ok(()) });
/// ```
pub use batt_bench::event_loop::Edge;

/// Measures a comparator's threshold, delay, glitches and latch.
///
/// ```
/// # use batt_harness::prelude::*;
/// # batt_harness::example::on_board(async |bench| {
/// async fn set_battery(bench: &mut Bench, voltage: Volts) -> Outcome<(Mark, Reading<Volts>)> {
///     Ok((bench.set("battery", voltage).await?, bench.measure("battery_voltage").await?))
/// }
///
/// // This board's load goes off under 3.0 V, and comes back over 3.3 V.
/// let cut = Search {
///     signal: bench.signal("load")?,
///     on: false,
///     from: volts(3.7),
///     to: volts(2.5),
///     resolution: millivolts(1.0),
///     patience: Duration::from_secs(2),
/// };
/// let off = cut.run(bench, set_battery).await?;
/// assert!(bench.check("cut.off", off, "CUT-1.off")?);
/// cut.reversed().check_threshold(bench, set_battery, "cut.on", "CUT-1.on").await?;
///
/// bench.set_nominal().await?;
/// bench.expect_level(cut.signal, true, cut.patience).await?;
/// let glitch = bench.pulse("battery", cut.to, Duration::from_millis(50)).await?;
/// cut.check_trips(bench, glitch, "glitch.trips", "CUT-1.never").await?;
/// cut.check_delay(bench, set_battery, "cut.delay", "CUT-1.delay").await?;
///
/// // Its alarm comes on over 4.3 V, and stays on.
/// let alarm = Search { signal: bench.signal("alarm")?, on: true, to: volts(4.4), ..cut };
/// let hold = Duration::from_secs(5);
/// assert!(alarm.check_latch(bench, set_battery, hold, "alarm.releases", "CUT-1.never").await?);
/// # Ok(()) });
/// ```
pub use batt_bench::measure::Search;

/// Talks to a device over MIL-STD-1553B.
///
/// ```
/// # use batt_harness::prelude::*;
/// use batt_harness::{MilBus, RemoteTerminal, Status};
///
/// # batt_harness::example::on_board(async |bench| {
/// // This terminal gives back the words that it was last sent.
/// let terminal = RemoteTerminal { address: 5, bus: MilBus::A };
/// assert_eq!(terminal.write(bench, 30, &[1, 2]).await?, Some(Status::CLEAR));
/// assert_eq!(terminal.read(bench, 30, 2).await?, [1, 2]);
/// let gap = Duration::from_millis(1);
/// assert_eq!(terminal.write_then_read(bench, (30, 7), gap, (30, 1)).await?, [7]);
/// assert!(!terminal.broadcast(bench, 30, &[9]).await?);
/// # Ok(()) });
/// ```
pub use batt_bench::device::RemoteTerminal;

/// What a MIL-STD-1553B terminal says of its last message.
///
/// ```
/// # use batt_harness::prelude::*;
/// use batt_harness::{MilBus, RemoteTerminal, Status};
///
/// # batt_harness::example::on_board(async |bench| {
/// // Mode code 2 asks for the status word. No terminal has the address 6.
/// let terminal = RemoteTerminal { address: 5, bus: MilBus::A };
/// assert_eq!(terminal.mode_code(bench, 2).await?, Some(Status::CLEAR));
/// assert_eq!(RemoteTerminal { address: 6, ..terminal }.mode_code(bench, 2).await?, None);
/// # Ok(()) });
/// ```
pub use batt_bench::device::Status;

/// Sends raw MIL-STD-1553B words.
///
/// ```
/// # use batt_harness::prelude::*;
/// use batt_harness::{MilBus, Transport};
///
/// # batt_harness::example::on_board(async |bench| {
/// // Terminal 5 is to receive one word at subaddress 30.
/// let command = 5 << 11 | 30 << 5 | 1;
/// assert_eq!(bench.transfer(MilBus::A, &[command, 0xBEEF], None).await?, [5 << 11]);
/// # Ok(()) });
/// ```
pub use batt_bench::device::Transport;

/// Bus A or bus B.
///
/// ```
/// # use batt_harness::prelude::*;
/// use batt_harness::{MilBus, RemoteTerminal};
///
/// # batt_harness::example::on_board(async |bench| {
/// for &bus in MilBus::ALL {
///     bench.step(format!("Asked for the status on bus {}", bus.name()));
///     assert!(RemoteTerminal { address: 5, bus }.mode_code(bench, 2).await?.is_some());
/// }
/// # Ok(()) });
/// ```
pub use batt_bench::device::MilBus;

/// Something on the device that is on or off.
///
/// ```
/// # use batt_harness::prelude::*;
/// # batt_harness::example::on_card(async |bench| {
/// assert!(bench.is_on(Signal::Vbusp).await?);
/// assert!(!bench.is_on(Signal::Heater).await?);
/// assert_eq!(Signal::Heater.name(), "heater");
/// assert!(Signal::Vbusp.shows_collapse(false));
/// # Ok(()) });
/// ```
pub use batt_protocol::Signal;

/// Something that a bench may be able to measure, for [`Need::Reads`].
///
/// ```
/// use batt_harness::{Channel, Need};
///
/// const NEEDS: &[Need] = &[Need::Reads(Channel::Heater)];
/// assert_eq!(Channel::Heater.name(), "heater.v");
/// ```
pub use batt_protocol::Channel;

/// A setting for [`Bench::set_thermistor`].
///
/// ```
/// # use batt_harness::prelude::*;
/// # batt_harness::example::on_card(async |bench| {
/// let (pack, patience) = (Pack::ALL[0], Duration::from_secs(60));
/// bench.set_thermistor(pack.lower(), Thermistor::At(celsius(40.0))).await?;
/// let is_warm = |temperature| temperature > celsius(32.0);
/// bench.await_reported(pack, reported::TEMPERATURE, patience, "over 32 °C", is_warm).await?;
/// # Ok(()) });
/// ```
pub use batt_oresat::bench::Thermistor;

/// A switch for [`Bench::inhibit`].
///
/// ```
/// # use batt_harness::prelude::*;
/// use batt_harness::Inhibit;
///
/// # batt_harness::example::on_card(async |bench| {
/// bench.inhibit(Inhibit::Bus, true).await?;
/// bench.expect_level(Signal::Vbusp, false, Duration::from_secs(5)).await?;
/// # Ok(()) });
/// ```
pub use batt_oresat::bench::Inhibit;

/// A moment for [`Bench::cut_power_in_store`].
///
/// ```
/// # use batt_harness::prelude::*;
/// # batt_harness::example::on_card(async |bench| {
/// bench.await_telemetry().await?;
/// let slot = bench.read_history().await?.used();
/// let point = CutPoint::AfterHalfWord { slot, half_word: 0 };
/// bench.cut_power_in_store(point, Duration::from_secs(300)).await?;
/// assert!(!bench.is_on(Signal::Vbusp).await?);
/// # Ok(()) });
/// ```
pub use batt_oresat::bench::CutPoint;

/// A pin for [`Bench::drive`].
///
/// ```
/// # use batt_harness::prelude::*;
/// # batt_harness::example::on_card(async |bench| {
/// bench.hold_in_reset().await?;
/// bench.drive(ControlPin::Moarpwr, true).await?;
/// bench.expect_level(Signal::Moarpwr, true, Duration::from_secs(1)).await?;
/// # Ok(()) });
/// ```
pub use batt_oresat::card::ControlPin;

/// One value that the card reports, with its unit.
///
/// ```
/// # use batt_harness::prelude::*;
/// use batt_harness::Field;
///
/// # batt_harness::example::on_card(async |bench| {
/// let field: Field<Volts> = reported::CELL1_VOLTAGE;
/// bench.await_telemetry().await?;
/// assert!(bench.reported(Pack::ALL[0], field).await? > volts(3.0));
/// # Ok(()) });
/// ```
pub use batt_oresat::card::Field;

/// What nearly every test case uses.
///
/// ```
/// use batt_harness::prelude::*;
///
/// async fn bus_is_up(bench: &mut Bench) -> Outcome {
///     let bus = bench.bus_voltage().await?;
///     bench.check("bus", bus, "BUS-1.voltage").map(drop)
/// }
/// # batt_harness::example::on_card(bus_is_up);
/// ```
pub mod prelude {
    pub use std::time::Duration;

    pub use crate::units::*;
    pub use crate::{
        Bench, Case, Cell, Cells, ControlPin, CutPoint, Entry, History, Mark, Need, Outcome, Pack,
        Reading, Search, Signal, Stop, Thermistor, reported,
    };
}

#[doc = include_str!("../guide/twin.md")]
pub mod twin {
    pub use batt_mcu::CanFrame;
    pub use batt_twin::{Delayed, Design, Fault, Inputs, Model, Part, Values, above, below};

    /// What [`Model::read`] is asked for.
    ///
    /// ```
    /// use batt_harness::twin::Channel;
    ///
    /// // A terminal names its channel by the same word.
    /// assert_eq!(Channel::Pack1Current.name(), "pack1.i");
    /// ```
    pub use batt_protocol::Channel;

    /// A place in [`Inputs::loads`].
    ///
    /// ```
    /// use batt_harness::twin::{Inputs, Load};
    ///
    /// let mut inputs = Inputs::default();
    /// inputs.loads[Load::Vbusp as usize] = 0.5;
    /// assert_eq!((inputs.loads, Load::Vbusp.name()), ([0.0, 0.5], "vbusp"));
    /// ```
    pub use batt_protocol::Load;

    /// A place in [`Inputs::switches`].
    ///
    /// ```
    /// use batt_harness::twin::{Inputs, Switch};
    ///
    /// assert!(!Inputs::default().switches[Switch::InhibitBus as usize]);
    /// assert_eq!(Switch::InhibitBus.name(), "inhibit.bus");
    /// ```
    pub use batt_protocol::Switch;
}
