//! All that the scheduler can do to the machine.
//!
//! The scheduler reads the host's clock and guesses what the program is up to, but it changes the
//! machine only by these actions. A recording holds each with its place, and a replay performs them
//! with no scheduler at all. So no tuning of slices, idling or pace can upset a recording.

use super::Pacer;
use crate::run::Sleep;
use crate::{Event, Fault, Host, HostEvent, Pc};

/// A point in a run.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Place {
    /// Instructions.
    pub count: u64,
    /// How often the guest has stopped the processor at this count, as with a trap or a HLT.
    pub stops: u32,
}

/// What an action does never changes, since recordings hold them.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Action {
    /// Moves machine time on by nanoseconds.
    Spend(u64),
    /// Sets the picoseconds that an instruction takes.
    Pace(u64),
    /// Shows the screen, and takes the host's keys and mouse.
    TakeEvents,
    /// Raises the interrupts that are due, and moves keys on.
    Pump {
        idle: bool,
    },
    Interrupt,
    Doze,
    Wake,
    /// Gives the caller an [`Event::Slice`].
    Report,
    /// Asking these two moves a key script on, and looks at a pipe.
    AskForKey,
    AskForMoreKeys,
    /// Notes that the program watches the BIOS's key ring.
    WatchRing,
    /// Ends a run that waits for a key which cannot come.
    EndInput,
    /// Ends a run that no interrupt can wake.
    EndHalt,
}

/// What a machine is to do next.
pub enum Cue {
    /// The run has not been here before. If it has been back in its past, this is the scheduler
    /// as it was left.
    Decide(Option<Box<Pacer>>),
    Act(Action),
    /// Run instructions up to this count.
    RunTo(u64),
    /// The script does not fit the run, or has ended.
    Lost,
}

/// Keeps the scheduler's actions, or gives the ones that were kept.
pub trait Script {
    fn cue(&mut self, here: Place, is_asleep: bool) -> Cue;
    fn keep(&mut self, here: Place, action: Action);
    /// The host, for the scheduler's own questions, which are not kept.
    fn outside(&mut self) -> &mut dyn Host;
}

/// The host as the scheduler may ask it.
pub(crate) fn outside(host: &mut dyn Host) -> &mut dyn Host {
    if host.script().is_none() {
        return host;
    }
    host.script().expect("it was there a moment ago").outside()
}

impl Pc {
    fn keep_turn(&self, host: &mut dyn Host, action: Action) {
        if let Some(script) = host.script() {
            script.keep(self.place(), action);
        }
    }

    pub(crate) fn act(
        &mut self,
        host: &mut dyn Host,
        action: Action,
    ) -> Result<Option<Event>, Fault> {
        self.keep_turn(host, action);
        self.perform(host, action)
    }

    pub(crate) fn ask_for_key(&mut self, host: &mut dyn Host) -> bool {
        self.keep_turn(host, Action::AskForKey);
        self.has_key(host)
    }

    pub(crate) fn ask_for_more_keys(&mut self, host: &mut dyn Host) -> bool {
        self.keep_turn(host, Action::AskForMoreKeys);
        self.more_keys_may_come(host)
    }

    pub(crate) fn perform(
        &mut self,
        host: &mut dyn Host,
        action: Action,
    ) -> Result<Option<Event>, Fault> {
        match action {
            Action::Spend(nanos) => self.chips.clock.spend(nanos),
            Action::Pace(cost) => self.chips.clock.set_cost(cost, self.cpu.instructions()),
            Action::TakeEvents => self.take_events(host)?,
            Action::Pump { idle } => self.pump(host, idle),
            Action::Interrupt => return Ok(self.deliver_interrupt()),
            Action::Doze => self.sleep = Some(Sleep::Doze),
            Action::Wake => (self.sleep, self.awaited) = (None, None),
            Action::Report => return Ok(Some(Event::Slice)),
            Action::AskForKey => _ = self.has_key(host),
            Action::AskForMoreKeys => _ = self.more_keys_may_come(host),
            Action::WatchRing => self.chips.keyboard.polled_at = Some(self.now()),
            Action::EndInput => return Err(self.input_ended()),
            Action::EndHalt => {
                return Err(Fault::HaltedForever { at: self.cpu.regs.cs_ip().plus(u16::MAX) });
            }
        }
        Ok(None)
    }

    fn take_events(&mut self, host: &mut dyn Host) -> Result<(), Fault> {
        host.present(&self.screen());
        self.keys.forget_host_answers();
        while let Some(event) = host.poll_event() {
            match event {
                HostEvent::Typed(word) => self.keys.type_word(word),
                HostEvent::Key { scan, pressed, character } => {
                    self.keys.press_or_release(scan, pressed, character)
                }
                HostEvent::Mouse { x, y, buttons } => self.mouse.report(x, y, buttons),
                HostEvent::Stop(request) => return Err(Fault::Requested(request)),
            }
            self.idle.disturb();
        }
        Ok(())
    }

    fn pump(&mut self, host: &mut dyn Host, idle: bool) {
        let now = self.now();
        self.chips.raise_timers(now);
        self.pump_serial(host);
        self.finish_event_wait(now);
        self.pump_keys(host, idle);
        self.pump_mouse();
        self.sound_speaker(host);
    }
}
