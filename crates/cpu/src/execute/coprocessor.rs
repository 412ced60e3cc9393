//! The processor's part in coprocessor instructions.

use super::system::{EMULATE, MONITOR, TASK_SWITCHED};
use super::{Careful, Exception, Exec, Outcome};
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
        self.system.protected_control = others | (u32::from(bits & 3) * MONITOR);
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

impl Exec<'_, Careful<'_>> {
    pub fn wait(&self) -> Outcome {
        if self.cpu.traps_wait() { Err(ABSENT) } else { Ok(()) }
    }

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
            self.path.load_bytes(self.cpu, at, bytes);
        }

        let cpu = &mut *self.cpu;
        let origin = |segment| if cpu.protected { 0 } else { cpu.loaded(segment).base };
        let context = Context {
            instruction: origin(Segment::Cs).wrapping_add(op.ip),
            operand: if in_memory { origin(at.segment).wrapping_add(at.offset) } else { 0 },
            selectors: cpu.protected.then(|| [cpu.regs.cs(), cpu.regs.segment(at.segment)]),
            wide,
        };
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
