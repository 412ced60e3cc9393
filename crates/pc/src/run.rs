//! The run loop: instructions, and between them the turns that [`crate::pacing`] decides on.

use rundos_cpu::{Model, Stop};

use crate::chips::{Board, irq};
use crate::{Event, Fault, Host, Pc, Stream};

const TIMER_VECTOR: u8 = 8;

#[derive(Clone, Default)]
pub struct RunState {
    pub(crate) routes_interrupts: bool,
    pub(crate) has_routed_keyboard_hook: bool,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Awaited {
    Key,
    Data(Stream),
    Time(u64),
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Sleep {
    /// In a HLT.
    Halt,
    /// In a loop that only an outside change can end. It runs again after one wait.
    Idle,
}

impl Pc {
    /// Runs until the instruction count reaches `until`, or something needs the caller.
    pub fn run(&mut self, host: &mut dyn Host, until: u64) -> Event {
        while self.cpu.instructions() < until {
            match self.schedule(host, until) {
                Ok(None) => {}
                Ok(Some(event)) => return event,
                Err(fault) => return Event::Fault(fault),
            }
        }
        Event::Budget
    }

    /// While this is on, the caller delivers hardware interrupts: a DPMI host chooses their mode.
    pub fn route_interrupts(&mut self, on: bool) {
        self.running.routes_interrupts = on;
    }

    /// Says whether the caller takes INT 9 to a handler that the vector table does not show.
    pub fn set_routed_keyboard_hook(&mut self, on: bool) {
        self.running.has_routed_keyboard_hook = on;
    }

    pub(crate) fn execute(
        &mut self,
        host: &mut dyn Host,
        until: u64,
    ) -> Result<Option<Event>, Fault> {
        self.chips.a20 = self.cpu.memory.a20();
        let stop = self.cpu.run(&mut Board { chips: &mut self.chips, host }, until);
        if std::mem::take(&mut self.chips.used) {
            self.note_work();
        }
        if std::mem::take(&mut self.chips.needs_attention) {
            let was_chained = self.was_chained;
            self.attend_to_chips(host)?;
            // A recording must note the picture's move before the program draws on it.
            if self.was_chained != was_chained {
                return Ok(self.handle_stop(stop)?.or(Some(Event::Slice)));
            }
        }
        self.handle_stop(stop)
    }

    fn handle_stop(&mut self, stop: Stop) -> Result<Option<Event>, Fault> {
        match stop {
            Stop::Budget | Stop::InterruptWindow => {}
            Stop::Trap(id) => {
                self.note_trap();
                return Ok(Some(Event::Trap(id)));
            }
            Stop::Supervisor(_) => {
                self.note_protected_call();
                self.note_trap();
                return Ok(Some(Event::Cpu(stop)));
            }
            Stop::Marker => {
                self.note_marker();
                self.note_trap();
            }
            Stop::Tripwire(address) => {
                self.note_tripwire(address);
                self.note_trap();
            }
            Stop::Halt => {
                self.note_halt();
                self.sleep = Some(Sleep::Halt);
            }
            Stop::Yield if self.chips.port_log.is_none() => {}
            Stop::FpuError if self.cpu.model() >= Model::I286 => {
                self.chips.pics.raise(irq::COPROCESSOR)
            }
            // A PC wires the coprocessor to NMI.
            Stop::FpuError => self.cpu.interrupt(2),
            Stop::ProtectedMode => return Err(Fault::ProtectedMode),
            debug => return Ok(Some(Event::Cpu(debug))),
        }
        Ok(None)
    }

    fn attend_to_chips(&mut self, host: &mut dyn Host) -> Result<(), Fault> {
        if self.chips.reset_requested {
            return Err(Fault::Rebooted);
        }
        if self.chips.a20 != self.cpu.memory.a20() {
            self.cpu.memory.set_a20(self.chips.a20);
        }
        self.map_video_memory();
        self.settle_chips(host);
        if std::mem::take(&mut self.chips.timing.used_timer) {
            self.note_timer_access();
        }
        self.cut_slice_if_due();
        Ok(())
    }

    /// Enters the handler of the most urgent request, if the processor takes interrupts.
    pub(crate) fn deliver_interrupt(&mut self) -> Option<Event> {
        let vector = self.cpu.accepts_interrupts().then(|| self.chips.pics.acknowledge())??;
        if vector == TIMER_VECTOR {
            self.note_timer_hook();
        }
        if self.running.routes_interrupts {
            return Some(Event::Interrupt(vector));
        }
        self.cpu.interrupt(vector);
        None
    }
}
