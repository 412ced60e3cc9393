//! Generates the code for one trace.
//!
//! An op makes all its checks before it changes anything. If one fails, the code leaves and the
//! interpreter runs that op, so only the plain case of each common instruction is written here.

mod arithmetic;
mod control;
mod data;
mod flags;
mod memory;
mod stack;
mod text;

use super::assembler::{Address, Assembler, Host, Site, Size, when};
use super::runtime::{self, FUEL, Routines, frame, selector};
use super::trace::{Step, Trace};
use super::{Exit, NONE, Reason};
use crate::op::{
    Addressing, Alu, FlagChange, Kind, Op, Place, Reg, Repeat, Segment, Shift, Text, Width,
};
use crate::{Cpu, FarPtr, Model};
use flags::Flags;
use memory::Checked;

pub struct Output<'a> {
    pub asm: &'a mut Assembler,
    pub exits: &'a mut Vec<Exit>,
    pub owner: u32,
}

/// Code that goes after the trace, out of the common path's way.
#[derive(Clone, Copy)]
enum Stub {
    Leave {
        site: Site,
        exit: u32,
    },
    /// The rare side of a branch, with the state in which the main path left it.
    Branch {
        site: Site,
        to: FarPtr,
        index: usize,
        flags: Flags,
        spent: i16,
        charged: i16,
    },
    /// A return that the host's stack did not foresee.
    Return {
        site: Site,
        exit: u32,
    },
}

/// Buffers that outlive a compilation so as to be allocated once.
#[derive(Default)]
pub struct Scratch {
    stubs: Vec<Stub>,
}

struct Compiler<'a> {
    asm: &'a mut Assembler,
    exits: &'a mut Vec<Exit>,
    stubs: &'a mut Vec<Stub>,
    owner: u32,
    routines: Routines,
    cpu: &'a Cpu,
    cs: u16,
    steps: &'a [Step],
    /// The step being compiled.
    index: usize,
    /// Instructions before it, and how many have been taken from the fuel.
    spent: i16,
    charged: i16,
    /// Its way to the interpreter, once it has one.
    bail_out: Option<u32>,
    /// If present, failed checks collect here instead, to call the interpreter and carry on.
    detours: Option<Vec<Site>>,
    flags: Flags,
    checked: Checked,
}

/// Gives the offset at which the code can be entered when CS is known to be right.
pub fn compile(
    trace: &Trace,
    cpu: &Cpu,
    routines: Routines,
    output: Output,
    scratch: &mut Scratch,
) -> u32 {
    let Output { asm, exits, owner } = output;
    asm.alu_immediate(Size::Word, Alu::Cmp, selector(Segment::Cs), trace.cs.into());
    let other_cs = asm.jump_if(when::NOT_EQUAL);
    asm.aim(other_cs, runtime::MISS);
    let entry = asm.here();

    let instructions = trace.steps.iter().filter(|step| step.op.kind != Kind::Continue).count();
    let mut compiler = Compiler {
        asm,
        exits,
        stubs: &mut scratch.stubs,
        owner,
        routines,
        cpu,
        cs: trace.cs,
        steps: &trace.steps,
        index: 0,
        spent: 0,
        charged: instructions as i16,
        bail_out: None,
        detours: None,
        flags: Flags::default(),
        checked: Checked::default(),
    };
    compiler.asm.alu_immediate(Size::Dword, Alu::Sub, FUEL, instructions as u32);
    compiler.bail_out_if(when::BELOW);
    for (index, step) in trace.steps.iter().enumerate() {
        compiler.index = index;
        compiler.step(step);
        compiler.bail_out = None;
    }
    compiler.emit_stubs();
    entry
}

/// Whether a translation that starts with `op` would do anything but leave.
pub fn can_start_with(op: &Op, cpu: &Cpu) -> bool {
    !op.transfers() || is_native(op, cpu)
}

