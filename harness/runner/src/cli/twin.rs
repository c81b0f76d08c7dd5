//! `batt-hil twin`.

use batt_bench::twin::Served;
use batt_core::cancel::interruption;
use batt_core::{InputError, printable};
use batt_oresat::sim::FlashFile;

use super::args::ServeArgs;
use super::exit::Exit;
use super::job::plan;
use super::run::banner;
use super::say;
use crate::Suite;
use crate::run::{Options, Run};

pub fn serve(suite: &Suite, args: ServeArgs) -> anyhow::Result<Exit> {
    if args.loopback {
        return super::plug::serve(&args);
    }
    let mut options = Options { profile: args.profile.profile, ..Options::default() };
    args.images.add_to(&mut options);
    args.twin.add_to(&mut options);
    let device = args.device.add_to(suite, &mut options)?;
    if device.is_card() && args.can.is_none() {
        return Err(InputError::new("--can", "is needed for the OreSat card").into());
    }
    if !device.is_card() && device.node_id.is_none() && args.can.is_some() {
        let cause = format!("is for a device that is a CAN node, and not for {}", device.name());
        return Err(InputError::new("--can", cause).into());
    }
    for (flag, given) in [("--flash", args.flash.is_some()), ("--live-cells", args.live_cells)] {
        if given && !device.is_card() {
            return Err(InputError::new(flag, "is only for the OreSat card").into());
        }
    }
    if options.serial.is_some() {
        let cause =
            "is not for a served twin: put `serial` and `flight` in the rig file that it writes";
        return Err(InputError::new("--serial", cause).into());
    }
    let flash = args.flash.as_deref().map(FlashFile::open).transpose()?;
    options.live_cells = args.live_cells;
    let names_no_image = options.firmware.is_none() && options.bootloader.is_none();
    if names_no_image && flash.as_ref().is_some_and(|file| !file.is_new()) {
        options = options.without_image();
    }
    Run::check_served_rig_path(&args.write_rig)?;
    let run = plan(suite, &options)?;
    banner(&run);
    let rig = printable(&args.write_rig.display().to_string());
    let bus = args.can.as_ref().map(|name| format!("{} and ", printable(name))).unwrap_or_default();
    run.serve(args.can.as_deref(), &args.write_rig, flash.as_ref(), &|event| match event {
        Served::Ready(port) if device.is_card() => {
            let state =
                if run.header().bench.equipment.is_none() { ", with the card on" } else { "" };
            say!("Serving on {bus}{port}{state}. Try `batt-hil run --rig {rig}`.")
        }
        Served::Ready(port) => {
            say!(
                "Serving on {bus}{port}. Try `batt-hil run --device {} --rig {rig}`.",
                device.name()
            )
        }
        Served::Outputs { at, safe } => {
            say!("{:10.3} s  outputs {}", at.as_secs_f64(), if safe { "safe" } else { "on" })
        }
        Served::Trouble(problem) => say!("{}", printable(&problem)),
    })?;
    Ok(interruption().map_or(Exit::Passed, Exit::Signal))
}
