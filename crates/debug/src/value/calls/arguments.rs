//! Values as the bytes that a routine is given, and where those go.

use rundos_cpu::{Cpu, Registers};
use rundos_symbols::{Format, Reach, Type, TypeId, TypeKind, Variable};

use super::routine::{Convention, Routine};
use crate::pointer::Pointer;
use crate::value::assign::float_bits;
use crate::value::{Change, Context, Outcome, Store, Term, Value, register};

/// No more is copied to the stack for one argument or result.
const MAX_SIZE: u32 = 0x4000;
const STRING_SIZE: usize = 256;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Class {
    Integer,
    Pointer,
    Real,
    Record,
}

pub(super) struct Argument {
    pub bytes: Vec<u8>,
    pub class: Class,
}

/// Makes room below the top of the stack.
pub(super) fn reserve(cpu: &mut Cpu, size: u32) -> Outcome<Pointer> {
    let (top, word) = (Pointer::stack(cpu), Pointer::pc(cpu).word_size());
    let room = if top.offset == 0 { 0x1_0000 } else { top.offset };
    if size > MAX_SIZE.min(room) {
        return Err("the stack has no room for the arguments".to_owned());
    }
    let top = top.plus(size.next_multiple_of(word).wrapping_neg());
    if top.is_wide {
        cpu.regs.set_esp(top.offset)
    } else {
        cpu.regs.set_sp(top.offset as u16)
    }
    Ok(top)
}

pub(super) fn push(cpu: &mut Cpu, bytes: &[u8]) -> Outcome<Pointer> {
    reserve(cpu, bytes.len() as u32).inspect(|top| cpu.memory.write(top.linear(), bytes))
}

pub(super) fn pointer(at: Pointer, reach: Reach, cpu: &Cpu) -> Argument {
    let mut bytes = at.offset.to_le_bytes()[..Pointer::pc(cpu).word_size() as usize].to_vec();
    match reach {
        Reach::Near => {}
        Reach::Far => bytes.extend(at.segment.to_le_bytes()),
        Reach::Segment => bytes = at.segment.to_le_bytes().into(),
    }
    Argument { bytes, class: Class::Pointer }
}

fn integer(value: i64, size: u32) -> Argument {
    Argument { bytes: value.to_le_bytes()[..size.min(8) as usize].to_vec(), class: Class::Integer }
}

/// A pointer to data, which a near one finds only in DS.
fn data_pointer(at: Pointer, reach: Reach, cpu: &Cpu) -> Outcome<Argument> {
    let data = Pointer::loaded(cpu, cpu.regs.ds(), at.linear());
    let near = data.with_offset(at.linear().wrapping_sub(data.base));
    match reach {
        Reach::Near if at != Pointer::default() && near.linear() != at.linear() => {
            Err(format!("a near pointer does not reach {at}"))
        }
        Reach::Near if at != Pointer::default() => Ok(pointer(near, reach, cpu)),
        _ => Ok(pointer(at, reach, cpu)),
    }
}

