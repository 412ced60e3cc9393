//! The variables of a program, in the terms of its source.

mod assign;
mod evaluate;
mod names;
mod operators;
mod scalars;
mod show;
mod syntax;
#[cfg(test)]
mod tests;

use std::rc::Rc;

use rundos_cpu::Cpu;
use rundos_roms::CodePage;
use rundos_symbols::{Bits, DebugInfo, Language, Register, TypeId};

pub(crate) use self::assign::Change;
pub(crate) use self::syntax::Term;
use crate::Debuggee;
use crate::frames::StackFrame;
use crate::pointer::Pointer;
use crate::run::Run;
use crate::symbols::{Image, Symbols};

type Outcome<T> = Result<T, String>;

/// Where the bytes of a variable are.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Store {
    Memory(Pointer),
    Field(Pointer, Bits),
    /// One register, or a pair with the high one last.
    Registers(Register, Option<Register>),
    Constant(i64),
}

#[derive(Clone, Debug)]
pub(crate) enum Value {
    Integer(i64),
    Truth(bool),
    Real(f64),
    Text(String),
    /// An address, with the type of what is there.
    Pointer(Pointer, TypeId),
    Variable(TypeId, Store),
}

/// What the names in an expression mean in one frame.
pub(crate) struct Context<'a> {
    machine: &'a dyn Debuggee,
    symbols: &'a Symbols,
    /// The exit code of the program, once it has one.
    status: Option<u8>,
    frame: &'a StackFrame,
    image: Option<&'a Image>,
    info: Rc<DebugInfo>,
    language: Language,
}

impl<'a> Context<'a> {
    /// In code that has no symbols, such as a DOS service, the newest program's names hold.
    pub fn new(run: &'a Run, frame: &'a StackFrame) -> Self {
        let symbols = run.symbols();
        let own = frame.site.as_ref().and_then(|site| symbols.image_with(&site.info));
        let image = own.or_else(|| symbols.images().next());
        let info = image.map(|image| image.info.clone()).unwrap_or_default();
        let module = frame.site.as_ref().and_then(|site| site.info.module_at(site.address));
        let first = info.functions.first().map(|function| function.module);
        let module = module.filter(|_| own.is_some()).or(first);
        let language = module.map(|module| info.modules[module].language).unwrap_or_default();
        Self {
            machine: &run.machine,
            symbols,
            status: run.exit_code(),
            frame,
            image,
            info,
            language,
        }
    }

    fn cpu(&self) -> &Cpu {
        self.machine.cpu()
    }

    fn page(&self) -> CodePage {
        self.machine.code_page()
    }

    fn is_pascal(&self) -> bool {
        self.language == Language::Pascal
    }

    /// `text` as an expression, if it is one that names a variable or constant of the source.
    pub fn recognise(&self, text: &str) -> Option<Term> {
        Term::parse(text).ok().filter(|term| self.has_source_names(term))
    }

    pub fn has_source_names(&self, term: &Term) -> bool {
        term.any_name(&|name| self.source_name(name).is_some())
    }

    /// The address and size of a variable, or of a part of one.
    pub fn extent(&self, term: &Term) -> Outcome<(Pointer, u32)> {
        let term = if let Term::Unary("&", inner) = term { inner } else { term };
        match self.evaluate(term)? {
            Value::Variable(ty, Store::Memory(at)) => Ok((at, self.info.types.resolve(ty).size)),
            Value::Variable(_, Store::Field(at, bits)) => {
                Ok((at, (u32::from(bits.shift) + u32::from(bits.count)).div_ceil(8)))
            }
            Value::Variable(_, Store::Registers(..)) => Err("that is in a register".to_owned()),
            _ => Err("that has no address".to_owned()),
        }
    }

    /// Each argument and local as `name = value`.
    pub fn locals(&self) -> Option<Vec<String>> {
        let site = self.frame.site.as_ref()?;
        let function = site.function()?;
        let all = function.parameters.iter().chain(function.locals_at(site.address));
        let base = self.frame.base(self.cpu());
        Some(all.map(|variable| self.show_variable(variable, base, false)).collect())
    }

    /// `sum(count = 3)`, if the routine has arguments.
    pub fn signature(&self) -> Option<String> {
        let function = self.frame.site.as_ref()?.function()?;
        let base = self.frame.base(self.cpu());
        let each = function.parameters.iter().map(|it| self.show_variable(it, base, true));
        let arguments = each.collect::<Vec<_>>().join(", ");
        (!arguments.is_empty()).then(|| format!("{}({arguments})", function.name))
    }
}
