//! Branches, calls and returns. Code is always entered with the flags saved and the fuel exact.

use super::{Compiler, Stub};
use crate::op::{Alu, Kind, Loop, Op, Place, Reg, Segment, Shift, Unary, Width};
use crate::translator::Reason;
use crate::translator::assembler::opcode::{GROUP_5, TEST};
use crate::translator::assembler::{Address, Host, Site, Size, when};
use crate::translator::runtime::{FLAGS, frame, look_up_far, look_up_near, saved, selector};
use crate::translator::trace::Onward;
use crate::{FarPtr, Flag};

impl Compiler<'_> {
    pub(super) fn transfer(&mut self, op: &Op, onward: Onward) {
        let target = FarPtr::new(self.cs, op.immediate as u16);
        match op.kind {
            Kind::Branch(_) | Kind::Loop(_) => self.branch(op, onward),
            Kind::Continue if onward == Onward::Out => {
                self.jump_out(FarPtr::new(self.cs, op.ip as u16))
            }
            Kind::Continue => {}
            Kind::Jump if op.src == Place::Immediate => {
                self.spent += 1;
                if onward == Onward::Out {
                    self.jump_out(target);
                }
            }
            Kind::Return | Kind::ReturnFar => self.return_from_call(op),
            _ => self.call_or_jump(op),
        }
    }

    pub(super) fn jump_out(&mut self, to: FarPtr) {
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
        self.clobber_flags();
        if kind == Loop::IfCountZero {
            self.asm.op(Size::Word, TEST, Host::RCX, Host::RCX);
            return when::EQUAL;
        }
        self.asm.op(Size::Word, GROUP_5, Host(Unary::Dec as u8), Host::RCX);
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
        let to = FarPtr::new(
            self.cs,
            if stays_if_taken { op.next_ip() as u16 } else { op.immediate as u16 },
        );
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
            self.jump_out(FarPtr::new(self.cs, op.next_ip() as u16));
        }
    }

    /// Loads an IP, or with `far` a CS:IP, into ESI. Two loads suit the two stores that wrote it.
    fn load_target(&mut self, address: Address, far: bool) {
        if far {
            self.asm.extend(Host::RDI, Width::Word, false, address.plus(2));
            self.asm.shift(Size::Dword, Shift::Shl, Host::RDI, 16);
        }
        self.asm.extend(Host::RSI, Width::Word, false, address);
        if far {
            self.asm.alu(Size::Dword, Alu::Or, Host::RSI, Host::RDI);
        }
    }

    /// Makes a host return if the last call will return to the CS:IP in ESI, and otherwise
    /// takes the jump that it gives.
    fn return_if_foreseen(&mut self) -> Site {
        self.asm.alu(Size::Qword, Alu::Cmp, Host::RSI, Address::at(Host::RSP, 8));
        let unforeseen = self.asm.jump_if(when::NOT_EQUAL);
        self.asm.ret(8);
        unforeseen
    }

    fn add_cs(&mut self) {
        self.asm.alu_immediate(Size::Dword, Alu::Or, Host::RSI, u32::from(self.cs) << 16);
    }

    fn return_from_call(&mut self, op: &Op) {
        let far = op.kind == Kind::ReturnFar;
        let bytes = if far { 4 } else { 2 };
        self.clobber_flags();
        let top = self.stack(bytes);
        self.load_target(top, far);
        if !far {
            self.add_cs();
        }
        self.move_sp(bytes + op.immediate as i32);
        self.spent += 1;
        self.settle();
        let site = self.return_if_foreseen();
        let exit = self.new_exit(Reason::Missed);
        self.stubs.push(Stub::Return { site, exit });
    }

    fn call_or_jump(&mut self, op: &Op) {
        let far = matches!(op.kind, Kind::CallFar | Kind::JumpFar);
        let back = FarPtr::new(self.cs, op.next_ip() as u16);
        self.clobber_flags();
        let bytes = if far { -4 } else { -2 };
        let top = op.calls_or_returns().then(|| {
            self.asm.alu(Size::Qword, Alu::Cmp, Host::RSP, frame!(stack_floor));
            self.bail_out_if(when::BELOW);
            self.stack(bytes)
        });
        match op.src {
            Place::Immediate => {}
            Place::Patched => self.load_patched(Host::RSI, op.immediate, Width::Dword),
            Place::Memory => {
                let pointer = self.memory(op, false);
                self.load_target(pointer, far);
            }
            Place::Register => {
                let register = self.source(op, Width::Word);
                self.asm.extend(Host::RSI, Width::Word, false, register);
            }
        }
        self.spent += 1;
        self.settle();
        if let Some(top) = top {
            self.asm.move_immediate(if far { Size::Dword } else { Size::Word }, top, back.to_u32());
            self.move_sp(bytes);
            self.asm.move_immediate(Size::Dword, Host::RDI, back.to_u32());
            self.asm.push(Host::RDI);
        }

        if op.src == Place::Immediate {
            let cs = if far { op.displacement as u16 } else { self.cs };
            if cs != self.cs {
                self.asm.move_immediate(Size::Word, selector(Segment::Cs), cs.into());
            }
            let site = if top.is_some() { self.asm.call() } else { self.asm.jump() };
            self.edge(site, FarPtr::new(cs, op.immediate as u16));
        } else {
            self.indirect(op, far, top.is_some());
        }
        if top.is_some() {
            // A foreseen return lands here, and has not set CS.
            self.asm.move_immediate(Size::Word, selector(Segment::Cs), self.cs.into());
            let site = self.asm.jump();
            self.edge(site, back);
        }
    }

    /// Goes to the IP or CS:IP in ESI.
    fn indirect(&mut self, op: &Op, far: bool, call: bool) {
        // Routines that probe or switch the stack pop their return address and jump to it.
        if !call && (op.base, op.index) == (Reg::None, Reg::None) {
            if !far {
                self.add_cs();
            }
            let unforeseen = self.return_if_foreseen();
            self.asm.land(unforeseen);
            if !far {
                self.asm.extend(Host::RSI, Width::Word, false, Host::RSI);
            }
        }
        let exit = self.new_exit(Reason::Missed);
        self.asm.move_immediate(Size::Dword, frame!(pending_exit), exit);
        if far {
            look_up_far(self.asm)
        } else {
            look_up_near(self.asm, self.cs)
        }
        if call { self.asm.call_indirect(Host::RDI) } else { self.asm.jump_indirect(Host::RDI) }
    }
}
