//! What a slice has found: values of one cell each, and what made each from which others.

use rundos_cpu::Registers;
use rundos_cpu::flow::{Cell, Cells, Step};

use crate::pointer::Pointer;
use crate::traffic::{Passage, Service};

/// Somewhere that a value can wait.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Key {
    Cell(Cell),
    /// A page of expanded memory, and the offset in it.
    Bank(u16, u32),
    /// A file or a stream by its number in the slice, and the offset in it.
    Stored(usize, u32),
}

pub(super) enum Deed {
    /// With the result that matters, and the registers afterwards.
    Instruction(Box<Step>, Cells, Registers),
    Service(Service),
    /// Of the rest of the machine, outside any service.
    Other(&'static str),
}

/// Something that happened once, and made values.
pub(super) struct Act {
    pub count: u64,
    pub process: String,
    pub at: Pointer,
    pub deed: Deed,
    /// A program's own file holds constants, however they get into memory.
    pub reads_program: bool,
}

impl Act {
    pub fn passage(&self) -> Option<&Passage> {
        if let Deed::Service(service) = &self.deed { service.passage.as_ref() } else { None }
    }
}

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Making {
    /// The slice has not come to it.
    Unknown,
    /// It only waited somewhere.
    Kept,
    Copied,
    Computed,
    /// This byte of its act's passage.
    Moved(usize),
    Constant,
    Port(u16),
    /// By a service, from nothing that can be followed.
    Given,
    /// The processor's own, such as a return address or the stack pointer.
    State,
    /// By their offsets. DOS put these there when it loaded the program of that name.
    Image(String, u32),
    CommandLine(u32),
    Environment(u32),
    /// It was there when the history began.
    Older(Cell),
}

pub(super) struct Value {
    pub making: Making,
    pub act: Option<usize>,
    pub sources: Vec<usize>,
    /// If it may have been looked up in a table, the index.
    pub index: Vec<usize>,
}

/// How much a user cares for a value's best source.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Rank {
    #[default]
    Constant,
    /// The answer of a service or a chip.
    Answer,
    Input,
}

#[derive(Default)]
pub(super) struct Graph {
    pub values: Vec<Value>,
    pub acts: Vec<Act>,
    /// The values, each before those that it was made from.
    pub order: Vec<usize>,
}

impl Graph {
    pub fn act_of(&self, value: usize) -> Option<&Act> {
        self.values[value].act.map(|act| &self.acts[act])
    }

    /// Whether nothing that is known went into it.
    pub fn is_source(&self, value: usize) -> bool {
        let Value { making, sources, .. } = &self.values[value];
        match making {
            Making::Moved(_) => sources.iter().all(|&it| self.values[it].making == Making::Unknown),
            Making::Unknown | Making::Kept | Making::Copied | Making::Computed => false,
            _ => true,
        }
    }

    pub fn own_rank(&self, value: usize) -> Rank {
        match self.values[value].making {
            _ if !self.is_source(value) => Rank::Constant,
            Making::Moved(_) if self.act_of(value).is_some_and(|it| it.reads_program) => {
                Rank::Constant
            }
            Making::Moved(_) | Making::CommandLine(_) | Making::Environment(_) => Rank::Input,
            Making::Given | Making::Port(_) => Rank::Answer,
            _ => Rank::Constant,
        }
    }

    /// The rank of each value that went into `roots`. An index counts only where it brings input
    /// into an entry that has none, as a table of capitals does.
    pub fn ranks(&self, roots: &[usize]) -> Vec<Option<Rank>> {
        let (mut ranks, mut is_indexed) =
            (vec![Rank::Constant; self.values.len()], vec![false; self.values.len()]);
        for &number in self.order.iter().rev() {
            let best = |list: &[usize]| list.iter().map(|&it| ranks[it]).max().unwrap_or_default();
            let Value { sources, index, .. } = &self.values[number];
            let rank = best(sources).max(self.own_rank(number));
            is_indexed[number] = rank < Rank::Input && best(index) == Rank::Input;
            ranks[number] = if is_indexed[number] { Rank::Input } else { rank };
        }
        let mut reached = vec![None; self.values.len()];
        let mut open = roots.to_vec();
        while let Some(number) = open.pop() {
            if reached[number].replace(ranks[number]).is_none() && !self.is_source(number) {
                let Value { sources, index, .. } = &self.values[number];
                open.extend(sources.iter().chain(index.iter().filter(|_| is_indexed[number])));
            }
        }
        reached
    }
}
