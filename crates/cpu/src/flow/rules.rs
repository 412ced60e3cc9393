//! What flows where in each kind of instruction. Addresses and conditions are not data, and the
//! stack pointer is left out.

use super::Mixing::{self, All, Bytewise, Carrying, Copy, Port, State};
use super::{Cells, Flow, Step};
use crate::Flag;
use crate::op::{
    Alu, Bit, Condition, Decimal, FlagChange, Kind, Later, Loop, Place, Protection, Reg, Segment,
    Shift, System, Text, Unary, Width,
};

struct Rules<'a, F> {
    step: &'a Step,
    width: Width,
    take: F,
}

impl Step {
    /// All sources are read before any result is written.
    #[inline]
    pub fn flows(&self, take: impl FnMut(Flow)) {
        let mut rules = Rules { step: self, width: self.op.width, take };
        match self.op.kind {
            _ if self.has_faulted => rules.interrupt(),
            Kind::Escape => {
                let operand = self.operand(self.op.operand_length() as u8);
                crate::x87::flows(self.op.immediate as u16, self.x87_top, operand, rules.take);
            }
            kind => rules.apply(kind),
        }
    }
}

fn tested_by(Condition(code): Condition) -> Cells {
    match code / 2 {
        1 => Cells::CARRY,
        3 => Cells::FLAGS,
        _ => Cells::STATUS,
    }
}

