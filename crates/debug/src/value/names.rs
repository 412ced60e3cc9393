//! What a name stands for.

use rundos_cpu::FarPtr;
use rundos_symbols::{Language, Place, Type, TypeId, TypeKind, Variable};

use super::calls::is_object;
use super::session::is_variable_name;
use super::tokens::{is_numeral, number, register, source_number};
use super::{Context, Notation, Outcome, Store, Value};
use crate::Debuggee;
use crate::pointer::Pointer;

/// No Pascal routine is declared deeper, though a damaged file may say so.
const MAX_NESTING: usize = 16;

impl Context<'_> {
    /// The exact name first. Pascal and assembly language ignore case, and some linkers lose it.
    pub(super) fn pick<'v, T: 'v>(
        &self,
        items: impl IntoIterator<Item = &'v T>,
        name: impl Fn(&T) -> &str,
        wanted: &str,
    ) -> Option<&'v T> {
        let alike = items.into_iter().filter(|item| name(item).eq_ignore_ascii_case(wanted));
        alike.min_by_key(|item| name(item) != wanted)
    }

    /// The value of a variable whose routine has its frame at `base`.
    pub(super) fn variable(&self, variable: &Variable, base: Pointer) -> Outcome<Value> {
        let store = match variable.place {
            Place::Static(address) => {
                let at = self.image.and_then(|image| image.place_data(address));
                Store::Memory(at.ok_or_else(|| format!("`{}` is not in memory", variable.name))?)
            }
            Place::Absolute { segment, offset } => Store::Memory(FarPtr { segment, offset }.into()),
            Place::Frame(distance) => Store::Memory(base.plus(distance as u32)),
            Place::Register(register) => Store::Registers(register, None),
            Place::Pair { high, low } => Store::Registers(low, Some(high)),
            Place::Constant(value) => Store::Constant(value),
        };
        self.unwrap_reference(Value::Variable(variable.ty, store))
    }

    pub(super) fn unwrap_reference(&self, value: Value) -> Outcome<Value> {
        match value {
            Value::Variable(ty, _)
                if let TypeKind::Pointer { is_reference: true, .. } =
                    self.info.types.resolve(ty).kind =>
            {
                self.follow(value)
            }
            _ => Ok(value),
        }
    }

    /// A local of this routine, or of one that it is declared in.
    fn local(&self, name: &str) -> Option<Outcome<Value>> {
        let mut address = self.frame.site.as_ref()?.address;
        let mut base = self.frame.base(self.cpu());
        for _ in 0..MAX_NESTING {
            let function = self.info.function_at(address)?;
            let all = || function.locals_at(address).chain(&function.parameters);
            if let Some(variable) = self.pick(all(), |variable| &variable.name, name) {
                return Some(self.variable(variable, base));
            }
            let object = all().find(|it| is_object(it)).and_then(|it| self.variable(it, base).ok());
            if let Some(member) = object.and_then(|object| self.member(object, name).ok()) {
                return Some(Ok(member));
            }
            address = function.enclosing?;
            let link = base.plus(if function.is_far { 6 } else { 4 });
            base = base.with_offset(self.cpu().memory.read16(link.linear()).into());
        }
        None
    }

    fn global(&self, name: &str) -> Option<Outcome<Value>> {
        let module = self.frame.site.as_ref().and_then(|site| self.info.module_at(site.address));
        let global = self.info.find_global(name, module)?;
        Some(self.variable(&global.variable, Pointer::default()))
    }

    fn enumerator(&self, name: &str) -> Option<Outcome<Value>> {
        self.info.types.iter().find_map(|(id, ty)| {
            let TypeKind::Enum { values } = &ty.kind else { return None };
            let (_, value) = self.pick(values, |(name, _)| name, name)?;
            Some(Ok(Value::Variable(id, Store::Constant(*value))))
        })
    }

    /// A variable or constant of the source. In assembly language a register hides it.
    pub(super) fn source_name(&self, name: &str) -> Option<Outcome<Value>> {
        if is_numeral(name) || self.language == Language::Assembly && register(name).is_some() {
            return None;
        }
        self.local(name).or_else(|| self.global(name)).or_else(|| self.enumerator(name))
    }

    /// A name such as `add` hides the number that is spelled the same; `0add` is always the number.
    pub(super) fn word(&self, word: &str, notation: Notation) -> Outcome<Value> {
        if !is_numeral(word)
            && let Some(value) = self.name(word, notation)
        {
            return value;
        }
        // Outside Pascal, `$a` is more likely a variable that has not been set.
        let is_unset = is_variable_name(word) && !self.is_pascal() && word != word.to_uppercase();
        let integer = match notation {
            Notation::Machine if !word.starts_with('$') => number(word),
            _ if is_numeral(word) || word.starts_with('$') && !is_unset => source_number(word),
            _ => None,
        };
        let real = || word.parse().ok().filter(|_| is_numeral(word)).map(Value::Real);
        integer.map(Value::Integer).or_else(real).ok_or_else(|| self.unknown(word, notation))
    }

    fn name(&self, name: &str, notation: Notation) -> Option<Outcome<Value>> {
        let register = register(name).map(|it| it.get(self.registers(notation)));
        let register = register.map(|value| Ok(Value::Integer(value.into())));
        let known = match notation {
            Notation::Source => self.source_name(name).or(register),
            Notation::Machine => {
                register.or_else(|| Some(self.source_name(name)?.map(Value::into_address)))
            }
        };
        known.or_else(|| {
            Some(Ok(match name.to_ascii_lowercase().as_str() {
                "." | "$pc" => Value::address(self.pc()),
                "$status" => match self.status {
                    Some(code) => Value::Integer(code.into()),
                    None => return Some(Err("the program has not exited".to_owned())),
                },
                _ if let Some(value) = self.script_variable(name) => value,
                _ if let Some(at) = self.symbols.find(name) => Value::address(at),
                "true" => Value::Truth(true),
                "false" => Value::Truth(false),
                "nil" | "null" => Value::Integer(0),
                _ => Value::Integer(self.origin(name)?.into()),
            }))
        })
    }

    /// The segment that the addresses of a program's image count from.
    pub(super) fn origin(&self, name: &str) -> Option<u16> {
        let programs = &self.symbols.programs;
        let program = match name.eq_ignore_ascii_case("$image") {
            true => programs.process(self.machine.current_psp()),
            false => programs.list.iter().rfind(|it| it.name.eq_ignore_ascii_case(name)),
        };
        program.map(|program| program.origin())
    }

    fn unknown(&self, word: &str, notation: Notation) -> String {
        let has_variables = self.info.globals.len() + self.info.functions.len() > 0;
        match notation {
            _ if is_variable_name(word) => format!("`{word}` has not been set"),
            Notation::Machine => format!("`{word}` is no register, symbol or hexadecimal number"),
            _ if is_numeral(word) => format!("`{word}` is no decimal number; 0x1F is hexadecimal"),
            _ if has_variables => format!("there is no variable `{word}` here"),
            _ => format!(
                "`{word}` is unknown: no program in memory has debug information for variables"
            ),
        }
    }

    pub(super) fn named_type(&self, name: &str) -> Outcome<TypeId> {
        let is_whole = |(id, ty): &(_, &Type)| ty.size > 0 || *id == TypeId::default();
        let types: Vec<_> = self.info.types.iter().filter(is_whole).collect();
        let found = self.pick(&types, |(_, ty)| &ty.name, name).map(|(id, _)| *id);
        found.ok_or_else(|| format!("the program has no type `{name}`"))
    }
}
