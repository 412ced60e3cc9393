//! The processor's part in coprocessor instructions.

use super::path::RETRY;
use super::system::{EMULATE, MONITOR, TASK_SWITCHED};
use super::{Careful, Exception, Exec, Fast, Location, Outcome, Path};
use crate::log::Change;
use crate::memory::SHORT_OPERAND;
use crate::op::{Op, Place, Segment, Width, vector};
use crate::x87::{self, Context, Effect, Operand};
use crate::{Cpu, Stop};

const ABSENT: Exception = Exception::new(vector::NO_COPROCESSOR);

impl Cpu {
    /// MP and EM of protected mode, in the two lowest bits.
    pub fn coprocessor_bits(&self) -> u8 {
        ((self.system.protected_control & (MONITOR | EMULATE)) / MONITOR) as u8
    }

    pub fn set_coprocessor_bits(&mut self, bits: u8) {
        let others = self.system.protected_control & !(MONITOR | EMULATE);
        let control = others | (u32::from(bits & 3) * MONITOR);
        self.logged(Change::CoprocessorBits(bits), |cpu| cpu.system.protected_control = control);
    }

    #[inline]
    pub(crate) fn traps_wait(&self) -> bool {
        !self.control() & (MONITOR | TASK_SWITCHED) == 0
    }

    /// Whether coprocessor instructions raise an exception instead of running.
    #[inline]
    pub(crate) fn traps_escapes(&self) -> bool {
        self.control() & (EMULATE | TASK_SWITCHED) != 0
    }
}

impl<P: Path> Exec<'_, P> {
    #[inline(always)]
    pub fn wait(&self) -> Outcome {
        if self.cpu.traps_wait() { Err(ABSENT) } else { Ok(()) }
    }

    #[inline(always)]
    fn context(&self, op: &Op, at: Location) -> Context {
        let cpu = &*self.cpu;
        let origin = |segment| if cpu.protected { 0 } else { cpu.loaded(segment).base };
        Context {
            instruction: origin(Segment::Cs).wrapping_add(op.ip),
            operand: origin(at.segment).wrapping_add(at.offset),
            selectors: cpu.protected.then(|| [cpu.regs.cs(), cpu.regs.segment(at.segment)]),
            wide: op.width == Width::Dword,
        }
    }
}

impl<const WIDE: bool> Exec<'_, Fast<WIDE>> {
    #[inline(always)]
    fn operand_place(&self, op: &Op, in_memory: bool) -> Location {
        if in_memory { self.locate(op, 0) } else { Location { segment: op.segment, offset: 0 } }
    }

    /// An instruction of a known [`x87::shape`].
    #[inline(always)]
    pub fn quick_escape<const SHAPE: u16>(&mut self, op: &Op) -> Outcome {
        self.try_quickly::<SHAPE>(op).map_or_else(|| Self::plain_escape(self.cpu, op), Ok)
    }

    #[inline(always)]
    fn try_quickly<const SHAPE: u16>(&mut self, op: &Op) -> Option<()> {
        let operand = const { x87::operand(SHAPE, false) };
        let (length, write) = (operand.length(), matches!(operand, Operand::Write(_)));
        let at = self.operand_place(op, length != 0);
        if self.cpu.traps_escapes() || self.cpu.frame.x87_is_live {
            return None;
        }
        let (mut bytes, mut place) = ([0; SHORT_OPERAND], 0);
        if length != 0 {
            place = at.plain(self.cpu, length as u32, write)?;
            bytes = self.cpu.memory.short_operand(place, length, write)?;
        }
        let (opcode, value) = (op.immediate as u16, u64::from_le_bytes(*bytes.first_chunk()?));
        let result = self.cpu.fpu.as_mut()?.quick::<SHAPE>(opcode as u8 & 7, value)?;
        if write {
            *bytes.first_chunk_mut()? = result.to_le_bytes();
            self.cpu.memory.store_short_operand(place, length, &bytes);
        }
        let context = self.context(op, at);
        self.cpu.fpu.as_mut().map(|fpu| fpu.note_operation(opcode, context))
    }

    /// An instruction whose operand, if it has one, is a number in plain memory.
    #[inline(never)]
    pub fn plain_escape(cpu: &mut Cpu, op: &Op) -> Outcome {
        let (exec, in_memory) = (Exec { cpu, path: Fast::<WIDE> }, op.src == Place::Memory);
        let at = exec.operand_place(op, in_memory);
        let (context, cpu) = (exec.context(op, at), exec.cpu);
        if cpu.traps_escapes() || cpu.frame.x87_is_live {
            return Err(RETRY);
        }
        let (mut buffer, mut place) = ([0; SHORT_OPERAND], 0);
        let operand = if in_memory { op.coprocessor_operand() } else { Operand::None };
        let (length, write) = (operand.length(), matches!(operand, Operand::Write(_)));
        if in_memory {
            place = at.plain(cpu, length as u32, write).ok_or(RETRY)?;
            buffer = cpu.memory.short_operand(place, length, write).ok_or(RETRY)?;
        }
        let fpu = cpu.fpu.as_mut().ok_or(RETRY)?;
        let was_pending = fpu.exception_pending();
        let effect = fpu.execute(op.immediate as u16, &mut buffer, context);
        if fpu.exception_pending() && !was_pending {
            cpu.stop = Some(Stop::FpuError);
        }
        match effect {
            Effect::None => {}
            Effect::Store => cpu.memory.store_short_operand(place, length, &buffer),
            Effect::SetAx(value) => cpu.regs.set_ax(value),
        }
        Ok(())
    }
}

impl Exec<'_, Careful<'_>> {
    pub fn escape(&mut self, op: &Op) -> Outcome {
        if self.cpu.traps_escapes() {
            return Err(ABSENT);
        }
        self.cpu.reclaim_fpu();
        let (opcode, wide) = (op.immediate as u16, op.width == Width::Dword);
        let (at, in_memory) = (self.locate(op, 0), op.src == Place::Memory);
        let operand = match self.cpu.fpu {
            Some(_) => x87::operand(opcode, wide),
            None if in_memory => return Careful::check(self.cpu, at, 2, false),
            None => return Ok(()),
        };
        let mut buffer = [0; x87::MAX_OPERAND];
        let bytes = match operand {
            Operand::None => &mut [][..],
            Operand::Read(length) | Operand::Write(length) => {
                Careful::check(self.cpu, at, length as u32, operand == Operand::Write(length))?;
                &mut buffer[..length]
            }
        };
        if matches!(operand, Operand::Read(_)) {
            Careful::before_load(self.cpu, at, bytes.len() as u32);
            self.path.load_bytes(self.cpu, at, bytes);
        }

        let (context, cpu) = (self.context(op, at), &mut *self.cpu);
        let Some(fpu) = &mut cpu.fpu else { return Ok(()) };
        let was_pending = fpu.exception_pending();
        let effect = fpu.execute(opcode, bytes, context);
        if fpu.exception_pending() && !was_pending {
            cpu.stop = Some(Stop::FpuError);
        }
        match effect {
            Effect::None => {}
            Effect::Store => self.path.store_bytes(cpu, at, bytes),
            Effect::SetAx(value) => cpu.regs.set_ax(value),
        }
        Ok(())
    }
}
