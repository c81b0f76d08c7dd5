//! The fixture on its loop-back plug: the self-test, and calibration.

mod calibration;
mod commands;
mod rig_file;
mod self_test;

use batt_bench::twin::PlugCables;
use batt_twin::{PlugFault, PlugTwin};

fn twin(seed: u64, faults: &[&str]) -> PlugCables {
    let named = |name: &&str| PlugFault::all().into_iter().find(|fault| fault.name == *name);
    let faults: Vec<_> = faults.iter().map(|name| named(name).expect(name)).collect();
    PlugCables::new(PlugTwin::new(seed, &faults))
}
