//! What the views share.

use crate::app::App;
use crate::state::State;

/// What every view is drawn from.
pub struct Scene<'a> {
    pub app: &'a App,
    pub state: &'a State,
    pub node: Option<u8>,
}
