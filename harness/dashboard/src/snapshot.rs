//! Saving the present state: a short recording, and the screen as text.

use std::fs::File;
use std::io::{self, Write};
use std::path::PathBuf;

use batt_can::logs::Recorder;

use crate::app::{App, View};

const SIZE: (u16, u16) = (120, 44);

/// Returns the recording's path. The text is beside it.
pub fn save(app: &App) -> io::Result<PathBuf> {
    let (stem, items) = (batt_runner::start::new_run_id(), app.feed.lock().state.summary());
    let mut names = (1..).map(|number| app.folder.join(format!("{stem}-snapshot{number}.log")));
    let path = names.find(|path| !path.exists()).unwrap_or_default();
    let mut recorder = Recorder::create(&path)?;
    items.iter().try_for_each(|(time, item)| recorder.write(*time, item))?;
    recorder.flush()?;
    File::create_new(path.with_extension("txt"))?
        .write_all(crate::draw::text(app, View::Overview, SIZE).as_bytes())?;
    Ok(path)
}
