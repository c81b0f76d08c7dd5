//! Both packs and the card, with charts and events where there is room.

use batt_core::printable;
use batt_protocol::Signal;
use ratatui::prelude::*;

use super::scene::Scene;
use super::style::*;
use super::{charts, lists, pack};
use crate::state::State;

const ROOM_FOR_EVENTS: u16 = 116;
const ROOM_FOR_CHARTS: u16 = 9;

fn card_line(state: &State, node: u8) -> Line<'static> {
    let view = state.witness_of(node).map(|fixture_readings| &fixture_readings.view);
    let signal = |signal| view.map(|view| view.is_on(signal));
    let heaters = state.cards[&node]
        .packs
        .iter()
        .filter_map(|pack| pack.flag(0, state.now))
        .reduce(|a, b| a || b);
    let level = |on: Option<bool>, words: [&'static str; 2], style| match on {
        Some(true) => Span::styled(words[1], style),
        Some(false) => Span::raw(words[0]),
        None => Span::styled(NOTHING, FAINT),
    };
    let heartbeat = match (state.heartbeat(node), state.silence(node)) {
        _ if signal(Signal::Vbusp) == Some(false) => Span::styled("card off", ACTIVE),
        (_, Some(age)) => Span::styled(format!("LOST {}", span_of(age)), ALARM),
        (None, _) => Span::styled("none", FAINT),
        (Some((_, 5)), _) => Span::styled("operational", GOOD),
        (Some((_, code)), _) => Span::styled(super::traffic::node_state(code), ACTIVE),
    };
    let fields = [
        ("Heater", level(signal(Signal::Heater).or(heaters), ["off", "ON"], ACTIVE)),
        ("MOARPWR", level(signal(Signal::Moarpwr), ["off", "ON"], ACTIVE)),
        ("Breaker", level(signal(Signal::Fault), ["ok", "TRIPPED"], ALARM)),
        ("Heartbeat", heartbeat),
        (
            "Bus",
            view.and_then(|view| view.bus).map_or(Span::styled(NOTHING, FAINT), |bus| {
                Span::raw(format!("{:.2} V", bus.max(0.0)))
            }),
        ),
    ];
    fields
        .into_iter()
        .flat_map(|(name, value)| [Span::raw(format!(" {name} ")), value, Span::raw(" ")])
        .collect()
}

pub fn draw(scene: &Scene<'_>, area: Rect, buffer: &mut Buffer) {
    let Some(node) = scene.node else {
        let inside = framed("No battery card yet", area, buffer);
        let remarks =
            [scene.state.tally.to_string()].into_iter().chain(scene.state.decoder.remarks());
        return put(
            remarks.flat_map(|remark| wrapped(&printable(&remark), inside.width, PLAIN)).collect(),
            inside,
            buffer,
        );
    };
    let [top, card, below] = Layout::vertical([
        Constraint::Max(pack::HEIGHT),
        Constraint::Length(1),
        Constraint::Fill(1),
    ])
    .areas(area);
    let events = if area.width >= ROOM_FOR_EVENTS { area.width - 80 } else { 0 };
    let [first, second, beside] =
        Layout::horizontal([Constraint::Fill(1), Constraint::Fill(1), Constraint::Length(events)])
            .areas(top);
    pack::draw(scene, node, 0, first, buffer);
    pack::draw(scene, node, 1, second, buffer);
    lists::events(scene, beside, buffer);
    put(vec![card_line(scene.state, node)], card, buffer);
    if below.height >= ROOM_FOR_CHARTS {
        charts::draw(scene, below, buffer);
    }
}
