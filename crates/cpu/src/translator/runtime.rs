//! The conventions of translated code, and the ways into and out of it.
//!
//! EAX, ECX, EDX and EBX live in their namesakes, so AH and MUL need no thought. SP and BP live
//! zero-extended in R8 and R9, ESI and EDI in R10 and R11. RSI and RDI are scratch.
//!
//! Each guest call also pushes its return CS:IP and makes a host call. A return that matches is a
//! host return, which the host predicts. Leaving translated code discards these frames.

use std::mem::offset_of;

use super::Exit;
use super::assembler::opcode::{LOAD, STORE, TEST};
use super::assembler::{Address, Assembler, Host, Size, when};
use crate::cache::Blocks;
use crate::op::{Alu, Reg, Segment, Shift, Width};
use crate::status::Status;
use crate::{Bus, Cpu, Memory, Registers};

/// Points at the guest's registers in the `Cpu`.
pub const STATE: Host = Host::RBP;
/// Instructions left, less what the running trace has taken in advance.
pub const FUEL: Host = Host(12);
/// The host address of DS:0000.
pub const DATA: Host = Host(13);
/// The arithmetic flags, in the form of [`saved`]. Other bits mean nothing.
pub const FLAGS: Host = Host(14);
/// The host address of SS:0000.
pub const STACK: Host = Host(15);

/// Where flags lie in [`FLAGS`]: as [`Assembler::read_flags`] leaves them.
pub const fn saved(flags: u16) -> u32 {
    (flags << 8 | flags >> 11 & 1) as u32
}

const PRESERVED: [Host; 6] = [Host::RBX, STATE, FUEL, DATA, FLAGS, STACK];
/// How much of the host's stack guest calls may take.
const CALL_STACK_BYTES: i32 = 16 << 10;

/// The exit after a step that left everything up to date.
pub const STEPPED: u32 = u32::MAX;

/// What translated code keeps beside the guest's registers.
#[derive(Clone, Default)]
#[repr(C)]
pub struct Frame {
    /// Host addresses of guest memory and of segments in it.
    pub memory: usize,
    pub extra: usize,
    pub data: usize,
    pub stack: usize,
    /// Host addresses of the entry table and of the code memory.
    pub entries: usize,
    pub code: usize,
    session: usize,
    step: usize,
    pub stack_top: usize,
    pub stack_floor: usize,
    /// The memory's `reach` for ES, SS and DS, by segment register.
    pub reach: [u16; 4],
    pub fuel: u32,
    pub flags: u32,
    /// The exit to take if the look-up in progress finds no code.
    pub pending_exit: u32,
}

const fn in_cpu(offset: usize) -> Address {
    Address::at(STATE, offset as i32 - offset_of!(Cpu, regs) as i32)
}

pub const fn frame_field(offset: usize) -> Address {
    in_cpu(offset_of!(Cpu, frame) + offset)
}

macro_rules! frame {
    ($field:ident) => {
        $crate::translator::runtime::frame_field(std::mem::offset_of!(
            $crate::translator::runtime::Frame,
            $field
        ))
    };
}
pub(super) use frame;

pub const GUEST_IP: Address = Address::at(STATE, offset_of!(Registers, eip) as i32);
/// FLAGS, for TF, IF and DF.
pub const CONTROL_FLAGS: Address = Address::at(STATE, offset_of!(Registers, flags) as i32);
pub const REACH_TABLE: Address = in_cpu(offset_of!(Cpu, memory) + offset_of!(Memory, reach));

pub const fn selector(segment: Segment) -> Address {
    Address::at(STATE, offset_of!(Registers, segments) as i32 + 2 * segment as i32)
}

/// The host register that holds a guest register.
pub const fn host(width: Width, reg: Reg) -> Host {
    let number = reg as u8;
    Host(if number < 4 || matches!(width, Width::Byte) { number } else { number + 4 })
}

/// Offsets of the routines at the start of the code memory.
#[derive(Clone, Copy, Default)]
pub struct Routines {
    enter: u32,
    /// Leaves by the exit in EDI.
    pub leave: u32,
    /// Called to have the interpreter run the op of the exit in EDI.
    pub step: u32,
    /// Goes on at the CS:IP in ESI.
    pub jump_far: u32,
}

