//! Calls of the program's functions, on a copy of the machine.
//!
//! The rest of an expression sees the copy as the call left it, so `*f(1)` and `(f(buffer), buffer)` work.

mod arguments;
mod results;
mod routine;
mod running;
#[cfg(test)]
mod tests;
mod twin;

use std::cell::OnceCell;
use std::rc::Rc;

use rundos_cpu::Cpu;
use rundos_symbols::{Reach, TypeKind, Variable};

use self::arguments::{Argument, reserve};
pub(crate) use self::routine::Return;
use self::routine::Routine;
pub(crate) use self::twin::Twin;
use super::term::TypeName;
use super::{Context, Notation, Outcome, Store, Term, Value};
use crate::pointer::Pointer;
use crate::registers::Register;
use crate::symbols::lookup;

/// Any value that registers hold fits this.
const RESULT_SIZE: u32 = 16;

/// The copies that the calls of one expression have left. It only grows, so it can be borrowed.
#[derive(Default)]
pub(super) struct Twins(OnceCell<Box<(Rc<Twin>, Self)>>);

impl Twins {
    pub fn last(&self) -> Option<&Rc<Twin>> {
        let links = std::iter::successors(self.0.get(), |link| link.1.0.get());
        links.last().map(|link| &link.0)
    }

    pub fn add(&self, twin: Rc<Twin>) {
        match self.0.get() {
            Some(link) => link.1.add(twin),
            None => drop(self.0.set(Box::new((twin, Self::default())))),
        }
    }
}

/// A call as `call` gives it.
pub(crate) struct RawCall {
    pub entry: Pointer,
    pub returns_by: Option<Return>,
    pub registers: Vec<(Register, Term)>,
    pub arguments: Vec<Term>,
}

pub(super) fn is_object(variable: &Variable) -> bool {
    variable.name == "this" || variable.name.eq_ignore_ascii_case("self")
}