/// Whether there is code for `op` here. The rest is left to the interpreter.
fn is_native(op: &Op, cpu: &Cpu) -> bool {
    let is_narrow = |reg| matches!(reg, Reg::Sp | Reg::Bp);
    let wide = op.addressing == Addressing::Wide;
    if op.width == Width::Dword && (is_narrow(op.dst_reg) || is_narrow(op.src_reg))
        || wide && (is_narrow(op.base) || is_narrow(op.index))
        || matches!(op.segment, Segment::Fs | Segment::Gs)
    {
        return false;
    }
    let word = op.width == Width::Word;
    let loadable = |segment| matches!(segment, Segment::Ds | Segment::Es);
    match op.kind {
        Kind::Nop | Kind::Move | Kind::Exchange | Kind::LoadAddress | Kind::SpreadSign => true,
        Kind::ZeroExtend(_) | Kind::SignExtend(_) | Kind::StoreSegment(_) | Kind::SetIf(_) => true,
        Kind::Alu(_) | Kind::Unary(_) | Kind::Multiply { .. } | Kind::MultiplyInto { .. } => true,
        Kind::Pop | Kind::FlagsToAh | Kind::AhToFlags | Kind::Continue => true,
        Kind::Push => op.src_reg != Reg::Sp || cpu.model() >= Model::I286,
        Kind::PushSegment(_) | Kind::PushFlags | Kind::PopFlags | Kind::Leave => word,
        Kind::Enter => word && op.displacement == 0,
        Kind::LoadSegment(segment) | Kind::LoadFar(segment) | Kind::PopSegment(segment) => {
            word && loadable(segment)
        }
        Kind::Translate => !wide,
        // The check of a second doubleword would need a third scratch register.
        Kind::Text(Text::Move | Text::Compare) if op.width == Width::Dword => false,
        Kind::Text(text) => !wide && !matches!(text, Text::In | Text::Out),
        Kind::Flag(change) => change != FlagChange::SetInterrupt,
        Kind::Divide { signed } => !signed || word && op.repeat == Repeat::Once,
        Kind::Shift(Shift::SetAll) => false,
        Kind::Shift(Shift::Rcl | Shift::Rcr) => op.src == Place::Immediate && op.immediate == 1,
        Kind::Shift(_) if op.src == Place::Immediate => (1..32).contains(&op.immediate),
        // Shifting CX would change the count between the two steps.
        Kind::Shift(_) => op.dst_reg != Reg::Cx,
        _ if op.calls_or_returns() && cpu.debug.stop_on_transfers => false,
        Kind::Branch(_) | Kind::Loop(_) | Kind::Jump | Kind::JumpFar => word && !wide,
        _ => op.calls_or_returns() && word && !wide,
    }
}

