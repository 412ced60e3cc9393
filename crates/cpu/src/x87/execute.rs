//! Instructions as they act on the register stack and the status word.

use super::convert::load;
use super::decode::{Format, Function, Op, decode};
use super::float::{Class, Float80, Value};
use super::rounding::Calculator;
use super::transcendental::{Circular, too_large_an_angle};
use super::wide::Wide;
use super::{
    AFFINE, C0, C1, C2, C3, Chip, Context, DENORMAL, EXCEPTIONS, Effect, Fpu, INVALID, STACK_FAULT,
    ZERO_DIVIDE,
};

impl Fpu {
    /// Runs one instruction. `operand` has room for what [`super::operand`] says, and holds the
    /// bytes if they are to be read. An undefined instruction does nothing.
    pub fn execute(&mut self, opcode: u16, operand: &mut [u8], context: Context) -> Effect {
        let op = decode(opcode);
        if let Op::Control(control) = op {
            return self.administer(control, operand, context);
        }
        let early = self.chip < Chip::I387;
        if op == Op::Undefined || early && op.is_new_in_387() {
            log::debug!("undefined coprocessor opcode {opcode:03X} at {:05X}", context.instruction);
            return Effect::None;
        }
        self.note_operation(opcode, context);
        let projective = early && self.control & AFFINE == 0;
        let calculator = &mut Calculator { control: self.control, projective, raised: 0 };
        let effect = self.perform(op, opcode as u8 & 7, operand, calculator);
        if calculator.refused() && calculator.raised & STACK_FAULT == 0 {
            calculator.raised &= INVALID | DENORMAL | ZERO_DIVIDE;
        }
        self.status = self.status & !C1 | calculator.raised;
        effect
    }

    #[inline(always)]
    pub(crate) fn note_operation(&mut self, opcode: u16, context: Context) {
        self.last.opcode = opcode & 0x7FF;
        self.last.instruction = context.instruction;
        let [code, data] = context.selectors.unwrap_or_default();
        self.last.code = code;
        if opcode & 0xC0 != 0xC0 {
            (self.last.operand, self.last.data) = (context.operand, data.into());
        }
    }

    #[inline(always)]
    fn perform(&mut self, op: Op, other: u8, bytes: &mut [u8], calc: &mut Calculator) -> Effect {
        match op {
            Op::BinaryMemory(operation, _)
            | Op::BinaryIntoTop(operation)
            | Op::BinaryIntoOther { operation, .. } => {
                let (source, target, pop) = match op {
                    Op::BinaryMemory(_, format) => (load(format, bytes), 0, false),
                    Op::BinaryIntoOther { pop, .. } => (self.value(other), other, pop),
                    _ => (self.value(other), 0, false),
                };
                let result = calc.binary(operation, self.value(0), source);
                self.deliver(target, result, pop, calc);
            }
            Op::CompareMemory { format, pops } => {
                self.compare(load(format, bytes), false, pops, calc);
            }
            Op::Compare { quiet, pops } => self.compare(self.value(other), quiet, pops, calc),
            Op::Load(format) => {
                let value = load(format, bytes);
                let exact = format == Format::Extended || value.class == Class::Normal;
                if exact || !self.is_empty(7) {
                    self.push_checked(value.bits, calc);
                } else {
                    calc.note_denormals(value, value);
                    let bits = calc.non_number(value, value).unwrap_or(value.bits);
                    self.push_checked(bits, calc);
                }
            }
            Op::Store { format, pop } => {
                let value = if format == Format::Extended { self.raw(0) } else { self.value(0) };
                if calc.store(format, value, bytes) {
                    self.pop_if(pop);
                    return Effect::Store;
                }
            }
            Op::LoadRegister => {
                let value = self.copy(other, calc);
                self.push_checked(value, calc);
            }
            Op::StoreRegister { pop } => {
                let value = self.copy(0, calc);
                self.deliver(other, value, pop, calc);
            }
            Op::Exchange => {
                let (top, value) = (self.copy(0, calc), self.copy(other, calc));
                self.deliver(0, value, false, calc);
                self.deliver(other, top, false, calc);
            }
            Op::Free { pop } => {
                self.occupied &= !(1 << self.physical(other));
                self.pop_if(pop);
            }
            Op::Function(function) => self.function(function, other, calc),
            Op::Control(_) | Op::Undefined => {}
        }
        Effect::None
    }

    #[inline(never)]
    fn function(&mut self, function: Function, low_bits: u8, calc: &mut Calculator) {
        let (x, y) = (self.value(0), self.value(1));
        let (target, result) = match function {
            Function::ChangeSign | Function::Absolute => {
                let bits = self.copy(0, calc);
                let negative = function == Function::ChangeSign && !bits.negative();
                (0, if self.is_empty(0) { bits } else { bits.with_sign(negative) })
            }
            Function::PowerOfTwoMinusOne => (0, calc.power_of_two_minus_one(x)),
            Function::SquareRoot => (0, calc.square_root(x)),
            Function::RoundToInteger => (0, calc.round_to_integer(x)),
            Function::Scale => (0, calc.scale(x, y)),
            Function::Logarithm => (1, calc.logarithm(y, x)),
            Function::LogarithmOfOnePlus => (1, calc.logarithm_of_one_plus(y, x)),
            Function::Arctangent => (1, calc.arctangent(y, x)),
            Function::Remainder | Function::NearestRemainder => {
                let (result, codes) = calc.remainder(x, y, function == Function::NearestRemainder);
                self.status &= !C2;
                if let Some(codes) = codes.filter(|_| !calc.refused()) {
                    self.set_codes(codes, calc);
                }
                (0, result)
            }
            Function::Circular(_) | Function::SineAndCosine => return self.angular(function, calc),
            Function::Extract if self.chip < Chip::I387 && x.class == Class::Zero => {
                return self.split(calc, |_| (x.bits, x.bits));
            }
            Function::Extract => return self.split(calc, |calc| calc.extract(x)),
            Function::Test => return self.compare(Float80::ZERO.into(), false, 0, calc),
            Function::Examine => return self.set_codes(self.examine(), calc),
            Function::Constant => return self.push_checked(self.constant(low_bits), calc),
            Function::DecrementTop => return self.top = self.physical(7) as u8,
            Function::IncrementTop => return self.top = self.physical(1) as u8,
            Function::Nothing => return calc.raised |= self.status & C1,
        };
        self.deliver(target, result, target == 1, calc);
    }

