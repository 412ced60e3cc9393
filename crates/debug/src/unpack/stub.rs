//! Watches a packer's stub, for its jump to the program and for how far the program reaches.
//!
//! A stub may move itself, decrypt itself and unpack more of itself. Each jump into bytes that it has
//! just written starts a stage.

use std::ops::Range;

use rundos_cpu::flow::{Cell, Cells, Control, Step};
use rundos_cpu::{FarPtr, Registers};
use rundos_dos::tables::Psp;

use crate::pointer::Pointer;

const CONVENTIONAL_END: usize = 0xA_0000;
/// Less is a program that keeps a few variables before it jumps on.
const LEAST_OUTPUT: u32 = 64;
/// No program is packed more often.
const MAX_LAYERS: u32 = 16;
/// A stub's variables may lie this far before its code, in its segment.
const LONGEST_PREFACE: u32 = 0x400;
const PADDING: usize = 32;
/// Code that only applies relocations is no longer.
const LONGEST_FIXER: u32 = 0x400;

#[derive(Clone, Copy)]
pub(super) struct Entry {
    pub count: u64,
    pub registers: Registers,
    /// The linear address at which the image ends.
    pub end: u32,
}

pub(super) struct Stub {
    psp: u16,
    /// Linear addresses, as the packed file was loaded.
    image: Range<usize>,
    /// For each byte, the stage that wrote it last, counted from 1.
    writers: Vec<u32>,
    /// Whether each has run as code since then, and whether it has been read.
    is_code: Vec<bool>,
    is_read: Vec<bool>,
    /// How many bytes each stage has written, and all since the last entry.
    outputs: Vec<u32>,
    unclaimed: u32,
    layers: u32,
    last: Control,
    pub entry: Option<Entry>,
}

impl Stub {
    pub fn new(psp: u16, base: u32, size: u32) -> Self {
        let inside = |address: u32| CONVENTIONAL_END.min(address as usize);
        Self {
            psp,
            image: inside(base)..inside(base.saturating_add(size)),
            writers: vec![0; CONVENTIONAL_END],
            is_code: vec![false; CONVENTIONAL_END],
            is_read: vec![false; CONVENTIONAL_END],
            outputs: vec![0],
            unclaimed: 0,
            layers: 0,
            last: Control::Other,
            entry: None,
        }
    }

    pub fn follow(&mut self, step: &Step) {
        let (address, at) = (step.address() as usize, Pointer::of_step(step));
        if !(self.image.start..CONVENTIONAL_END).contains(&address) {
            return;
        }
        let arrival = std::mem::replace(&mut self.last, step.control());
        if arrival != Control::Other && self.writers[address] as usize == self.outputs.len() {
            self.outputs.push(0);
        }
        if self.is_entry(step, arrival) {
            let end = self.image_end().max(address + usize::from(step.length())) as u32;
            self.entry = Some(Entry { count: step.count, registers: step.registers, end });
            (self.unclaimed, self.layers) = (0, self.layers + 1);
        }
        self.is_code[address] = true;
        if at.offset < LONGEST_PREFACE {
            self.is_code[at.base as usize] = true;
        }
        if !step.is_stack_operation() {
            step.flows(|flow| {
                flow.from.into_iter().for_each(|cells| mark(&mut self.is_read, cells, true));
                mark(&mut self.is_read, flow.to, false);
                mark(&mut self.is_code, flow.to, false);
                self.count_write(flow.to);
            });
        }
    }

    fn count_write(&mut self, cells: Cells) {
        let stage = self.outputs.len();
        for writer in &mut self.writers[addresses(cells)] {
            let is_new = std::mem::replace(writer, stage as u32) != stage as u32;
            self.outputs[stage - 1] += u32::from(is_new);
            self.unclaimed += u32::from(is_new);
        }
    }

    /// A stub starts its program as DOS would: with the PSP in DS and ES, and not by a call.
    fn is_entry(&self, step: &Step, arrival: Control) -> bool {
        let (registers, address) = (&step.registers, step.address() as usize);
        let is_com_start = registers.cs_ip() == FarPtr::new(self.psp, Psp::SIZE);
        let has_jumped = match arrival {
            Control::Jump { is_far, .. } | Control::Return { is_far } => is_far || is_com_start,
            _ => false,
        };
        // A few relocations may be all that is left for a last stub, at the end of the image, to do.
        let is_fixer =
            |entry: Entry| entry.end.abs_diff(entry.registers.cs_ip().linear()) < LONGEST_FIXER;
        let least = if self.entry.is_some_and(is_fixer) { 1 } else { LEAST_OUTPUT };
        has_jumped
            && [registers.ds(), registers.es()] == [self.psp; 2]
            && !self.is_code[address]
            && self.unclaimed >= least
            && self.layers < MAX_LAYERS
    }

    /// Above the program lie the stub and the packed data, which an earlier stage has moved there.
    /// In doubt they are kept: the program had them in its memory when it was packed, too.
    fn image_end(&self) -> usize {
        let most = self.outputs.iter().copied().max().unwrap_or(0);
        let main = self.outputs.iter().rposition(|&output| output >= most / 2).unwrap_or(0) as u32;
        let (is_output, start) = (|writer: &u32| *writer > main, self.image.start);
        let runs = self.writers[start..].chunk_by(|a, b| is_output(a) == is_output(b));
        let runs = runs.scan(start, |end, run| {
            *end += run.len();
            Some(is_output(&run[0]).then(|| *end - run.len()..*end))
        });
        let runs: Vec<_> = runs.flatten().collect();
        let longest_end = runs.iter().max_by_key(|run| run.len()).map_or(start, |run| run.end);
        let stub = (longest_end..CONVENTIONAL_END).find(|&at| self.is_code[at]);
        // What the stub has read back, but for a little padding, was its own input.
        let is_input = |run: &Range<usize>| {
            let unread = self.is_read[run.clone()].iter().filter(|&&is_read| !is_read).count();
            unread <= PADDING.min(run.len() / 2)
        };
        let limit = stub.unwrap_or(CONVENTIONAL_END);
        let later = runs.iter().map(|run| run.start..run.end.min(limit));
        let last = later
            .filter(|run| run.start >= longest_end && !run.is_empty())
            .rfind(|run| !is_input(run));
        last.map_or(longest_end, |run| run.end).max(self.image.end)
    }
}

/// Those of the cells that are in conventional memory.
fn addresses(cells: Cells) -> Range<usize> {
    let Cell::Memory(first) = cells.first else { return 0..0 };
    let start = CONVENTIONAL_END.min(first as usize);
    start..CONVENTIONAL_END.min(start + usize::from(cells.count))
}

fn mark(marks: &mut [bool], cells: Cells, is_set: bool) {
    marks[addresses(cells)].fill(is_set);
}
