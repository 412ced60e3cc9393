//! Cycle detection. A program whose registers and memory come back to a state can only be waiting.

use iced_x86::{Mnemonic, OpKind, Register};
use rundos_cpu::{Cpu, Memory, Registers, Segment};

use super::LONGEST_LAP;
use crate::bda;
use crate::checksum::checksum;
use crate::pacing::delays::decode;

const BLOCK: usize = 1024;
/// Interrupt handlers leave litter this far below the stack pointer.
const STACK_LITTER: u32 = 256;
/// The most scans of memory that may find a difference.
const MAX_SCANS: u32 = 16;
const MAX_COUNTERS: usize = 4;
const MAX_STEP: u8 = 8;

/// What one lap changes. Event loops, such as Clipper's, count their laps, and keep house when the
/// count wraps. That leaves other counts changed, so their state never comes back whole.
#[derive(Clone, Default)]
enum Change {
    #[default]
    Unknown,
    /// Only these blocks, which then had these bytes.
    Blocks(Vec<(u32, [u8; BLOCK])>),
    /// Only the words at these addresses, each by a small step to this value.
    Counters(Vec<(u32, u16)>),
    /// This one has come round. The next lap is single-stepped, up to an instruction count at most.
    Wrapped(u32, u64),
    /// The lap counts it at a fixed address, so it is no variable of an interpreted program.
    EventLoop,
    Other,
}

/// The state at one poll, which later ones are compared with.
#[derive(Clone, Default)]
pub struct Checkpoint {
    /// The processor's, and a protected-mode program's at its last call.
    pub regs: [Registers; 2],
    /// Addresses and checksums of blocks, once the registers have come round. Extended memory takes
    /// milliseconds, so it is added only when all else has.
    blocks: Vec<(u32, u64)>,
    /// The block that differed last. It mostly differs again, which makes a lap cheap.
    witness: usize,
    scans: u32,
    change: Change,
    /// The polls and the instruction count since it was last in this state.
    pub polls: u32,
    pub seen_at: u64,
    /// The polls since the registers were.
    pub misses: u32,
    /// The machine time at which it was made.
    pub since: u64,
    pub has_recurred: bool,
    /// Whether it has done so for long.
    pub is_stuck: bool,
    /// Whether the loop has a HLT of its own, and whether it reads a clock.
    pub halts: bool,
    pub watches_time: bool,
}

#[derive(PartialEq, Eq)]
pub enum Comparison {
    /// Memory has been noted, and the cycle starts here.
    Begun,
    Same,
    Different,
}

/// Leaves out the tick count and the dead part of the stack.
fn read_block(cpu: &Cpu, start: u32) -> [u8; BLOCK] {
    let mut bytes = [0; BLOCK];
    // A closed A20 gate would show the first 64 KiB twice.
    match cpu.memory.bytes().get(start as usize..).and_then(<[u8]>::first_chunk) {
        Some(low) => bytes = *low,
        None => cpu.memory.read(start, &mut bytes),
    }
    let top = cpu.segment_descriptor(Segment::Ss).base().wrapping_add(cpu.stack_pointer());
    let index = |address: u32| (address.saturating_sub(start) as usize).min(BLOCK);
    bytes[index(bda::TICKS)..index(bda::BREAK_FLAG)].fill(0);
    bytes[index(top.saturating_sub(STACK_LITTER))..index(top)].fill(0);
    bytes
}

/// What has changed in these blocks since they were copied.
fn counters(cpu: &Cpu, blocks: &[(u32, [u8; BLOCK])]) -> Change {
    let mut words: Vec<(u32, u16)> = Vec::new();
    for (start, before) in blocks {
        for (at, (&old, new)) in (*start..).zip(before.iter().zip(read_block(cpu, *start))) {
            let is_carry = words.last().is_some_and(|&(low, _)| low + 1 == at);
            match (new.wrapping_sub(old) as i8).unsigned_abs() {
                0 => {}
                1 if is_carry => {}
                ..=MAX_STEP if words.len() < MAX_COUNTERS => {
                    words.push((at, cpu.memory.read16(at)))
                }
                _ => return Change::Other,
            }
        }
    }
    Change::Counters(words)
}

