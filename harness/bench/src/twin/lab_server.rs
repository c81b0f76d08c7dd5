//! A served twin's lab equipment: each instrument on a loopback port, and its bridge on a socket.

use std::io::{BufReader, ErrorKind, Read, Write};
use std::net::{Ipv4Addr, TcpListener, TcpStream};
use std::os::unix::net::UnixListener;
use std::path::Path;
use std::time::Duration;

use batt_core::BenchError;

use super::{HasLab, plug_in};
use crate::cables::Socket;
use crate::lab::{BridgeReply, BridgeRequest};
use crate::rig::DraftEquipment;

/// Between looks for a reply that is due.
const TICK: Duration = Duration::from_millis(2);
/// A question that has had no reply for this long will get none.
const LONGEST_ANSWER: Duration = Duration::from_secs(5);

/// Starts the servers, and puts their addresses in `kit`. `twin` must give the twin as it is at present.
pub fn serve_lab(
    mut twin: impl HasLab + Clone + Send + 'static,
    kit: &mut DraftEquipment,
    folder: &Path,
) -> Result<(), BenchError> {
    twin.with_lab(|lab| plug_in(lab, &kit.instruments));
    for (number, instrument) in kit.instruments.iter_mut().enumerate() {
        let listener =
            TcpListener::bind((Ipv4Addr::LOCALHOST, 0)).map_err(BenchError::file("loopback"))?;
        instrument.address =
            listener.local_addr().map_err(BenchError::file("loopback"))?.to_string();
        let mut twin = twin.clone();
        // One connection at a time, as on most instruments.
        std::thread::spawn(move || {
            for stream in listener.incoming().flatten() {
                _ = serve_instrument(&mut twin, number, stream);
                twin.with_lab(|lab| lab.hang_up(number));
            }
        });
    }
    let path = folder.join("bridge");
    let listener = UnixListener::bind(&path).map_err(BenchError::file(&path))?;
    std::thread::spawn(move || {
        for stream in listener.incoming().flatten() {
            let (mut twin, mut socket) = (twin.clone(), Socket(BufReader::new(stream)));
            std::thread::spawn(move || {
                while socket
                    .receive()
                    .and_then(|request| socket.send(&answer(&mut twin, request)))
                    .is_some()
                {}
            });
        }
    });
    let lines = kit
        .switches
        .iter_mut()
        .map(|(_, line)| line)
        .chain(kit.inputs.iter_mut().map(|(_, line)| line));
    for place in lines.map(|(chip, ..)| chip).chain(kit.buses.iter_mut().map(|(_, bus)| bus)) {
        *place = format!("unix:{}", path.display());
    }
    Ok(())
}

fn serve_instrument(
    twin: &mut impl HasLab,
    number: usize,
    mut stream: TcpStream,
) -> std::io::Result<()> {
    stream.set_nodelay(true)?;
    let (mut buffer, mut due, mut waited) = ([0; 1024], 0, Duration::ZERO);
    loop {
        stream.set_read_timeout((due > 0 && waited < LONGEST_ANSWER).then_some(TICK))?;
        match stream.read(&mut buffer) {
            Ok(0) => return Ok(()),
            Ok(length) => {
                due += buffer[..length].iter().filter(|&&byte| byte == b'?').count();
                waited = Duration::ZERO;
                twin.with_lab(|lab| lab.send_scpi(number, &buffer[..length]));
            }
            Err(error)
                if matches!(error.kind(), ErrorKind::WouldBlock | ErrorKind::Interrupted) =>
            {
                waited += TICK
            }
            Err(error) => return Err(error),
        }
        while let Some(reply) = twin.with_lab(|lab| lab.take_scpi_reply(number)) {
            due = due.saturating_sub(1);
            stream.write_all(&reply)?;
        }
    }
}

fn answer(twin: &mut impl HasLab, request: BridgeRequest) -> BridgeReply {
    let unknown = |_| "syntax".to_owned();
    match request {
        BridgeRequest::Transfer { bus, address, write, read } => {
            let (bus, read) = (bus.parse().map_err(unknown)?, read.min(256));
            let (time, outcome) = twin.with_lab(|lab| lab.transfer(bus, address, &write, read));
            std::thread::sleep(time);
            outcome.map_err(|refusal| refusal.to_string())
        }
        BridgeRequest::Set { switch, on } => {
            let switch = switch.parse().map_err(unknown)?;
            twin.with_lab(|lab| lab.set_line(switch, on));
            Ok(Vec::new())
        }
        BridgeRequest::Get { signal } => {
            let signal = signal.parse().map_err(unknown)?;
            Ok(vec![twin.with_lab(|lab| lab.input(signal)).into()])
        }
        BridgeRequest::ByHand { command } => {
            let command = command.parse().map_err(unknown)?;
            batt_protocol::limits::check(&command).map_err(|refusal| refusal.to_string())?;
            twin.with_lab(|lab| lab.set_by_hand(&command));
            Ok(Vec::new())
        }
        BridgeRequest::Time => {
            Ok((twin.with_lab(|lab| lab.time()).as_micros() as u64).to_le_bytes().into())
        }
    }
}
