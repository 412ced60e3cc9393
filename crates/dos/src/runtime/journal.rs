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
    /// The entries that follow are this step's own.
    Unfinished,
    /// The commonest results, which need no allocation.
    Done,
    Answer(bool),
    Value(Arc<dyn Any + Send + Sync>),
}

fn cast<T: Data>(value: &dyn Any) -> Option<T> {
    value.downcast_ref().cloned()
}

#[derive(Clone, Default)]
pub(crate) struct Journal {
    entries: Vec<Entry>,
    next: usize,
}

impl Journal {
    /// Gives the guest call that suspended the service its result, and starts the replay.
    pub fn answer(&mut self, registers: Registers) {
        let result: DosResult<Registers> = Ok(registers);
        self.keep(self.entries.len().saturating_sub(1), result);
        self.next = 0;
    }

    /// Moves past the next step, returning its place and what was kept there.
    fn step<T: Data>(&mut self) -> (usize, Option<T>) {
        let at = self.next;
        self.next += 1;
        let kept = match self.entries.get(at) {
            Some(Entry::Unfinished) => return (at, None),
            Some(Entry::Done) => cast(&DosResult::Ok(())),
            Some(&Entry::Answer(answer)) => cast(&DosResult::Ok(answer)),
            Some(Entry::Value(value)) => cast(&**value),
            None => None,
        };
        if kept.is_some() {
            return (at, kept);
        }
        // A guest that rewrites DOS's tables under a call can send its replay another way.
        self.entries.truncate(at);
        self.entries.push(Entry::Unfinished);
        (at, None)
    }

    fn keep<T: Data>(&mut self, at: usize, value: T) {
        self.entries.truncate(at);
        self.entries.push(match (cast::<DosResult<()>>(&value), cast::<DosResult<bool>>(&value)) {
            (Some(Ok(())), _) => Entry::Done,
            (_, Some(Ok(answer))) => Entry::Answer(answer),
            _ => Entry::Value(Arc::new(value)),
        });
        self.next = at + 1;
    }

    /// Keeps only the allocation.
    pub fn emptied(mut self) -> Self {
        self.entries.clear();
        Self { next: 0, ..self }
    }
}

/// Distinguishes a loop's state from its result.
#[derive(Clone)]
struct LoopState<S>(S);

/// `once` and `repeat`, for anything that has a journal.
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
    if !matches!(result, Err(Flow::Suspend)) {
        journal(context).keep(at, result.clone());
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
        let mut state = kept.map_or(initial, |kept| kept.0);
        loop {
            if let ControlFlow::Break(result) = round(context, &mut state)? {
                return Ok(result);
            }
            journal(context).keep(at, LoopState(state.clone()));
        }
    })
}
