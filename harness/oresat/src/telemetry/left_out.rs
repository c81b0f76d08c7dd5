//! Counting the frames that were, or may have been, a card's and gave no values.

use batt_can::logs::Tally;

use super::Decoder;
use super::decoder::LeftOut;

impl Decoder {
    /// How many frames were left out for each cause, and a sentence on it.
    fn causes(&self, wrong_length: u64) -> Vec<(u64, String)> {
        let LeftOut { fd, contested, second_bus, too_early, .. } = self.left_out;
        let counted = [
            (wrong_length, "were short, or otherwise of the wrong length for the dictionary"),
            (fd, "were CAN FD, which is not decoded"),
            (contested, "had an id that two nodes share"),
            (second_bus, "were on a second bus"),
            (too_early, "came too long before their card could be recognised"),
        ]
        .map(|(count, what)| (count, format!("{count} of the cards' frames {what}")));
        let nodes = self.buses.values().flat_map(|bus| &bus.undecided);
        let doubtful =
            nodes.filter(|(_, evidence)| evidence.may_be_card()).map(|(node, evidence)| {
                let count = evidence.held.len() as u64 + evidence.dropped;
                let advice = format!("if it is, name it with --node {node}");
                (
                    count,
                    format!("node {node} may be a battery card whose voltages are wrong: {advice}"),
                )
            });
        counted.into_iter().chain(doubtful).filter(|(count, _)| *count > 0).collect()
    }

    pub(super) fn left_out_remarks(&self) -> impl Iterator<Item = String> {
        self.causes(self.left_out.wrong_length).into_iter().map(|(_, sentence)| sentence)
    }

    /// What was left out of a whole log. A last frame that a killed logger cut short is no loss.
    pub fn losses(&self, tally: &Tally) -> Vec<(u64, String)> {
        let cut_short = u64::from(tally.last_frame_open && self.left_out.is_last_wrong);
        self.causes(self.left_out.wrong_length - cut_short)
    }

    /// Whether any of the cards' values may be missing from what was decoded of a whole log.
    pub fn is_incomplete(&self, tally: &Tally) -> bool {
        tally.unreadable > 0 || !self.losses(tally).is_empty()
    }
}
