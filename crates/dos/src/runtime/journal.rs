//! What an unfinished service has done so far. [`crate::runtime::resident`] explains the method.

use std::any::{Any, type_name_of_val};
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
    /// Whether a replay has taken other steps than the service did before.
    has_strayed: bool,
    /// The function that each step is in. Comparing them finds a stray step of the same type.
    #[cfg(debug_assertions)]
    functions: Vec<&'static str>,
}

impl Journal {
    /// For a service that starts again from nothing.
    pub fn restart(&mut self) {
        *self = Self { has_strayed: self.has_strayed, ..Self::default() };
    }

    /// Whether the service, which has returned, broke the rules of [`crate::runtime::resident`].
    #[inline]
    pub fn take_stray(&mut self) -> bool {
        std::mem::take(&mut self.has_strayed) || self.next < self.steps
    }

    #[cfg(debug_assertions)]
    fn check_function(&mut self, function: &'static str) {
        if self.next >= self.steps {
            self.functions.truncate(self.next);
            self.functions.push(function);
        }
        self.has_strayed |= self.functions.get(self.next) != Some(&function);
    }

    /// Gives the guest call that suspended the service its result, and starts the replay.
    pub fn answer(&mut self, registers: Registers) {
        self.keep(self.steps.saturating_sub(1), &DosResult::Ok(registers));
        self.next = 0;
    }

    /// Moves past the next step, returning its number and what was kept for it.
    #[inline(always)]
    fn step<T: Data>(&mut self, _function: &'static str) -> (usize, Option<T>) {
        #[cfg(debug_assertions)]
        self.check_function(_function);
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
            self.has_strayed = true;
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
    let (at, kept) = journal(context).step::<DosResult<T>>(type_name_of_val(&action));
    if let Some(result) = kept {
        return result;
    }
    let result = action(context);
    journal(context).has_strayed |= journal(context).next < journal(context).steps;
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
        let (at, kept) = journal(context).step::<LoopState<S>>(type_name_of_val(&round));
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

#[cfg(test)]
mod tests {
    use super::*;

    /// A journal, and the effects that its service has had.
    #[derive(Default)]
    struct Service(Journal, Vec<u8>);

    impl Service {
        fn once<T: Data>(&mut self, step: impl FnOnce(&mut Self) -> DosResult<T>) -> DosResult<T> {
            once(self, |this| &mut this.0, step)
        }

        fn act(&mut self, effect: u8) -> DosResult<()> {
            self.once(|this| Ok(_ = this.1.push_mut(effect)))
        }

        /// Gives the AX that the guest returns with.
        fn call_guest(&mut self) -> DosResult<u16> {
            self.once::<Registers>(|_| Err(Flow::Suspend)).map(|registers| registers.ax())
        }

        /// The guest answers 1, 2 and so on. Gives the result, and whether a replay strayed.
        fn serve<T>(&mut self, mut service: impl FnMut(&mut Self) -> DosResult<T>) -> (T, bool) {
            let (mut registers, mut has_strayed) = (Registers::default(), false);
            loop {
                let result = service(self);
                has_strayed |= self.0.take_stray();
                if let Ok(result) = result {
                    return (result, has_strayed);
                }
                registers.set_ax(registers.ax() + 1);
                self.0.answer(registers);
            }
        }
    }

    #[test]
    fn each_effect_happens_once_however_steps_nest() {
        let mut service = Service::default();
        let result = service.serve(|this| {
            this.act(1)?;
            let sum = this.once(|this| {
                let first = this.call_guest()?;
                this.act(2)?;
                Ok(first + this.call_guest()?)
            })?;
            this.act(3)?;
            Ok((sum, this.call_guest()?))
        });
        assert_eq!((result, service.1), (((3, 3), false), vec![1, 2, 3]));
    }

    #[test]
    fn a_loop_keeps_only_its_state() {
        let mut service = Service::default();
        let result = service.serve(|this| {
            repeat(
                this,
                |this| &mut this.0,
                0,
                |this, sum: &mut u32| {
                    assert!(this.0.steps < 6);
                    this.act(7)?;
                    let answer = this.call_guest()?;
                    *sum += u32::from(answer);
                    Ok(if answer == 1000 {
                        ControlFlow::Break(*sum)
                    } else {
                        ControlFlow::Continue(())
                    })
                },
            )
        });
        assert_eq!((result, service.1.len()), ((500_500, false), 1000));
    }

    #[test]
    fn a_replay_that_takes_another_way_is_noticed() {
        type Way = fn(&mut Service) -> DosResult<()>;
        let ways: [Way; 3] = [
            |this| this.once(|_| Ok("of another type")).map(drop),
            |this| this.once(|_| Ok(())).and_then(|()| this.call_guest()).map(drop),
            |this| this.act(1),
        ];
        let seen = if cfg!(debug_assertions) { [true; 3] } else { [true, false, true] };
        for (later, is_seen) in ways.into_iter().zip(seen) {
            let mut is_first = true;
            let (_, has_strayed) =
                Service::default().serve(|this| match std::mem::take(&mut is_first) {
                    true => this.act(1).and_then(|()| this.call_guest()).map(drop),
                    false => later(this),
                });
            assert_eq!(has_strayed, is_seen);
        }
    }
}
