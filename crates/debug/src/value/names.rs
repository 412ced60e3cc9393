//! What a name stands for.

use rundos_cpu::FarPtr;
use rundos_symbols::{Language, Place, TypeId, TypeKind, Variable};

use super::{Context, Outcome, Store, Value};
use crate::debugger::expression::register;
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
            let is_object =
                |it: &&Variable| it.name == "this" || it.name.eq_ignore_ascii_case("self");
            let object = all().find(is_object).and_then(|it| self.variable(it, base).ok());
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
        if self.language == Language::Assembly && register(name).is_some() {
            return None;
        }
        self.local(name).or_else(|| self.global(name)).or_else(|| self.enumerator(name))
    }

    pub(super) fn name(&self, name: &str) -> Outcome<Value> {
        if let Some(value) = self.source_name(name) {
            return value;
        } else if let Some(register) = register(name) {
            return Ok(Value::Integer(register.get(&self.frame.registers).into()));
        }
        let label = || self.symbols.find(name).map(|at| Value::Pointer(at, TypeId::default()));
        match name.to_ascii_lowercase().as_str() {
            "true" => Ok(Value::Truth(true)),
            "false" => Ok(Value::Truth(false)),
            "nil" | "null" => Ok(Value::Integer(0)),
            "$status" => {
                Ok(Value::Integer(self.status.ok_or("the program has not exited")?.into()))
            }
            _ => label().ok_or_else(|| match self.info.globals.len() + self.info.functions.len() {
                0 => format!(
                    "`{name}` is unknown: no program in memory has debug information for variables"
                ),
                _ => format!("there is no variable `{name}` here"),
            }),
        }
    }

    pub(super) fn named_type(&self, name: &str) -> Outcome<TypeId> {
        let types: Vec<_> = self.info.types.iter().filter(|(_, ty)| ty.size > 0).collect();
        let found = self.pick(&types, |(_, ty)| &ty.name, name).map(|(id, _)| *id);
        found.ok_or_else(|| format!("the program has no type `{name}`"))
    }
}
