//! The handle on a session's thread.

use std::sync::atomic::{AtomicBool, AtomicU32, AtomicU64, Ordering};
use std::sync::{Arc, mpsc};
use std::thread::JoinHandle;
use std::time::Duration;

use super::operate::Operator;
use super::{Action, listen};
use crate::logs::{Item, Time};
use crate::run::{Run, interruption};

/// Hears of everything, on the session's thread. It must not block for long.
pub type Sink = Arc<dyn Fn(Time, Item) + Send + Sync>;

/// What reaches the session's thread without waiting in line.
#[derive(Debug, Default)]
pub(crate) struct Controls {
    /// Ends whatever the bench is doing, at its next wait.
    pub halt: AtomicBool,
    quit: AtomicBool,
    /// Counts presses of the safe key. An action asked for before the latest is dropped.
    pub safes: AtomicU64,
    /// The twin's seconds to each real one.
    pub speed: AtomicU32,
}

impl Controls {
    pub fn new() -> Arc<Self> {
        Arc::new(Self { speed: 1.into(), ..Self::default() })
    }

    pub fn make_safe(&self) {
        self.safes.fetch_add(1, Ordering::SeqCst);
        self.halt.store(true, Ordering::SeqCst);
    }

    pub fn quit(&self) {
        self.quit.store(true, Ordering::SeqCst);
        self.make_safe();
    }

    pub fn is_halted(&self) -> bool {
        self.halt.load(Ordering::SeqCst) || self.quit.load(Ordering::SeqCst)
    }

    pub fn is_over(&self) -> bool {
        self.quit.load(Ordering::Relaxed) || interruption().is_some()
    }

    /// Waits a second before another try at a link, unless the session ends first.
    pub fn pause(&self, tick: impl Fn()) {
        for _ in (0..10).take_while(|_| !self.is_over()) {
            tick();
            std::thread::sleep(Duration::from_millis(100));
        }
    }
}

/// Dropping it makes the bench safe, and waits until it is.
pub struct Session {
    controls: Arc<Controls>,
    actions: mpsc::Sender<(u64, Action)>,
    thread: Option<JoinHandle<()>>,
}

impl Session {
    fn start(
        work: impl FnOnce(Arc<Controls>, mpsc::Receiver<(u64, Action)>) + Send + 'static,
    ) -> Self {
        let (controls, (actions, queue)) = (Controls::new(), mpsc::channel());
        let shared = controls.clone();
        Self { controls, actions, thread: Some(std::thread::spawn(move || work(shared, queue))) }
    }

    /// Takes the first card of `run`. The twin starts flashed and charging. A rig starts safe, and
    /// nothing is applied or flashed until it is asked for.
    pub fn operate(run: Run, sink: Sink) -> Self {
        Self::start(move |controls, queue| Operator::new(&run, sink, controls, queue).work())
    }

    /// Listens to a SocketCAN interface. Nothing is ever sent, and actions are ignored.
    pub fn listen(interface: String, sink: Sink) -> Self {
        Self::start(move |controls, _| listen::work(&interface, &sink, &controls))
    }

    /// Queues an action.
    pub fn act(&self, action: Action) {
        _ = self.actions.send((self.controls.safes.load(Ordering::SeqCst), action));
    }

    /// Breaks off whatever is running, drops what is queued, and switches every output off.
    pub fn make_safe(&self) {
        self.controls.make_safe();
    }

    /// Has the twin run this many times faster than real time, as far as it can.
    pub fn set_speed(&self, speed: u32) {
        self.controls.speed.store(speed.max(1), Ordering::Relaxed);
    }
}

impl Drop for Session {
    fn drop(&mut self) {
        self.controls.quit();
        self.thread.take().map(JoinHandle::join);
    }
}