impl Context<'_> {
    /// That of the program's own pointers, or where none is known, that of the routine.
    pub(super) fn usual_reach(&self, routine: &Routine) -> Reach {
        let locals =
            self.info.functions.iter().flat_map(|it| it.parameters.iter().chain(&it.locals));
        let variables = locals.chain(self.info.globals.iter().map(|global| &global.variable));
        let lead: i64 =
            (variables.map(|variable| match self.info.types.resolve(variable.ty).kind {
                TypeKind::Pointer { reach: Reach::Near, .. } => -1,
                TypeKind::Pointer { reach: Reach::Far, .. } => 1,
                _ => 0,
            }))
            .sum();
        let is_far = lead > 0 || lead == 0 && routine.returns_by != super::Return::Near;
        if is_far && !routine.entry.is_wide { Reach::Far } else { Reach::Near }
    }

    pub(super) fn c_string(&self, text: &str, cpu: &mut Cpu) -> Outcome<Pointer> {
        push(cpu, &[self.encode(text)?, vec![0]].concat())
    }

    fn pascal_string(&self, value: &Value, cpu: &mut Cpu) -> Outcome<Pointer> {
        let text =
            self.text(value).ok_or_else(|| format!("{} is no string", self.type_name(value)))?;
        let mut bytes = self.encode(&text)?;
        bytes.insert(0, u8::try_from(bytes.len()).or(Err("the text is too long"))?);
        bytes.resize(STRING_SIZE, 0);
        push(cpu, &bytes)
    }

    /// The bytes that a variable of that type would have.
    pub(super) fn image_of(&self, ty: TypeId, value: &Value) -> Outcome<Vec<u8>> {
        match self.change(ty, Store::Memory(Pointer::default()), value.clone())? {
            Change::Memory(_, bytes) => Ok(bytes),
            _ => Err("that cannot be passed".to_owned()),
        }
    }

    /// Where a variable of the type is that holds the value: its own, or else one on the stack.
    fn referent(&self, ty: TypeId, value: &Value, cpu: &mut Cpu) -> Outcome<Pointer> {
        match (value, &self.info.types.resolve(ty).kind) {
            (&Value::Variable(_, Store::Memory(at)), _) => Ok(at),
            (_, TypeKind::PascalString) => self.pascal_string(value, cpu),
            _ => push(cpu, &self.image_of(ty, value)?),
        }
    }

    /// For a parameter whose type is known.
    pub(super) fn typed(&self, to: &Variable, value: &Value, cpu: &mut Cpu) -> Outcome<Argument> {
        let (ty, word) = (self.info.types.resolve(to.ty), Pointer::pc(cpu).word_size());
        match (&ty.kind, self.settled(value.clone())) {
            (&TypeKind::Pointer { target, reach, is_reference: true }, _) => {
                data_pointer(self.referent(target, value, cpu)?, reach, cpu)
            }
            (&TypeKind::Pointer { reach, .. }, Value::Text(text)) => {
                data_pointer(self.c_string(&text, cpu)?, reach, cpu)
            }
            (&TypeKind::Pointer { reach, target, .. }, Value::Pointer(at, _)) => {
                match self.info.types.resolve(target).kind {
                    TypeKind::Function { .. } => Ok(pointer(at, reach, cpu)),
                    _ => data_pointer(at, reach, cpu),
                }
            }
            (TypeKind::PascalString, _) => {
                data_pointer(self.pascal_string(value, cpu)?, Reach::Far, cpu)
            }
            (TypeKind::Record { .. } | TypeKind::Array { .. }, _) => self.aggregate(ty, value, cpu),
            (TypeKind::Float | TypeKind::Real48, _) => {
                Ok(Argument { bytes: self.image_of(to.ty, value)?, class: Class::Real })
            }
            (TypeKind::Set { .. }, _) => Err("a set cannot be passed".to_owned()),
            (_, number) => {
                self.image_of(to.ty, value)?;
                Ok(integer(self.integer(number)?, ty.size.max(word)))
            }
        }
    }

    /// C copies a record. Pascal passes its address, unless it fits a word or two.
    fn aggregate(&self, ty: &Type, value: &Value, cpu: &mut Cpu) -> Outcome<Argument> {
        let at = match *value {
            Value::Variable(own, Store::Memory(at))
                if self.info.types.resolve(own).size == ty.size =>
            {
                at
            }
            _ => return Err(format!("{} is not of its type", self.type_name(value))),
        };
        let is_small = matches!(ty.size, 1 | 2 | 4);
        if self.is_pascal() && !is_small {
            return data_pointer(at, Reach::Far, cpu);
        }
        let bytes = cpu.memory.read_vec(at.linear(), ty.size.min(MAX_SIZE + 1) as usize);
        let fits_registers = is_small && self.info.format == Format::Watcom;
        Ok(Argument { bytes, class: if fits_registers { Class::Integer } else { Class::Record } })
    }

    /// A number that is a `long` by its spelling or its size, as one.
    pub(super) fn widened(&self, term: &Term, value: Value) -> Outcome<Value> {
        let Value::Integer(number) = value else { return Ok(value) };
        let name = match number {
            -0x8000..=0xFFFF if !is_long(term) => return Ok(value),
            -0x8000_0000..0x8000_0000 => "long",
            0x8000_0000..=0xFFFF_FFFF => "unsigned long",
            _ => return Ok(value),
        };
        Ok(Value::Variable(self.named_type(name)?, Store::Constant(number)))
    }

    /// With no parameter to go by, as C promotes it. `5L` and a cast say more.
    pub(super) fn untyped(
        &self,
        term: &Term,
        value: &Value,
        routine: &Routine,
        cpu: &mut Cpu,
    ) -> Outcome<Argument> {
        let (word, own) = (
            routine.entry.word_size(),
            match *value {
                Value::Variable(ty, _) => Some(self.info.types.resolve(ty)),
                _ => None,
            },
        );
        let reach = match (term, own.map(|ty| &ty.kind)) {
            (Term::Cast(to, _), _) if let Some(reach) = to.reach => reach,
            (Term::Binary(":", _), _) if !routine.entry.is_wide => Reach::Far,
            (_, Some(&TypeKind::Pointer { reach, .. })) => reach,
            _ => self.usual_reach(routine),
        };
        if let Some(ty @ Type { kind: TypeKind::Record { .. }, .. }) = own {
            return self.aggregate(ty, value, cpu);
        }
        match self.scalar(value.clone())? {
            Value::Text(text)
                if !matches!(term, Term::Text(_, '\'')) || text.chars().count() != 1 =>
            {
                let is_counted = routine.convention == Convention::Pascal
                    && (self.is_pascal() || matches!(term, Term::Text(_, '\'')));
                match is_counted {
                    true => data_pointer(self.pascal_string(value, cpu)?, Reach::Far, cpu),
                    false => data_pointer(self.c_string(&text, cpu)?, reach, cpu),
                }
            }
            Value::Pointer(at, _) => Ok(pointer(at, reach, cpu)),
            Value::Real(real) => {
                let is_single = matches!(term, Term::Cast(to, _) if to.name == "float");
                let size = if is_single { 4 } else { 8 };
                let bytes = float_bits(real, size).to_le_bytes()[..size as usize].to_vec();
                Ok(Argument { bytes, class: Class::Real })
            }
            other => {
                let number = self.integer(other)?;
                let size = own.map_or(0, |ty| ty.size);
                Ok(integer(number, size.max(word)))
            }
        }
    }
}