impl<F: FnMut(Flow)> Rules<'_, F> {
    #[inline]
    fn put<const N: usize>(&mut self, to: Cells, mixing: Mixing, sources: [Cells; N]) {
        let from = std::array::from_fn(|index| sources.get(index).copied().unwrap_or(Cells::NONE));
        (self.take)(Flow { to, from, mixing });
    }

    #[inline]
    fn copy(&mut self, to: Cells, from: Cells) {
        self.put(to, Copy, [from]);
    }

    #[inline]
    fn register(&self, reg: Reg) -> Cells {
        Cells::general(self.width, reg)
    }

    #[inline]
    fn place(&self, width: Width, place: Place, reg: Reg) -> Cells {
        match place {
            Place::Register => Cells::general(width, reg),
            Place::Memory => self.step.operand(width as u8),
            Place::Immediate | Place::Patched => Cells::NONE,
        }
    }

    #[inline]
    fn slot(&self, slots: i32) -> Cells {
        self.step.slot(Reg::Sp, slots, self.width)
    }

    #[inline]
    fn apply(&mut self, kind: Kind) {
        let (step, op, width) = (self.step, &self.step.op, self.width);
        let (to, from) =
            (self.place(width, op.dst, op.dst_reg), self.place(width, op.src, op.src_reg));
        let (accumulator, upper) = (self.register(Reg::Ax), self.register(Reg::upper_half(width)));
        let [al, ah] = [Reg::Ax, Reg::Sp].map(|reg| Cells::general(Width::Byte, reg));
        let counter = Cells::general(op.address_width(), Reg::Cx);
        match kind {
            Kind::Move => self.copy(to, from),
            Kind::Exchange => {
                self.copy(to, from);
                self.copy(from, to);
            }
            Kind::LoadAddress => {
                self.put(to, Carrying, [op.base, op.index].map(|reg| self.register(reg)));
            }
            Kind::Translate => self.copy(al, step.table_entry()),
            Kind::ZeroExtend(narrow) => self.copy(to, self.place(narrow, op.src, op.src_reg)),
            Kind::SignExtend(narrow) => {
                let from = self.place(narrow, op.src, op.src_reg);
                if from.first != to.first {
                    self.copy(to.part(0, from.count), from);
                }
                self.put(to.part(from.count, 4), All, [from.part(narrow as u8 - 1, 1)]);
            }
            Kind::SpreadSign => self.put(upper, All, [accumulator.part(width as u8 - 1, 1)]),
            Kind::LoadSegment(segment) => self.copy(Cells::segment(segment), from),
            Kind::StoreSegment(segment) => self.copy(to, Cells::segment(segment)),
            Kind::LoadFar(segment) => {
                self.copy(to, from);
                self.copy(Cells::segment(segment), step.operand_beyond(width.bytes(), 2));
            }

            Kind::Alu(alu) => self.binary(alu, to, from),
            Kind::Unary(Unary::Not) => self.put(to, Bytewise, [to]),
            Kind::Unary(unary) => {
                self.put(to, Carrying, [to]);
                self.put(if unary == Unary::Neg { Cells::FLAGS } else { Cells::STATUS }, All, [to]);
            }
            Kind::Shift(shift) => self.shift(shift, to),
            Kind::DoubleShift { .. } => self.result(to, All, [to, self.register(op.src_reg)]),
            Kind::Multiply { .. } => {
                self.result(accumulator, Carrying, [accumulator, from]);
                self.put(upper, All, [accumulator, from]);
            }
            Kind::MultiplyInto { immediate: true } => self.result(to, Carrying, [from]),
            Kind::MultiplyInto { immediate: false } => self.result(to, Carrying, [to, from]),
            Kind::Divide { .. } => {
                self.result(accumulator, All, [accumulator, upper, from]);
                self.put(upper, All, [accumulator, upper, from]);
            }
            Kind::Decimal(Decimal::Daa | Decimal::Das) => self.result(al, All, [al, Cells::FLAGS]),
            Kind::Decimal(decimal) => {
                let ax = Cells::general(Width::Word, Reg::Ax);
                self.result(ax, All, [if decimal == Decimal::Aam { al } else { ax }]);
            }
            Kind::Bit(bit) => {
                let number = step.registers.get(width, op.src_reg);
                let beyond = (width.sign_extend(number) >> 3) as u32 & !(width.bytes() - 1);
                let is_far = (op.dst, op.src) == (Place::Memory, Place::Register);
                let to = if is_far { step.operand_beyond(beyond, width as u8) } else { to };
                self.put(Cells::CARRY, All, [to, from]);
                if bit != Bit::Test {
                    self.put(to, All, [to, from]);
                }
            }
            Kind::BitScan { .. } => self.result(to, All, [from]),
            Kind::SetIf(condition) => self.put(to, All, [tested_by(condition)]),
            Kind::Flag(FlagChange::ClearCarry | FlagChange::SetCarry) => {
                self.put(Cells::CARRY, All, []);
            }
            Kind::Flag(FlagChange::ComplementCarry) => self.put(Cells::CARRY, All, [Cells::CARRY]),
            Kind::FlagsToAh => self.put(ah, All, [Cells::FLAGS]),
            Kind::AhToFlags => self.put(Cells::FLAGS, All, [ah]),
            Kind::CarryToAl => self.put(al, All, [Cells::CARRY]),

            Kind::Push => self.copy(self.slot(-1), from),
            Kind::Pop => self.copy(to, self.slot(0)),
            Kind::PushSegment(segment) => self.copy(self.slot(-1), Cells::segment(segment)),
            Kind::PopSegment(segment) => self.copy(Cells::segment(segment), self.slot(0)),
            Kind::PushAll => {
                for (reg, slot) in Reg::ALL.into_iter().zip(1..) {
                    self.copy(self.slot(-slot), self.register(reg));
                }
            }
            Kind::PopAll => {
                for (reg, slot) in Reg::ALL.into_iter().rev().zip(0..) {
                    self.copy(self.register(reg), self.slot(slot));
                }
            }
            // The two cells of the flags are kept apart in the two bytes of the word.
            Kind::PushFlags => self.copy(self.slot(-1), Cells::FLAGS),
            Kind::PopFlags => self.copy(Cells::FLAGS, self.slot(0)),
            Kind::Enter => {
                self.copy(self.slot(-1), self.register(Reg::Bp));
                self.copy(self.register(Reg::Bp), self.register(Reg::Sp));
                (0..op.displacement as i32 & 31)
                    .for_each(|link| self.put(self.slot(-2 - link), State, []));
            }
            Kind::Leave => self.copy(self.register(Reg::Bp), step.slot(Reg::Bp, 0, width)),

            Kind::Text(_) if step.is_idle() => {}
            Kind::Text(text) => self.text(text, counter),
            Kind::In if op.src == Place::Register => {
                self.put(accumulator, Port(step.registers.dx()), [])
            }
            Kind::In => self.put(accumulator, Port(op.immediate as u16), []),

            Kind::Loop(Loop::IfCountZero) => {}
            Kind::Loop(_) => self.put(counter, Carrying, [counter]),
            Kind::Call => self.put(self.slot(-1), State, []),
            Kind::CallFar => {
                [-1, -2].into_iter().for_each(|slot| self.put(self.slot(slot), State, []))
            }
            Kind::Interrupt => self.interrupt(),
            Kind::InterruptOnOverflow if step.registers.flag(Flag::Overflow) => self.interrupt(),
            Kind::InterruptReturn => self.copy(Cells::FLAGS, self.slot(2)),

            Kind::System(System::StoreGdt | System::StoreIdt) => {
                self.put(step.operand(6), State, [])
            }
            Kind::System(System::ReadSpecial) => {
                self.put(Cells::general(Width::Dword, op.dst_reg), State, []);
            }
            Kind::System(System::StoreStatusWord)
            | Kind::Protection(Protection::StoreLocalTable | Protection::StoreTask) => {
                self.put(self.place(Width::Word, op.dst, op.dst_reg), State, []);
            }
            Kind::Protection(Protection::LoadRights | Protection::LoadLimit) => {
                self.result(to, State, []);
            }
            Kind::Protection(Protection::AdjustPrivilege) => {
                let to = to.part(0, 1);
                self.put(to, Bytewise, [to, from]);
            }
            Kind::Later(later) => self.later(later, to, from),
            _ => {}
        }
    }

    /// One that sets the flags too.
    #[inline]
    fn result<const N: usize>(&mut self, to: Cells, mixing: Mixing, sources: [Cells; N]) {
        self.put(to, mixing, sources);
        self.put(Cells::FLAGS, All, sources);
    }

    #[inline]
    fn binary(&mut self, alu: Alu, to: Cells, from: Cells) {
        let op = &self.step.op;
        match alu {
            Alu::Xor | Alu::Sub if to == from => self.result(to, All, []),
            Alu::Sbb if to == from => self.result(to, All, [Cells::CARRY]),
            Alu::Or | Alu::And if to == from => self.put(Cells::FLAGS, All, [to]),
            Alu::Cmp | Alu::Test => self.put(Cells::FLAGS, All, [to, from]),
            Alu::Add | Alu::Sub => self.result(to, Carrying, [to, from]),
            Alu::Adc | Alu::Sbb => self.result(to, Carrying, [to, from, Cells::CARRY]),
            _ if op.src != Place::Immediate => self.result(to, Bytewise, [to, from]),
            _ => {
                for (index, mask) in (0..to.count).zip(op.immediate.to_le_bytes()) {
                    let byte = to.part(index, 1);
                    match (alu, mask) {
                        (Alu::And, 0xFF) | (Alu::Or | Alu::Xor, 0) if op.dst == Place::Register => {
                        }
                        (Alu::And, 0) | (Alu::Or, 0xFF) => self.put(byte, All, []),
                        _ => self.put(byte, Bytewise, [byte]),
                    }
                }
                self.put(Cells::FLAGS, All, [to]);
            }
        }
    }

    fn shift(&mut self, shift: Shift, to: Cells) {
        let op = &self.step.op;
        let (count, counter) = match op.src {
            Place::Register => (self.step.registers.cl(), Cells::general(Width::Byte, Reg::Cx)),
            _ => (op.immediate as u8, Cells::NONE),
        };
        let (count, bits) = (i32::from(count), i32::from(to.count) * 8);
        match count {
            0 => return,
            // Only an 8086 takes all of such a count.
            32.. => return self.result(to, All, [to, counter]),
            _ => {}
        }
        let carry =
            if matches!(shift, Shift::Rcl | Shift::Rcr) { Cells::CARRY } else { Cells::NONE };
        let (distance, last_out) = match shift {
            Shift::Shl | Shift::Rol | Shift::Rcl => (-count, bits - count),
            _ => (count, count - 1),
        };
        // What has the bit that comes to a position from `bit`.
        let source = |bit: i32| match shift {
            _ if (0..bits).contains(&bit) => to.part(bit as u8 / 8, 1),
            Shift::Rol | Shift::Ror => to.part(bit.rem_euclid(bits) as u8 / 8, 1),
            Shift::Sar => to.part(to.count - 1, 1),
            Shift::Rcl | Shift::Rcr if count == 1 => carry,
            Shift::Rcl | Shift::Rcr => to,
            _ => Cells::NONE,
        };
        for index in 0..to.count {
            let lowest = i32::from(index) * 8 + distance;
            let other = if count > 1 && carry.count > 0 { carry } else { counter };
            self.put(to.part(index, 1), All, [source(lowest), source(lowest + 7), other]);
        }
        self.put(Cells::CARRY, All, [source(last_out), counter]);
        if matches!(shift, Shift::Shl | Shift::Shr | Shift::Sar) {
            self.put(Cells::STATUS, All, [to, counter]);
        }
    }

    #[inline]
    fn text(&mut self, text: Text, counter: Cells) {
        let (op, [from, to], accumulator) =
            (&self.step.op, self.step.elements(), self.register(Reg::Ax));
        match text {
            Text::Move => self.copy(to, from),
            Text::Store => self.copy(to, accumulator),
            Text::Load => self.copy(accumulator, from),
            Text::Compare => self.put(Cells::FLAGS, All, [from, to]),
            Text::Scan => self.put(Cells::FLAGS, All, [accumulator, to]),
            Text::In => self.put(to, Port(self.step.registers.dx()), []),
            Text::Out => {}
        }
        let [si, di] = [Reg::Si, Reg::Di].map(|reg| Cells::general(op.address_width(), reg));
        for (moves, cells) in [(text.uses_si(), si), (text.uses_di(), di), (op.repeats(), counter)]
        {
            if moves {
                self.put(cells, Carrying, [cells]);
            }
        }
    }

    /// In protected mode it is the supervisor that pushes a frame.
    fn interrupt(&mut self) {
        if !self.step.is_protected() {
            let [flags, cs, ip] =
                [-1, -2, -3].map(|slot| self.step.slot(Reg::Sp, slot, Width::Word));
            self.copy(flags, Cells::FLAGS);
            self.copy(cs, Cells::segment(Segment::Cs));
            self.put(ip, State, []);
        }
    }

    fn later(&mut self, later: Later, to: Cells, from: Cells) {
        let [eax, ebx, ecx, edx] =
            [Reg::Ax, Reg::Bx, Reg::Cx, Reg::Dx].map(|reg| Cells::general(Width::Dword, reg));
        match later {
            Later::SwapBytes if self.width == Width::Word => self.put(to, All, []),
            Later::SwapBytes => {
                (0..to.count)
                    .for_each(|at| self.copy(to.part(at, 1), to.part(to.count - 1 - at, 1)));
            }
            Later::ExchangeAndAdd => {
                self.result(to, Carrying, [to, from]);
                self.copy(from, to);
            }
            Later::CompareAndExchange => {
                self.result(to, Bytewise, [to, from]);
                self.copy(self.register(Reg::Ax), to);
            }
            Later::CompareAndExchange8 => {
                let [low, high] = [0, 4].map(|beyond| self.step.operand_beyond(beyond, 4));
                for (half, old, new) in [(low, eax, ebx), (high, edx, ecx)] {
                    self.put(half, Bytewise, [half, new]);
                    self.copy(old, half);
                }
            }
            Later::Identify => {
                [eax, ebx, ecx, edx].into_iter().for_each(|it| self.put(it, State, []))
            }
            Later::ReadTimeStamp => [eax, edx].into_iter().for_each(|it| self.put(it, State, [])),
        }
    }
}
