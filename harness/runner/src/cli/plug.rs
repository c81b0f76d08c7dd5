//! `batt-hil twin --loopback`, and what the commands that use the loop-back plug share.

use batt_bench::event_loop::runtime;
use batt_bench::rig::{Draft, DraftEquipment};
use batt_bench::twin::{PlugCables, ServedPlug};
use batt_core::cancel::{catch_signals, interruption};
use batt_core::input::closest;
use batt_core::{InputError, printable};
use batt_twin::{PlugFault, PlugTwin};

use super::args::ServeArgs;
use super::exit::Exit;
use super::say;
use crate::run::Run;

pub const SIMULATED: &str =
    "SIMULATED: this fixture is a model, so this says nothing of any board.";

fn fault(name: &str) -> Result<PlugFault, InputError> {
    let all = PlugFault::all();
    let found = all.iter().find(|fault| fault.name.eq_ignore_ascii_case(name.trim()));
    found.cloned().ok_or_else(|| {
        let names: Vec<_> = all.iter().map(|fault| fault.name.as_str()).collect();
        let choices = closest(name, &names).unwrap_or_else(|| "`--fault list` names them".into());
        InputError::new("--fault", format!("the plug's twin has no fault `{name}`; {choices}"))
    })
}

pub fn serve(args: &ServeArgs) -> anyhow::Result<Exit> {
    if args.twin.fault == ["list"] {
        PlugFault::all().iter().for_each(|fault| say!("{}", fault.name));
        return Ok(Exit::Passed);
    }
    let faults: Vec<_> =
        args.twin.fault.iter().map(|name| fault(name)).collect::<Result<_, _>>()?;
    Run::check_served_rig_path(&args.write_rig)?;
    catch_signals()?;
    let unknown = Draft::UNKNOWN;
    let card = Draft {
        serial: "twin",
        revision: unknown,
        profile: "chibios",
        cells: unknown,
        node_id: 4,
        can: unknown,
        probe: unknown,
        equipment: DraftEquipment::default(),
    };
    let rig = printable(&args.write_rig.display().to_string());
    let report = |event| match event {
        ServedPlug::Ready { port, meter: (model, address), leads } => say!(
            "{SIMULATED}\nServing a fixture on its loop-back plug, on {port}. Try:\n  \
             batt-hil doctor --rig {rig} --loopback\n  \
             batt-hil calibrate --rig {rig}\n  \
             batt-hil calibrate --rig {rig} --meter {model} --address {address}\n\
             For the first calibration, type the voltages that are printed here. For the second, \
             move the meter's leads:\n  echo TP3 TP2 > {}",
            leads.display()
        ),
        ServedPlug::Outputs { safe } => say!("outputs {}", if safe { "safe" } else { "on" }),
        ServedPlug::Cells([a, b, c, d]) => {
            say!("cell1 {a:.5} V  cell2 {b:.5} V  cell3 {c:.5} V  cell4 {d:.5} V")
        }
    };
    let twin = PlugCables::new(PlugTwin::new(args.twin.seed.unwrap_or(1), &faults));
    runtime()?.block_on(twin.serve(card, &args.write_rig, &report))?;
    Ok(interruption().map_or(Exit::Passed, Exit::Signal))
}
