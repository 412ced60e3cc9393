//! Guest flags stay in the host's for as long as possible, and are copied to a register only
//! before something else needs those or the code may leave.

use super::Compiler;
use super::pointers::needs_widening;
use crate::Flag;
use crate::op::{Alu, Condition, FlagChange, Kind, Op, Shift, Width};
use crate::status::STATUS_BITS;
use crate::translator::assembler::opcode::{LOAD, STORE};
use crate::translator::assembler::{Address, Host, Size, when};
use crate::translator::runtime::{
    CONTROL_FLAGS, FLAG_BITS, FLAGS, FUEL, HIGH_FLAGS, SHADOW, frame, hurdle, saved,
};

pub const ALL: u16 = STATUS_BITS;
pub const CARRY: u16 = Flag::Carry as u16;
pub const ADJUST: u16 = Flag::Adjust as u16;
pub const OVERFLOW: u16 = Flag::Overflow as u16;
pub const ZERO: u16 = Flag::Zero as u16;
const SIGN: u16 = Flag::Sign as u16;
const PARITY: u16 = Flag::Parity as u16;

/// A flag that is neither in the host nor saved is zero.
#[derive(Clone, Copy, Default)]
pub struct Flags {
    /// Those that the host's flags have right.
    in_host: u16,
    /// Those that [`FLAGS`] has wrong.
    unsaved: u16,
}

