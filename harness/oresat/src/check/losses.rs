//! What part of a log could not be judged.

use batt_can::logs::Tally;

use super::card::CardLog;
use super::figures::Figures;
use crate::telemetry::Decoder;

/// One way of losing part of a log.
pub(super) struct Loss {
    /// The name of its measurement.
    pub name: &'static str,
    pub count: u64,
    /// What was lost, if the count is not zero.
    pub causes: Vec<String>,
}

fn loss(name: &'static str, counted: impl IntoIterator<Item = (u64, String)>) -> Loss {
    let (counts, causes): (Vec<u64>, _) = counted.into_iter().unzip();
    Loss { name, count: counts.iter().sum(), causes }
}

/// What cannot be read may have been any card's, so it counts against each.
pub(super) fn losses(
    tally: &Tally,
    decoder: &Decoder,
    card: &CardLog,
    figures: &Figures,
) -> [Loss; 4] {
    let unreadable = tally.first_unreadable.as_ref().map(|first| match tally.unreadable {
        1 => (1, format!("could not read {first}")),
        count => (count, format!("could not read {count} parts, of which the first is {first}")),
    });
    let objects = decoder.dictionary().objects();
    let silent = (0..2)
        .filter(|&pack| objects.iter().any(|object| object.pack() == Some(pack)))
        .filter(|&pack| card.packs[pack].samples == 0)
        .map(|pack| (1, format!("pack {} gave no reading", pack + 1)));
    [
        loss("unreadable_parts", unreadable),
        loss("frames_left_out", decoder.losses(tally)),
        loss("packs_without_readings", silent),
        loss("time_stamp_faults", card.stamps.fault(figures).map(|fault| (1, fault))),
    ]
}
