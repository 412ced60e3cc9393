//! What an unfinished service has done so far. [`crate::runtime::resident`] explains the method.

use std::any::Any;
use std::ops::ControlFlow;
use std::sync::Arc;

use rundos_cpu::Registers;

use crate::{DosResult, Flow};

/// Plain data that a journal can keep.
pub trait Data: Any + Clone + Send + Sync {}

impl<T: Any + Clone + Send + Sync> Data for T {}

#[derive(Clone)]
enum Entry {
    /// The steps that follow are this step's own.
    Unfinished,
    Value(Arc<dyn Any + Send + Sync>),
}

fn cast<T: Data>(value: &dyn Any) -> Option<T> {
    value.downcast_ref().cloned()
}

/// Most steps succeed and have nothing to say, or say no or zero. They need no entry.
#[inline(always)]
fn is_blank<T: Data>(value: &T) -> bool {
    let value: &dyn Any = value;
    matches!(value.downcast_ref::<DosResult<()>>(), Some(Ok(())))
        || matches!(value.downcast_ref::<DosResult<bool>>(), Some(Ok(false)))
        || matches!(value.downcast_ref::<DosResult<usize>>(), Some(Ok(0)))
}

fn blank<T: Data>() -> Option<T> {
    cast(&DosResult::Ok(()))
        .or_else(|| cast(&DosResult::Ok(false)))
        .or_else(|| cast(&DosResult::Ok(0_usize)))
}

#[derive(Clone, Default)]
pub(crate) struct Journal {
    /// With their steps' numbers, in order.
    entries: Vec<(usize, Entry)>,
    /// How many steps have begun. A replay is over when `next` gets there.
    steps: usize,
    next: usize,
}

impl Journal {
    /// Gives the guest call that suspended the service its result, and starts the replay.
    pub fn answer(&mut self, registers: Registers) {
        self.keep(self.steps.saturating_sub(1), &DosResult::Ok(registers));
        self.next = 0;
    }

    /// Moves past the next step, returning its number and what was kept for it.
    #[inline(always)]
    fn step<T: Data>(&mut self) -> (usize, Option<T>) {
        let at = self.next;
        self.next += 1;
        if at < self.steps {
            return (at, self.recall(at));
        }
        self.steps = self.next;
        (at, None)
    }

    fn find(&self, at: usize) -> Result<usize, usize> {
        self.entries.binary_search_by_key(&at, |&(step, _)| step)
    }

    #[inline(never)]
    fn recall<T: Data>(&mut self, at: usize) -> Option<T> {
        let kept = match self.find(at).map(|index| &self.entries[index].1) {
            Ok(Entry::Unfinished) => return None,
            Ok(Entry::Value(value)) => cast(&**value),
            Err(_) => blank(),
        };
        if kept.is_none() {
            // A guest that rewrites DOS's tables under a call can send its replay another way.
            self.end_with(at);
        }
        kept
    }

    /// Makes a step the last, and blank.
    #[inline(always)]
    fn end_with(&mut self, at: usize) {
        if self.entries.last().is_some_and(|&(step, _)| step >= at) {
            self.forget_from(at);
        }
        (self.steps, self.next) = (at + 1, at + 1);
    }

    #[inline(never)]
    fn forget_from(&mut self, at: usize) {
        self.entries.truncate(self.entries.partition_point(|&(step, _)| step < at));
    }

    #[inline(always)]
    fn keep<T: Data>(&mut self, at: usize, value: &T) {
        self.end_with(at);
        if !is_blank(value) {
            self.add(at, value);
        }
    }

    #[inline(never)]
    fn add<T: Data>(&mut self, at: usize, value: &T) {
        self.entries.push((at, Entry::Value(Arc::new(value.clone()))));
    }

    /// A loop that has finished a round keeps its state instead.
    #[inline(never)]
    fn leave_unfinished(&mut self, at: usize) {
        if let Err(index) = self.find(at) {
            self.entries.insert(index, (at, Entry::Unfinished));
        }
    }
}

/// Distinguishes a loop's state from its result.
#[derive(Clone)]
struct LoopState<S>(S);

/// `once` and `repeat`, for anything that has a journal.
#[inline(always)]
pub(crate) fn once<C, T: Data>(
    context: &mut C,
    journal: fn(&mut C) -> &mut Journal,
    action: impl FnOnce(&mut C) -> DosResult<T>,
) -> DosResult<T> {
    let (at, kept) = journal(context).step::<DosResult<T>>();
    if let Some(result) = kept {
        return result;
    }
    let result = action(context);
    match result {
        Err(Flow::Suspend) => journal(context).leave_unfinished(at),
        _ => journal(context).keep(at, &result),
    }
    result
}

pub(crate) fn repeat<C, S: Data, T: Data>(
    context: &mut C,
    journal: fn(&mut C) -> &mut Journal,
    initial: S,
    mut round: impl FnMut(&mut C, &mut S) -> DosResult<ControlFlow<T>>,
) -> DosResult<T> {
    once(context, journal, |context| {
        let (at, kept) = journal(context).step::<LoopState<S>>();
        let mut state = kept.unwrap_or(LoopState(initial));
        loop {
            let outcome = round(context, &mut state.0);
            if matches!(outcome, Err(Flow::Suspend)) {
                journal(context).leave_unfinished(at);
            }
            if let ControlFlow::Break(result) = outcome? {
                return Ok(result);
            }
            journal(context).keep(at, &state);
        }
    })
}
