//! The conventions of translated code, and the routines that all of it shares.
//!
//! EAX, ECX, EDX and EBX live in their namesakes, so AH and MUL need no thought. ESP, EBP, ESI and
//! EDI live in R8 to R11. On a 16-bit stack R8 and R9 have only SP and BP, zero-extended, and the
//! high halves stay in the `Cpu`. RSI and RDI are scratch.
//!
//! Each guest call also pushes its return IP and code space, and makes a host call. A return that
//! matches is a host return, which the host predicts. Leaving translated code discards these frames.

use std::mem::offset_of;

use super::assembler::opcode::{LOAD, STORE, TEST};
use super::assembler::{Address, Assembler, Host, Size, when};
use super::session::{self, Assistant};
use crate::cache::PLACES;
use crate::op::{Alu, Reg, Segment, Shift, Width};
use crate::segments::Loaded;
use crate::{Cpu, Memory, Registers};

/// Points into the `Cpu`, at [`ORIGIN`].
pub const STATE: Host = Host::RBP;
/// Instructions left, less what the running trace has taken in advance.
pub const FUEL: Host = Host(12);
/// The host address of DS:0000.
pub const DATA: Host = Host(13);
/// The arithmetic flags, in the form of [`saved`]. Other bits mean nothing.
pub const FLAGS: Host = Host(14);
/// The host address of SS:0000.
pub const STACK: Host = Host(15);

/// From here a one-byte displacement reaches the end of the frame, and ES to DS.
pub const ORIGIN: usize = offset_of!(Cpu, segments) + 4 * size_of::<Loaded>() - 128;

/// Where flags lie in [`FLAGS`]: as [`Assembler::read_flags`] leaves them.
pub const fn saved(flags: u16) -> u32 {
    (flags << 8 | flags >> 11 & 1) as u32
}

const PRESERVED: [Host; 6] = [Host::RBX, STATE, FUEL, DATA, FLAGS, STACK];
/// What a call of Rust may change. RDI is there to keep the stack aligned.
const VOLATILE: [Host; 8] =
    [Host::RAX, Host::RCX, Host::RDX, Host::RDI, Host(8), Host(9), Host(10), Host(11)];
/// How much of the host's stack guest calls may take.
const CALL_STACK_BYTES: i32 = 16 << 10;

/// The exit after a step that left everything up to date.
pub const STEPPED: u32 = u32::MAX;

/// Unusual states, in which some instructions are left to the interpreter.
pub mod hurdle {
    pub const WINDOW_REQUESTED: u8 = 1;
    pub const MOVED_VECTORS: u8 = 2;
    pub const WAIT_FAULTS: u8 = 4;
}

/// What translated code keeps beside the guest's registers. What it uses most comes last.
#[derive(Clone, Default)]
#[repr(C)]
pub struct Frame {
    /// Host addresses of guest memory, the entry table, the code memory and the selector table.
    pub memory: usize,
    pub entries: usize,
    pub code: usize,
    pub selectors: usize,
    pub session: usize,
    pub stack_top: usize,
    /// The instruction count at which the fuel runs out.
    pub deadline: u64,
    pub fuel: u32,
    pub flags: u32,
    /// The exit to take if the look-up in progress finds no code.
    pub pending_exit: u32,
    /// Where a far transfer keeps its target while it needs the scratch registers.
    pub target: u32,
    /// The selector that was last looked up.
    pub wanted: u32,
    /// Stands in for an operand in the device window.
    pub bounce: u32,
    /// The linear address that it stands for.
    pub bounce_to: u32,
    /// The start and length of the device window, as far as translated code may use it.
    pub device: [u32; 2],
    pub bounce_pending: bool,
    pub big_stack: bool,
    pub hurdles: u8,
    /// Whether the coprocessor's state is in the host's x87 and `last_operation`, not in the `Fpu`.
    pub x87_is_live: bool,
    pub last_operation: crate::x87::LastOperation,
    pub stack_floor: usize,
    /// The offsets in SS that are plain memory and that the stack pointer can reach.
    pub stack_bounds: [u64; 2],
}

pub const fn in_cpu(offset: usize) -> Address {
    Address::at(STATE, offset as i32 - ORIGIN as i32)
}

macro_rules! frame {
    ($($field:ident).+) => {
        $crate::translator::runtime::in_cpu(std::mem::offset_of!($crate::Cpu, frame.$($field).+))
    };
}
pub(super) use frame;