/// Where a look-up lands if it finds no code. SI has the IP.
pub const MISS: u32 = 0;

fn exchange_registers(asm: &mut Assembler, opcode: u16) {
    for reg in Reg::ALL {
        let field = Address::at(STATE, offset_of!(Registers, general) as i32 + 4 * reg as i32);
        let register = host(Width::Dword, reg);
        match (reg, opcode) {
            (Reg::Sp | Reg::Bp, LOAD) => asm.extend(register, Width::Word, false, field),
            (Reg::Sp | Reg::Bp, _) => asm.op(Size::Word, opcode, register, field),
            // One wide load would stall behind the interpreter's store of the low word.
            (_, LOAD) => {
                asm.extend(register, Width::Word, false, field.plus(2));
                asm.shift(Size::Dword, Shift::Shl, register, 16);
                asm.op(Size::Word, LOAD, register, field);
            }
            _ => asm.op(Size::Dword, opcode, register, field),
        }
    }
    asm.op(Size::Dword, opcode, FUEL, frame!(fuel));
    asm.op(Size::Dword, opcode, FLAGS, frame!(flags));
    if opcode == LOAD {
        asm.op(Size::Qword, LOAD, DATA, frame!(data));
        asm.op(Size::Qword, LOAD, STACK, frame!(stack));
    }
}

/// From a CS:IP in ESI, sets CS and leaves the IP in ESI and the code for it in RDI.
pub fn look_up_far(asm: &mut Assembler) {
    asm.op(Size::Dword, LOAD, Host::RDI, Host::RSI);
    asm.shift(Size::Dword, Shift::Shr, Host::RDI, 16);
    asm.op(Size::Word, STORE, Host::RDI, selector(Segment::Cs));
    asm.extend(Host::RSI, Width::Word, false, Host::RSI);
    asm.shift(Size::Dword, Shift::Shl, Host::RDI, 6);
    asm.alu(Size::Qword, Alu::Add, Host::RDI, frame!(entries));
    finish_look_up(asm, 0);
}

/// From an IP in ESI, leaves the code for it in RDI.
pub fn look_up_near(asm: &mut Assembler, cs: u16) {
    asm.op(Size::Qword, LOAD, Host::RDI, frame!(entries));
    finish_look_up(asm, i32::from(cs) * 64);
}

fn finish_look_up(asm: &mut Assembler, displacement: i32) {
    let entry = Address { base: Some(Host::RDI), index: Some((Host::RSI, 2)), displacement };
    asm.op(Size::Dword, LOAD, Host::RDI, entry);
    asm.alu(Size::Qword, Alu::Add, Host::RDI, frame!(code));
}

impl Routines {
    pub fn assemble(asm: &mut Assembler) -> Self {
        assert_eq!(asm.here(), MISS);
        asm.op(Size::Word, STORE, Host::RSI, GUEST_IP);
        asm.op(Size::Dword, LOAD, Host::RDI, frame!(pending_exit));

        let leave = asm.here();
        exchange_registers(asm, STORE);
        let unwind = asm.here();
        asm.op(Size::Dword, LOAD, Host::RAX, Host::RDI);
        asm.op(Size::Qword, LOAD, Host::RSP, frame!(stack_top));
        for register in PRESERVED.into_iter().rev() {
            asm.pop(register);
        }
        asm.ret(0);

        let jump_far = asm.here();
        look_up_far(asm);
        asm.jump_indirect(Host::RDI);

        // Traces run with RSP at 8 modulo 16, so it is aligned for the call from here.
        let step = asm.here();
        exchange_registers(asm, STORE);
        asm.op(Size::Dword, LOAD, Host::RSI, Host::RDI);
        asm.op(Size::Qword, LOAD, Host::RDI, frame!(session));
        asm.call_indirect(frame!(step));
        asm.move_immediate(Size::Dword, Host::RDI, STEPPED);
        asm.op(Size::Byte, TEST, Host::RAX, Host::RAX);
        let stop = asm.jump_if(when::EQUAL);
        asm.aim(stop, unwind);
        exchange_registers(asm, LOAD);
        asm.ret(0);

        let enter = asm.here();
        for register in PRESERVED {
            asm.push(register);
        }
        asm.op(Size::Qword, LOAD, STATE, Host::RDI);
        asm.op(Size::Qword, STORE, Host::RSP, frame!(stack_top));
        asm.lea(Size::Qword, Host::RAX, Address::at(Host::RSP, -CALL_STACK_BYTES));
        asm.op(Size::Qword, STORE, Host::RAX, frame!(stack_floor));
        exchange_registers(asm, LOAD);
        // The bottom frame. Comparisons with it are 64 bits wide, so no CS:IP matches.
        asm.push_immediate(u32::MAX);
        asm.push_immediate(u32::MAX);
        asm.jump_indirect(Host::RSI);
        Self { enter, leave, step, jump_far }
    }
}

