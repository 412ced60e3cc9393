//! What the sanitizer has seen, and the words for it.

use rundos_cpu::{Access, Cpu, Touch, Via};
use rundos_symbols::Language;

use super::Finding;
use super::blocks::{Block, Trespass};
use super::stacks::OVERFLOW;
use super::vectors::{NULL_READ, NULL_WRITE};
use crate::pointer::Pointer;
use crate::run::Run;
use crate::symbols::Symbols;

#[derive(Clone, Copy, Debug)]
pub(super) enum Deed {
    Trespass(Trespass, Block),
    Null,
    /// The stack has reached a block of the heap, or else the program's data.
    Stack(Option<Block>),
    /// With where the routine then went.
    Return(Pointer),
    FreeAgain(Block),
    /// With the block that the pointer is in, if any.
    FreeStray(Option<Block>),
    /// With the size that was given.
    FreeTooMuch(Block, u32),
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Suspicion {
    pub deed: Deed,
    pub at: Pointer,
    pub access: Access,
    /// How many instructions had run before the guilty one, and its linear address.
    pub count: u64,
    pub instruction: u32,
    pub is_by_machine: bool,
    /// Libraries and assembly programs may do it on purpose.
    pub needs_source: bool,
}

fn is_compiled(symbols: &Symbols, linear: u32) -> bool {
    symbols.locate(linear).is_some_and(|site| {
        let is_assembly = |file: &String| file.to_ascii_lowercase().ends_with(".asm");
        site.line().is_some_and(|line| !is_assembly(&site.info.files[line.file]))
            && site.info.language_at(site.address) != Language::Assembly
    })
}

fn bytes(count: u32) -> String {
    format!("{count} byte{}", if count == 1 { "" } else { "s" })
}

impl Suspicion {
    pub fn at(cpu: &Cpu, at: Pointer, deed: Deed) -> Self {
        let (count, instruction) = (cpu.instructions(), cpu.linear_ip());
        Self {
            deed,
            at,
            access: Access::Write,
            count,
            instruction,
            is_by_machine: false,
            needs_source: false,
        }
    }

    pub fn of(cpu: &Cpu, touch: &Touch, deed: Deed) -> Self {
        let regs = &cpu.regs;
        let segments = [regs.ds(), regs.es(), regs.ss()].map(|it| Pointer::loaded(cpu, it, 0));
        let at = match segments.into_iter().find(|it| it.base == touch.base) {
            Some(segment) => segment.onward(touch.bytes.start.wrapping_sub(touch.base)),
            None => Pointer::from_linear(touch.bytes.start),
        };
        let is_by_machine = touch.via == Via::Machine;
        Self {
            access: touch.access,
            count: cpu.instructions().saturating_sub(is_by_machine.into()),
            instruction: touch.instruction,
            is_by_machine,
            ..Self::at(cpu, at, deed)
        }
    }

    pub fn block(&self) -> Option<Block> {
        match self.deed {
            Deed::Trespass(_, block) | Deed::FreeAgain(block) | Deed::FreeTooMuch(block, _) => {
                Some(block)
            }
            Deed::Stack(block) | Deed::FreeStray(block) => block,
            Deed::Null | Deed::Return(_) => None,
        }
    }

    pub fn kind(&self) -> &'static str {
        match (self.deed, self.access) {
            (Deed::Trespass(Trespass::After, _), Access::Read) => {
                "read past the end of a heap block"
            }
            (Deed::Trespass(Trespass::After, _), Access::Write) => {
                "write past the end of a heap block"
            }
            (Deed::Trespass(Trespass::Before, _), Access::Read) => "read before a heap block",
            (Deed::Trespass(Trespass::Before, _), Access::Write) => "write before a heap block",
            (Deed::Trespass(Trespass::Freed, _), Access::Read) => "read after free",
            (Deed::Trespass(Trespass::Freed, _), Access::Write) => "write after free",
            (Deed::Null, Access::Read) => NULL_READ,
            (Deed::Null, Access::Write) => NULL_WRITE,
            (Deed::Stack(_), _) => OVERFLOW,
            (Deed::Return(_), _) => "write over a return address",
            (Deed::FreeAgain(_), _) => "double free",
            (Deed::FreeStray(_) | Deed::FreeTooMuch(..), _) => "invalid free",
        }
    }

    fn detail(&self) -> String {
        let (at, linear) = (self.at, self.at.linear());
        let name = |block: Block| format!("the block of {} at {}", bytes(block.size), block.at);
        let inside = |block: Block| {
            format!("{at}, {} into {}", bytes(linear.saturating_sub(block.start())), name(block))
        };
        match self.deed {
            Deed::Trespass(Trespass::After, block) => {
                format!("{at}, {} after {}", bytes(linear.saturating_sub(block.end())), name(block))
            }
            Deed::Trespass(Trespass::Before, block) => {
                format!(
                    "{at}, {} before {}",
                    bytes(block.start().saturating_sub(linear)),
                    name(block)
                )
            }
            Deed::Trespass(Trespass::Freed, block) | Deed::FreeStray(Some(block)) => inside(block),
            Deed::Null => at.to_string(),
            Deed::Stack(Some(block)) => {
                format!("the stack has reached the heap: {}", inside(block))
            }
            Deed::Stack(None) => format!("the stack has run into the program's data at {at}"),
            Deed::Return(target) => format!("{at}, so that the routine returned to {target}"),
            Deed::FreeAgain(block) => name(block),
            Deed::FreeStray(None) => {
                format!("{at}, which is on the stack or in the program's data")
            }
            Deed::FreeTooMuch(block, size) => format!("{} of {}", bytes(size), name(block)),
        }
    }

    pub fn finding(&self, run: &Run) -> Option<Finding> {
        if self.needs_source && !is_compiled(run.symbols(), self.instruction) {
            return None;
        }
        let history = self.block().into_iter().flat_map(|block| {
            let freed = block.freed.map(|count| ("the block was freed", count));
            freed.into_iter().chain([("the block was made", block.made)])
        });
        let finding = Finding::new(self.kind(), self.detail(), self.count, self.is_by_machine);
        Some(Finding { history: history.collect(), ..finding })
    }
}