impl Compiler<'_> {
    fn step(&mut self, step: &Step) {
        let op = &step.op;
        if !is_native(op, self.cpu) {
            self.interpret(op);
            self.spent += 1;
        } else if op.transfers() {
            self.transfer(op, step.onward);
        } else {
            self.in_line(op);
            self.checked.follow(op);
            self.spent += 1;
        }
    }

    fn in_line(&mut self, op: &Op) {
        match op.kind {
            Kind::Move => self.move_data(op),
            Kind::Exchange => self.exchange(op),
            Kind::LoadAddress => self.load_address(op),
            Kind::Translate => self.translate(op),
            Kind::ZeroExtend(from) => self.extend(op, from, false),
            Kind::SignExtend(from) => self.extend(op, from, true),
            Kind::SpreadSign => self.spread_sign(op),
            Kind::LoadSegment(segment) => self.load_segment(op, segment),
            Kind::StoreSegment(segment) => self.store_segment(op, segment),
            Kind::LoadFar(segment) => self.load_far(op, segment),
            Kind::Text(text) if op.repeats() => self.repeat(op, text),
            Kind::Text(text) => self.element(op, text),
            Kind::Alu(alu) => self.binary(op, alu),
            Kind::Unary(unary) => self.unary(op, unary),
            Kind::Shift(shift) => self.shift(op, shift),
            Kind::Multiply { signed } => self.multiply(op, signed),
            Kind::MultiplyInto { immediate } => self.multiply_into(op, immediate),
            Kind::Divide { signed } => self.divide(op, signed),
            Kind::SetIf(condition) => self.set_if(op, condition),
            Kind::Flag(change) => self.change_flag(change),
            Kind::FlagsToAh => self.flags_to_ah(),
            Kind::AhToFlags => self.ah_to_flags(),
            Kind::Push => self.push(op),
            Kind::Pop => self.pop(op),
            Kind::PushSegment(segment) => self.push_segment(segment),
            Kind::PopSegment(segment) => self.pop_segment(segment),
            Kind::PushFlags => self.push_flags(),
            Kind::PopFlags => self.pop_flags(op),
            Kind::Enter => self.enter(op),
            Kind::Leave => self.leave(),
            kind => assert_eq!(kind, Kind::Nop),
        }
    }

    /// Has the interpreter run an op: for a transfer by leaving, and otherwise by a call.
    fn interpret(&mut self, op: &Op) {
        self.clobber_flags();
        let exit = self.new_exit(Reason::Interpret);
        self.asm.move_immediate(Size::Dword, Host::RDI, exit);
        if op.transfers() {
            self.asm.jump_to(self.routines.leave);
        } else {
            let site = self.asm.call();
            self.asm.aim(site, self.routines.step);
        }
        self.checked = Checked::default();
    }

    /// For an op that often fails its checks: `common` generates code that ends with the flags
    /// saved, and gives its jumps to the next op. Where it fails or runs on, the interpreter is called.
    fn or_interpret(&mut self, op: &Op, common: impl FnOnce(&mut Self) -> Vec<Site>) {
        self.clobber_flags();
        self.detours = Some(Vec::new());
        let finished = common(self);
        for site in self.detours.take().into_iter().flatten() {
            self.asm.land(site);
        }
        self.interpret(op);
        for site in finished {
            self.asm.land(site);
        }
    }

    fn new_exit(&mut self, reason: Reason) -> u32 {
        let (slot, refund) = (self.steps[self.index].slot, self.charged - self.spent);
        self.exits.push(Exit { reason, slot, refund, owner: self.owner, linked_to: NONE });
        self.exits.len() as u32 - 1
    }

    /// Leaves the current op to the interpreter if the host's flags meet `condition`.
    fn bail_out_if(&mut self, condition: u8) {
        if let Some(detours) = &mut self.detours {
            return detours.push(self.asm.jump_if(condition));
        }
        let exit = self.bail_out.unwrap_or_else(|| self.new_exit(Reason::Interpret));
        self.bail_out = Some(exit);
        self.stubs.push(Stub::Leave { site: self.asm.jump_if(condition), exit });
    }

    /// Makes the fuel exact, without touching the flags.
    fn settle(&mut self) {
        self.settle_to(self.spent);
    }

    fn settle_to(&mut self, charged: i16) {
        if self.charged != charged {
            self.asm.lea(Size::Dword, FUEL, Address::at(FUEL, (self.charged - charged).into()));
            self.charged = charged;
        }
    }

    /// Makes the jump at `site` an edge to `to`. Flags must be saved and the fuel exact.
    fn edge(&mut self, site: Site, to: FarPtr) {
        let exit = self.new_exit(Reason::Edge { to, site, stub: 0 });
        self.stubs.push(Stub::Leave { site, exit });
    }

    fn emit_stubs(&mut self) {
        let mut previous = None;
        let mut next = 0;
        while let Some(&stub) = self.stubs.get(next) {
            next += 1;
            match stub {
                Stub::Leave { site, exit } => {
                    // The checks of one op share a stub.
                    if let Some((_, start)) = previous.filter(|&(shared, _)| shared == exit) {
                        self.asm.aim(site, start);
                        continue;
                    }
                    previous = Some((exit, self.asm.here()));
                    if let Reason::Edge { stub, .. } = &mut self.exits[exit as usize].reason {
                        *stub = self.asm.here();
                    }
                    self.asm.land(site);
                    self.asm.move_immediate(Size::Dword, Host::RDI, exit);
                    self.asm.jump_to(self.routines.leave);
                }
                Stub::Branch { site, to, index, flags, spent, charged } => {
                    self.asm.land(site);
                    (self.index, self.flags, self.spent, self.charged) =
                        (index, flags, spent, charged);
                    self.jump_out(to);
                }
                Stub::Return { site, exit } => {
                    self.asm.land(site);
                    self.asm.move_immediate(Size::Dword, frame!(pending_exit), exit);
                    self.asm.jump_to(self.routines.jump_far);
                }
            }
        }
        self.stubs.clear();
    }

    /// The ops after the current one.
    fn upcoming(&self) -> impl Iterator<Item = &Op> {
        self.steps[self.index + 1..].iter().map(|step| &step.op)
    }
}
