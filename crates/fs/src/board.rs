//! What the runs on one host tell each other: marks, and whose turn it is to change a name.
//!
//! Both are shared locks on `/`, at an offset that stands for the subject, so they end with their
//! process and leave nothing behind.

use std::cell::{Cell, OnceCell};
use std::fs::File;
use std::hash::{BuildHasher, RandomState};
use std::ops::Range;
use std::rc::Rc;
use std::time::{Duration, Instant};

use crate::os::{self, LockKind};

/// A turn takes microseconds. A run that keeps one for this long has been stopped.
const PATIENCE: Duration = Duration::from_secs(10);
/// Subjects share this many turns, so that taking those of a whole build is cheap.
const TURNS: u64 = 64;
/// Just past the offsets that hashes give.
const FIRST_TURN: u64 = 1 << 62;

#[derive(Default)]
pub struct Board {
    file: OnceCell<Option<File>>,
    has_turn: Cell<bool>,
    has_lost_patience: Cell<bool>,
}

/// No other run has a turn on the same subjects until this is dropped.
pub struct Turn(Rc<Board>);

fn mark_of(subject: u64) -> Range<u64> {
    subject >> 2..(subject >> 2) + 1
}

impl Board {
    fn file(&self) -> Option<&File> {
        self.file.get_or_init(|| File::open("/").ok()).as_ref()
    }

    fn is_held_by_another(&self, region: &Range<u64>) -> bool {
        let lock = self.file().and_then(|file| os::other_lock(file, LockKind::Exclusive, region));
        // A host program's lock on all of `/` says nothing.
        lock.is_some_and(|lock| lock.end.is_some())
    }

    pub fn mark(&self, subject: u64) {
        self.file().inspect(|file| os::hold(file, &mark_of(subject)));
    }

    pub fn unmark(&self, subject: u64) {
        self.file().inspect(|file| os::release(file, &mark_of(subject)));
    }

    pub fn is_marked_by_another(&self, subject: u64) -> bool {
        self.is_held_by_another(&mark_of(subject))
    }

    fn end_turn(&self) {
        self.file().inspect(|file| os::release(file, &(FIRST_TURN..FIRST_TURN + TURNS)));
    }

    /// Waits for a turn on all `subjects` at once. Within another turn it does nothing, so no two
    /// runs can wait for each other.
    pub fn turn(self: &Rc<Self>, subjects: impl IntoIterator<Item = u64>) -> Option<Turn> {
        let file = self.file().filter(|_| !self.has_turn.replace(true))?;
        let wanted = subjects.into_iter().fold(0_u64, |set, subject| set | 1 << (subject % TURNS));
        let regions = || {
            let turns = (0..TURNS).filter(|turn| wanted >> turn & 1 != 0);
            turns.map(|turn| FIRST_TURN + turn..FIRST_TURN + turn + 1)
        };
        let started = Instant::now();
        for attempt in 0_u64.. {
            regions().for_each(|region| os::hold(file, &region));
            if self.has_lost_patience.get() || !regions().any(|own| self.is_held_by_another(&own)) {
                break;
            }
            self.end_turn();
            // Two that came at once must not come back at once.
            let pause = RandomState::new().hash_one(attempt) % (100 << attempt.min(6));
            std::thread::sleep(Duration::from_micros(pause));
            self.has_lost_patience.set(started.elapsed() > PATIENCE);
        }
        Some(Turn(Rc::clone(self)))
    }
}

impl Drop for Turn {
    fn drop(&mut self) {
        self.0.end_turn();
        self.0.has_turn.set(false);
    }
}
