//! What is called, and how it wants to be.

use std::collections::HashSet;

use rundos_cpu::{Cpu, InstructionKind};
use rundos_symbols::{Format, Function, Language, Place, TypeKind, Variable};

use crate::pointer::Pointer;
use crate::symbols::lookup;
use crate::value::{Context, Outcome, Store, Value, number};

/// So many instructions are read in looking for a routine's return.
const MAX_SCANNED: usize = 4000;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Convention {
    /// The last argument is pushed first.
    C,
    /// The first is.
    Pascal,
    /// AX, DX, BX and CX, and then as C. Built for no coprocessor, it has reals there too.
    /// A routine with variable arguments has the same kind of name, and takes all as C.
    Watcom { has_soft_reals: bool, may_be_variadic: bool },
    /// AX, DX and BX, and the others as Pascal.
    Fastcall,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Return {
    Near,
    Far,
    Interrupt,
}

pub(super) struct Routine<'a> {
    pub entry: Pointer,
    pub function: Option<&'a Function>,
    /// In the order of the source, if that is known.
    pub parameters: Option<Vec<&'a Variable>>,
    pub returns_by: Return,
    pub convention: Convention,
}

/// The length of a coprocessor's instruction that is written as an interrupt, for an emulator.
fn emulated_length(cpu: &Cpu, at: Pointer) -> Option<u32> {
    let byte = |index| cpu.memory.read8(at.plus(index).linear());
    let start = match (byte(0), byte(1)) {
        (0xCD, 0x34..=0x3B) => 2,
        (0xCD, 0x3C) => 3,
        _ => return None,
    };
    let displacement = match (byte(start) >> 6, byte(start) & 7) {
        (0, 6) | (2, _) => 2,
        (1, _) => 1,
        _ => 0,
    };
    Some(start + 1 + displacement)
}

/// What the code of a routine shows of its convention.
#[derive(Default)]
struct Scan {
    /// Its first return, and how many bytes of arguments that removes.
    exit: Option<(Return, i64)>,
    reads_stack: bool,
}

fn scan(cpu: &Cpu, entry: Pointer) -> Scan {
    let (mut pending, mut seen, mut scan) = (vec![entry], HashSet::new(), Scan::default());
    while let Some(at) = pending.pop().filter(|_| seen.len() < MAX_SCANNED) {
        if !seen.insert(at.linear()) {
            continue;
        }
        let (code, target) = at.disassemble(cpu);
        let (name, operand) = code.text.split_once(' ').unwrap_or((&code.text, ""));
        if code.kind == InstructionKind::Return {
            let kind = match name {
                _ if name.starts_with("iret") => Return::Interrupt,
                _ if name.starts_with("retf") || operand.starts_with("far") => Return::Far,
                _ => Return::Near,
            };
            let count = operand.rsplit(' ').next().and_then(number).unwrap_or(0);
            scan.exit.get_or_insert((kind, count));
        }
        scan.reads_stack |= operand.contains("bp+") || emulated_length(cpu, at).is_some();
        if scan.reads_stack && scan.exit.is_some() {
            break;
        }
        pending.extend(target.filter(|_| code.kind != InstructionKind::Call));
        let length = emulated_length(cpu, at).unwrap_or(code.length.max(1).into());
        let goes_on = name != "jmp" && code.kind != InstructionKind::Return;
        pending.extend(goes_on.then(|| at.plus(length)));
    }
    scan
}

