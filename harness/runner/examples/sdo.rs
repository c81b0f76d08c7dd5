//! Reads and writes objects on a rig's card, as a case of its own.
//!
//! `sdo RIG 3002:1 1017:0=e803` reads the first object and writes two bytes to the second.

use std::error::Error;
use std::path::Path;

use batt_core::cancel::catch_signals;
use batt_core::{Limits, Verdict};
use batt_oresat::prelude::*;
use batt_runner::run::{Case, Options, Run};

const LIMITS: &str = r#"
[[requirement]]
id = "SDO-1"
text = "The card answers every request, if only to refuse it."
limit.answered = { min = "1", source = "CiA 301" }
"#;

/// `INDEX:SUB` or `INDEX:SUB=BYTES`, all in hex.
fn parse(request: &str) -> Option<(u16, u8, Option<Vec<u8>>)> {
    let (object, data) =
        request.split_once('=').map_or((request, None), |(object, data)| (object, Some(data)));
    let (index, sub) = object.split_once(':')?;
    let bytes = |hex: &str| {
        (0..hex.len())
            .step_by(2)
            .map(|at| u8::from_str_radix(hex.get(at..at + 2)?, 16).ok())
            .collect::<Option<_>>()
    };
    let data = data.map_or(Some(None), |hex| bytes(hex).map(Some))?;
    Some((u16::from_str_radix(index, 16).ok()?, u8::from_str_radix(sub, 16).ok()?, data))
}

async fn exchange(bench: &mut Bench) -> Outcome {
    let mut answered = 0;
    for request in std::env::args().skip(2) {
        let (index, sub, data) = parse(&request)
            .ok_or_else(|| Stop::Inconclusive(format!("`{request}` is not INDEX:SUB[=BYTES]")))?;
        let reply = match data {
            Some(data) => bench.sdo_write(index, sub, &data).await?.map(|()| "written".to_owned()),
            None => bench
                .sdo_read(index, sub)
                .await?
                .map(|bytes| bytes.iter().map(|byte| format!("{byte:02x}")).collect()),
        };
        println!("{index:04x}:{sub:x} {}", reply.unwrap_or_else(|abort| abort.to_string()));
        answered += 1;
    }
    bench.check("answered", Reading::count(answered), "SDO-1.answered").map(drop)
}

fn main() -> Result<(), Box<dyn Error>> {
    let mut options = Options::default();
    options.rig =
        Some(std::env::args().nth(1).ok_or("usage: sdo RIG INDEX:SUB[=BYTES]...")?.into());
    let run = Run::plan(
        &options,
        Limits::parse("the example", LIMITS)?,
        Path::new("batt-hil-runs/sdo"),
        &std::process::id().to_string(),
    )?;
    catch_signals()?;
    let claim = run
        .claim(&run.targets()[0], "the sdo example", &|holder| eprintln!("waiting for {holder}"));
    let record = claim.map_err(|stop| stop.to_string())?.execute(&Case::new(
        "sdo",
        &["SDO-1"],
        &[],
        exchange,
    ))?;
    if record.verdict == Verdict::Pass {
        Ok(())
    } else {
        Err(record.reason.unwrap_or_default().into())
    }
}
