//! Expressions: over the variables of a program, its symbols, and the machine.

mod addresses;
mod assign;
mod calls;
mod dialects;
mod evaluate;
mod names;
mod operators;
mod parts;
mod printf;
mod scalars;
mod session;
mod show;
mod syntax;
mod term;
#[cfg(test)]
mod tests;
mod tokens;

use std::borrow::Cow;
use std::rc::Rc;

use rundos_cpu::{Cpu, Registers};
use rundos_roms::CodePage;
use rundos_symbols::{Bits, DebugInfo, Language, Register, TypeId};

pub(crate) use self::assign::Change;
use self::calls::Twins;
pub(crate) use self::calls::{RawCall, Return, Twin};
pub(crate) use self::parts::{Named, Parts};
pub(crate) use self::session::Session;
pub(crate) use self::syntax::Parser;
pub(crate) use self::term::Term;
pub(crate) use self::tokens::{number, register, split_outside_quotes};
use crate::frames::StackFrame;
use crate::pointer::Pointer;
use crate::run::Run;
use crate::symbols::{Image, Symbols, with_c_types};
use crate::{Debuggee, Stage};

thread_local! {
    static NO_INFO: Rc<DebugInfo> = with_c_types(DebugInfo::default()).into();
}

type Outcome<T> = Result<T, String>;

/// How the words of an expression are read. In both, a name wins over a number.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Notation {
    /// Numbers are decimal, and a variable stands for its value.
    Source,
    /// Numbers are hexadecimal, and a variable stands for its address, as in DEBUG.
    Machine,
}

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
    /// What a procedure returns.
    Void,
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
    machine: &'a Stage,
    session: &'a Session,
    symbols: &'a Symbols,
    /// The exit code of the program, once it has one.
    status: Option<u8>,
    frame: Cow<'a, StackFrame>,
    image: Option<&'a Image>,
    info: Rc<DebugInfo>,
    language: Language,
    twins: Twins,
    /// The registers that a routine came back with, in place of the real ones.
    returned: Option<Registers>,
}

impl<'a> Context<'a> {
    pub fn new(run: &'a Run, frame: &'a StackFrame) -> Self {
        Self::of(run, Cow::Borrowed(frame))
    }

    /// That of the innermost frame, as far as the processor alone tells.
    pub fn innermost(run: &'a Run) -> Self {
        Self::of(run, Cow::Owned(StackFrame::innermost(run.machine.cpu(), run.symbols())))
    }

    /// In code that has no symbols, such as a DOS service, the newest program's names hold.
    fn of(run: &'a Run, frame: Cow<'a, StackFrame>) -> Self {
        let symbols = run.symbols();
        let own = frame.site.as_ref().and_then(|site| symbols.image_with(&site.info));
        let image = own.or_else(|| symbols.images().next());
        let info = image.map_or_else(|| NO_INFO.with(Rc::clone), |image| image.info.clone());
        let module = frame.site.as_ref().and_then(|site| site.info.module_at(site.address));
        let first = info.functions.first().map(|function| function.module);
        let module = module.filter(|_| own.is_some()).or(first);
        let language = module.map(|module| info.modules[module].language).unwrap_or_default();
        Self {
            machine: &run.machine,
            session: &run.session,
            symbols,
            status: run.exit_code(),
            frame,
            image,
            info,
            language,
            twins: Twins::default(),
            returned: None,
        }
    }

    /// The same names, in the copy that `call` has left.
    pub fn after(self, twin: Rc<Twin>) -> Self {
        let returned = Some(twin.cpu().regs);
        self.twins.add(twin);
        Self { returned, ..self }
    }

    pub fn twin(&self) -> Option<Rc<Twin>> {
        self.twins.last().cloned()
    }

    /// After a call, that of the copy.
    pub fn cpu(&self) -> &Cpu {
        self.twins.last().map_or(self.machine.cpu(), |twin| twin.cpu())
    }

    /// The source sees those of its frame.
    pub fn registers(&self, notation: Notation) -> &Registers {
        self.returned.as_ref().unwrap_or(match notation {
            Notation::Source => &self.frame.registers,
            Notation::Machine => &self.machine.cpu().regs,
        })
    }

    fn page(&self) -> CodePage {
        self.machine.code_page()
    }

    fn is_pascal(&self) -> bool {
        self.language == Language::Pascal
    }

    /// `text` as an expression, if it is one in the notation of the source.
    pub fn recognise(&self, text: &str) -> Option<Term> {
        Term::parse(text).ok().filter(|term| self.is_of_source(term))
    }

    /// That of the source if a variable is named, a function called or a type used. What is inside
    /// an address does not count.
    pub fn notation(&self, term: &Term) -> Notation {
        if self.is_of_source(term) { Notation::Source } else { Notation::Machine }
    }

    fn is_of_source(&self, term: &Term) -> bool {
        match term {
            Term::Text(..) | Term::Memory(..) | Term::Binary(":", _) => false,
            Term::Call(..) | Term::Cast(..) | Term::Unary("sizeof", _) => true,
            Term::Word(word) => {
                self.script_variable(word).is_some() || self.source_name(word).is_some()
            }
            Term::Member(inner, _) | Term::Unary(_, inner) => self.is_of_source(inner),
            Term::Index(both) | Term::Binary(_, both) => {
                both.iter().any(|it| self.is_of_source(it))
            }
        }
    }

    /// In the notation that the expression calls for.
    pub fn value(&self, term: &Term) -> Outcome<Value> {
        self.evaluate(term, self.notation(term))
    }

    pub fn number(&self, term: &Term) -> Outcome<i64> {
        self.integer(self.value(term)?)
    }

    pub fn is_true(&self, term: &Term) -> Outcome<bool> {
        self.truth(self.value(term)?)
    }

    /// Each argument and local as `name = value`.
    pub fn locals(&self) -> Option<Vec<String>> {
        Some(self.local_values()?.iter().map(|named| self.show_named(named, false)).collect())
    }

    /// `sum(count = 3)`, if the routine has arguments.
    pub fn signature(&self) -> Option<String> {
        let function = self.frame.site.as_ref()?.function()?;
        let named = self.named(function.parameters.iter());
        let each = named.iter().map(|named| self.show_named(named, true));
        let arguments = each.collect::<Vec<_>>().join(", ");
        (!arguments.is_empty()).then(|| format!("{}({arguments})", function.name))
    }
}
