//! What the 486 and the 586 added for ordinary programs.

use super::{Careful, Exec, Outcome, Path};
use crate::op::{Alu, Form, Later, Op, Reg, Width};
use crate::{Flag, alu};

/// A Pentium of 75 to 200 MHz: family 5, model 2, stepping 12.
const SIGNATURE: u32 = 0x052C;
// Features that CPUID reports.
const COPROCESSOR: u32 = 1;
const TIME_STAMP: u32 = 1 << 4;
const EXCHANGE_8_BYTES: u32 = 1 << 8;

impl Exec<'_, Careful<'_>> {
    pub fn later(&mut self, op: &Op, form: Form, kind: Later) -> Outcome {
        let width = form.width;
        match kind {
            Later::SwapBytes => {
                // Real processors clear a word register.
                self.set(width, op.dst_reg, self.get(width, op.dst_reg).swap_bytes());
            }
            Later::ExchangeAndAdd => {
                let (target, old) = self.before_update(op, form)?;
                let other = self.get(width, op.src_reg);
                let sum = alu::binary(&mut self.cpu.status, Alu::Add, width, old, other);
                self.set(width, op.src_reg, old);
                self.update(target, width, sum)?;
            }
            Later::CompareAndExchange => {
                let (target, old) = self.before_update(op, form)?;
                let (expected, new) = (self.get(width, Reg::Ax), self.get(width, op.src_reg));
                alu::binary(&mut self.cpu.status, Alu::Cmp, width, expected, old);
                self.set(width, Reg::Ax, old);
                self.update(target, width, if expected == old { new } else { old })?;
            }
            Later::CompareAndExchange8 => self.compare_and_exchange_8(op)?,
            Later::Identify => self.identify(),
            Later::ReadTimeStamp => {
                self.cpu.regs.set_eax(self.cpu.instructions as u32);
                self.cpu.regs.set_edx((self.cpu.instructions >> 32) as u32);
            }
        }
        Ok(())
    }

    fn compare_and_exchange_8(&mut self, op: &Op) -> Outcome {
        let [low, high] = [0, 4].map(|beyond| self.locate(op, beyond));
        self.path.probe(self.cpu, low, Width::Dword)?;
        self.path.probe(self.cpu, high, Width::Dword)?;
        let old = [self.load(low, Width::Dword)?, self.load(high, Width::Dword)?];
        let regs = &mut self.cpu.regs;
        let equal = old == [regs.eax(), regs.edx()];
        let new = if equal { [regs.ebx(), regs.ecx()] } else { old };
        regs.set_eax(old[0]);
        regs.set_edx(old[1]);
        self.cpu.status.set(Flag::Zero, equal);
        self.store(low, Width::Dword, new[0])?;
        self.store(high, Width::Dword, new[1])
    }

    fn identify(&mut self) {
        let text = u32::from_le_bytes;
        let features =
            TIME_STAMP | EXCHANGE_8_BYTES | (COPROCESSOR * u32::from(self.cpu.config.fpu));
        let values = match self.cpu.regs.eax() {
            0 => [1, text(*b"Genu"), text(*b"ineI"), text(*b"ntel")],
            1 => [SIGNATURE, 0, features, 0],
            _ => [0; 4],
        };
        for (reg, value) in [Reg::Ax, Reg::Bx, Reg::Dx, Reg::Cx].into_iter().zip(values) {
            self.set(Width::Dword, reg, value);
        }
    }
}
