//! Listening to a bus.

use std::time::{Duration, SystemTime};

use super::{Controls, Sink};
use crate::BenchError;
use crate::logs::{Item, Time};
use crate::run::runtime;
use crate::wires::CanPort;

const TICK: Duration = Duration::from_millis(250);

pub(super) fn wall_time(ago: Duration) -> Time {
    Time::from_duration(SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default().saturating_sub(ago))
}

pub(super) fn work(interface: &str, sink: &Sink, controls: &Controls) {
    let tell = |item| sink(wall_time(Duration::ZERO), item);
    tell(Item::Source { name: interface.to_owned(), simulated: false, node: None });
    let mut last_problem = None;
    while !controls.is_over() {
        let listen = async {
            let port = CanPort::open(interface)?;
            last_problem = None;
            // No hardware can be behind a virtual interface.
            tell(Item::Source {
                name: interface.to_owned(),
                simulated: !port.is_physical,
                node: None,
            });
            tell(Item::Link(None));
            let mut ticks = tokio::time::interval(TICK);
            ticks.set_missed_tick_behavior(tokio::time::MissedTickBehavior::Delay);
            while !controls.is_over() {
                tokio::select! {
                    biased;
                    _ = ticks.tick() => port.take_error().map(|()| tell(Item::Tick))?,
                    read = port.read() => read.map(|(age, frame)| sink(wall_time(age), Item::Frame(0, frame)))?,
                }
            }
            Ok::<_, BenchError>(())
        };
        if let Err(problem) = runtime()
            .and_then(|runtime| runtime.block_on(listen))
            .map_err(|error| Some(error.to_string()))
            && problem != last_problem
        {
            tell(Item::Link(problem.clone()));
            last_problem = problem;
        }
        controls.pause(|| tell(Item::Tick));
    }
}
