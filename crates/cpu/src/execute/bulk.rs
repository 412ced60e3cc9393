//! Many elements of a string instruction at once, where they all lie in plain memory.

use super::{Careful, Exec, Location};
use crate::op::{Alu, Op, Reg, Repeat, Text, Width};
use crate::{Flag, alu, tag};

/// Where a write meets ROM or a watchpoint, it goes on in pieces of this many elements, or one by one.
const PIECE: u32 = 32;
const LANES: usize = 32;

/// Elements in memory, in the order in which the instruction visits them.
#[derive(Clone, Copy)]
struct Run {
    first: usize,
    step: isize,
}

impl Run {
    #[inline]
    fn at(self, index: u32) -> usize {
        self.first.wrapping_add_signed(self.step * index as isize)
    }

    #[inline]
    fn lowest(self, count: u32) -> usize {
        self.first.min(self.at(count - 1))
    }
}

/// How many leading bytes can be passed in whole groups, as `stops` holds for no pair in them.
#[inline(always)]
fn skip_groups<'a>(
    left: impl Iterator<Item = &'a [u8; LANES]>,
    right: &[u8],
    stops: impl Fn(u8, u8) -> bool,
) -> usize {
    let passes = |(left, right): &(&[u8; LANES], &[u8; LANES])| {
        left.iter().zip(*right).fold(0, |any, (&a, &b)| any | u8::from(stops(a, b))) == 0
    };
    left.zip(right.as_chunks().0).take_while(passes).count() * LANES
}

impl Exec<'_, Careful<'_>> {
    /// Runs as many of `most` elements as it safely can, which may be none.
    #[inline]
    pub fn bulk(&mut self, op: &Op, text: Text, mut most: u32) -> u32 {
        let width = op.width;
        let (source, destination) = self.text_locations(op);
        let from = self.plain_run(op, source, false, text.uses_si().then_some(&mut most));
        let writes = !text.compares();
        let to = self.plain_run(op, destination, writes, text.uses_di().then_some(&mut most));
        if self.cpu.sanitizing.checks_read && !self.cpu.memory.tagging.is_lenient {
            for (run, is_read) in [(from, text.uses_si()), (to, text.compares())] {
                most = if is_read { self.unpoisoned(width, run, most) } else { most };
            }
        }
        let done = match text {
            _ if most == 0 => 0,
            Text::In | Text::Out => 0,
            Text::Compare | Text::Scan => self.bulk_compare(op, text, from, to, most),
            Text::Load => {
                self.set(width, Reg::Ax, self.cpu.memory.load(from.at(most - 1), width));
                most
            }
            Text::Move | Text::Store => {
                let from = text.uses_si().then_some(from);
                let mut counts = [most.min(PIECE * PIECE * 4), most.min(PIECE)].into_iter();
                counts.find(|&count| self.bulk_write(width, from, to, count)).unwrap_or(0)
            }
        };
        self.advance_both(op, text, done * width.bytes());
        done
    }

    /// How many elements, of at most `most`, can surely be read without a sanitizer's knowing.
    #[inline(never)]
    fn unpoisoned(&self, width: Width, run: Run, most: u32) -> u32 {
        let is_clean = |&count: &u32| {
            let lowest = run.lowest(count) as u32;
            self.cpu.memory.tags(lowest..lowest + count * width.bytes()) & tag::POISON == 0
        };
        let counts = [PIECE * PIECE, PIECE * 4, PIECE / 2, 4].map(|count| count.min(most));
        counts.into_iter().filter(|&count| count > 0).find(is_clean).unwrap_or(0)
    }

    /// Lowers `most` to the number of the run's elements that are plain.
    #[inline]
    fn plain_run(&self, op: &Op, at: Location, write: bool, most: Option<&mut u32>) -> Run {
        let (segment, size) = (self.cpu.loaded(at.segment), op.width.bytes());
        let backward = self.cpu.regs.flag(Flag::Direction);
        if let Some(most) = most {
            let below = at.offset.wrapping_sub(segment.low);
            let before_wrap = op.address_width().mask() - at.offset;
            let above = segment.words[usize::from(write)].saturating_sub(below).min(before_wrap);
            let room = if backward && above >= size { below + size } else { above };
            *most = (*most).min(room >> size.trailing_zeros());
        }
        let first = segment.base.wrapping_add(at.offset) as usize;
        Run { first, step: if backward { -(size as isize) } else { size as isize } }
    }

    #[inline]
    fn bulk_write(&mut self, width: Width, from: Option<Run>, to: Run, count: u32) -> bool {
        let (lowest, length) = (to.lowest(count), (count * width.bytes()) as usize);
        let value = self.get(width, Reg::Ax).to_le_bytes();
        let memory = &mut self.cpu.memory;
        if let Some(from) = from {
            let ahead = (to.first as isize - from.first as isize) * to.step.signum();
            if !(1..length as isize).contains(&ahead) {
                return memory.copy_block(from.lowest(count), lowest, length);
            }
        }
        let Some(bytes) = memory.block_mut(lowest as u32, length) else { return false };
        match (from, width) {
            // The move reads what it has just written, which repeats a pattern.
            (Some(from), _) => {
                for index in 0..count {
                    memory.store(to.at(index), width, memory.load(from.at(index), width));
                }
            }
            (None, Width::Byte) => bytes.fill(value[0]),
            (None, Width::Word) => bytes.as_chunks_mut().0.fill([value[0], value[1]]),
            (None, Width::Dword) => bytes.as_chunks_mut().0.fill(value),
        }
        true
    }

    #[inline]
    fn bulk_compare(&mut self, op: &Op, text: Text, from: Run, to: Run, most: u32) -> u32 {
        let (width, memory) = (op.width, &self.cpu.memory);
        let wanted = self.get(width, Reg::Ax);
        let stop_if_equal = op.repeat == Repeat::WhileNotZero;
        let mut index = 0;
        if to.step > 0 {
            // The last element is left to the loop below, which sets the flags.
            let length = ((most - 1) * width.bytes()) as usize;
            let right = &memory.bytes_from(to.first)[..length];
            let bytes = match (text, stop_if_equal, width) {
                (Text::Compare, false, _) => {
                    let left = memory.bytes_from(from.first).as_chunks().0;
                    skip_groups(left.iter(), right, |a, b| a != b)
                }
                (Text::Scan, _, Width::Byte) => {
                    let left = [wanted as u8; LANES];
                    skip_groups(std::iter::repeat(&left), right, |a, b| (a == b) == stop_if_equal)
                }
                _ => 0,
            };
            index = bytes as u32 >> width.bytes().trailing_zeros();
        }
        loop {
            let left = if text.uses_si() { memory.load(from.at(index), width) } else { wanted };
            let right = memory.load(to.at(index), width);
            index += 1;
            if index == most || (left == right) == stop_if_equal {
                alu::binary(&mut self.cpu.status, Alu::Cmp, width, left, right);
                return index;
            }
        }
    }
}
