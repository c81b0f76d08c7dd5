//! CAN traffic, with what each frame means.

use batt_can::canopen::SdoAbort;
use batt_can::{Frame, FrameKind};
use batt_core::printable;
use batt_oresat::telemetry::Value;
use ratatui::prelude::*;

use super::lists::tail;
use super::scene::Scene;
use super::style::*;
use crate::state::State;

pub fn node_state(code: u8) -> &'static str {
    match code {
        0 => "boot-up",
        4 => "stopped",
        5 => "operational",
        127 => "pre-operational",
        _ => "unknown state",
    }
}

fn sdo(data: &[u8], is_request: bool) -> String {
    let &[command, low, high, sub, a, b, c, d] = data else { return "short".into() };
    let object = format!("{:04X}:{sub:02X}", u16::from_le_bytes([low, high]));
    match (command >> 5, is_request) {
        (4, _) => format!("{object} {}", SdoAbort(u32::from_le_bytes([a, b, c, d]))),
        (2, _) => format!("read {object}"),
        (1, true) | (3, false) => format!("write {object}"),
        _ => "segment".into(),
    }
}

/// By CiA 301's predefined ids.
fn meaning(frame: &Frame) -> String {
    let (node, data) = (frame.id & 0x7F, frame.data());
    match (frame.kind, frame.cob_id().map(|id| id & 0x780), data) {
        (FrameKind::Error, ..) => "error frame".into(),
        (FrameKind::Remote, ..) => "remote request".into(),
        (FrameKind::Fd, ..) => "CAN FD".into(),
        (_, Some(0), &[command, target]) if node == 0 => {
            format!("NMT command {command:02X} to node {target}")
        }
        (_, Some(0x080), _) if node == 0 => "SYNC".into(),
        (_, Some(0x080), &[low, high, ..]) => {
            format!("node {node} EMCY {:04X}", u16::from_le_bytes([low, high]))
        }
        (_, Some(0x100), _) if node == 0 => "TIME".into(),
        (_, Some(0x180..=0x500), _) => "PDO".into(),
        (_, Some(0x580), _) => format!("node {node} SDO reply, {}", sdo(data, false)),
        (_, Some(0x600), _) => format!("node {node} SDO request, {}", sdo(data, true)),
        (_, Some(0x700), &[state]) => format!("node {node} heartbeat, {}", node_state(state)),
        _ => String::new(),
    }
}

fn decoded(state: &State, frame: &Frame, values: &[Value]) -> String {
    let Some(first) = values.first() else { return meaning(frame) };
    let mut text =
        format!("node {} {}", first.node, if frame.id & 0x780 == 0x580 { "SDO" } else { "TPDO" });
    let mut last_record = "";
    for value in values {
        let object = &state.decoder.dictionary().objects()[value.object];
        let (record, field) = object.name.split_once('.').unwrap_or(("", &object.name));
        let name = if std::mem::replace(&mut last_record, record) == record {
            field
        } else {
            &object.name
        };
        text += &format!(" {name}={}{}", value.value, object.unit);
    }
    printable(&text)
}

pub fn draw(scene: &Scene<'_>, area: Rect, buffer: &mut Buffer) {
    let Scene { app, state, .. } = scene;
    let filter = if app.filter.is_empty() {
        "/ filters".into()
    } else {
        format!("FILTER {}", printable(&app.filter))
    };
    let inside = framed(format!("{filter} ─ {}", state.tally), area, buffer);
    let remarks = state
        .decoder
        .remarks()
        .into_iter()
        .take(3)
        .map(|remark| Line::styled(printable(&remark), ACTIVE))
        .collect::<Vec<_>>();
    let [above, inside] =
        Layout::vertical([Constraint::Length(remarks.len() as u16), Constraint::Fill(1)])
            .areas(inside);
    put(remarks, above, buffer);
    let is_wanted = |text: &str| {
        let text = text.to_lowercase();
        app.filter.split_whitespace().all(|word| {
            word.strip_prefix('!').map_or_else(
                || text.contains(word.trim_start_matches("0x")),
                |word| !text.contains(word),
            )
        })
    };
    let shown =
        state.traffic.iter().rev().filter(|seen| app.held.is_none_or(|held| seen.time <= held));
    let lines = shown.filter_map(|seen| {
        let bus = if seen.bus > 0 && seen.frame.kind != FrameKind::Error {
            format!("bus {} ", seen.bus + 1)
        } else {
            String::new()
        };
        let (raw, decoded) = (
            format!("{bus}{:20}", seen.frame.to_string()),
            decoded(state, &seen.frame, &seen.values),
        );
        let start =
            format!("{}.{:03} {raw} ", seen.time.clock(), seen.time.0.rem_euclid(1_000_000) / 1000);
        let indent = start.chars().count();
        is_wanted(&format!("{raw} {decoded}")).then(|| {
            let mut lines =
                wrapped(&decoded, inside.width.saturating_sub(indent as u16).max(20), PLAIN);
            for (place, line) in lines.iter_mut().enumerate() {
                line.spans.insert(
                    0,
                    Span::styled(
                        if place == 0 { start.clone() } else { " ".repeat(indent) },
                        FAINT,
                    ),
                );
            }
            lines.into_iter().rev()
        })
    });
    tail(scene, lines.flatten(), inside, buffer);
}
