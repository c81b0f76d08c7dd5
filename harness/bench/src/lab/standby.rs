//! A guardian for instruments that the runner talks to itself, as `learn` does with `--supply`.

use std::io::Write;
use std::sync::mpsc::Receiver;
use std::time::Duration;

use rustix::process::{Signal, getppid, kill_process};
use serde::{Deserialize, Serialize};

use super::host::Host;
use crate::capability::may_be_on;
use crate::instrument::{Port, Stream};

/// The runner is alive.
pub(super) const ALIVE: u8 = b'.';
/// It is switching the instruments off itself, and may be silent meanwhile.
pub(super) const FINISHING: u8 = b'f';
/// It has finished with them.
pub(super) const DISMISSED: u8 = b'd';
/// How long to wait for an instrument at each try. The first is short, since a runner that hangs may
/// be holding the only connection.
const TRIES: [Duration; 3] =
    [Duration::from_millis(100), Duration::from_secs(1), Duration::from_secs(3)];

/// How to switch one output off.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct SwitchOff {
    pub name: String,
    pub port: Port,
    /// The last is a query, whose reply is 0 or OFF once the others have worked.
    pub lines: Vec<String>,
}

impl SwitchOff {
    fn attempt(&self, patience: Duration) -> std::io::Result<bool> {
        let mut stream = Stream::open(&self.port, patience)?;
        // The runner may have left half a line.
        stream.send("\n")?;
        self.lines.iter().try_for_each(|line| stream.send(&format!("{line}\n")))?;
        let reply = stream.receive(patience)?.unwrap_or_default();
        Ok(["0", "+0", "off"].contains(&reply.to_lowercase().as_str()))
    }
}

pub(super) fn stand_by(outputs: &[SwitchOff], host: &Host, words: &Receiver<Vec<u8>>) {
    let (runner, mut is_finishing) = (getppid(), false);
    loop {
        let is_over = if is_finishing { host.is_gone() } else { host.is_lost() };
        let mut said = words.recv_timeout(Duration::from_millis(10)).unwrap_or_default();
        said.extend(words.try_iter().flatten());
        is_finishing |= said.contains(&FINISHING);
        if said.contains(&DISMISSED) {
            return;
        } else if is_over {
            break;
        }
    }
    let switch_off = |output: &SwitchOff| {
        for patience in TRIES {
            if output.attempt(patience).is_ok_and(|is_off| is_off) {
                return;
            } else if let Some(runner) = runner.filter(|_| host.is_lost() && getppid() == runner) {
                _ = kill_process(runner, Signal::KILL);
            }
        }
        _ = writeln!(std::io::stderr(), "{}.", may_be_on(&output.name));
    };
    std::thread::scope(|scope| {
        outputs.iter().for_each(|output| _ = scope.spawn(|| switch_off(output)))
    });
}
