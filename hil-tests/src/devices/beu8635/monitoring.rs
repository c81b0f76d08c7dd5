//! The analog items of Table I, against the fixture's readings.

use batt_harness::prelude::*;

use super::steps::{CELLS, each_cell, mean, power_up, set_cell};
use super::telemetry::{
    BUSES, CELL, LONG, REFERENCE, SHORT, SINGLE, Scale, TOTAL, analog, block, single,
};

const CELL_REQUESTS: [u16; 8] = [0x0811, 0x0812, 0x0814, 0x0817, 0x0818, 0x081B, 0x081D, 0x081E];
/// The lowest cell in each round. The highest is 175 mV above it, which in the first sets the latch.
const LEVELS: [f64; 8] = [4.3, 4.0, 3.8, 3.55, 3.3, 3.05, 2.8, 2.55];
/// The cells' order. It moves on by one each round, so that every cell is once the highest and the lowest.
const RANKS: [u8; 8] = [3, 7, 0, 5, 1, 6, 4, 2];
/// The balancing law, and so the share bus, is specified only up to this.
const BALANCES_UP_TO: Volts = volts(4.2);

struct Item {
    name: String,
    request: u16,
    scale: Scale,
    /// Its word in the long block and in the short one, from 0.
    places: [Option<usize>; 2],
    truth: Reading<Volts>,
    limit: &'static str,
}

fn items(cells: &[Reading<Volts>]) -> Vec<Item> {
    let item = |name: &str, request, scale, places, truth, limit| Item {
        name: name.into(),
        request,
        scale,
        places,
        truth,
        limit,
    };
    let mut sorted = cells.to_vec();
    sorted.sort_by(|a, b| a.value.value().total_cmp(&b.value.value()));
    let (average, total) = (mean(cells), mean(cells) * 8.0);
    let [four, zero] = [4.0, 0.0].map(|value| Reading::exact(volts(value)));
    let mut items = vec![
        item("reference_4v", 0x0800, REFERENCE, [Some(0), None], four, "BEU-1.reference"),
        item("reference_0v", 0x0803, REFERENCE, [None, Some(4)], zero, "BEU-1.reference"),
        item("total1", 0x0805, TOTAL, [Some(1), None], total, "BEU-1.total"),
        item("total2", 0x0806, TOTAL, [Some(2), None], total, "BEU-1.total"),
        item("total3", 0x0809, TOTAL, [Some(3), None], total, "BEU-1.total"),
        item("lowest_cell", 0x0871, CELL, [None, Some(5)], sorted[0], "BEU-1.cell"),
        item("highest_cell", 0x0872, CELL, [None, Some(6)], sorted[7], "BEU-1.cell"),
    ];
    for ((cell, request), &truth) in CELLS.zip(CELL_REQUESTS).zip(cells) {
        let places = [Some(5 + cell), None];
        items.push(item(&format!("cell{cell}"), request, CELL, places, truth, "BEU-1.cell"));
    }
    if sorted[7].value < BALANCES_UP_TO {
        items.push(item("share_bus", 0x080A, CELL, [Some(4), None], average, "BEU-1.share"));
    }
    items
}

/// Each item's largest error so far, with its name and its limit.
#[derive(Default)]
struct Worst(Vec<(String, Reading<Volts>, &'static str)>);

impl Worst {
    fn add(&mut self, item: &Item, word: u16) {
        let error = analog(word, item.scale) - item.truth;
        match self.0.iter_mut().find(|(name, ..)| *name == item.name) {
            Some((_, kept, _)) if error.value.value().abs() > kept.value.value().abs() => {
                *kept = error
            }
            Some(_) => {}
            None => self.0.push((item.name.clone(), error, item.limit)),
        }
    }
}

/// Every analog item, by every request that carries it, on both buses and at eight levels.
pub async fn every_item(bench: &mut Bench) -> Outcome {
    power_up(bench).await?;
    let (mut worst, mut unjustified) = (Worst::default(), 0);
    for (round, level) in LEVELS.into_iter().enumerate() {
        bench.step(format!("Read every item with eight different cells from {level} V up"));
        for cell in CELLS {
            let rank = RANKS[(cell + round) % RANKS.len()];
            set_cell(bench, cell, volts(level + 0.025 * f64::from(rank))).await?;
        }
        let items = items(&each_cell(bench, "voltage").await?);
        for unit in BUSES {
            let blocks = [block(bench, unit, LONG).await?, block(bench, unit, SHORT).await?];
            for item in &items {
                let alone = single(bench, unit, SINGLE[round % SINGLE.len()], item.request).await?;
                let in_blocks = item.places.iter().zip(&blocks);
                for word in
                    in_blocks.filter_map(|(&place, block)| Some(block[place?])).chain([alone])
                {
                    unjustified += usize::from(word & 15 != 0);
                    worst.add(item, word);
                }
            }
        }
    }
    bench.step("Read every item at eight levels");
    for (name, error, limit) in worst.0 {
        bench.check(format!("{name}.monitor_error"), error, limit)?;
    }
    bench.check("telemetry.low_bits_set", Reading::count(unjustified), "BEU-1.wrong").map(drop)
}
