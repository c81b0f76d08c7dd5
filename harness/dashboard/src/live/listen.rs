//! Listening to a bus.

use std::time::{Duration, Instant};

use batt_bench::cables::Tap;
use batt_can::logs::{Item, Time};
use batt_core::BenchError;

use super::{Controls, Sink};

const TICK: Duration = Duration::from_millis(250);

pub(super) fn work(interface: &str, sink: &Sink, controls: &Controls) {
    let tell = |item| sink(Time::now(), item);
    tell(Item::Source { name: interface.to_owned(), simulated: false, node: None });
    let mut last_problem = None;
    while !controls.is_over() {
        let mut listen = || {
            let mut tap = Tap::open(interface, TICK)?;
            last_problem = None;
            // No hardware can be behind a virtual interface.
            tell(Item::Source {
                name: interface.to_owned(),
                simulated: !tap.is_physical,
                node: None,
            });
            tell(Item::Link(None));
            let mut ticked = Instant::now();
            while !controls.is_over() {
                let lost = tap.read(|time, frame| sink(time, Item::Frame(0, frame)))?;
                if lost > 0 {
                    tell(Item::Problem(format!(
                        "{lost} frames were lost: raise net.core.rmem_max"
                    )));
                }
                if ticked.elapsed() >= TICK / 2 {
                    ticked = Instant::now();
                    tell(Item::Tick);
                }
            }
            Ok::<_, BenchError>(())
        };
        if let Err(problem) = listen().map_err(|error| Some(error.to_string()))
            && problem != last_problem
        {
            tell(Item::Link(problem.clone()));
            last_problem = problem;
        }
        controls.pause(|| tell(Item::Tick));
    }
}
