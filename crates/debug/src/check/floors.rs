//! How far down a stack may grow. No program says, so its layout has to tell.

use std::ops::Range;

use rundos_cpu::Memory;

use crate::pointer::Pointer;
use crate::symbols::Program;

/// A stack within the program's file is a run of one short pattern, such as zeros or `STACK   `.
const LONGEST_PATTERN: usize = 8;
pub(super) const SHORTEST_STACK: u32 = 16;

/// What DOS has given a process, in linear addresses.
pub(super) struct Layout {
    /// The segment of the start-up code. A packed program's own code has another, and a layout
    /// that is not its file's.
    pub start_segment: u16,
    image: Range<u32>,
    /// Code or data reaches up to here at least.
    filled: u32,
    /// The stack segment of an .EXE file.
    declared: Option<Range<u32>>,
}

/// The start of the run of one pattern that ends at `end`, if it is long enough for a stack.
fn filled_from(memory: &Memory, start: u32, end: u32) -> Option<u32> {
    let bytes = memory.read_vec(start, end.checked_sub(start)? as usize);
    let run = |period: usize| {
        let pairs = bytes.iter().rev().zip(bytes.iter().rev().skip(period));
        (pairs.take_while(|(a, b)| a == b).count() + period) as u32
    };
    let length = (1..=LONGEST_PATTERN).map(run).find(|&length| length >= SHORTEST_STACK)?;
    Some(end - length)
}

impl Layout {
    pub fn new(program: &Program, entry: Pointer, stack: Range<u32>) -> Self {
        let (image, start) = (program.image.clone(), entry.linear());
        let filled = if start == image.start && program.is_com() { image.end } else { start };
        let declared = Some(stack).filter(|stack| !stack.contains(&start));
        Self { start_segment: entry.segment, image, filled, declared }
    }

    /// Where whatever lies below a stack ends. Memory tells only of a stack that is still unused.
    pub fn floor(&self, stack: Range<u32>, unused: Option<&Memory>) -> Option<u32> {
        let (top, is_past_file) = (stack.end, stack.end >= self.image.end + SHORTEST_STACK);
        match &self.declared {
            // Start-up code may move the stack up from there, to make room for a heap.
            Some(declared) if top > declared.start && (top <= declared.end || is_past_file) => {
                Some(declared.start)
            }
            _ if is_past_file => Some(self.filled),
            _ => filled_from(unused?, self.image.start.max(stack.start), top),
        }
    }
}
