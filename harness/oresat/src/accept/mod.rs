//! One stage of a card's acceptance: measuring its own cells, and judging how they have changed since
//! an earlier stage. `docs/acceptance.md` is the procedure.

mod change;
mod cycle;
mod discharge;
mod entries;
mod gauges;
mod plan;
mod procedure;

pub use entries::Entries;
pub use plan::Accepting;
