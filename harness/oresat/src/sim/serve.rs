//! The twin in real time, behind a SocketCAN interface, a pty and a socket for SWD.

use std::io::BufReader;
use std::os::unix::net::UnixListener;
use std::path::Path;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use batt_bench::cables::{CanPort, SerialPort, Socket};
use batt_bench::image::Image;
use batt_bench::profile::Profile;
use batt_bench::rig::{Draft, DraftEquipment};
use batt_bench::twin::{
    HasLab, Pace, Served, can_trouble_reporter, from_twin, open_pty, serve_lab, state_folder,
    to_twin,
};
use batt_core::BenchError;
use batt_core::cancel::interruption;
use batt_core::files::write_atomically;
use batt_twin::{Config, Lab, Output, Twin};

use super::FlashFile;
use super::cables::switch_on;
use crate::card::node_id_for;

use batt_mcu::{Mcu, ProbeTarget, Size, SwdCable};

/// The longest that something the twin does by itself waits to be sent.
const TICK: Duration = Duration::from_millis(10);
/// The same while an answer is due.
const BUSY_TICK: Duration = Duration::from_millis(1);
/// How far the twin may run ahead of the clock to answer at once, which saves waking up again.
const LEAD: Duration = Duration::from_millis(3);
struct Clocked {
    twin: Twin,
    pace: Pace,
    is_lab: bool,
    /// Whether the outputs are safe, and since when. The probe's thread can keep the twin for a long
    /// while, so the thread that reports a change cannot date it.
    outputs: (bool, Duration),
}

impl Clocked {
    fn look_at_outputs(&mut self) {
        let safe = if self.is_lab { self.twin.is_at_rest() } else { self.twin.is_safe() };
        if safe != self.outputs.0 {
            self.outputs = (safe, self.twin.now());
        }
    }

    /// Returns whether there is anything to send.
    fn answer(&mut self) -> bool {
        self.twin.run_until_output(self.pace.reached + LEAD);
        self.twin.now() < self.pace.reached + LEAD
    }
}

#[derive(Clone)]
struct RealTime(Arc<Mutex<Clocked>>);

impl RealTime {
    /// The twin, brought up to the present.
    fn now(&self) -> MutexGuard<'_, Clocked> {
        let mut clocked = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        let time = clocked.pace.catch_up();
        loop {
            clocked.look_at_outputs();
            let next = time.min(clocked.twin.now() + TICK);
            clocked.twin.run_until(next);
            if next == time {
                clocked.look_at_outputs();
                return clocked;
            }
        }
    }
}

impl ProbeTarget for RealTime {
    /// The socket's own delay stands in for a short one.
    fn access<T>(&mut self, delay: Duration, action: impl FnOnce(&mut Mcu) -> T) -> T {
        if delay >= BUSY_TICK {
            std::thread::sleep(delay);
        }
        action(self.now().twin.mcu())
    }
}

impl HasLab for RealTime {
    fn with_lab<T>(&mut self, action: impl FnOnce(&mut dyn Lab) -> T) -> T {
        action(&mut self.now().twin)
    }
}

/// One user at a time, as with a real probe.
fn serve_probe(listener: &UnixListener, mut twin: RealTime) {
    for stream in listener.incoming().flatten() {
        let mut socket = Socket(BufReader::new(stream));
        while socket.receive().and_then(|request| socket.send(&twin.exchange(&request))).is_some() {
        }
    }
}

pub struct Server<'a> {
    pub config: &'a Config,
    pub profile: &'static Profile,
    pub images: Vec<&'a Image>,
    pub interface: &'a str,
    pub rig_file: &'a Path,
    pub flash_file: Option<&'a FlashFile>,
    /// A lab's equipment to serve in place of the fixture. The pty is then the card's console.
    pub kit: Option<DraftEquipment>,
}

