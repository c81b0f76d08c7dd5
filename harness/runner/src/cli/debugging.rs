//! `batt-hil run --gdb` and `--coverage`.

use std::path::Path;

use batt_bench::twin::GdbPort;
use batt_core::files::write_atomically;
use batt_core::{InputError, printable};

use super::args::DebugArgs;
use super::say;
use crate::run::{Case, Options, Run};

/// Refuses what cannot work, before any test has run. Returns gdb's port, if one was asked for.
pub fn prepare(
    args: &DebugArgs,
    options: &Options,
    run: &Run,
    cases: &[Case],
) -> Result<Option<GdbPort>, InputError> {
    for (flag, is_given) in [("--gdb", args.gdb.is_some()), ("--coverage", args.coverage.is_some())]
    {
        if is_given && (options.rig.is_some() || options.other_device().is_some()) {
            return Err(InputError::new(
                flag,
                "looks into the twin's MCU, so it is only for the OreSat card with no rig",
            ));
        }
    }
    if let Some(path) = &args.coverage {
        if run.firmware.debug_info().is_none() {
            let cause = "has no line numbers, so --coverage cannot use it: give --firmware an ELF file built with -g";
            return Err(InputError::new(&run.firmware.origin, cause));
        }
        let held = batt_core::input::read_file(path, 256).ok();
        if path.exists() && !held.is_some_and(|held| held.is_empty() || held.starts_with(b"TN:")) {
            return Err(InputError::new(
                path.display(),
                "exists, and is not an lcov file: choose another name",
            ));
        }
        let writable = std::fs::File::options().create(true).append(true).open(path);
        writable.map_err(|error| InputError::new(path.display(), error))?;
    }
    let Some(port) = args.gdb else { return Ok(None) };
    if let [first, _, ..] = cases {
        let cause = format!(
            "takes one test, and {} are chosen: name one, such as {}",
            cases.len(),
            first.name()
        );
        return Err(InputError::new("--gdb", cause));
    }
    let taken = |error| InputError::new("--gdb", format!("cannot listen on port {port}: {error}"));
    GdbPort::open(port).map(Some).map_err(taken)
}

pub fn await_gdb(port: GdbPort, options: &Options, run: &Run) -> std::io::Result<()> {
    let image = options.firmware.as_ref().map(|path| format!(" {}", path.display()));
    let (image, address) = (printable(&image.unwrap_or_default()), port.address()?);
    say!("Waiting for gdb: gdb-multiarch{image} -ex 'target remote {address}'");
    run.debugging.give_gdb(port.accept()?);
    Ok(())
}

pub fn write_coverage(path: &Path, run: &Run) -> Result<(), InputError> {
    let (text, hit, found) = run.debugging.coverage().lcov(&run.firmware);
    write_atomically(path, text.as_bytes())
        .map_err(|error| InputError::new(path.display(), error))?;
    say!(
        "Coverage: {hit} of {found} lines were executed; see {}",
        printable(&path.display().to_string())
    );
    Ok(())
}