fn is_long(term: &Term) -> bool {
    match term {
        Term::Word(word) => {
            word.starts_with(|first: char| first.is_ascii_digit())
                && word.trim_end_matches(['u', 'U']).ends_with(['l', 'L'])
                || register(word).is_some_and(|register| register.size == 4)
        }
        Term::Memory(width, _) => *width == crate::value::term::Width::Dword,
        Term::Unary("-" | "~", inner) => is_long(inner),
        _ => false,
    }
}

impl Convention {
    /// The registers that may take an argument, best first: one, or several from the lowest part up.
    fn registers(
        self,
        argument: &Argument,
        word: usize,
        is_microsoft: bool,
    ) -> &'static [&'static [&'static str]] {
        match (self, argument.class, word, argument.bytes.len().div_ceil(word)) {
            (_, Class::Record, ..) => &[],
            (_, Class::Real, ..) if !matches!(self, Self::Watcom { has_soft_reals: true, .. }) => {
                &[]
            }
            (Self::Watcom { .. }, _, 4, 1) => &[&["EAX"], &["EDX"], &["EBX"], &["ECX"]],
            (Self::Watcom { .. }, _, 4, 2) => &[&["EAX", "EDX"], &["EBX", "ECX"]],
            (Self::Watcom { .. }, _, _, 1) => &[&["AX"], &["DX"], &["BX"], &["CX"]],
            (Self::Watcom { .. }, _, _, 2) => &[&["AX", "DX"], &["BX", "CX"]],
            (Self::Watcom { .. }, _, 2, 4) => &[&["DX", "CX", "BX", "AX"]],
            (Self::Fastcall, Class::Pointer, _, 1) if is_microsoft => &[&["BX"], &["AX"], &["DX"]],
            (Self::Fastcall, _, _, 1) => &[&["AX"], &["DX"], &["BX"]],
            (Self::Fastcall, Class::Integer, _, 2) => &[&["AX", "DX"]],
            _ => &[],
        }
    }

    /// Loads registers, and gives the arguments for the stack in the order of their pushing.
    pub(super) fn place(
        self,
        arguments: &[&Argument],
        registers: &mut Registers,
        (word, format): (usize, Format),
    ) -> Vec<Vec<u8>> {
        let (mut taken, mut pushed) = (Vec::<&str>::new(), Vec::new());
        for argument in arguments {
            let mut choices = self.registers(argument, word, format != Format::Borland).iter();
            let free = choices.find(|names| !names.iter().any(|name| taken.contains(name)));
            // After one argument on the stack, Watcom has all there.
            let Some(names) = free.filter(|_| self == Self::Fastcall || pushed.is_empty()) else {
                pushed.push(argument.bytes.clone());
                continue;
            };
            taken.extend(*names);
            for (name, part) in names.iter().zip(argument.bytes.chunks(word)) {
                let value = part.iter().rfold(0, |value, &byte| value << 8 | u32::from(byte));
                register(name).inspect(|register| register.set(registers, value));
            }
        }
        // One that wants registers, and removes nothing, never looks at these.
        if let Self::Watcom { may_be_variadic: true, .. } = self {
            pushed = arguments.iter().map(|argument| argument.bytes.clone()).collect();
        }
        if matches!(self, Self::C | Self::Watcom { .. }) {
            pushed.reverse();
        }
        pushed
    }
}