/// A field of a segment register's hidden part.
macro_rules! loaded {
    ($segment:expr, $field:ident) => {
        $crate::translator::runtime::hidden_part($segment)
            .plus(std::mem::offset_of!($crate::segments::Loaded, $field) as i32)
    };
}
pub(super) use loaded;

const fn in_registers(offset: usize) -> Address {
    in_cpu(offset_of!(Cpu, regs) + offset)
}

const GUEST_IP: Address = in_registers(offset_of!(Registers, eip));
/// FLAGS, for TF, IF and DF.
pub const CONTROL_FLAGS: Address = in_registers(offset_of!(Registers, flags));
pub const HIGH_FLAGS: Address = in_registers(offset_of!(Registers, high_flags));
pub const FLAG_BITS: Address = in_cpu(offset_of!(Cpu, flag_bits));
pub const SHADOW: Address = in_cpu(offset_of!(Cpu, shadow));
/// In real mode this is all that translated code keeps of CS.
pub const SPACE: Address = in_cpu(offset_of!(Cpu, space));
pub const REACH_TABLE: Address = in_cpu(offset_of!(Cpu, memory) + offset_of!(Memory, reach));

pub const fn selector(segment: Segment) -> Address {
    in_registers(offset_of!(Registers, segments) + 2 * segment as usize)
}

pub const fn hidden_part(segment: Segment) -> Address {
    in_cpu(offset_of!(Cpu, segments) + size_of::<Loaded>() * segment as usize)
}

/// Where a guest register lies outside translated code.
pub const fn home(reg: Reg) -> Address {
    in_registers(offset_of!(Registers, general) + 4 * reg as usize)
}

/// The host register that holds a guest register.
pub const fn host(width: Width, reg: Reg) -> Host {
    let number = reg as u8;
    Host(if number < 4 || matches!(width, Width::Byte) { number } else { number + 4 })
}

/// Offsets of the routines at the start of the code memory.
#[derive(Clone, Copy, Default)]
pub struct Routines {
    pub enter: u32,
    /// Leaves by the exit in EDI.
    pub leave: u32,
    /// Called to have the interpreter run the op of the exit in EDI.
    pub step: u32,
    /// Goes on at the IP in ESI, whose linear address is in EDI.
    pub jump: u32,
    // Each of these calls an [`Assistant`].
    pub port: u32,
    pub allows: u32,
    pub device_read: u32,
    pub device_write: u32,
    pub load_x87: u32,
}

/// Where a look-up lands if it finds no code. ESI has the IP.
pub const MISS: u32 = 0;

const POINTERS: [Reg; 2] = [Reg::Sp, Reg::Bp];

fn store_registers(asm: &mut Assembler) {
    for reg in Reg::ALL {
        let size = if POINTERS.contains(&reg) { Size::Word } else { Size::Dword };
        asm.op(size, STORE, host(Width::Dword, reg), home(reg));
    }
    asm.alu_immediate(Size::Byte, Alu::Cmp, frame!(big_stack), 0);
    let small = asm.jump_if(when::EQUAL);
    for reg in POINTERS {
        asm.op(Size::Dword, STORE, host(Width::Dword, reg), home(reg));
    }
    asm.land(small);
    asm.op(Size::Dword, STORE, FUEL, frame!(fuel));
    asm.op(Size::Dword, STORE, FLAGS, frame!(flags));
}

fn load_registers(asm: &mut Assembler) {
    // One wide load would stall behind the interpreter's store of the low word.
    let load = |asm: &mut Assembler, reg| {
        let register = host(Width::Dword, reg);
        asm.extend(register, Width::Word, false, home(reg).plus(2));
        asm.shift(Size::Dword, Shift::Shl, register, 16);
        asm.op(Size::Word, LOAD, register, home(reg));
    };
    for reg in Reg::ALL {
        if POINTERS.contains(&reg) {
            asm.extend(host(Width::Word, reg), Width::Word, false, home(reg));
        } else {
            load(asm, reg);
        }
    }
    asm.alu_immediate(Size::Byte, Alu::Cmp, frame!(big_stack), 0);
    let small = asm.jump_if(when::EQUAL);
    for reg in POINTERS {
        load(asm, reg);
    }
    asm.land(small);
    asm.op(Size::Dword, LOAD, FUEL, frame!(fuel));
    asm.op(Size::Dword, LOAD, FLAGS, frame!(flags));
    asm.op(Size::Qword, LOAD, DATA, loaded!(Segment::Ds, host));
    asm.op(Size::Qword, LOAD, STACK, loaded!(Segment::Ss, host));
}