impl Context<'_> {
    /// Debug information does not name the convention. The places of the parameters show it, or
    /// else the linker's name and the routine's return.
    pub(super) fn routine(&self, entry: Pointer, returns_by: Option<Return>) -> Routine<'_> {
        // In a flat program, a label that may as well be data has the selector of data.
        let code = self.pc().with_offset(entry.offset);
        let entry = if code.is_protected && code.base == entry.base { code } else { entry };
        let site = self.symbols.locate(entry.linear());
        let own = site.as_ref().filter(|site| std::rc::Rc::ptr_eq(&site.info, &self.info));
        let function = own.and_then(|site| {
            self.info.function_at(site.address).filter(|it| it.span.start == site.address)
        });
        let language = function.map(|function| self.info.modules[function.module].language);
        let function = function.filter(|_| language != Some(Language::Assembly));
        let Scan { exit: found, reads_stack } =
            scan(self.cpu(), self.symbols.through_stub(self.cpu(), entry));
        let declared = function.map(|it| if it.is_far { Return::Far } else { Return::Near });
        let declared = declared.filter(|_| !entry.is_wide);
        let returns_by = returns_by.or(found.map(|it| it.0)).or(declared).unwrap_or(Return::Near);

        let labels = site
            .iter()
            .flat_map(|site| site.info.labels.iter().filter(|label| label.address == site.address));
        let is_named = |test: fn(&str) -> bool| labels.clone().any(|label| test(&label.name));
        let mut parameters = function.map(|function| self.parameters(function));
        let places: Vec<_> = parameters.iter().flatten().map(|it| it.place).collect();
        let is_pushed = |place: &Place| matches!(place, Place::Frame(1..));
        let is_spilled = |place: &Place| matches!(place, Place::Frame(..0));
        let takes_registers = places.iter().any(is_spilled)
            || !reads_stack && !places.is_empty() && !places.iter().any(is_pushed);
        let is_watcom = site.as_ref().is_some_and(|site| site.info.format == Format::Watcom);
        let first = parameters.iter().flatten().next();
        // Watcom pushes all that follows a real, and otherwise starts with registers.
        let starts_on_stack = first.is_some_and(|first| {
            is_pushed(&first.place)
                && self.info.types.resolve(first.ty).is_returned_in_accumulator()
        });
        let is_shouted = is_named(|name| {
            name.starts_with(char::is_uppercase)
                && !name.contains(char::is_lowercase)
                && !name.ends_with('_')
        });
        let uses_registers = || {
            let mut labels = site.iter().flat_map(|site| &site.info.labels);
            labels.any(|label| label.name == "exit_" || label.name == "main_")
        };
        let pops = found.map_or(language == Some(Language::Pascal), |(_, count)| count > 0);
        let on_stack = if pops && !entry.is_wide { Convention::Pascal } else { Convention::C };
        let convention = if language == Some(Language::Pascal) {
            Convention::Pascal
        } else if is_watcom && (starts_on_stack || is_shouted) {
            on_stack
        } else if is_named(|name| {
            name.ends_with('_') && !name.ends_with("__") || name.starts_with("W?")
        }) || is_watcom && uses_registers() && !is_named(|name| name.starts_with('_'))
        {
            let is_real = |it: &&&Variable| self.info.types.resolve(it.ty).kind == TypeKind::Float;
            let mut reals = parameters.iter().flatten().filter(is_real);
            Convention::Watcom {
                has_soft_reals: reals.any(|it| !is_pushed(&it.place)),
                may_be_variadic: parameters.is_none() && !pops,
            }
        } else if is_named(|name| name.starts_with('@') && !name.contains('$'))
            || !entry.is_wide && takes_registers
        {
            Convention::Fastcall
        } else {
            on_stack
        };
        match (convention, &mut parameters) {
            // Borland's file has them in no order that can be worked out.
            (Convention::Fastcall, _) if self.info.format == Format::Borland => parameters = None,
            (Convention::Pascal, Some(all)) if is_watcom => {
                all.sort_by_key(|it| if let Place::Frame(offset) = it.place { -offset } else { 0 });
            }
            _ => {}
        }
        Routine { entry, function, parameters, returns_by, convention }
    }

    /// Without the hidden one for the result, which has the function's name.
    fn parameters<'f>(&self, function: &'f Function) -> Vec<&'f Variable> {
        let own = function.name.rsplit('.').next().unwrap_or_default();
        let is_pascal = self.info.modules[function.module].language == Language::Pascal;
        let is_result = |it: &Variable| {
            it.name.eq_ignore_ascii_case(own)
                && (is_pascal || self.info.types.resolve(it.ty).size == 0)
        };
        function.parameters.iter().filter(|it| !is_result(it)).collect()
    }

    /// How well the arguments suit the parameters, or `None` if there are too few.
    fn fit(&self, function: &Function, arguments: &[Value], has_object: bool) -> Option<usize> {
        let mut parameters = self.parameters(function);
        parameters.retain(|it| !has_object || !super::is_object(it));
        let points = parameters.iter().zip(arguments).map(|(parameter, argument)| {
            let ty = self.info.types.resolve(parameter.ty);
            match (&ty.kind, argument, self.settled(argument.clone())) {
                (_, &Value::Variable(own, _), _) if self.info.types.resolve(own) == ty => 4,
                (&TypeKind::Pointer { target, .. }, &Value::Variable(own, Store::Memory(_)), _)
                | (&TypeKind::Pointer { target, .. }, _, Value::Pointer(_, own))
                    if self.info.types.resolve(own) == self.info.types.resolve(target) =>
                {
                    4
                }
                (TypeKind::Integer { is_signed: true }, Value::Integer(_), _)
                    if ty.name == "int" =>
                {
                    3
                }
                (TypeKind::Float, Value::Real(_), _) if ty.size == 8 => 3,
                (TypeKind::Character { .. }, Value::Text(text), _) if text.len() == 1 => 3,
                (TypeKind::Integer { .. }, _, Value::Integer(_))
                | (TypeKind::Float | TypeKind::Real48, _, Value::Real(_))
                | (TypeKind::Pointer { .. }, _, Value::Pointer(..) | Value::Text(_)) => 2,
                _ => 0,
            }
        });
        let is_exact = parameters.len() == arguments.len();
        let here = self.frame.site.as_ref().and_then(|site| self.info.module_at(site.address));
        let points = points.sum::<usize>() * 2 + usize::from(here == Some(function.module));
        (parameters.len() <= arguments.len()).then_some(points + if is_exact { 1 << 16 } else { 0 })
    }

    /// The overload of that name which the arguments suit best.
    pub(super) fn overload(
        &self,
        name: &str,
        arguments: &[Value],
        has_object: bool,
    ) -> Outcome<Option<Pointer>> {
        let mut all = lookup::functions(&self.info, name);
        // A member goes by its bare name only if nothing else does.
        if all.iter().any(|it| !it.name.contains([':', '.'])) {
            all.retain(|it| !it.name.contains([':', '.']));
        }
        let best = all.iter().map(|it| self.fit(it, arguments, has_object)).max().flatten();
        all.retain(|it| self.fit(it, arguments, has_object) == best);
        match all[..] {
            [] => Ok(None),
            [function, ..] if all.len() == 1 || best.is_none() => {
                let entry = self.image.and_then(|image| image.place(function.span.start));
                entry.map(Some).ok_or_else(|| format!("`{name}` is not in memory"))
            }
            _ => {
                Err(format!("several functions `{name}` fit; cast the arguments, or say FILE:NAME"))
            }
        }
    }
}
