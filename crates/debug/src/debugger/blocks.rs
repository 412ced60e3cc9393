//! Lines up to an `end`: loops, choices, and the commands of a breakpoint.

use std::rc::Rc;
use std::sync::atomic::Ordering::Relaxed;

use super::script::{Input, SILENT};
use super::{Debugger, Reply, commands, no_arguments};
use crate::escape::printable;
use crate::value::Term;

const MAX_DEPTH: usize = 32;

#[derive(Debug, Default)]
pub(crate) struct Block {
    pub body: Vec<Input>,
    /// What follows `else`.
    pub otherwise: Option<Vec<Input>>,
}

/// What a block that has not seen its `end` belongs to.
pub(super) enum Owner {
    /// `if` or `while`.
    Command(Input),
    Breakpoint(u32),
}

impl Debugger<'_> {
    pub(super) fn open_block(&mut self, owner: Owner) -> Reply {
        if self.open.len() == MAX_DEPTH {
            return Err(format!("blocks may nest {MAX_DEPTH} deep"));
        }
        self.open.push((owner, Block::default()));
        let is_typed = self.open.len() == 1 && self.current.is_typed();
        Ok(if is_typed { "Type one command a line, and then `end`.\n".into() } else { "".into() })
    }

    /// Takes a line for the innermost open block.
    pub(super) fn collect(&mut self, line: &str) -> Reply {
        let input = self.current.inner(line);
        let is_of_breakpoint = self.open.iter().any(|(it, _)| matches!(it, Owner::Breakpoint(_)));
        if line.eq_ignore_ascii_case("end") {
            return self.close_block();
        } else if line.eq_ignore_ascii_case("else") {
            let is_choice = |head: &Input| head.text.to_ascii_lowercase().starts_with("if");
            return match self.open.last_mut() {
                Some((Owner::Command(head), Block { otherwise: none @ None, .. }))
                    if is_choice(head) =>
                {
                    *none = Some(Vec::new());
                    Ok(String::new())
                }
                _ => Err("`else` has no `if`".to_owned()),
            };
        } else if line != SILENT {
            let (command, arguments) = commands::find(line).map_err(|it| printable(&it))?;
            match command.names[0] {
                "if" | "while" => return self.open_block(Owner::Command(input)),
                "commands" => return Err("`end` is missing: a block cannot have `commands`".into()),
                "assert" => self.is_check = true,
                "after" => self.is_check |= arguments.starts_with("assert"),
                "quit" => self.is_check |= is_of_breakpoint && !arguments.is_empty(),
                _ => {}
            }
        }
        self.add_to_block(input);
        Ok(String::new())
    }

    /// With none open, it is the next to run.
    fn add_to_block(&mut self, input: Input) {
        match self.open.last_mut() {
            Some((_, block)) => block.otherwise.as_mut().unwrap_or(&mut block.body).push(input),
            None => self.queue.push_front(input),
        }
    }

    pub(super) fn close_block(&mut self) -> Reply {
        match self.open.pop().ok_or("`end` has no block")? {
            (Owner::Command(head), block) => {
                self.add_to_block(Input { block: Some(Rc::new(block)), ..head });
            }
            (Owner::Breakpoint(number), Block { body, .. }) => {
                let own = |input| Input { is_of_breakpoint: true, ..input };
                self.breakpoint(number.into())?.commands = body.into_iter().map(own).collect();
            }
        }
        Ok(String::new())
    }

    /// `if` and `while` come here twice: to open their block, and with it to run.
    pub(super) fn branch(&mut self, condition: &str, repeats: bool) -> Reply {
        let (condition, head) = (Term::parse(condition)?, self.current.clone());
        let Some(block) = head.block.clone() else {
            return self.open_block(Owner::Command(head.inner(&head.text)));
        };
        if self.interrupt.swap(false, Relaxed) {
            return Err("interrupted".to_owned());
        }
        self.frame();
        let holds = self.context().is_true(&condition)?;
        let lines =
            if holds { &block.body[..] } else { block.otherwise.as_deref().unwrap_or_default() };
        let is_of_breakpoint = head.is_of_breakpoint;
        if holds && repeats {
            self.queue.push_front(Input { is_next_turn: true, ..head });
        }
        for line in lines.iter().rev() {
            self.queue.push_front(Input { is_of_breakpoint, ..line.clone() });
        }
        Ok(String::new())
    }

    /// Skips the rest of the innermost loop's body, and with `is_final` its next turn too.
    pub(super) fn leave_loop(&mut self, arguments: &str, is_final: bool) -> Reply {
        no_arguments(arguments)?;
        let turn = self.queue.iter().position(|input| input.is_next_turn);
        self.queue.drain(..turn.ok_or("no loop is running")? + usize::from(is_final));
        Ok(String::new())
    }
}
