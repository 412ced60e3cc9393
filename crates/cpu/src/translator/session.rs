//! One stay in translated code, and what Rust does for that code meanwhile.

use super::Exit;
use super::runtime::{Routines, STEPPED, hurdle, saved};
use super::selectors::Selectors;
use crate::cache::Blocks;
use crate::execute::{Careful, Location};
use crate::op::{Kind, Op, Segment, Width};
use crate::status::Status;
use crate::{Bus, Cpu};

pub struct Session<'a> {
    pub cpu: *mut Cpu,
    pub bus: &'a mut dyn Bus,
    pub blocks: &'a Blocks,
    pub exits: &'a [Exit],
    pub selectors: &'a mut Selectors,
}

impl Cpu {
    #[inline]
    fn fill_frame(&mut self, fuel: u32) {
        let big_stack = self.mode().stack() == Width::Dword;
        let stack = self.loaded(Segment::Ss);
        let (low, words) = (u64::from(stack.low), u64::from(stack.words[1]));
        let end = low + words + u64::from(words != 0);
        let hurdles = (hurdle::WINDOW_REQUESTED * u8::from(self.window_requested))
            | (hurdle::MOVED_VECTORS * u8::from(self.system.vector_address(0) != 0))
            | (hurdle::WAIT_FAULTS * u8::from(self.traps_wait()));
        let frame = &mut self.frame;
        frame.stack_bounds = [low, if big_stack { end } else { end.min(1 << 16) }];
        frame.device = self.memory.unwatched_device();
        (frame.big_stack, frame.hurdles) = (big_stack, hurdles);
        (frame.fuel, frame.flags) = (fuel, saved(self.status.bits()));
    }

    #[inline]
    fn count_to(&mut self, refund: i16, fuel: u32) {
        self.instructions =
            self.frame.deadline - u64::from(fuel.wrapping_add_signed(refund.into()));
    }

    #[inline]
    fn recover_cs(&mut self) {
        if !self.protected {
            self.load_real(Segment::Cs, self.space as u16);
        }
    }

    #[inline]
    fn empty_frame(&mut self, exit: &Exit) {
        let flags = self.frame.flags as u16;
        self.status = Status::from_bits(flags >> 8 | (flags & 1) << 11);
        self.count_to(exit.refund, self.frame.fuel);
        self.recover_cs();
    }
}

impl<'a> Session<'a> {
    #[inline]
    fn at(&mut self, exit: u32) -> (&'a mut Cpu, &'a Exit, &'a Op) {
        let exit = &self.exits[exit as usize];
        // SAFETY: `enter` lent the processor to translated code, which is waiting for this call.
        (unsafe { &mut *self.cpu }, exit, &self.blocks.slot(exit.slot).op)
    }
}

/// Runs one op for translated code. True if that code can go on.
pub extern "sysv64" fn step(session: &mut Session, exit: u32) -> bool {
    let (cpu, exit, op) = session.at(exit);
    cpu.empty_frame(exit);
    let go_on = cpu.step(session.bus, op, cpu.frame.deadline - cpu.instructions);
    session.selectors.learn_after(op, cpu);
    let left = (cpu.frame.deadline - cpu.instructions) as u32;
    cpu.fill_frame(left.wrapping_add_signed(1 - i32::from(exit.refund)));
    go_on
}

/// Does part of an op, at far less cost than [`step`]. It gets an exit, a value, the fuel and EAX,
/// and the guest's registers and flags stay where they are.
pub type Assistant = extern "sysv64" fn(&mut Session, u32, u32, u32, u32) -> u64;

/// What [`port`] gets in place of an exit, which would cost it a chain of loads.
pub const fn port_access(op: &Op, refund: i16) -> u32 {
    (refund as u32) << 16 | (matches!(op.kind, Kind::In) as u32) << 8 | op.width.bytes()
}

/// IN or OUT. Gives what was read, and above that whether the run has to end.
pub extern "sysv64" fn port(
    session: &mut Session,
    access: u32,
    port: u32,
    fuel: u32,
    eax: u32,
) -> u64 {
    // SAFETY: as in `Session::at`.
    let cpu = unsafe { &mut *session.cpu };
    cpu.reclaim_fpu();
    cpu.count_to((access >> 16) as i16, fuel);
    let (port, bytes, now) = (port as u16, access & 0xFF, cpu.instructions);
    let (value, yields) = match access >> 8 & 1 {
        0 => (0, session.bus.output(port, bytes, eax, now)),
        _ => session.bus.input(port, bytes, now),
    };
    u64::from(yields) << 32 | u64::from(value)
}

/// Whether a protected-mode segment allows the operand at `offset`.
pub extern "sysv64" fn allows(
    session: &mut Session,
    exit: u32,
    offset: u32,
    _: u32,
    _: u32,
) -> u64 {
    let (cpu, _, op) = session.at(exit);
    let at = Location { segment: op.segment, offset };
    Careful::check(cpu, at, op.operand_length(), op.writes_memory()).is_ok().into()
}

/// Reads from the device window. It gets a length in place of an exit.
pub extern "sysv64" fn device_read(
    session: &mut Session,
    length: u32,
    linear: u32,
    _: u32,
    _: u32,
) -> u64 {
    session.bus.device_load(linear, length).into()
}

/// Writes to where the stand-in belongs. It gets a length in place of an exit.
pub extern "sysv64" fn device_write(
    session: &mut Session,
    length: u32,
    value: u32,
    _: u32,
    _: u32,
) -> u64 {
    // SAFETY: as in `Session::at`.
    let linear = unsafe { (*session.cpu).frame.bounce_to };
    session.bus.device_store(linear, length, value);
    0
}

/// Whether the coprocessor's state is now in the host's x87.
pub extern "sysv64" fn load_x87(session: &mut Session, exit: u32, _: u32, _: u32, _: u32) -> u64 {
    session.at(exit).0.lend_fpu().into()
}

impl Routines {
    /// Runs the code at offset `entry`, and gives the exit by which it left.
    ///
    /// # Safety
    /// The frame's host addresses must be the translator's, `entry` a live trace for the current
    /// CS:IP, and `session.cpu` valid and not otherwise in use.
    #[inline]
    pub unsafe fn enter(self, session: &mut Session, entry: u32) -> u32 {
        type Enter = unsafe extern "sysv64" fn(*mut Cpu, usize) -> u32;
        let (cpu, exits) = (session.cpu, session.exits);
        // SAFETY: see above. Translated code touches only the `Cpu`, the translator's tables and
        // guest memory, the last at an offset that it has checked against its segment's plain part.
        unsafe {
            (*cpu).fill_frame(((*cpu).frame.deadline - (*cpu).instructions) as u32);
            (*cpu).frame.session = std::ptr::from_mut(session).expose_provenance();
            let code = (*cpu).frame.code;
            let enter: Enter = std::mem::transmute(code + self.enter as usize);
            let exit = enter(cpu, code + entry as usize);
            if exit != STEPPED {
                (*cpu).empty_frame(&exits[exit as usize]);
            }
            exit
        }
    }
}