impl Server<'_> {
    /// Serves until a signal. SIGUSR1 presses the fixture's reset button.
    pub async fn run(self, report: &dyn Fn(Served)) -> Result<(), BenchError> {
        let can = CanPort::open(self.interface)?;
        let ((serial, _far, port), folder) = (open_pty()?, state_folder()?);
        let socket = folder.path().join("swd");
        let listener = UnixListener::bind(&socket).map_err(BenchError::file(&socket))?;
        let reboot = Arc::new(AtomicBool::new(false));
        signal_hook::flag::register(signal_hook::consts::SIGUSR1, reboot.clone())
            .map_err(BenchError::file("SIGUSR1"))?;

        let mut twin = Twin::new(self.config);
        if let Some(file) = self.flash_file {
            twin.mcu().preload(self.profile.chip.flash.start, &file.contents);
        }
        for segment in self.images.iter().flat_map(|image| &image.segments) {
            twin.mcu().preload(segment.address, &segment.data);
        }
        let save =
            |twin: &mut Twin| self.flash_file.map_or(Ok(()), |file| file.save(twin.mcu().flash()));
        save(&mut twin)?;
        match &self.kit {
            None => twin.power_unattended(),
            Some(kit) if kit.buses.is_empty() => switch_on(&mut twin),
            Some(_) => {}
        }
        let (is_lab, outputs) = (self.kit.is_some(), (false, Duration::ZERO));
        let clocked = Clocked { twin, pace: Pace::start(), is_lab, outputs };
        let twin = RealTime(Arc::new(Mutex::new(clocked)));
        let for_probe = twin.clone();
        std::thread::spawn(move || serve_probe(&listener, for_probe));

        let (equipment, place) = match self.kit.clone() {
            Some(mut kit) => {
                serve_lab(twin.clone(), &mut kit, folder.path())?;
                kit.console = kit.console.and(Some(port));
                (kit, "loopback".into())
            }
            None => (DraftEquipment::simulated_fixture(&port, &self.fixture_serial()), port),
        };
        let rig = self.rig(equipment, &socket, folder.path());
        write_atomically(self.rig_file, rig.as_bytes()).map_err(BenchError::file(self.rig_file))?;
        report(Served::Ready(place));
        // The file is current by the time that anyone is told that the outputs are safe.
        let save_and_report = |event| {
            if let Served::Outputs { safe: true, .. } = event
                && let Err(error) = save(&mut twin.now().twin)
            {
                report(Served::Trouble(error.to_string()));
            }
            report(event);
        };
        let served = pump(&twin, is_lab, can, serial, &reboot, &save_and_report).await;
        served.and(save(&mut twin.now().twin))
    }

    /// What the fixture will call itself. The board's firmware goes by its chip's id.
    fn fixture_serial(&self) -> String {
        let mut twin = Twin::new(self.config);
        let Some(mcu) = twin.board_mcu() else { return "twin".into() };
        let id = (0x1FFF_F7AC..)
            .take(12)
            .map(|address| mcu.debug_read(address, Size::Byte).unwrap_or(0) as u8);
        batt_core::files::hex(&id.collect::<Vec<_>>())
    }

    fn rig(&self, equipment: DraftEquipment, socket: &Path, state: &Path) -> String {
        let draft = Draft {
            serial: "twin",
            revision: "simulated v3.0",
            profile: &self.profile.name,
            cells: if self.config.live_cells { "live" } else { "emulated" },
            node_id: node_id_for(self.config.data0()),
            can: self.interface,
            probe: &format!("unix:{}", socket.display()),
            equipment,
        };
        Draft::file(Draft::SERVED, Some(state), &[draft])
    }
}

async fn pump(
    twin: &RealTime,
    is_lab: bool,
    can: CanPort,
    mut serial: SerialPort,
    reboot: &AtomicBool,
    report: &dyn Fn(Served),
) -> Result<(), BenchError> {
    let (mut was_safe, mut answer_due, mut was_harmed) = (false, false, false);
    // Frames that wait for the card to get power. An adapter shows each to other programs once it has gone.
    let mut held = Vec::new();
    let mut note_can = can_trouble_reporter(report);
    while interruption().is_none() {
        let tick = if std::mem::take(&mut answer_due) { BUSY_TICK } else { TICK };
        tokio::select! {
            bytes = serial.read() => {
                let mut clocked = twin.now();
                if is_lab { clocked.twin.type_on_console(&bytes?) } else { clocked.twin.send_serial(&bytes?) }
                answer_due = !clocked.answer();
            }
            read = can.read() => note_can(read.map(|(_, frame)| {
                let mut clocked = twin.now();
                if frame.cob_id().is_some() && clocked.twin.send_can(to_twin(frame)) {
                    held.extend((!clocked.twin.mcu().is_powered()).then_some(frame));
                    answer_due = !clocked.answer();
                }
            })),
            () = tokio::time::sleep(tick) => {}
        }
        let (outputs, (safe, at)) = {
            let Clocked { twin, outputs: state, .. } = &mut *twin.now();
            if reboot.swap(false, Ordering::Relaxed) {
                twin.reboot_fixture();
            }
            if twin.mcu().is_powered() {
                held.drain(..).for_each(|frame| note_can(can.write(frame).map(drop)));
            }
            if let Some(unmodelled) = twin.unmodelled() {
                return Err(BenchError::Emulator(unmodelled.to_string()));
            }
            let mut outputs: Vec<_> = std::iter::from_fn(|| twin.take_output()).collect();
            if is_lab {
                outputs.push((twin.now(), Output::Serial(twin.take_console())));
                if let Some(harm) =
                    twin.harm().filter(|_| !std::mem::replace(&mut was_harmed, true))
                {
                    report(Served::Trouble(format!("DANGER: {harm}.")));
                }
            }
            (outputs, *state)
        };
        if std::mem::replace(&mut was_safe, safe) != safe {
            report(Served::Outputs { at, safe });
        }
        for (_, output) in outputs {
            match output {
                Output::Can(frame) => note_can(can.write(from_twin(frame)).map(drop)),
                // With nobody reading, the pty fills, and a board's bytes would be lost too.
                Output::Serial(bytes) => serial.write_or_drop(&bytes),
            }
        }
    }
    Ok(())
}
