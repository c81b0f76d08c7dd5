//! Carrying a command out.

use batt_can::logs::Item;

use crate::app::{App, Focus, View};
use crate::feed::Mode;
use crate::input::{Order, Seek, parse};
use crate::live::Action;
use crate::state::Link;

impl App {
    /// A line with a mistake stays, to be mended.
    pub(super) fn submit(&mut self) {
        let line = self.prompt.line();
        if line.trim().is_empty() {
            return;
        }
        match parse(&line, &self.cases) {
            Ok(order) => {
                self.prompt.remember();
                self.carry_out(line.trim(), order);
            }
            Err(why) => (self.focus, self.prompt.hint) = (Focus::Prompt, Some(why)),
        }
    }

    pub fn run(&mut self, line: &str) {
        match parse(line, &self.cases) {
            Ok(order) => self.carry_out(line, order),
            Err(why) => self.say(why),
        }
    }

    pub(super) fn carry_out(&mut self, line: &str, order: Order) {
        self.message = None;
        if let Err(why) = self.try_to_obey(line, order) {
            self.say(why);
        }
    }

    fn try_to_obey(&mut self, line: &str, order: Order) -> Result<(), String> {
        const NO_BENCH: &str = "nothing is driven from here: that takes --rig, or the twin";
        match order {
            Order::Safe => {
                self.feed.bench().ok_or(NO_BENCH)?.make_safe();
                self.feed.add(Item::Command("safe".into()));
            }
            Order::Act(action, risk) => {
                let bench = self.feed.bench().ok_or(NO_BENCH)?;
                self.check_free()?;
                if let Some(risk) = risk {
                    self.focus = Focus::Confirm { line: line.into(), risk, action };
                    return Ok(());
                }
                self.feed.add(Item::Command(line.into()));
                bench.act(action.clone());
                match action {
                    Action::ReadHistory => self.show(View::History),
                    Action::Test(case) => {
                        self.chosen = self
                            .cases
                            .iter()
                            .position(|known| known.name() == case.name())
                            .unwrap_or(0)
                    }
                    _ => {}
                }
            }
            Order::Speed(speed) => {
                match &mut self.feed.mode {
                    Mode::Replay(replay) => replay.speed = speed,
                    Mode::Twin(session) if speed.fract() == 0.0 => session.set_speed(speed as u32),
                    Mode::Twin(_) => return Err("the twin's speed is a whole number".into()),
                    _ => return Err("only the twin and a replay can change speed".into()),
                }
                self.speed = speed;
            }
            Order::Seek(seek) => {
                let Mode::Replay(replay) = &mut self.feed.mode else {
                    return Err("only a replay can seek".into());
                };
                replay.seek(match seek {
                    Seek::To(seconds) => replay.start.plus(seconds),
                    Seek::By(seconds) => replay.position().plus(seconds),
                    Seek::Part(part) => replay.start.plus(
                        part * replay
                            .end
                            .get()
                            .ok_or("the log's end has not been found yet")?
                            .since(replay.start),
                    ),
                });
            }
            Order::Node(node) if self.feed.lock().state.cards.contains_key(&node) => {
                self.picked = Some(node)
            }
            Order::Node(node) => {
                return Err(format!("no battery card has been found at node {node}"));
            }
            Order::Filter(words) => {
                self.filter = words;
                self.show(View::Can);
            }
            Order::Note(text) => self.feed.add(Item::Note(text)),
            Order::Acknowledge => self.feed.add(Item::Command("ack".into())),
            Order::Snapshot => {
                let path = crate::snapshot::save(self).map_err(|error| {
                    format!("cannot save a snapshot in {}: {error}", self.folder.display())
                })?;
                self.feed.add(Item::Info(format!("saved {}", path.display())));
            }
            Order::Help => self.focus = Focus::Help(0),
            Order::Quit => self.quit = true,
        }
        Ok(())
    }

    /// An act is never left waiting for long, since by then the operator may not be expecting it.
    fn check_free(&self) -> Result<(), String> {
        let state = &self.feed.lock().state;
        match (&state.link, &state.busy, state.source.node) {
            (Link::Opening | Link::Lost(_), ..) => {
                Err("the link is not up, so nothing was done".into())
            }
            (_, Some(task), _) => {
                Err(format!("the bench is busy with {}: wait, or stop it with Ctrl-X", task.name()))
            }
            (_, _, Some(ours)) if self.node(state).is_some_and(|shown| shown != ours) => {
                Err(format!("the fixture is on node {ours}: show that card first"))
            }
            _ => Ok(()),
        }
    }
}
