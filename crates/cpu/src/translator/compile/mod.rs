//! Generates the code for one trace.
//!
//! An op makes all its checks before it changes anything. If one fails, the code leaves and the
//! interpreter runs that op, so only the plain case of each common instruction is written here.
//! An op that keeps failing is awkward: the next translation calls the interpreter and carries on.

mod arithmetic;
mod bits;
mod control;
mod coprocessor;
mod data;
mod devices;
mod flags;
mod memory;
mod native;
mod pointers;
mod segments;
mod stack;
mod tags;
mod text;
mod windows;

pub use native::{can_start_with, is_native};

use super::assembler::{Address, Assembler, Host, Site, Size, when};
use super::runtime::{self, FUEL, Routines, SPACE, frame};
use super::trace::{Step, Trace};
use super::{Exit, Reason};
use crate::Cpu;
use crate::cache::CodeAddress;
use crate::op::{Alu, Kind, Later, Mode, Op};
use flags::Flags;
use windows::Checked;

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
        to: CodeAddress,
        index: usize,
        flags: Flags,
        spent: i16,
        charged: i16,
    },
    /// A return that the host's stack did not foresee.
    Return {
        sites: [Site; 2],
        far: bool,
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
    head: CodeAddress,
    cs: u16,
    mode: Mode,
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
    asm.alu_immediate(Size::Dword, Alu::Cmp, SPACE, trace.head.space);
    let other_space = asm.jump_if(when::NOT_EQUAL);
    asm.aim(other_space, runtime::MISS);
    // A protected-mode segment may be so large that two of its offsets share a place.
    if cpu.protected {
        asm.alu_immediate(Size::Dword, Alu::Cmp, Host::RSI, trace.head.ip);
        let other_ip = asm.jump_if(when::NOT_EQUAL);
        asm.aim(other_ip, runtime::MISS);
    }
    let entry = asm.here();

    let instructions = trace.steps.iter().filter(|step| step.op.kind != Kind::Continue).count();
    let mut compiler = Compiler {
        asm,
        exits,
        stubs: &mut scratch.stubs,
        owner,
        routines,
        cpu,
        head: trace.head,
        cs: cpu.regs.cs(),
        mode: cpu.mode(),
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
    let site = compiler.asm.jump_if(when::BELOW);
    compiler.leave_by(site, Reason::Interpret);
    compiler.foresee_pointers();
    for (index, step) in trace.steps.iter().enumerate() {
        compiler.index = index;
        compiler.step(step);
        compiler.bail_out = None;
    }
    compiler.emit_stubs();
    entry
}

impl Compiler<'_> {
    /// An offset in the trace's code segment.
    fn at(&self, ip: u32) -> CodeAddress {
        self.head.with_ip(ip)
    }

    fn is_awkward(&self) -> bool {
        self.steps[self.index].awkward
    }

    fn step(&mut self, step: &Step) {
        let op = &step.op;
        if !step.is_native {
            self.interpret(op);
        } else if op.transfers() {
            self.widen_pointers(op);
            return self.transfer(op, step.onward);
        } else if step.awkward && !op.repeats() {
            self.or_interpret(op, |this| {
                this.with_pointers(op);
                if this.may_reach_device(op) && op.writes_memory() {
                    this.write_to_device(op);
                }
                this.clobber_flags();
                vec![this.asm.jump()]
            });
        } else {
            self.with_pointers(op);
        }
        self.spent += 1;
    }

    fn with_pointers(&mut self, op: &Op) {
        let joined = pointers::has_wide_pointers(op).then(|| self.widen_pointers(op));
        self.in_line(op);
        self.checked.follow(op);
        if let Some(joined) = joined {
            self.narrow_pointers(op, joined);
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
            Kind::PushSegment(segment) => self.push_segment(op, segment),
            Kind::PopSegment(segment) => self.pop_segment(op, segment),
            Kind::PushFlags => self.push_flags(op),
            Kind::PopFlags => self.pop_flags(op),
            Kind::Enter => self.enter(op),
            Kind::Leave => self.leave(op),
            Kind::PushAll | Kind::PopAll => self.all_registers(op),
            Kind::Bit(kind) => self.bit(op, kind),
            Kind::BitScan { forward } => self.bit_scan(op, forward),
            Kind::DoubleShift { left } => self.double_shift(op, left),
            Kind::Later(Later::SwapBytes) => {
                self.asm.swap_bytes(runtime::host(op.width, op.dst_reg))
            }
            Kind::In | Kind::Out => self.port(op),
            Kind::Escape => self.escape(op),
            Kind::Wait => self.wait(),
            kind => assert_eq!(kind, Kind::Nop),
        }
    }

    /// Has the interpreter run an op: for a transfer by leaving, and otherwise by a call.
    fn interpret(&mut self, op: &Op) {
        self.clobber_flags();
        if op.transfers() {
            let exit = self.new_exit(Reason::Interpret);
            self.asm.move_immediate(Size::Dword, Host::RDI, exit);
            self.asm.jump_to(self.routines.leave);
        } else {
            self.call_routine(self.routines.step);
        }
        self.checked = Checked::default();
    }

    /// Calls a routine that is told the current op by an exit.
    fn call_routine(&mut self, routine: u32) {
        let exit = self.new_exit(Reason::Interpret);
        self.call_with(routine, exit);
    }

    fn call_with(&mut self, routine: u32, argument: u32) {
        self.asm.move_immediate(Size::Dword, Host::RDI, argument);
        let site = self.asm.call();
        self.asm.aim(site, routine);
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
        self.exits.push(Exit { reason, slot, refund, owner: self.owner, ..Exit::default() });
        self.exits.len() as u32 - 1
    }

    /// Leaves the current op to the interpreter if the host's flags meet `condition`.
    fn bail_out_if(&mut self, condition: u8) {
        if let Some(detours) = &mut self.detours {
            return detours.push(self.asm.jump_if(condition));
        }
        let exit = self.bail_out.unwrap_or_else(|| self.new_exit(Reason::Failed));
        self.bail_out = Some(exit);
        self.stubs.push(Stub::Leave { site: self.asm.jump_if(condition), exit });
    }

    /// Leaves the current op to the interpreter in a state of [`runtime::hurdle`].
    fn bail_out_at(&mut self, hurdle: u8) {
        self.clobber_flags();
        self.asm.alu_immediate(Size::Byte, Alu::Test, frame!(hurdles), hurdle.into());
        self.bail_out_if(when::NOT_EQUAL);
    }

    fn leave_by(&mut self, site: Site, reason: Reason) {
        let exit = self.new_exit(reason);
        self.stubs.push(Stub::Leave { site, exit });
    }

    /// Makes the jump at `site` end the run, with the current op done. Flags must be saved.
    fn finish_by(&mut self, site: Site) {
        self.spent += 1;
        self.leave_by(site, Reason::Finished);
        self.spent -= 1;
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
    fn edge(&mut self, site: Site, to: CodeAddress) {
        self.leave_by(site, Reason::Edge { to, site, stub: 0 });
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
                Stub::Return { sites, far, exit } => {
                    for site in sites {
                        self.asm.land(site);
                    }
                    self.linear_target(far);
                    self.asm.move_immediate(Size::Dword, frame!(pending_exit), exit);
                    self.asm.jump_to(self.routines.jump);
                }
            }
        }
        self.stubs.clear();
    }

    /// The ops that follow, as far as they run here in the plain way.
    fn foreseeable(&self) -> impl Iterator<Item = &Op> {
        let plain = self.steps[self.index..].iter().take_while(|step| !step.awkward);
        plain.skip(1).take_while(|step| step.is_native).map(|step| &step.op)
    }

    fn current_and_foreseeable(&self) -> impl Iterator<Item = &Op> {
        std::iter::once(&self.steps[self.index].op).chain(self.foreseeable())
    }
}