impl Compiler<'_> {
    /// Notes that the last host instruction set these flags as the guest's would.
    pub(super) fn produce(&mut self, flags: u16) {
        self.flags.in_host |= flags;
        self.flags.unsaved |= flags;
    }

    /// Notes that these flags are now zero, whatever the host's say.
    pub(super) fn produce_zero(&mut self, flags: u16) {
        self.flags.in_host &= !flags;
        self.flags.unsaved |= flags;
    }

    /// Notes that the flags are all in [`FLAGS`], or that nothing will read them.
    pub(super) fn forget_flags(&mut self) {
        self.flags = Flags::default();
    }

    /// Brings [`FLAGS`] up to date. May change RDI.
    pub(super) fn save_flags(&mut self) {
        let Flags { in_host, unsaved } = self.flags;
        self.flags.unsaved = 0;
        if unsaved == 0 {
            return;
        }
        if in_host | unsaved == ALL {
            self.asm.read_flags(FLAGS);
            if in_host == ALL {
                return;
            }
            self.asm.alu_immediate(Size::Dword, Alu::And, FLAGS, !saved(ALL & !in_host));
        } else {
            self.asm.read_flags(Host::RDI);
            self.asm.alu_immediate(Size::Dword, Alu::And, Host::RDI, saved(unsaved & in_host));
            self.asm.alu_immediate(Size::Dword, Alu::And, FLAGS, !saved(unsaved));
            self.asm.alu(Size::Dword, Alu::Or, FLAGS, Host::RDI);
        }
        self.flags.in_host = 0;
    }

    /// Frees the host's flags for other work. May change RDI.
    pub(super) fn clobber_flags(&mut self) {
        self.save_flags();
        self.flags.in_host = 0;
    }

    /// Gets the guest's carry into the host's. May change RDI, unless flags are saved.
    pub(super) fn load_carry(&mut self) {
        if self.flags.in_host & CARRY == 0 {
            self.save_flags();
            self.asm.bit_test(FLAGS, saved(CARRY).ilog2() as u8);
            self.flags.in_host = CARRY;
        }
    }

    /// Whether all flags are replaced before anything can read them or leave.
    pub(super) fn flags_are_dead(&self) -> bool {
        for op in self.foreseeable() {
            if op.has_memory_operand() && op.kind != Kind::LoadAddress || needs_widening(op) {
                return false;
            }
            match op.kind {
                Kind::Move | Kind::Exchange | Kind::SignExtend(_) | Kind::SpreadSign => {}
                Kind::ZeroExtend(_) | Kind::LoadAddress => {}
                Kind::Alu(alu) => return !matches!(alu, Alu::Adc | Alu::Sbb),
                _ => return false,
            }
        }
        false
    }

    /// Sets the host's flags up, and gives the host condition that stands for the guest's.
    /// May change RDI.
    pub(super) fn condition(&mut self, Condition(code): Condition) -> u8 {
        let less = SIGN | OVERFLOW;
        let needed = [OVERFLOW, CARRY, ZERO, CARRY | ZERO, SIGN, PARITY, less, less | ZERO];
        let needed = needed[usize::from(code >> 1)];
        if self.flags.in_host & needed == needed {
            return code;
        }
        self.clobber_flags();
        if needed & less == less {
            // Moves OF onto SF.
            self.asm.op(Size::Dword, LOAD, Host::RDI, FLAGS);
            self.asm.shift(Size::Dword, Shift::Shl, Host::RDI, 15);
            self.asm.alu(Size::Dword, Alu::Xor, Host::RDI, FLAGS);
            self.asm.alu_immediate(Size::Dword, Alu::Test, Host::RDI, saved(needed & !OVERFLOW));
        } else {
            self.asm.alu_immediate(Size::Dword, Alu::Test, FLAGS, saved(needed));
        }
        when::NOT_EQUAL ^ (code & 1)
    }

    pub(super) fn set_if(&mut self, op: &Op, condition: Condition) {
        let destination = self.destination(op, true);
        let condition = self.condition(condition);
        self.asm.set_if(condition, destination);
    }

    pub(super) fn change_flag(&mut self, change: FlagChange) {
        let (flag, alu, host_opcode) = match change {
            FlagChange::ClearCarry => (Flag::Carry, Alu::And, Some(0xF8)),
            FlagChange::SetCarry => (Flag::Carry, Alu::Or, Some(0xF9)),
            FlagChange::ComplementCarry => (Flag::Carry, Alu::Xor, Some(0xF5)),
            FlagChange::ClearDirection => (Flag::Direction, Alu::And, None),
            FlagChange::SetDirection => (Flag::Direction, Alu::Or, None),
            FlagChange::ClearInterrupt => (Flag::Interrupt, Alu::And, None),
            FlagChange::SetInterrupt => (Flag::Interrupt, Alu::Or, None),
        };
        if let Some(opcode) = host_opcode.filter(|_| self.flags.in_host == ALL) {
            self.asm.bytes([opcode]);
            return self.produce(CARRY);
        }
        self.clobber_flags();
        if change == FlagChange::SetInterrupt {
            self.cast_shadow();
        }
        let bit = if flag == Flag::Carry { saved(CARRY) } else { flag as u32 };
        let mask = if alu == Alu::And { !bit } else { bit };
        if flag == Flag::Carry {
            self.asm.alu_immediate(Size::Dword, alu, FLAGS, mask);
        } else {
            self.asm.alu_immediate(Size::Word, alu, CONTROL_FLAGS, mask);
        }
        if flag == Flag::Direction {
            self.checked.backward = Some(alu == Alu::Or);
        }
    }

    /// Holds interrupts off after an STI that finds IF clear.
    fn cast_shadow(&mut self) {
        self.bail_out_at(hurdle::WINDOW_REQUESTED);
        self.asm.alu_immediate(Size::Word, Alu::Test, CONTROL_FLAGS, Flag::Interrupt as u32);
        let was_set = self.asm.jump_if(when::NOT_EQUAL);
        self.asm.op(Size::Qword, LOAD, Host::RDI, frame!(deadline));
        self.asm.alu(Size::Qword, Alu::Sub, Host::RDI, FUEL);
        self.asm.lea(
            Size::Qword,
            Host::RDI,
            Address::at(Host::RDI, (self.spent + 1 - self.charged).into()),
        );
        self.asm.op(Size::Qword, STORE, Host::RDI, SHADOW);
        self.asm.land(was_set);
    }

    pub(super) fn flags_to_ah(&mut self) {
        self.clobber_flags();
        self.asm.op(Size::Dword, LOAD, Host::RDI, FLAGS);
        self.asm.alu_immediate(Size::Dword, Alu::And, Host::RDI, saved(ALL & 0xFF));
        self.asm.alu_immediate(Size::Dword, Alu::Or, Host::RDI, saved(2));
        self.asm.alu_immediate(Size::Dword, Alu::And, Host::RAX, !0xFF00);
        self.asm.alu(Size::Dword, Alu::Or, Host::RAX, Host::RDI);
    }

    pub(super) fn ah_to_flags(&mut self) {
        const AH: Host = Host(4);
        self.clobber_flags();
        self.asm.extend(Host::RDI, Width::Byte, false, AH);
        self.asm.shift(Size::Dword, Shift::Shl, Host::RDI, 8);
        self.asm.alu_immediate(Size::Dword, Alu::And, FLAGS, saved(OVERFLOW));
        self.asm.alu(Size::Dword, Alu::Or, FLAGS, Host::RDI);
    }

    /// Puts the guest's FLAGS in EDI. They must be saved. Changes RSI.
    pub(super) fn read_guest_flags(&mut self) {
        self.asm.extend(Host::RDI, Width::Word, false, CONTROL_FLAGS);
        self.asm.alu_immediate(Size::Dword, Alu::And, Host::RDI, !u32::from(ALL));
        self.asm.op(Size::Dword, LOAD, Host::RSI, FLAGS);
        self.asm.alu_immediate(Size::Dword, Alu::And, Host::RSI, saved(ALL));
        self.asm.shift(Size::Word, Shift::Rol, Host::RSI, 8);
        // Carries OF from bit 8 to bit 11.
        self.asm.alu_immediate(Size::Dword, Alu::Add, Host::RSI, 0x700);
        self.asm.alu_immediate(Size::Dword, Alu::And, Host::RSI, ALL.into());
        self.asm.alu(Size::Dword, Alu::Or, Host::RDI, Host::RSI);
    }

    /// Does what POPF does with the value at `from`, unless the run loop has to see the result.
    pub(super) fn load_flags(&mut self, from: Address, width: Width) {
        self.bail_out_at(hurdle::WINDOW_REQUESTED);
        self.asm.extend(Host::RDI, Width::Word, false, from);
        self.asm.alu_immediate(Size::Dword, Alu::Test, Host::RDI, Flag::Trap as u32);
        self.bail_out_if(when::NOT_EQUAL);
        if width == Width::Dword {
            self.asm.extend(Host::RSI, Width::Word, false, from.plus(2));
            self.asm.alu_immediate(
                Size::Dword,
                Alu::And,
                Host::RSI,
                self.cpu.high_flag_bits().into(),
            );
            self.asm.op(Size::Word, STORE, Host::RSI, HIGH_FLAGS);
        }
        self.asm.alu(Size::Word, Alu::And, Host::RDI, FLAG_BITS);
        self.asm.alu(Size::Word, Alu::Or, Host::RDI, FLAG_BITS.plus(2));
        self.asm.op(Size::Word, STORE, Host::RDI, CONTROL_FLAGS);
        self.checked.backward = None;
        self.asm.op(Size::Dword, LOAD, FLAGS, Host::RDI);
        self.asm.shift(Size::Dword, Shift::Shl, FLAGS, 8);
        self.asm.bit_test(Host::RDI, OVERFLOW.ilog2() as u8);
        self.asm.alu_immediate(Size::Dword, Alu::Adc, FLAGS, 0);
    }
}