    /// FSIN, FCOS, FPTAN and FSINCOS.
    fn angular(&mut self, function: Function, calc: &mut Calculator) {
        let x = self.value(0);
        let pushes = !matches!(function, Function::Circular(Circular::Sine | Circular::Cosine));
        self.status &= !C2;
        if too_large_an_angle(x) && (!pushes || self.is_empty(7)) {
            self.status |= C2;
            return;
        }
        match function {
            Function::Circular(Circular::Tangent) => self.split(calc, |calc| {
                let tangent = calc.circular(Circular::Tangent, x);
                (tangent, if Value::from(tangent).is_nan() { tangent } else { Float80::ONE })
            }),
            Function::Circular(function) => {
                let result = calc.circular(function, x);
                self.deliver(0, result, false, calc);
            }
            _ => self.split(calc, |calc| {
                let sine = calc.circular(Circular::Sine, x);
                calc.raised &= !C1;
                (sine, calc.circular(Circular::Cosine, x))
            }),
        }
    }

    /// Replaces ST(0) with the first of two results and pushes the second.
    fn split(
        &mut self,
        calc: &mut Calculator,
        compute: impl FnOnce(&mut Calculator) -> (Float80, Float80),
    ) {
        let (first, second) = if self.is_empty(0) || self.is_empty(7) {
            compute(calc)
        } else {
            calc.raised |= C1;
            (calc.stack_fault(), Float80::INDEFINITE)
        };
        if !calc.refused() {
            self.put(0, first);
            self.push(second);
        }
    }

    fn constant(&self, number: u8) -> Float80 {
        let exact = match number {
            0 => return Float80::ONE,
            1 => Wide::LOG2_10,
            2 => Wide::LOG2_E,
            3 => Wide::PI,
            4 => Wide::LOG10_2,
            5 => Wide::LN_2,
            _ => return Float80::ZERO,
        };
        // Only the 387 rounds constants as the control word says. None reports that it did.
        let control = if self.chip == Chip::I387 { self.control } else { EXCEPTIONS };
        Calculator { control, projective: false, raised: 0 }.round(exact)
    }

    fn examine(&self) -> u16 {
        let kind = match self.raw(0).class {
            Class::Unsupported => 0,
            Class::QuietNan | Class::SignalingNan => C0,
            Class::Normal => C2,
            Class::Infinity => C2 | C0,
            Class::Zero => C3,
            Class::Empty => C3 | C0,
            Class::Denormal => C3 | C2,
        };
        kind | if self.register(0).negative() { C1 } else { 0 }
    }

    #[inline]
    fn compare(&mut self, source: Value, quiet: bool, pops: u8, calc: &mut Calculator) {
        let codes = calc.compare(self.value(0), source, quiet);
        self.set_codes(codes, calc);
        if !calc.refused() {
            self.pop_if(pops > 0);
            self.pop_if(pops > 1);
        }
    }

    #[inline]
    fn set_codes(&mut self, codes: u16, calc: &mut Calculator) {
        self.status = self.status & !(C0 | C2 | C3) | codes;
        calc.raised |= codes & C1;
    }

    #[inline]
    fn raw(&self, index: u8) -> Value {
        if self.is_empty(index) { Value::EMPTY } else { self.register(index).into() }
    }

    /// ST(`index`) as an operand of arithmetic.
    #[inline]
    fn value(&self, index: u8) -> Value {
        let value = self.raw(index);
        if value.class == Class::Unsupported && self.chip < Chip::I387 {
            return value.bits.as_early_chips_read_it().into();
        }
        value
    }

    /// ST(`index`) as something to move, whatever its bits mean.
    #[inline]
    fn copy(&self, index: u8, calc: &mut Calculator) -> Float80 {
        if self.is_empty(index) { calc.stack_fault() } else { self.register(index) }
    }

    #[inline]
    pub(super) fn put(&mut self, index: u8, value: Float80) {
        self.set_register(index, value);
        self.occupied |= 1 << self.physical(index);
    }

    #[inline]
    fn deliver(&mut self, index: u8, result: Float80, pop: bool, calc: &Calculator) {
        if !calc.refused() {
            self.put(index, result);
            self.pop_if(pop);
        }
    }

    #[inline]
    pub(super) fn push(&mut self, value: Float80) {
        self.top = self.physical(7) as u8;
        self.put(0, value);
    }

    /// A load goes ahead in spite of an unmasked denormal.
    #[inline]
    fn push_checked(&mut self, mut value: Float80, calc: &mut Calculator) {
        if !self.is_empty(7) && calc.raised & STACK_FAULT == 0 {
            calc.raised |= C1;
            value = calc.stack_fault();
        }
        if !calc.unmasked(INVALID) {
            self.push(value);
        }
    }

    #[inline]
    pub(super) fn pop_if(&mut self, pop: bool) {
        if pop {
            self.occupied &= !(1 << self.physical(0));
            self.top = self.physical(1) as u8;
        }
    }
}
