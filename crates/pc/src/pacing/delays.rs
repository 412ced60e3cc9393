//! Delay loops, which always run at the speed at which they were calibrated.
//!
//! A run-time library counts the laps of a loop during a tick, and much later runs that loop, or a
//! copy of it, for so many laps. The loop either reads the BIOS's data or is empty.

use std::ops::Range;

use iced_x86::{Decoder, DecoderOptions, Instruction, Mnemonic, OpKind};
use rundos_cpu::{Cpu, Segment};

use crate::chips::irq;
use crate::clock::{COST_386, MILLISECOND};
use crate::{Pc, ROM_SEGMENT, bda};

const TICK_COUNT: Range<u32> = bda::TICKS..bda::MIDNIGHT;
const BUFFER_ENDS: Range<u32> = bda::RING_HEAD..bda::RING;
/// Borland's delays read one of the first two in place of the tick count.
const TRIPWIRES: &[Range<u32>] = &[0..1, 0x400..0x401, BUFFER_ENDS, TICK_COUNT];

/// The most instructions in a lap of a delay loop, and of one that uses a timer's port.
const LONGEST_LAP: [u64; 2] = [16, 64];
/// Nanoseconds for a lap's read, so that a count of two instructions a lap fits 16 bits in a tick.
const READ_COST: u64 = 1_500;
const UNSEEN_LAPS: u64 = 15;
/// An empty loop is charged for so many instructions at a time.
const STRIDE: u64 = 64;
const LONGEST_STRIDE: u64 = 4000;
const MAX_EMPTY_LOOPS: usize = 8;
/// Some run-time libraries read the BIOS's data on each lap of a program's loops. So many reads with
/// no sleep go unwatched for so long, for each costs a hundred instructions' time.
const RESPITE: (u32, u64) = (40_000, 250 * MILLISECOND);

/// Its linear address, and the bytes by which it is told from other code that comes to lie there.
type EmptyLoop = (u32, Vec<u8>);

#[derive(Clone, Default)]
pub struct Delays {
    /// The address and count of the read that began the lap, and the length of the last.
    lap: (u32, u64),
    length: u64,
    /// The counts between which a delay loop is taken to be running.
    began: u64,
    runs_until: u64,
    /// An empty loop that has run since a clock was read.
    suspect: Option<EmptyLoop>,
    timed: Vec<EmptyLoop>,
    has_calibrated: bool,
    trips: u32,
    unwatched_until: Option<u64>,
}

pub fn decode(cpu: &Cpu, ip: u32) -> Instruction {
    let (segment, mut bytes) = (cpu.segment_descriptor(Segment::Cs), [0; 15]);
    cpu.memory.read(segment.base().wrapping_add(ip), &mut bytes);
    let bitness = if segment.is_big() { 32 } else { 16 };
    Decoder::with_ip(bitness, &bytes, ip.into(), DecoderOptions::NONE).decode()
}

pub fn is_jump(instruction: &Instruction) -> bool {
    matches!(instruction.op0_kind(), OpKind::NearBranch16 | OpKind::NearBranch32)
        && instruction.mnemonic() != Mnemonic::Call
}

/// The loop around CS:IP, if it does nothing but count in registers.
fn empty_loop(cpu: &Cpu) -> Option<EmptyLoop> {
    let jump_back = |from: u32| {
        let counts = |code: &Instruction| {
            [Mnemonic::Inc, Mnemonic::Dec, Mnemonic::Nop].contains(&code.mnemonic())
                && code.op0_kind() != OpKind::Memory
        };
        std::iter::successors(Some(decode(cpu, from)), |last| Some(decode(cpu, last.next_ip32())))
            .take(LONGEST_LAP[0] as usize)
            .take_while(|code| is_jump(code) || counts(code))
            .find(|code| is_jump(code) && code.near_branch_target() <= from.into())
    };
    let start = jump_back(cpu.regs.eip())?.near_branch_target() as u32;
    let length = jump_back(start)?.next_ip32().checked_sub(start)?;
    let linear = cpu.linear_ip().wrapping_sub(cpu.regs.eip() - start);
    // A jump to itself counts nothing.
    let is_endless = decode(cpu, start).mnemonic() == Mnemonic::Jmp;
    (!is_endless).then(|| (linear, cpu.memory.read_vec(linear, length as usize)))
}

impl Pc {
    pub(crate) fn in_delay_loop(&self) -> bool {
        self.cpu.instructions() < self.delays.runs_until
    }

    /// Ends a respite, and starts the count towards the next.
    pub(super) fn watch_bios_data(&mut self) {
        self.delays.trips = 0;
        if self.delays.unwatched_until.take().is_some() {
            self.set_tripwires();
        }
    }

    pub(crate) fn set_tripwires(&mut self) {
        self.cpu.memory.set_tripwires(TRIPWIRES);
    }

