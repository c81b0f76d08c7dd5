//! Counting the frames that were, or may have been, a card's and gave no values, and saying why.

use batt_can::logs::Tally;

use super::Decoder;
use super::decoder::LeftOut;

impl Decoder {
    /// How many frames were left out for each cause, and a sentence on it.
    fn causes(&self, wrong_length: u64) -> Vec<(u64, String)> {
        let LeftOut { fd, contested, second_bus, too_early, .. } = self.left_out;
        let example = self.left_out.first_wrong.as_deref().unwrap_or_default();
        let misfits = format!("were short, or otherwise of the wrong length: {example}");
        let counted = [
            (wrong_length, misfits.as_str()),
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
        let causes = counted.into_iter().chain(doubtful).chain(self.reception.losses());
        causes.filter(|(count, _)| *count > 0).collect()
    }

    /// What was left out and why, and if no card has been found, the reason for each node heard.
    pub fn remarks(&self) -> Vec<String> {
        let mut remarks: Vec<_> = self.reception.summary().into_iter().collect();
        remarks.extend(self.remarks.iter().cloned());
        let causes = self.causes(self.left_out.wrong_length);
        remarks.extend(causes.into_iter().map(|(_, sentence)| sentence));
        if self.cards.is_empty() {
            let reasons = self.reasons_against();
            let why = match self.only {
                Some(node) if self.reception.has_beacons() => {
                    format!(": the beacons have nothing from node {node}")
                }
                _ if !remarks.is_empty() || !reasons.is_empty() => String::new(),
                Some(node) => format!(": node {node} has sent nothing"),
                None => ": no node has sent a heartbeat or a full set of battery TPDOs; name one with --node".into(),
            };
            remarks.push(format!("no battery card was found{why}"));
            remarks.extend(reasons);
        }
        remarks
    }

    /// Why each node that was named, is alive or is nearly a card was not taken for one.
    fn reasons_against(&self) -> Vec<String> {
        let nodes = self.buses.values().flat_map(|bus| &bus.undecided);
        let heard = nodes.filter(|(node, evidence)| {
            let stands_out = evidence.heartbeat || evidence.suggests_other_dictionary();
            self.only.map_or(stands_out, |only| only == **node) && !evidence.may_be_card()
        });
        let reasons = heard.map(|(node, evidence)| match &evidence.objection {
            Some(objection) if evidence.suggests_other_dictionary() => format!(
                "node {node} may be a battery card with another dictionary: {objection}; check --od, or decode the rest with --node {node}"
            ),
            Some(objection) => format!("node {node} is some other device: {objection}"),
            None if evidence.kinds() > 0 => format!(
                "node {node} has sent too little to tell it from another device: {} of a battery card's {} kinds of TPDO",
                evidence.kinds(),
                self.dictionary.tpdos.len()
            ),
            None => format!("node {node} has sent no battery readings"),
        });
        reasons.collect()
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
