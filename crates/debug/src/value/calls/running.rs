//! Takes a copy of the machine into a routine, and out again.

use rundos_cpu::{Cpu, Flag};
use rundos_symbols::{Address, Frame, Function, Language, Place, Reach, TypeKind, Variable};

use super::arguments::{self, Argument, push, reserve};
use super::results::Buffer;
use super::routine::Routine;
use super::twin::Twin;
use crate::pointer::Pointer;
use crate::registers::Register;
use crate::symbols::lookup;
use crate::value::{Context, Outcome};

/// Bytes left free above the arguments, for a routine that takes more than it was given.
const SLACK: u32 = 64;

impl Context<'_> {
    /// A compiled function needs the start-up code to have run, so the copy first goes to `main`.
    pub(super) fn start_up(&self) -> Outcome<()> {
        if self.status.is_some() && self.symbols.programs.list.is_empty() {
            return Err("the program has exited; go back, or stop it sooner".to_owned());
        } else if self.twins.last().is_some() || self.cpu().instructions() != self.session.entry {
            return Ok(());
        }
        let is_compiled =
            |it: &&Function| self.info.modules[it.module].language != Language::Assembly;
        let main = lookup::functions(&self.info, "main").into_iter().find(is_compiled);
        let label = self.info.labels.iter().find(|label| {
            ["_main", "main_"].iter().any(|name| label.name.eq_ignore_ascii_case(name))
        });
        let main = main.map(Function::body).or(label.map(|label| label.address));
        let Some(main) = main.and_then(|main| self.image?.place(main)) else { return Ok(()) };
        let mut twin = Twin::of(self.machine);
        let outcome = twin.run_to(&[main], |_| true, self.session);
        outcome.map_err(|problem| format!("run to `main` first: the start-up code {problem}"))?;
        twin.start = twin.cpu().regs;
        self.twins.add(twin.into());
        Ok(())
    }

    /// A copy that stands at the routine's entry, with the program's own data segment.
    pub(super) fn twin_for(&self, routine: &Routine) -> Outcome<Twin> {
        if routine.entry.is_protected != self.cpu().is_protected() {
            return Err(
                "the processor is not in the routine's mode; stop in the program".to_owned()
            );
        }
        let mut twin =
            self.twins.last().map_or_else(|| Twin::of(self.machine), |it| Twin::clone(it));
        let mut registers = twin.start;
        let segment = self.info.data_segment.or(routine.entry.is_wide.then_some(0));
        let data = segment.and_then(|segment| self.image?.place_data(Address::new(segment, 0)));
        if let Some(data) = data.filter(|data| data.is_protected == routine.entry.is_protected) {
            registers.set_ds(data.segment);
            if routine.entry.is_wide {
                registers.set_es(data.segment);
            }
        }
        registers.set_flag(Flag::Direction, false);
        registers.set_flag(Flag::Trap, false);
        twin.cpu_mut().regs = registers;
        routine.entry.jump(twin.cpu_mut());
        Ok(twin)
    }

    /// Pushes and loads all, and runs the routine until it returns.
    pub(super) fn perform(
        &self,
        twin: &mut Twin,
        routine: &Routine,
        given: &[(Argument, Option<&Variable>)],
        buffer: Option<(Buffer, Pointer)>,
        registers: &[(Register, u32)],
    ) -> Outcome<()> {
        let (kept, word) = (twin.cpu().regs, routine.entry.word_size() as usize);
        twin.start.set_esp(kept.esp());
        twin.start.set_ds(kept.ds());
        let cpu = twin.cpu_mut();
        reserve(cpu, SLACK)?;
        let all: Vec<_> = given.iter().map(|(argument, _)| argument).collect();
        let mut pushed = routine.convention.place(&all, &mut cpu.regs, (word, self.info.format));
        let address = |reach, at| arguments::pointer(at, reach, cpu);
        match buffer {
            Some((Buffer::PushedFirst, at)) => pushed.insert(0, address(Reach::Far, at).bytes),
            Some((Buffer::PushedLast(reach), at)) => pushed.push(address(reach, at).bytes),
            Some((Buffer::InSi, at)) => cpu.regs.set_esi(at.offset),
            None => {}
        }
        // Any address serves to return to, as the stack tells a return from a visit.
        let back = routine.entry.with_offset(0);
        let link = [cpu.regs.eflags(), back.segment.into(), back.offset];
        let link = &link[2 - routine.returns_by as usize..];
        pushed.extend(link.iter().map(|value| value.to_le_bytes()[..word].to_vec()));
        registers.iter().for_each(|(register, value)| register.set(&mut cpu.regs, *value));
        pushed.iter().try_for_each(|bytes| push(cpu, bytes).map(drop))?;

        let top = Pointer::stack(cpu);
        let has_returned = |cpu: &Cpu| {
            Pointer::pc(cpu).linear() == back.linear()
                && Pointer::stack(cpu).linear() > top.linear()
        };
        let linked = routine.function.filter(|it| it.frame == Frame::Linked);
        let body =
            linked.filter(|it| it.prologue_size > 0).map(|it| routine.entry.plus(it.prologue_size));
        if let Some(body) = body {
            let is_there = |cpu: &Cpu| has_returned(cpu) || Pointer::pc(cpu) == body;
            twin.run_to(&[body, back], is_there, self.session)?;
            if !has_returned(twin.cpu()) {
                self.correct(given, twin.cpu_mut());
            }
        }
        twin.run_to(&[back], has_returned, self.session)
    }

    /// After the prologue, the debug information says where the parameters are. That covers the
    /// variants of each convention that pragmas and options make.
    fn correct(&self, given: &[(Argument, Option<&Variable>)], cpu: &mut Cpu) {
        let base = Pointer::loaded(cpu, cpu.regs.ss(), cpu.regs.ebp());
        for (argument, parameter) in given {
            let Some(&Variable { place: Place::Frame(distance), ty, .. }) = *parameter else {
                continue;
            };
            let ty = self.info.types.resolve(ty);
            let is_scalar = ty.is_returned_in_accumulator() || ty.kind == TypeKind::Float;
            if let Some(bytes) = argument.bytes.get(..ty.size as usize).filter(|_| is_scalar) {
                cpu.memory.write(base.plus(distance as u32).linear(), bytes);
            }
        }
    }
}
