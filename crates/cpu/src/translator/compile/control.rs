//! Branches, calls and returns. Code is always entered with the flags saved and the fuel exact.

use super::segments::known;
use super::windows::stack_use;
use super::{Compiler, Stub};
use crate::Flag;
use crate::cache::CodeAddress;
use crate::decode::TRAP_AREA;
use crate::op::{Alu, Kind, Loop, Op, Place, Reg, Segment, Shift, Unary, Width};
use crate::translator::Reason;
use crate::translator::assembler::opcode::{GROUP_5, LOAD, STORE, TEST};
use crate::translator::assembler::{Address, Host, Site, Size, when};
use crate::translator::runtime::{
    CONTROL_FLAGS, FLAGS, SPACE, frame, hurdle, loaded, look_up, saved,
};
use crate::translator::selectors::as_code;
use crate::translator::trace::Onward;

impl Compiler<'_> {
    pub(super) fn transfer(&mut self, op: &Op, onward: Onward) {
        match op.kind {
            Kind::Branch(_) | Kind::Loop(_) => self.branch(op, onward),
            Kind::Continue if onward == Onward::Out => self.jump_out(self.at(op.ip)),
            Kind::Continue => {}
            Kind::Jump if op.src == Place::Immediate => {
                self.spent += 1;
                if onward == Onward::Out {
                    self.jump_out(self.at(op.immediate));
                }
            }
            Kind::Trap => {
                self.save_flags();
                let site = self.asm.jump();
                self.finish_by(site);
            }
            Kind::Return | Kind::ReturnFar | Kind::InterruptReturn => self.return_from_call(op),
            Kind::Interrupt => self.interrupt(op),
            _ => self.call_or_jump(op),
        }
    }

    pub(super) fn jump_out(&mut self, to: CodeAddress) {
        self.save_flags();
        self.settle();
        let site = self.asm.jump();
        self.edge(site, to);
    }

    /// Gives the host condition under which the branch is taken.
    fn test(&mut self, op: &Op) -> u8 {
        let kind = match op.kind {
            Kind::Loop(kind) => kind,
            Kind::Branch(condition) => return self.condition(condition),
            _ => unreachable!("only branches and loops have a condition"),
        };
        let counter = op.address_width().into();
        self.clobber_flags();
        if kind == Loop::IfCountZero {
            self.asm.op(counter, TEST, Host::RCX, Host::RCX);
            return when::EQUAL;
        }
        self.asm.op(counter, GROUP_5, Host(Unary::Dec as u8), Host::RCX);
        if kind == Loop::Always {
            return when::NOT_EQUAL;
        }
        // Both tests must give "not equal". One that fails on the count skips the second.
        let counted_out = self.asm.jump_if(when::EQUAL);
        self.asm.extend(Host::RDI, Width::Dword, false, FLAGS);
        if kind == Loop::WhileNotZero {
            self.asm.alu_immediate(Size::Dword, Alu::Xor, Host::RDI, saved(Flag::Zero as u16));
        }
        self.asm.alu_immediate(Size::Dword, Alu::And, Host::RDI, saved(Flag::Zero as u16));
        self.asm.land(counted_out);
        when::NOT_EQUAL
    }

    fn branch(&mut self, op: &Op, onward: Onward) {
        self.spent += 1;
        let (stays_if_taken, rare) = match onward {
            Onward::Side { taken, other_is_rare } => (taken, other_is_rare),
            _ => (false, false),
        };
        let to = self.at(if stays_if_taken { op.next_ip() } else { op.immediate });
        if !rare {
            self.save_flags();
            self.settle();
        }
        let leaves = self.test(op) ^ u8::from(stays_if_taken);
        let site = self.asm.jump_if(leaves);
        if rare {
            let Self { index, flags, spent, charged, .. } = *self;
            self.stubs.push(Stub::Branch { site, to, index, flags, spent, charged });
        } else {
            self.edge(site, to);
        }
        if onward == Onward::Out {
            self.jump_out(self.at(op.next_ip()));
        }
    }

    /// Loads a pointer's offset into ESI, and if it is `far` its segment into EDI.
    fn load_target(&mut self, address: Address, width: Width, far: bool) {
        if far {
            self.asm.extend(Host::RDI, Width::Word, false, address.plus(width.bytes() as i32));
        }
        self.asm.extend(Host::RSI, width, false, address);
    }

    /// Makes a transfer's last checks on the target that [`Self::load_target`] gave, and loads CS.
    /// Leaves the IP in ESI, and if it is `far` the new space in EDI.
    fn admit_target(&mut self, width: Width, far: bool) {
        if far && self.mode.is_protected() {
            self.asm.op(Size::Dword, STORE, Host::RSI, frame!(target));
            self.asm.op(Size::Dword, LOAD, Host::RSI, Host::RDI);
            self.find_selector(as_code(self.mode.stack()));
            self.asm.op(Size::Dword, LOAD, Host::RSI, frame!(target));
            self.asm.alu(Size::Dword, Alu::Cmp, Host::RSI, known!(loaded.limit));
            self.bail_out_if(when::ABOVE);
            self.install(Segment::Cs);
            self.asm.op(Size::Dword, LOAD, Host::RSI, frame!(target));
            self.asm.op(Size::Dword, LOAD, Host::RDI, known!(space));
        } else if self.mode.is_protected() || width == Width::Dword {
            self.asm.alu(Size::Dword, Alu::Cmp, Host::RSI, loaded!(Segment::Cs, limit));
            self.bail_out_if(when::ABOVE);
        }
        if far {
            self.asm.op(Size::Dword, STORE, Host::RDI, SPACE);
        }
    }

    /// Puts the linear address of an admitted target in EDI.
    pub(super) fn linear_target(&mut self, far: bool) {
        if !far {
            return self.asm.lea(
                Size::Dword,
                Host::RDI,
                Address::at(Host::RSI, self.at(0).linear as i32),
            );
        }
        if self.mode.is_protected() {
            self.asm.op(Size::Dword, LOAD, Host::RDI, loaded!(Segment::Cs, base));
        } else {
            self.asm.shift(Size::Dword, Shift::Shl, Host::RDI, 4);
        }
        self.asm.alu(Size::Dword, Alu::Add, Host::RDI, Host::RSI);
    }

    /// Makes a host return if the last call will return to an admitted target, and otherwise takes
    /// one of the jumps that it gives.
    fn return_if_foreseen(&mut self, far: bool) -> [Site; 2] {
        let (ip, space) = (Address::at(Host::RSP, 8), Address::at(Host::RSP, 12));
        self.asm.alu(Size::Dword, Alu::Cmp, Host::RSI, ip);
        let other_ip = self.asm.jump_if(when::NOT_EQUAL);
        if far {
            self.asm.alu(Size::Dword, Alu::Cmp, Host::RDI, space);
        } else {
            self.asm.alu_immediate(Size::Dword, Alu::Cmp, space, self.head.space);
        }
        let other_space = self.asm.jump_if(when::NOT_EQUAL);
        self.asm.ret(8);
        [other_ip, other_space]
    }

    fn return_from_call(&mut self, op: &Op) {
        let (far, bytes) = (op.kind != Kind::Return, stack_use(op));
        self.clobber_flags();
        let top = self.stack(bytes);
        self.untag_return_address(op, top);
        // A word target of real mode needs no checks, so the flags can change before it is loaded.
        if op.kind == Kind::InterruptReturn {
            self.load_flags(top.plus(4), Width::Word);
        }
        self.load_target(top, op.width, far);
        self.admit_target(op.width, far);
        self.move_sp(bytes + op.immediate as i32);
        self.spent += 1;
        self.settle();
        let sites = self.return_if_foreseen(far);
        let exit = self.new_exit(Reason::Missed);
        self.stubs.push(Stub::Return { sites, far, exit });
    }

    /// Checks that a call has room on the host's stack and on the guest's.
    fn room_for_call(&mut self, op: &Op) -> Address {
        self.asm.alu(Size::Qword, Alu::Cmp, Host::RSP, frame!(stack_floor));
        self.bail_out_if(when::BELOW);
        self.stack(stack_use(op))
    }

    /// Writes the return address at `top`, and moves SP there.
    fn push_return(&mut self, op: &Op, top: Address, width: Width, far: bool) {
        let cs = u32::from(self.cs);
        self.tag_return_address(op, top);
        if far && width == Width::Word {
            self.asm.move_immediate(Size::Dword, top, cs << 16 | op.next_ip() & width.mask());
        } else {
            self.asm.move_immediate(width.into(), top, op.next_ip());
            if far {
                self.asm.move_immediate(Size::Dword, top.plus(4), cs);
            }
        }
        self.move_sp(stack_use(op));
    }

    /// Pushes the host's half of a call's frame. Changes no register.
    fn foresee_return(&mut self, op: &Op) {
        self.asm.push_immediate(op.next_ip());
        self.asm.move_immediate(Size::Dword, Address::at(Host::RSP, 4), self.head.space);
    }

    /// Where a foreseen return lands.
    fn after_call(&mut self, op: &Op) {
        let site = self.asm.jump();
        self.edge(site, self.at(op.next_ip()));
    }

    fn interrupt(&mut self, op: &Op) {
        self.bail_out_at(hurdle::MOVED_VECTORS);
        let top = self.room_for_call(op);
        let vector_address = 4 * (op.immediate & 0xFF);
        self.load_patched(Host::RSI, vector_address, Width::Dword);
        self.asm.op(Size::Dword, STORE, Host::RSI, frame!(target));
        self.read_guest_flags();
        self.asm.op(Size::Word, STORE, Host::RDI, top.plus(4));
        self.asm.alu_immediate(Size::Word, Alu::And, CONTROL_FLAGS, !(Flag::Interrupt as u32));
        self.push_return(op, top, Width::Word, true);
        self.load_target(frame!(target), Width::Word, true);
        self.admit_target(Width::Word, true);
        self.spent += 1;
        self.settle();
        // A handler in the ROM leaves translated code, and a host call that never returns would
        // spoil the host's prediction of all the returns above it.
        let handler = self.cpu.memory.read_far(vector_address).linear();
        self.indirect(op, true, !TRAP_AREA.contains(&handler));
    }

    fn call_or_jump(&mut self, op: &Op) {
        let far = matches!(op.kind, Kind::CallFar | Kind::JumpFar);
        let (call, offset) = (op.calls_or_returns(), op.immediate & op.width.mask());
        self.clobber_flags();
        let top = call.then(|| self.room_for_call(op));
        let fixed = match op.src {
            Place::Immediate if !far => Some(self.at(offset)),
            Place::Immediate if !self.mode.is_protected() && offset <= Width::Word.mask() => {
                self.asm.move_immediate(Size::Dword, SPACE, op.displacement);
                Some(CodeAddress::real(op.displacement as u16, offset))
            }
            _ => {
                self.load_operand_target(op, far);
                self.admit_target(op.width, far);
                None
            }
        };
        self.spent += 1;
        self.settle();
        if let Some(top) = top {
            self.push_return(op, top, op.width, far);
        }
        match fixed {
            Some(to) if call => {
                self.foresee_return(op);
                let site = self.asm.call();
                self.edge(site, to);
                self.after_call(op);
            }
            Some(to) => self.jump_out(to),
            None => self.indirect(op, far, call),
        }
    }

    fn load_operand_target(&mut self, op: &Op, far: bool) {
        let pointer = match op.src {
            Place::Immediate => {
                self.asm.move_immediate(Size::Dword, Host::RSI, op.immediate & op.width.mask());
                return self.asm.move_immediate(Size::Dword, Host::RDI, op.displacement);
            }
            Place::Register => {
                let register = self.source(op, op.width);
                return self.asm.extend(Host::RSI, op.width, false, register);
            }
            Place::Patched => {
                self.asm.op(Size::Qword, LOAD, Host::RSI, frame!(memory));
                Address::at(Host::RSI, op.immediate as i32)
            }
            Place::Memory => self.memory(op, false),
        };
        self.load_target(pointer, op.width, far);
    }

    /// Goes to an admitted target.
    fn indirect(&mut self, op: &Op, far: bool, call: bool) {
        // Routines that probe or switch the stack pop their return address and jump to it.
        if !call && op.src != Place::Immediate && (op.base, op.index) == (Reg::None, Reg::None) {
            for unforeseen in self.return_if_foreseen(far) {
                self.asm.land(unforeseen);
            }
        }
        let exit = self.new_exit(Reason::Missed);
        self.asm.move_immediate(Size::Dword, frame!(pending_exit), exit);
        self.linear_target(far);
        look_up(self.asm, self.mode.is_protected());
        if call {
            self.foresee_return(op);
            self.asm.call_indirect(Host::RDI);
            self.after_call(op);
        } else {
            self.asm.jump_indirect(Host::RDI);
        }
    }
}
