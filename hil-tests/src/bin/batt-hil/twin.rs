//! `batt-hil twin`.

use batt_harness::printable;
use batt_harness::run::{Options, Run, Served, interruption};

use crate::args::ServeArgs;
use crate::errand::plan;
use crate::exit::Exit;
use crate::run::banner;
use crate::say;

pub fn serve(args: ServeArgs) -> anyhow::Result<Exit> {
    let mut options = Options::default();
    args.images.add_to(&mut options);
    args.twin.add_to(&mut options);
    Run::check_served_rig_path(&args.write_rig)?;
    let run = plan(&options)?;
    banner(&run);
    let (interface, rig) = (printable(&args.can), printable(&args.write_rig.display().to_string()));
    run.serve(&args.can, &args.write_rig, &|event| match event {
        Served::Ready(port) => say!(
            "Serving on {interface} and {port}, with the card on. Try `batt-hil run --rig {rig}`."
        ),
        Served::Outputs { at, safe } => {
            say!("{:10.3} s  outputs {}", at.as_secs_f64(), if safe { "safe" } else { "on" })
        }
        Served::Trouble(problem) => say!("{}", printable(&problem)),
        _ => {}
    })?;
    Ok(interruption().map_or(Exit::Passed, Exit::Signal))
}
