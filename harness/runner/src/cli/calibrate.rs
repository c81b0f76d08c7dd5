//! `batt-hil calibrate`.

use anyhow::anyhow;
use batt_bench::calibrate::{Failure, Meter, Operator, calibrate as run};
use batt_bench::capability::Capability;
use batt_bench::event_loop::runtime;
use batt_bench::plug::Plug;
use batt_bench::rig::{Calibration, FixtureEntry};
use batt_core::cancel::catch_signals;
use batt_core::record::utc_date;
use batt_core::{InputError, Stop, printable};
use batt_oresat::card::profiles;
use jiff::ToSpan;

use super::args::CalibrateArgs;
use super::exit::Exit;
use super::plug::SIMULATED;
use super::say;

pub fn calibrate(args: CalibrateArgs) -> anyhow::Result<Exit> {
    let today = utc_date(jiff::Timestamp::now());
    let due = args.due.unwrap_or(today.saturating_add(1.year()));
    if due < today {
        return Err(InputError::new("--due", format!("{due} has passed")).into());
    }
    let fixture = FixtureEntry::open(&args.rig, profiles(), args.card.as_deref())?;
    Calibration::check_writable(&args.rig)?;
    let model = args.meter.as_deref().map(Meter::model).transpose()?;
    Meter::advice(model.as_ref()).iter().for_each(|advice| say!("{}", printable(advice)));
    catch_signals()?;

    let measured = runtime()?.block_on(async {
        let (lock, cables) = fixture.connect("batt-hil calibrate").map_err(Stop::from)?;
        let meter = model.zip(args.address).map(|(model, port)| Meter::open(model, port));
        let (mut plug, mut operator) = (Plug::new(cables), Operator::new(meter.transpose()?));
        let steps = async |plug: &mut Plug| {
            operator.prepare(plug).await?;
            run(plug, &mut operator, !fixture.without.contains(&Capability::Source)).await
        };
        let corrections = plug.in_session(&fixture.serial, steps).await?;
        Ok::<_, Failure>((lock, corrections, plug.simulated))
    });
    let rig = printable(&args.rig.display().to_string());
    let (_lock, corrections, is_simulated) = measured.map_err(|failure| {
        say!("{rig} is unchanged.");
        match failure {
            Failure::Input(error) => error.into(),
            Failure::Stop(stop) => anyhow!("{stop}"),
        }
    })?;

    let mark = if is_simulated { "simulated " } else { "" };
    let id = format!("{mark}{}", args.id.unwrap_or_else(|| format!("CAL-{today}")));
    let calibration = Calibration { id, due, corrections };
    if let Err(error) = calibration.write(&args.rig, profiles(), &fixture) {
        say!("{rig} is unchanged. Put these in its `calibration` by hand:");
        say!("id = {:?}\ndue = {due}", calibration.id);
        for (channel, gain, offset) in &calibration.corrections {
            say!("corrections.\"{channel}\" = {{ gain = {gain:.6}, offset = {offset:.6} }}");
        }
        return Err(error.into());
    }
    say!("Wrote {} to {rig}. It is due on {due}.", calibration.id);
    if is_simulated {
        say!("{SIMULATED}");
    }
    Ok(Exit::Passed)
}
