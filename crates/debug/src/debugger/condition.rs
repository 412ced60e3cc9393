//! What breakpoints and assertions test.

use super::Debugger;
use super::expression::{Expression, Scope};
use crate::frames::StackFrame;
use crate::run::Run;
use crate::value::{Context, Term};

/// In the terms of the source where it names a variable, and otherwise in those of the machine.
/// Which of the two may depend on where the program is.
pub(crate) struct Condition {
    source: Result<Term, String>,
    machine: Result<Expression, String>,
}

impl Condition {
    pub fn parse(text: &str) -> Result<Self, String> {
        let machine = Debugger::optional_expression(text)
            .and_then(|parsed| parsed.ok_or_else(|| "the condition is missing".to_owned()));
        match (Term::parse(text), machine) {
            (Err(_), Err(error)) => Err(error),
            (source, machine) => Ok(Self { source, machine }),
        }
    }

    fn term(&self, context: &Context) -> Option<&Term> {
        let term = self.source.as_ref().ok();
        term.filter(|term| self.machine.is_err() || context.has_source_names(term))
    }

    pub fn is_true(&self, run: &Run, frame: &StackFrame) -> Result<bool, String> {
        let context = Context::new(run, frame);
        match self.term(&context) {
            Some(term) => context.is_true(term),
            None => self.machine.as_ref().map_err(String::clone)?.is_true(&Scope::of(run)),
        }
    }

    /// The value of the first operand of a comparison.
    pub fn left_side(&self, run: &Run, frame: &StackFrame) -> Option<String> {
        let context = Context::new(run, frame);
        let compares = |operator: &str| operator.starts_with(['=', '!', '<', '>']);
        match (self.term(&context), &self.machine) {
            (Some(Term::Binary(operator, operands)), _) if compares(operator) => {
                Some(context.show(&context.evaluate(&operands[0]).ok()?, false))
            }
            (None, Ok(Expression::Binary(operator, operands))) if compares(operator) => {
                Some(operands[0].evaluate(&Scope::of(run)).ok()?.show(run.symbols()))
            }
            _ => None,
        }
    }
}
