//! Doing to a processor what a log says. The log may be damaged or forged.

use std::collections::VecDeque;
use std::ops::Range;

use super::Reader;
use super::banks::{BANK_SIZE, Banks};
use super::entry::{Change, Entry, Mark, own_stop};
use crate::memory::HMA;
use crate::{Bus, Cpu, Memory, Stop, Transfer};

/// No machine lets more instructions pass between two marks, or has more ranges of one kind.
const LONGEST_RUN: u64 = 1 << 40;
const MAX_RANGES: usize = 16;
/// The bytes that are filled, copied or summed between two chances for the caller to give up.
const STINT: u64 = 256 << 20;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Unplayable {
    /// The log holds what no machine writes.
    Damaged,
    /// The processor does not do what it did, in the way that the text says.
    Diverged(&'static str),
    /// The host has no room for the machine's extended memory.
    OutOfMemory,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Played<'a> {
    /// The instruction count reached `until`.
    Budget,
    /// A stop that the debugger or the bus asked for.
    Debug(Stop),
    Note(&'a [u8]),
    /// A turn is over, so the caller may pause.
    Rested,
    /// Much work has been done, so the caller may want to give up.
    Busy,
    /// The entries that were given are used up.
    Drained,
}

/// The mark that the processor is on its way to.
#[derive(Clone, Copy)]
struct Goal {
    count: u64,
    mark: Mark,
}

#[derive(Clone, Default)]
pub struct Player {
    goal: Option<Goal>,
    /// A stop that came one mark early, because the logged run had first yielded to its bus.
    early_stop: Option<u8>,
    input: VecDeque<u8>,
    banks: Banks,
    work: u64,
}

/// Answers from the log, while `devices` sees each access.
struct Feed<'a> {
    input: &'a mut VecDeque<u8>,
    devices: &'a mut dyn Bus,
    has_run_dry: bool,
}

impl Feed<'_> {
    fn next(&mut self) -> u8 {
        self.has_run_dry |= self.input.is_empty();
        self.input.pop_front().unwrap_or(0xFF)
    }
}

impl Bus for Feed<'_> {
    fn port_in(&mut self, port: u16, now: u64) -> u8 {
        let value = self.next();
        self.devices.replay_port_in(port, value, now);
        value
    }

    fn device_read(&mut self, linear: u32) -> u8 {
        self.devices.device_read(linear);
        self.next()
    }

    fn port_out(&mut self, port: u16, value: u8, now: u64) {
        self.devices.port_out(port, value, now);
    }

    fn device_write(&mut self, linear: u32, value: u8) {
        self.devices.device_write(linear, value);
    }

    fn take_yield(&mut self) -> bool {
        self.has_run_dry || self.devices.take_yield()
    }
}

fn ensure(holds: bool, otherwise: Unplayable) -> Result<(), Unplayable> {
    if holds { Ok(()) } else { Err(otherwise) }
}

impl Player {
    pub(super) fn with_banks(banks: Banks) -> Self {
        Self { banks, ..Self::default() }
    }

    /// Whether the processor has nothing left to do for the entries that were read.
    pub fn is_idle(&self, cpu: &Cpu) -> bool {
        self.goal.is_none_or(|goal| {
            goal.count == cpu.instructions && !matches!(goal.mark, Mark::Stopped(..))
        })
    }

    /// This copy's share of the banks that it and its clones hold.
    pub fn footprint(&self) -> usize {
        self.banks.footprint()
    }