    pub(crate) fn note_tripwire(&mut self, address: u32) {
        if self.cpu.regs.cs() == ROM_SEGMENT {
            return;
        }
        let last_length = self.delays.length;
        let is_tight = self.charge_lap(LONGEST_LAP[0]);
        if is_tight && self.delays.length == last_length {
            // To stop the processor on each lap would take a tenth of a core.
            self.charge_delay(UNSEEN_LAPS * last_length, UNSEEN_LAPS * READ_COST);
            self.delays.lap.1 += UNSEEN_LAPS * last_length;
            self.cpu.ignore_markers_until(self.delays.lap.1);
        }
        self.delays.trips += u32::from(!self.in_delay_loop() && self.chips.clock.cost() == 0);
        if self.delays.trips > RESPITE.0 {
            (self.delays.trips, self.delays.unwatched_until) = (0, Some(self.now() + RESPITE.1));
            self.cpu
                .memory
                .set_tripwires(&TRIPWIRES[..2 * usize::from(self.delays.has_calibrated)]);
        }
        if TICK_COUNT.contains(&address) {
            self.delays.has_calibrated |= is_tight;
            self.note_clock_read();
            self.note_time_poll();
        } else if BUFFER_ENDS.contains(&address) {
            self.note_buffer_poll(is_tight);
        }
    }

    pub(crate) fn note_timer_access(&mut self) {
        self.charge_lap(LONGEST_LAP[1]);
        // A handler that plays music measures nothing.
        if ![irq::TIMER, irq::SOUND].iter().any(|&irq| self.chips.pics.is_in_service(irq)) {
            self.note_measurement(true);
        }
    }

    /// Returns whether this instruction also read at most `longest` instructions ago.
    fn charge_lap(&mut self, longest: u64) -> bool {
        let (here, count) = (self.cpu.linear_ip(), self.cpu.instructions());
        let length = count.saturating_sub(self.delays.lap.1);
        let is_lap = here == self.delays.lap.0 && length <= longest;
        if is_lap {
            self.delays.length = length;
            self.charge_delay(length, READ_COST);
        }
        if is_lap || length > longest {
            self.delays.lap = (here, count);
        }
        is_lap
    }

    fn charge_delay(&mut self, instructions: u64, nanos: u64) {
        let (count, clock) = (self.cpu.instructions(), &mut self.chips.clock);
        if !clock.has_chosen_speed {
            clock.spend(nanos + instructions * COST_386.saturating_sub(clock.cost()) / 1000);
        }
        (self.delays.runs_until, self.governor.waited_at) = (count + instructions + STRIDE, count);
    }

    /// At the end of a slice.
    pub(super) fn look_for_delay(&mut self) {
        if self.delays.unwatched_until.is_some_and(|until| self.now() >= until) {
            self.watch_bios_data();
        }
        if !self.delays.timed.is_empty() {
            self.place_markers();
        }
        let suspect = self.delays.suspect.take();
        if self.is_being_timed() {
            let is_paced = self.in_delay_loop();
            self.delays.suspect = suspect.or_else(|| empty_loop(&self.cpu).filter(|_| !is_paced));
        }
    }

    /// A clock has been read both before and after the suspect.
    pub(super) fn mark_timed_loop(&mut self) {
        let Delays { suspect, timed, .. } = &mut self.delays;
        if let Some(found) = suspect.take().filter(|found| !timed.contains(found)) {
            timed.truncate(MAX_EMPTY_LOOPS - 1);
            timed.insert(0, found);
            self.place_markers();
        }
    }

    pub(crate) fn place_markers(&mut self) {
        let starts = self.delays.timed.iter().map(|&(start, _)| start);
        self.cpu.set_markers(&starts.chain(self.idle.marker()).collect::<Vec<_>>());
    }

    /// A marked instruction is decoded each time, so a long run loses its marker for a slice.
    fn pace_empty_loop(&mut self) {
        let count = self.cpu.instructions();
        if !self.in_delay_loop() {
            self.delays.began = count;
        }
        let stride = ((count - self.delays.began) / 8).min(LONGEST_STRIDE);
        if stride > STRIDE {
            self.cpu.set_markers(&[]);
            self.change_speed(COST_386);
            self.end_slice_within(stride);
        } else {
            self.cpu.ignore_markers_until(count + STRIDE);
        }
        self.charge_delay(stride.max(STRIDE), 0);
    }

    pub(crate) fn note_marker(&mut self) {
        let (here, memory) = (self.cpu.linear_ip(), &self.cpu.memory);
        let Some(at) = self.delays.timed.iter().position(|&(start, _)| start == here) else {
            return self.note_marked_lap();
        };
        let code = &self.delays.timed[at].1;
        if code
            .iter()
            .zip(0..)
            .all(|(&byte, offset)| memory.read8(here.wrapping_add(offset)) == byte)
        {
            self.pace_empty_loop();
        } else {
            self.delays.timed.remove(at);
            self.place_markers();
        }
    }
}