/// One stay in translated code.
pub struct Session<'a> {
    pub cpu: *mut Cpu,
    pub bus: &'a mut dyn Bus,
    pub blocks: &'a Blocks,
    pub exits: &'a [Exit],
    /// The instruction count at which the fuel runs out.
    pub deadline: u64,
}

impl Cpu {
    #[inline]
    fn fill_frame(&mut self, fuel: u32) {
        let memory = self.memory.host_address();
        let [extra, stack, data] = [Segment::Es, Segment::Ss, Segment::Ds].map(|segment| {
            let value = self.regs.segment(segment);
            self.frame.reach[segment as usize] =
                self.memory.reach[usize::from(value >> 8)][0] as u16;
            memory + usize::from(value) * 16
        });
        let frame = &mut self.frame;
        (frame.memory, frame.extra, frame.stack, frame.data) = (memory, extra, stack, data);
        (frame.fuel, frame.flags) = (fuel, saved(self.status.bits()));
    }

    #[inline]
    fn empty_frame(&mut self, exit: &Exit, deadline: u64) {
        self.measure_segments();
        let flags = self.frame.flags as u16;
        self.status = Status::from_bits(flags >> 8 | (flags & 1) << 11);
        self.instructions =
            deadline - u64::from(self.frame.fuel.wrapping_add_signed(exit.refund.into()));
    }
}

/// Runs one op for translated code. True if that code can go on.
extern "sysv64" fn step(session: &mut Session, exit: u32) -> bool {
    // SAFETY: `enter` lent the processor to translated code, which is waiting for this call.
    let cpu = unsafe { &mut *session.cpu };
    let exit = &session.exits[exit as usize];
    cpu.empty_frame(exit, session.deadline);
    let op = &session.blocks.slot(exit.slot).op;
    let go_on = cpu.step(session.bus, op, session.deadline - cpu.instructions);
    let left = (session.deadline - cpu.instructions) as u32;
    cpu.fill_frame(left.wrapping_add_signed(1 - i32::from(exit.refund)));
    go_on
}

impl Routines {
    /// Runs the code at offset `entry`, and gives the exit by which it left.
    ///
    /// # Safety
    /// The frame's `code` and `entries` must be the translator's, `entry` a live trace for the
    /// current CS:IP, and `session.cpu` valid and not otherwise in use.
    #[inline]
    pub unsafe fn enter(self, session: &mut Session, entry: u32) -> u32 {
        type Enter = unsafe extern "sysv64" fn(*mut Registers, usize) -> u32;
        let (cpu, exits, deadline) = (session.cpu, session.exits, session.deadline);
        // SAFETY: see above. Translated code touches only the `Cpu`, the entry table and guest
        // memory, the last at a segment's base plus an offset that it has checked against `reach`.
        unsafe {
            (*cpu).fill_frame((deadline - (*cpu).instructions) as u32);
            (*cpu).frame.session = std::ptr::from_mut(session).expose_provenance();
            (*cpu).frame.step = step as *const () as usize;
            let code = (*cpu).frame.code;
            let enter: Enter = std::mem::transmute(code + self.enter as usize);
            let exit = enter(&raw mut (*cpu).regs, code + entry as usize);
            if exit != STEPPED {
                (*cpu).empty_frame(&exits[exit as usize], deadline);
            }
            exit
        }
    }
}
