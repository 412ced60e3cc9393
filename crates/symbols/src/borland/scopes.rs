//! Borland's scopes, which give functions their sizes and their variables.

use std::collections::HashMap;

use super::Reader;
use crate::{Address, Function, Language, Place, Result, Scope, Span, Variable};

/// In place of a function's symbol, these mark a Pascal unit's interface and a `uses` of one.
const UNIT: u16 = 0xFFFF;
const USES: u16 = 0xFFFE;
/// A parameter that a Pascal routine copies arrives as a far pointer.
const POINTER_SIZE: i32 = 4;

struct RawScope {
    symbols: std::ops::Range<u32>,
    parent: u32,
    function: u32,
    offset: u32,
    size: u32,
}

impl Reader<'_> {
    fn scope(&mut self, number: u32) -> Result<RawScope> {
        self.out.spend(0)?;
        let mut record = self.tables.scopes.get(number)?;
        let (first, count, parent) = (record.index()?, record.rest.word()?, record.rest.word()?);
        let (symbols, function) = (first..first.saturating_add(count), record.index()?);
        Ok(RawScope {
            symbols,
            parent,
            function,
            offset: record.rest.word()?,
            size: record.rest.word()?,
        })
    }

    /// The first scopes of a Pascal program are those of its units, in the order of the modules.
    pub fn read_units(&mut self) -> Result<()> {
        for module in 0..self.out.info.modules.len().min(self.tables.scopes.count() as usize) {
            let scope = self.scope(module as u32 + 1)?;
            if scope.function != UNIT.into() {
                break;
            }
            for number in scope.symbols {
                let symbol = self.symbol(number)?;
                let variable = self.declare(symbol, Some(module))?;
                self.add_global(variable, Some(module), false);
            }
            let unit = &self.out.info.modules[module];
            if let Some(code) = unit.code.first().filter(|_| scope.size > 0) {
                let span = Span {
                    start: Address { offset: scope.offset, ..code.start },
                    size: scope.size,
                };
                let is_main = |(it, _): &(Function, _)| it.name.eq_ignore_ascii_case("main");
                let is_free = module == 0 && !self.functions.values().any(is_main);
                let name = if is_free { "main".to_owned() } else { unit.name.clone() };
                self.out.label(unit.name.clone(), span.start);
                let body = Function { name, span, module, is_far: true, ..Function::default() };
                self.functions.insert(span.start, (body, false));
            }
        }
        Ok(())
    }

    /// Reads the scopes of the code that `module` has in `segment`.
    pub fn read_scopes(
        &mut self,
        numbers: std::ops::Range<u32>,
        module: usize,
        segment: u16,
    ) -> Result<()> {
        let language = self.out.info.modules[module].language;
        let (is_pascal, is_c) =
            (language == Language::Pascal, matches!(language, Language::C | Language::Cpp));
        let mut scopes = Vec::new();
        for number in numbers {
            let raw = self.scope(number)?;
            if raw.function == UNIT.into() || raw.function == USES.into() {
                continue;
            }
            let span = Span { start: self.stubs.address(segment, raw.offset), size: raw.size };
            let (mut parameters, mut locals, mut optimised) = (Vec::new(), Vec::new(), Vec::new());
            for number in raw.symbols {
                let symbol = self.symbol(number)?;
                let is_parameter = if is_c { raw.parent == 0 } else { symbol.is_parameter() };
                let list = if is_parameter { &mut parameters } else { &mut locals };
                list.extend(self.declare(symbol, Some(module))?);
                optimised.extend(self.optimised_places(symbol, segment)?);
            }
            scopes.push((number, raw.parent, parameters, Scope { span, locals }, optimised));
        }
        // Only now are all nested routines declared.
        let mut owners: HashMap<u32, Address> = HashMap::new();
        let starts: HashMap<_, _> = scopes.iter().map(|it| (it.0, it.3.span.start)).collect();
        for (number, parent, mut parameters, mut scope, optimised) in scopes {
            let outer = owners.get(&parent).copied().filter(|_| !is_pascal);
            let start = outer.unwrap_or(scope.span.start);
            let Some((function, is_reversed)) = self.functions.get_mut(&start) else { continue };
            owners.insert(number, start);
            if outer.is_none() {
                function.span.size = scope.span.size;
                function.enclosing = starts.get(&parent).copied().filter(|_| is_pascal);
                parameters.append(&mut function.parameters);
                function.parameters = in_source_order(parameters, function, *is_reversed);
                function.locals.extend(scope.locals);
            } else {
                if function.scopes.is_empty() && scope.span.end() == function.span.end() {
                    function.prologue_size = scope.span.start.distance_from(start).unwrap_or(0);
                }
                scope.locals.reverse();
                function.scopes.push(scope);
            }
            self.optimised.extend(optimised.into_iter().map(|scope| (start, scope)));
        }
        Ok(())
    }
}

/// The file has parameters in no useful order, but their places on the stack tell.
fn in_source_order(
    parameters: Vec<Variable>,
    function: &Function,
    is_reversed: bool,
) -> Vec<Variable> {
    let offset =
        |variable: &Variable| if let Place::Frame(offset) = variable.place { offset } else { 0 };
    let (mut copied, mut pushed): (Vec<_>, Vec<_>) =
        parameters.into_iter().partition(|it| offset(it) < 0);
    pushed.sort_by_key(offset);
    copied.sort_by_key(|variable| -offset(variable));
    let words = 2 + i32::from(function.is_far) + i32::from(function.enclosing.is_some());
    let (mut ordered, mut free) = (Vec::new(), 2 * words);
    for variable in pushed {
        while offset(&variable) - free >= POINTER_SIZE && !copied.is_empty() {
            ordered.extend(copied.pop());
            free += POINTER_SIZE;
        }
        // Whether it takes one word or two, the room for a pointer after it shows all the same.
        free = offset(&variable) + 2;
        ordered.push(variable);
    }
    ordered.extend(copied.into_iter().rev());
    if is_reversed {
        ordered.reverse();
    }
    ordered
}