impl Checkpoint {
    pub fn new(regs: [Registers; 2], count: u64, now: u64) -> Self {
        Self { regs, seen_at: count, since: now, ..Self::default() }
    }

    /// The bytes that it has had to read.
    pub fn size(&self) -> usize {
        self.blocks.len() * BLOCK
    }

    /// Looks at the next instruction if a lap is being single-stepped, and returns whether one is.
    pub fn review(&mut self, cpu: &Cpu) -> bool {
        let Change::Wrapped(counter, ends) = self.change else { return false };
        let code = decode(cpu, cpu.regs.eip());
        let segment = if code.memory_segment() == Register::CS { Segment::Cs } else { Segment::Ds };
        let address =
            cpu.segment_descriptor(segment).base().wrapping_add(code.memory_displacement32());
        let counts = matches!(
            code.mnemonic(),
            Mnemonic::Inc | Mnemonic::Dec | Mnemonic::Add | Mnemonic::Sub
        );
        if counts
            && code.op0_kind() == OpKind::Memory
            && code.memory_base() == Register::None
            && address == counter
        {
            self.change = Change::EventLoop;
        } else if cpu.instructions() >= ends {
            self.change = Change::Other;
        }
        true
    }

    /// For when the registers are the same. `may_count` lets the wrap of a lap counter pass for a cycle.
    pub fn compare_memory(&mut self, cpu: &Cpu, may_count: bool) -> Comparison {
        let sum = |start| (start, checksum(&read_block(cpu, start)));
        let differs = |block: &(u32, u64)| sum(block.0) != *block;
        if self.blocks.is_empty() {
            self.blocks = (0..Memory::LOW_SIZE).step_by(BLOCK).map(sum).collect();
            (self.witness, self.scans, self.change) = (0, 0, Change::Unknown);
            return Comparison::Begun;
        }
        match &self.change {
            Change::Unknown if may_count => {
                let changed = self.blocks.iter().filter(|block| differs(block));
                let copy = |&(start, _): &(u32, u64)| (start, read_block(cpu, start));
                let blocks: Vec<_> = changed.take(MAX_COUNTERS + 1).map(copy).collect();
                let is_few = (1..=MAX_COUNTERS).contains(&blocks.len());
                self.change = if is_few { Change::Blocks(blocks) } else { Change::Other };
            }
            Change::Blocks(blocks) => self.change = counters(cpu, blocks),
            Change::Counters(words) => {
                if let Some(&(at, _)) =
                    words.iter().find(|&&(at, old)| cpu.memory.read16(at) == old)
                {
                    self.change = Change::Wrapped(at, cpu.instructions() + LONGEST_LAP);
                }
            }
            Change::Wrapped(..) => self.change = Change::Other,
            Change::EventLoop => {
                self.blocks.clear();
                return Comparison::Same;
            }
            _ => {}
        }
        if self.scans == MAX_SCANS || differs(&self.blocks[self.witness]) {
            return Comparison::Different;
        }
        if let Some(witness) = self.blocks.iter().position(differs) {
            (self.witness, self.scans) = (witness, self.scans + 1);
            return Comparison::Different;
        }
        if cpu.has_been_protected() && self.size() == Memory::LOW_SIZE as usize {
            let starts =
                |(start, page): (u32, &[u8])| (start..start + page.len() as u32).step_by(BLOCK);
            self.blocks.extend(cpu.memory.extended_pages().flat_map(starts).map(sum));
            if self.size() > Memory::LOW_SIZE as usize {
                self.change = Change::Unknown;
                return Comparison::Begun;
            }
        }
        self.scans = 0;
        Comparison::Same
    }
}