/// From a linear address in EDI, leaves the code for it in RDI.
pub fn look_up(asm: &mut Assembler, protected: bool) {
    if protected {
        asm.alu_immediate(Size::Dword, Alu::And, Host::RDI, PLACES as u32 - 1);
    }
    asm.shift(Size::Dword, Shift::Shl, Host::RDI, 2);
    asm.alu(Size::Qword, Alu::Add, Host::RDI, frame!(entries));
    asm.op(Size::Dword, LOAD, Host::RDI, Address::at(Host::RDI, 0));
    asm.alu(Size::Qword, Alu::Add, Host::RDI, frame!(code));
}

/// Traces run with RSP at 8 modulo 16, so it is aligned in a routine that they call.
fn call_rust(asm: &mut Assembler, function: *const ()) {
    asm.op(Size::Dword, LOAD, Host::RSI, Host::RDI);
    asm.op(Size::Qword, LOAD, Host::RDI, frame!(session));
    asm.move_wide(Host::RAX, function as u64);
    asm.call_indirect(Host::RAX);
}

/// A routine that takes an exit in EDI and a value in ESI, and gives the answer in RSI.
fn assist(asm: &mut Assembler, assistant: Assistant) -> u32 {
    let start = asm.here();
    for register in VOLATILE {
        asm.push(register);
    }
    asm.op(Size::Dword, LOAD, Host::RDX, Host::RSI);
    asm.op(Size::Dword, LOAD, Host::RCX, FUEL);
    asm.op(Size::Dword, LOAD, Host(8), Host::RAX);
    call_rust(asm, assistant as *const ());
    asm.op(Size::Qword, LOAD, Host::RSI, Host::RAX);
    for register in VOLATILE.into_iter().rev() {
        asm.pop(register);
    }
    asm.ret(0);
    start
}

impl Routines {
    pub fn assemble(asm: &mut Assembler) -> Self {
        assert_eq!(asm.here(), MISS);
        asm.op(Size::Dword, STORE, Host::RSI, GUEST_IP);
        asm.op(Size::Dword, LOAD, Host::RDI, frame!(pending_exit));

        let leave = asm.here();
        store_registers(asm);
        let unwind = asm.here();
        asm.op(Size::Dword, LOAD, Host::RAX, Host::RDI);
        asm.op(Size::Qword, LOAD, Host::RSP, frame!(stack_top));
        for register in PRESERVED.into_iter().rev() {
            asm.pop(register);
        }
        asm.ret(0);

        let jump = asm.here();
        look_up(asm, true);
        asm.jump_indirect(Host::RDI);

        let step = asm.here();
        store_registers(asm);
        call_rust(asm, session::step as *const ());
        asm.move_immediate(Size::Dword, Host::RDI, STEPPED);
        asm.op(Size::Byte, TEST, Host::RAX, Host::RAX);
        let stop = asm.jump_if(when::EQUAL);
        asm.aim(stop, unwind);
        load_registers(asm);
        asm.ret(0);

        let enter = asm.here();
        for register in PRESERVED {
            asm.push(register);
        }
        asm.lea(Size::Qword, STATE, Address::at(Host::RDI, ORIGIN as i32));
        asm.op(Size::Qword, STORE, Host::RSP, frame!(stack_top));
        asm.lea(Size::Qword, Host::RAX, Address::at(Host::RSP, -CALL_STACK_BYTES));
        asm.op(Size::Qword, STORE, Host::RAX, frame!(stack_floor));
        load_registers(asm);
        // The bottom frame, whose space no code has.
        asm.push_immediate(u32::MAX);
        asm.push_immediate(u32::MAX);
        asm.jump_indirect(Host::RSI);

        Self {
            enter,
            leave,
            step,
            jump,
            port: assist(asm, session::port),
            allows: assist(asm, session::allows),
            device_read: assist(asm, session::device_read),
            device_write: assist(asm, session::device_write),
            load_x87: assist(asm, session::load_x87),
        }
    }
}
