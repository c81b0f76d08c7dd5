//! Steering a thread that holds a bench open.

use std::sync::atomic::{AtomicBool, AtomicU32, AtomicU64, Ordering};
use std::sync::{Arc, Mutex, PoisonError, mpsc};
use std::thread::JoinHandle;
use std::time::Duration;

use batt_core::cancel::interruption;

/// The thread's end of its orders.
pub(crate) struct Queue<T> {
    /// Each with the count of presses of the safe key when it was given.
    orders: mpsc::Receiver<(u64, T)>,
    controls: Arc<Controls>,
}

impl<T> Queue<T> {
    /// The next order, passing over any that was given before the latest press of the safe key.
    pub fn take(&self) -> Option<T> {
        let stands = |(safes, _): &(u64, T)| *safes == self.controls.safes.load(Ordering::SeqCst);
        self.orders.try_iter().find(stands).map(|(_, order)| order)
    }

    pub fn clear(&self) {
        self.orders.try_iter().for_each(drop);
    }
}

/// What reaches the thread without waiting in line.
#[derive(Debug, Default)]
pub(crate) struct Controls {
    /// Ends whatever the bench is doing, at its next wait.
    pub halt: AtomicBool,
    quit: AtomicBool,
    /// Counts presses of the safe key. An action asked for before the latest is dropped.
    safes: AtomicU64,
    /// The twin's seconds to each real one.
    pub speed: AtomicU32,
    /// Whether the twin is held to that speed. Until then it runs as fast as it can.
    pub is_paced: AtomicBool,
    /// What the operator must be told once the screen has closed.
    reminder: Mutex<Option<String>>,
}

impl Controls {
    fn make_safe(&self) {
        self.safes.fetch_add(1, Ordering::SeqCst);
        self.halt.store(true, Ordering::SeqCst);
    }

    fn quit(&self) {
        self.safes.fetch_add(1, Ordering::SeqCst);
        self.quit.store(true, Ordering::SeqCst);
    }

    /// Whether the operator has quit, with no press of the safe key and no signal.
    pub fn is_plain_quit(&self) -> bool {
        self.quit.load(Ordering::SeqCst)
            && !self.halt.load(Ordering::SeqCst)
            && interruption().is_none()
    }

    pub fn remind(&self, reminder: Option<String>) {
        *self.reminder.lock().unwrap_or_else(PoisonError::into_inner) = reminder;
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
pub struct Handle<T> {
    controls: Arc<Controls>,
    orders: mpsc::Sender<(u64, T)>,
    thread: Option<JoinHandle<()>>,
}

impl<T: Send + 'static> Handle<T> {
    /// `first` is in the queue before `work` begins.
    pub(super) fn start(
        first: &[T],
        work: impl FnOnce(Arc<Controls>, Queue<T>) + Send + 'static,
    ) -> Self
    where
        T: Clone,
    {
        let controls = Arc::new(Controls { speed: 1.into(), ..Controls::default() });
        let (orders, queue) = mpsc::channel();
        let queue = Queue { orders: queue, controls: controls.clone() };
        let mut handle = Self { controls: controls.clone(), orders, thread: None };
        first.iter().for_each(|order| handle.act(order.clone()));
        handle.thread = Some(std::thread::spawn(move || work(controls, queue)));
        handle
    }

    /// Queues an order.
    pub fn act(&self, order: T) {
        _ = self.orders.send((self.controls.safes.load(Ordering::SeqCst), order));
    }

    /// Breaks off whatever is running, drops what is queued, and switches every output off.
    pub fn make_safe(&self) {
        self.controls.make_safe();
    }

    /// Call the result once the handle has been dropped, for anything that was left undone.
    pub fn reminder(&self) -> impl FnOnce() -> Option<String> + use<T> {
        let controls = self.controls.clone();
        move || controls.reminder.lock().ok()?.take()
    }

    /// Has the twin run this many times faster than real time, as far as it can.
    pub fn set_speed(&self, speed: u32) {
        self.controls.speed.store(speed.max(1), Ordering::Relaxed);
    }
}

impl<T> Drop for Handle<T> {
    fn drop(&mut self) {
        self.controls.quit();
        self.thread.take().map(JoinHandle::join);
    }
}