    /// Takes entries from `log` until the instruction count is `until`, or something happens.
    pub fn play<'a>(
        &mut self,
        cpu: &mut Cpu,
        devices: &mut dyn Bus,
        log: &mut Reader<'a>,
        until: u64,
    ) -> Result<Played<'a>, Unplayable> {
        if let Some(goal) = self.goal
            && let Some(short) = self.approach(goal, cpu, devices, until)?
        {
            return Ok(short);
        }
        self.goal = None;
        while !log.is_empty() {
            match Entry::take(&cpu.regs, log).ok_or(Unplayable::Damaged)? {
                Entry::Mark(mark) => {
                    let (Mark::Ran(length) | Mark::Stopped(length, _)) = mark else {
                        self.goal = Some(Goal { count: cpu.instructions, mark });
                        return Ok(Played::Rested);
                    };
                    ensure(length <= LONGEST_RUN, Unplayable::Damaged)?;
                    self.goal = Some(Goal { count: cpu.instructions + length, mark });
                    return Ok(Played::Rested);
                }
                Entry::Input(bytes) => {
                    ensure(self.input.is_empty(), Unplayable::Damaged)?;
                    self.input.extend(bytes);
                }
                Entry::Registers(registers) => {
                    cpu.note_outside(None);
                    cpu.regs = registers;
                }
                Entry::Checksum(sum) => {
                    let difference = Unplayable::Diverged("registers or memory differ");
                    ensure(cpu.checksum() == sum, difference)?;
                    self.work += u64::from(cpu.memory.size_in_use());
                }
                Entry::Note(note) => return Ok(Played::Note(note)),
                Entry::Change(Change::Grow(size)) if size <= Memory::MAX_SIZE => {
                    self.work += u64::from(cpu.memory.size_in_use());
                    cpu.memory.grow(size).or(Err(Unplayable::OutOfMemory))?;
                }
                Entry::Change(change) => self.apply(change, cpu).ok_or(Unplayable::Damaged)?,
            }
            if self.work > STINT {
                self.work = 0;
                return Ok(Played::Busy);
            }
        }
        Ok(Played::Drained)
    }

    /// `None` once the processor is there. As in the logged run, a turn that the processor did not
    /// ask for comes only when the run is to go beyond it.
    fn approach(
        &mut self,
        Goal { count, mark }: Goal,
        cpu: &mut Cpu,
        devices: &mut dyn Bus,
        until: u64,
    ) -> Result<Option<Played<'static>>, Unplayable> {
        use Unplayable::Diverged;
        const OTHER_STOP: Unplayable = Diverged("the program stops where it did not");
        if cpu.instructions >= until {
            return Ok(Some(Played::Budget));
        }
        let (limit, wanted) = match mark {
            Mark::Again => return Ok(None),
            Mark::Ran(_) => (count, None),
            // An instruction that stops the processor need not count.
            Mark::Stopped(_, reason) => (count + 1, Some(reason)),
        };
        let mut feed = Feed { input: &mut self.input, devices, has_run_dry: false };
        let mut stop = Stop::Budget;
        if self.early_stop.is_none() {
            stop = cpu.run(&mut feed, limit.min(until));
            self.early_stop = own_stop(stop);
        }
        ensure(!feed.has_run_dry, Diverged("the program reads more from devices"))?;
        ensure(cpu.instructions <= count, Diverged("the program goes on where it stopped"))?;
        match self.early_stop {
            Some(_) if cpu.instructions < count => return Err(OTHER_STOP),
            Some(_) if wanted.is_some() => ensure(self.early_stop.take() == wanted, OTHER_STOP)?,
            None if stop != Stop::Budget => return Ok(Some(Played::Debug(stop))),
            _ if cpu.instructions >= until => return Ok(Some(Played::Budget)),
            _ => {}
        }
        ensure(self.input.is_empty(), Diverged("the program reads less from devices"))?;
        Ok(None)
    }

    /// `None` for a change that no machine makes.
    fn apply(&mut self, change: Change, cpu: &mut Cpu) -> Option<()> {
        cpu.note_outside(Some(&change));
        let memory = &mut cpu.memory;
        // A transfer may wrap around, but not for long.
        let end = memory.size() + Memory::LOW_SIZE;
        let mut length = |range: &Range<u32>| {
            self.work += range.len() as u64;
            (range.end <= end).then_some(range.len())
        };
        let is_low = |range: &Range<u32>| range.end <= HMA;
        match change {
            Change::Write(at, bytes) => memory.write(at, bytes),
            Change::Fill(range, byte) if range.len() <= HMA as usize => {
                memory.fill(range.start, length(&range)?, byte)
            }
            Change::Clear(range) => length(&range).map(|_| memory.clear(range))?,
            Change::Copy(from, to) => {
                length(&(to..to.checked_add(from.len() as u32)?))?;
                memory.copy(from.start, to, length(&from)?);
            }
            Change::BankOut(number, at) => self.banks.set(number, &memory.read_vec(at, BANK_SIZE)),
            Change::BankIn(number, at) => memory.write(at, self.banks.get(number)?),
            Change::A20(is_open) => memory.set_a20(is_open),
            Change::Rom(range) if is_low(&range) && memory.rom_ranges() < MAX_RANGES => {
                memory.protect(range)
            }
            Change::Mirrors(mirrors)
                if mirrors.len() <= MAX_RANGES && mirrors.iter().all(|it| is_low(&it.0)) =>
            {
                memory.set_mirrors(&mirrors)
            }
            Change::DeviceWindow(range) if is_low(&range) => memory.set_device_window(range),
            Change::Protections(list) if memory.takes_protections(&list) => {
                self.work += u64::from(memory.size());
                memory.set_protections(&list)
            }
            Change::Fill(..)
            | Change::Protections(_)
            | Change::Grow(_)
            | Change::Rom(_)
            | Change::Mirrors(_)
            | Change::DeviceWindow(_) => {
                return None;
            }
            Change::Protected(is_on) => cpu.set_protected(is_on),
            Change::Virtual8086(is_on) => cpu.set_virtual_8086(is_on),
            Change::Tables(tables) => cpu.set_tables(tables),
            Change::ReloadSegments => cpu.reload_segments(),
            // What became of a fault is in the entries that follow.
            Change::LoadSegment(segment, selector) => _ = cpu.load_segment(segment, selector),
            Change::Push(is_wide, value) => _ = cpu.push(is_wide, value),
            Change::Pop(is_wide) => _ = cpu.pop(is_wide),
            Change::CoprocessorBits(bits) => cpu.set_coprocessor_bits(bits),
            Change::DebugRegisters => cpu.connect_debug_registers(),
            Change::Interrupt(vector) => cpu.interrupt(vector),
            Change::Transfer(kind, from, to) => cpu.note_transfer(Transfer::new(kind, from, to)),
        }
        Some(())
    }
}