impl Context<'_> {
    /// `cast` is the type of the result, if the function has no debug information.
    pub(super) fn call(
        &self,
        callee: &Term,
        terms: &[Term],
        cast: Option<&TypeName>,
    ) -> Outcome<Value> {
        self.start_up()?;
        let object = match callee {
            Term::Member(object, name) if self.is_of_source(object) => self.method(object, name)?,
            _ => None,
        };
        let mut values = Vec::new();
        for (index, term) in terms.iter().enumerate() {
            let value = self.widened(term, self.evaluate(term, Notation::Source)?)?;
            // A later call may change the variable.
            let is_at_risk = terms[index + 1..].iter().any(Term::has_call);
            values.push(if is_at_risk { self.settled(value) } else { value });
        }
        let name = object.as_ref().map(|(name, _)| name.clone()).or_else(|| callee.spelling());
        let is_pointer = |name: &String| {
            matches!(self.source_name(name), Some(Ok(value))
            if matches!(self.scalar(value.clone()), Ok(Value::Pointer(..))))
        };
        let known = name.as_ref().filter(|name| !is_pointer(name));
        let known = known.map(|name| self.overload(name, &values, object.is_some())).transpose()?;
        let entry = match known.flatten() {
            Some(entry) => entry,
            None => self.entry(callee)?,
        };
        let (routine, name) =
            (self.routine(entry, None), name.unwrap_or_else(|| entry.to_string()));
        let returns = match (routine.function, cast) {
            (Some(function), _) => function.returns,
            (None, Some(to)) if to.is_pointer => {
                let is_far = to.reach.unwrap_or_else(|| self.usual_reach(&routine)) == Reach::Far;
                self.named_type(if is_far { "unsigned long" } else { "unsigned" })?
            }
            (None, cast) => self.named_type(cast.map_or("int", |to| &to.name))?,
        };

        let mut twin = self.twin_for(&routine)?;
        let size = self.info.types.resolve(returns).size;
        let room = reserve(twin.cpu_mut(), size.max(RESULT_SIZE))?;
        let object = object.map(|(_, object)| object);
        let given = self.arguments(&routine, terms, &values, object, twin.cpu_mut());
        let given = given.map_err(|problem| format!("cannot call `{name}`: {problem}"))?;
        let buffer = self.buffer(&routine, returns).map(|buffer| (buffer, room));
        let outcome = self.perform(&mut twin, &routine, &given, buffer, &[]);
        outcome.map_err(|problem| format!("`{name}` {problem}"))?;
        let result = self.result(&routine, returns, room, &mut twin)?;
        self.twins.add(twin.into());
        Ok(result)
    }

    /// Gives the copy as the routine left it.
    pub fn call_raw(&self, call: &RawCall) -> Outcome<Twin> {
        self.start_up()?;
        let values = call.arguments.iter().map(|term| self.widened(term, self.value(term)?));
        let values = values.collect::<Outcome<Vec<_>>>()?;
        let routine = Routine {
            function: None,
            parameters: None,
            ..self.routine(call.entry, call.returns_by)
        };
        let mut twin = self.twin_for(&routine)?;
        let given = self.arguments(&routine, &call.arguments, &values, None, twin.cpu_mut())?;
        let mut registers = Vec::new();
        for (register, term) in &call.registers {
            let value = match self.value(term)? {
                Value::Text(text)
                    if text.chars().count() != 1 || matches!(term, Term::Text(_, '"')) =>
                {
                    Value::address(self.c_string(&text, twin.cpu_mut())?)
                }
                value => value,
            };
            registers.push((*register, self.fitted(value, register.size)?));
        }
        let outcome = self.perform(&mut twin, &routine, &given, None, &registers);
        outcome.map(|()| twin).map_err(|problem| format!("the routine {problem}"))
    }

    /// The full name of a method, and the address of its object, unless this is a member's value.
    fn method(&self, object: &Term, name: &str) -> Outcome<Option<(String, Value)>> {
        let value = self.evaluate(object, Notation::Source)?;
        let Value::Variable(ty, Store::Memory(at)) = self.follow(value.clone()).unwrap_or(value)
        else {
            return Ok(None);
        };
        let mut classes = vec![(ty, at)];
        while let Some((id, at)) = classes.pop() {
            let ty = self.info.types.resolve(id);
            let full = format!("{}::{name}", ty.name);
            if !lookup::functions(&self.info, &full).is_empty() {
                return Ok(Some((full, Value::Pointer(at, id))));
            } else if let TypeKind::Record { members, .. } = &ty.kind {
                let bases = members.iter().filter(|member| member.is_base);
                classes.extend(bases.map(|base| (base.ty, at.onward(base.offset))));
            }
        }
        Ok(None)
    }

    /// For `call`, to which a number is an offset in CS.
    pub fn entry_of(&self, place: &Term) -> Outcome<Pointer> {
        self.pointee(place).map_or_else(|| self.code_address(place), Ok)
    }

    /// A label, an address or a pointer to a function.
    fn entry(&self, callee: &Term) -> Outcome<Pointer> {
        let name = callee.spelling().filter(|_| !self.is_of_source(callee));
        let label = name.and_then(|name| {
            self.symbols.find(&name).or_else(|| self.symbols.find_code(&name).pop())
        });
        let value = match label {
            Some(label) => return Ok(label),
            None => self.evaluate(callee, Notation::Source)?,
        };
        match self.scalar(value.clone()) {
            Ok(Value::Pointer(at, _)) if at == Pointer::default() => {
                Err("the pointer is null".into())
            }
            Ok(Value::Pointer(at, _)) => Ok(at),
            _ => Err(format!("{} is no function", self.type_name(&value))),
        }
    }

    /// Each argument with its parameter, in the order of the source.
    fn arguments<'f>(
        &self,
        routine: &Routine<'f>,
        terms: &[Term],
        values: &[Value],
        object: Option<Value>,
        cpu: &mut Cpu,
    ) -> Outcome<Vec<(Argument, Option<&'f Variable>)>> {
        let parameters = routine.parameters.as_deref().unwrap_or_default();
        let wanted = parameters.iter().filter(|it| object.is_none() || !is_object(it)).count();
        // Only C's convention has room for more, as `printf` takes.
        let takes_more =
            routine.parameters.is_none() || routine.convention == routine::Convention::C;
        if values.len() < wanted || values.len() > wanted && !takes_more {
            return Err(format!(
                "it takes {wanted} argument{}",
                if wanted == 1 { "" } else { "s" }
            ));
        }
        let (mut given, mut rest) = (Vec::new(), terms.iter().zip(values));
        for &parameter in parameters {
            let value = match (&object, &self.info.types.resolve(parameter.ty).kind) {
                (Some(object), TypeKind::Pointer { is_reference: true, .. })
                    if is_object(parameter) =>
                {
                    self.follow(object.clone())?
                }
                (Some(object), _) if is_object(parameter) => object.clone(),
                _ => rest.next().map_or(Value::Void, |(_, value)| value.clone()),
            };
            let argument = self.typed(parameter, &value, cpu);
            given.push((
                argument.map_err(|it| format!("{}: {it}", parameter.name))?,
                Some(parameter),
            ));
        }
        for (term, value) in rest {
            given.push((self.untyped(term, value, routine, cpu)?, None));
        }
        if let Some(enclosing) = routine.function.and_then(|function| function.enclosing) {
            let here = self.frame.site.as_ref().and_then(|site| site.function());
            if here.is_none_or(|here| here.span.start != enclosing) {
                return Err("it is nested; choose the frame of the routine around it".to_owned());
            }
            given.push((arguments::pointer(self.frame.base(cpu), Reach::Near, cpu), None));
        }
        Ok(given)
    }
}
