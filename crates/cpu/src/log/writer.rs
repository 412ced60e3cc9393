//! Writing the log. It hangs on the memory, where the most frequent changes arrive.

use std::cell::RefCell;

use super::Player;
use super::banks::{BANK_SIZE, Banks};
use super::entry::{Change, Entry, Mark, own_stop};
use crate::{Bus, Cpu, CpuConfig, Memory, Registers, Stop};

/// More input than this gets a mark of its own, so that a player never holds much.
const LONGEST_INPUT: usize = 1 << 16;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Turn {
    Open,
    Closed,
    /// The processor has run since the last mark.
    Running,
}

pub struct Log {
    bytes: Vec<u8>,
    turn: Turn,
    /// The registers as a player will have them here.
    registers: Registers,
    /// The instruction counts now, and at the last mark.
    now: u64,
    marked: u64,
    input: Vec<u8>,
    banks: Banks,
}

impl Log {
    #[inline(always)]
    fn append(&mut self, entry: Entry) {
        entry.put(&self.registers, &mut self.bytes);
    }

    #[inline]
    fn mark(&mut self, mark: impl FnOnce(u64) -> Mark) {
        if !self.input.is_empty() {
            Entry::Input(&self.input).put(&self.registers, &mut self.bytes);
            self.input.clear();
        }
        self.append(Entry::Mark(mark(self.now - self.marked)));
        (self.marked, self.turn) = (self.now, Turn::Open);
    }

    #[inline(never)]
    fn open_turn(&mut self) {
        match self.turn {
            Turn::Open => {}
            Turn::Closed => self.mark(|_| Mark::Again),
            Turn::Running => self.mark(Mark::Ran),
        }
    }

    #[inline(always)]
    fn put(&mut self, entry: Entry) {
        if self.turn != Turn::Open {
            self.open_turn();
        }
        self.append(entry);
    }

    #[inline]
    fn follow(&mut self, registers: &Registers) {
        if *registers != self.registers {
            self.put(Entry::Registers(*registers));
            self.registers = *registers;
        }
    }

    #[inline(never)]
    pub fn write(&mut self, linear: u32, data: &[u8]) {
        self.put(Entry::Change(Change::Write(linear, data)));
    }

    #[inline(never)]
    fn change(&mut self, change: Change) {
        self.put(Entry::Change(change));
    }
}

/// Keeps what the processor reads from a bus.
struct Tap<'a>(&'a mut dyn Bus, &'a mut Vec<u8>);

impl Tap<'_> {
    fn keep(&mut self, value: u32, bytes: u32) {
        self.1.extend(value.to_le_bytes().into_iter().take(bytes as usize));
    }
}

impl Bus for Tap<'_> {
    fn port_in(&mut self, port: u16, now: u64) -> u8 {
        *self.1.push_mut(self.0.port_in(port, now))
    }

    fn device_read(&mut self, linear: u32) -> u8 {
        *self.1.push_mut(self.0.device_read(linear))
    }

    fn input(&mut self, port: u16, bytes: u32, now: u64) -> (u32, bool) {
        let (value, yields) = self.0.input(port, bytes, now);
        self.keep(value, bytes);
        (value, yields)
    }

    fn device_load(&mut self, linear: u32, bytes: u32) -> u32 {
        let value = self.0.device_load(linear, bytes);
        self.keep(value, bytes);
        value
    }

    fn port_out(&mut self, port: u16, value: u8, now: u64) {
        self.0.port_out(port, value, now);
    }

    fn output(&mut self, port: u16, bytes: u32, value: u32, now: u64) -> bool {
        self.0.output(port, bytes, value, now)
    }

    fn device_write(&mut self, linear: u32, value: u8) {
        self.0.device_write(linear, value);
    }

    fn device_store(&mut self, linear: u32, bytes: u32, value: u32) {
        self.0.device_store(linear, bytes, value);
    }

    fn take_yield(&mut self) -> bool {
        self.0.take_yield()
    }
}

impl Memory {
    #[inline]
    fn log_mut(&mut self) -> Option<&mut Log> {
        self.log.as_deref_mut().map(RefCell::get_mut)
    }

    #[inline(always)]
    pub(crate) fn log_write(&mut self, linear: u32, data: &[u8]) {
        if let Some(log) = self.log_mut() {
            log.write(linear, data);
        }
    }

    /// Makes a change that the log gets as one entry, whatever it is made of.
    #[inline]
    pub(crate) fn logged<T>(&mut self, change: Change, make: impl FnOnce(&mut Self) -> T) -> T {
        let mut log = self.log.take();
        if let Some(log) = &mut log {
            log.get_mut().change(change);
        }
        let result = make(self);
        self.log = log;
        result
    }

    /// Says that the 16 KiB at `linear` are kept elsewhere as a bank, and may come back.
    pub fn bank_out(&mut self, number: u16, linear: u32) {
        let bytes = self.log.is_some().then(|| self.read_vec(linear, BANK_SIZE));
        if let (Some(bytes), Some(log)) = (bytes, self.log_mut()) {
            log.banks.set(number, &bytes);
            log.change(Change::BankOut(number, linear));
        }
    }

    /// As [`Self::write`], for what [`Self::bank_out`] may have been told of.
    pub fn bank_in(&mut self, number: u16, linear: u32, bytes: &[u8]) {
        match self.log_mut().is_some_and(|log| log.banks.get(number) == Some(bytes)) {
            true => self.logged(Change::BankIn(number, linear), |this| this.write(linear, bytes)),
            false => self.write(linear, bytes),
        }
    }
}

impl Cpu {
    /// As [`Self::new`], with a log of all that is done to it.
    pub fn with_log(config: CpuConfig) -> Self {
        let mut cpu = Self::new(config);
        let (bytes, now, marked, input, banks) = Default::default();
        let log = Log { bytes, turn: Turn::Open, registers: cpu.regs, now, marked, input, banks };
        cpu.memory.log = Some(Box::new(log.into()));
        cpu
    }

    pub fn stop_log(&mut self) {
        self.memory.log = None;
    }

    fn to_log(&self, action: impl FnOnce(&mut Log)) {
        if let Some(log) = &self.memory.log {
            let log = &mut *log.borrow_mut();
            log.follow(&self.regs);
            action(log);
        }
    }

    /// A player hands the note back when its processor is as this one is now.
    pub fn log_note(&self, note: &[u8]) {
        self.to_log(|log| log.put(Entry::Note(note)));
    }

    /// Adds a checksum and a note to the last turn, or to one of their own if instructions have run.
    pub fn log_end(&self, note: &[u8]) {
        self.to_log(|log| {
            if log.turn == Turn::Closed {
                log.turn = Turn::Open;
            }
            log.put(Entry::Checksum(self.checksum()));
            log.put(Entry::Note(note));
        });
    }

    pub fn log_checksum(&self) {
        self.to_log(|log| log.put(Entry::Checksum(self.checksum())));
    }

    /// Ends the turn, and hands over the entries since the last call. A player can stop here.
    pub fn drain_log(&self, take: impl FnOnce(&[u8])) {
        self.to_log(|log| {
            if log.turn == Turn::Running {
                log.open_turn();
            }
            log.turn = Turn::Closed;
            take(&log.bytes);
            log.bytes.clear();
        });
    }

    /// A copy, and a player for what is logged from here on. The log must have just been drained.
    pub fn fork(&self) -> (Self, Player) {
        let mut copy = self.clone();
        copy.markers.clear();
        copy.memory.set_tripwires(&[]);
        copy.window_requested = false;
        let banks = self.memory.log.as_ref().map(|log| log.borrow().banks.clone());
        (copy, Player::with_banks(banks.unwrap_or_default()))
    }

    /// A CRC-32 of the registers and all memory.
    pub fn checksum(&self) -> u32 {
        let r = &self.regs;
        let general = [r.eax(), r.ecx(), r.edx(), r.ebx(), r.esp(), r.ebp(), r.esi(), r.edi()];
        let others = r.segments.map(u32::from).into_iter().chain([r.eip, r.eflags()]);
        let mut sum = crc32fast::Hasher::new();
        general.into_iter().chain(others).for_each(|value| sum.update(&value.to_le_bytes()));
        self.memory.prepare_to_read();
        sum.update(self.memory.bytes());
        for (address, page) in self.memory.extended_pages() {
            sum.update(&address.to_le_bytes());
            sum.update(page);
        }
        sum.finalize()
    }

    /// As [`Memory::logged`], for a change that depends on the registers.
    #[inline]
    pub(crate) fn logged<T>(&mut self, change: Change, make: impl FnOnce(&mut Self) -> T) -> T {
        self.to_log(|log| log.change(change));
        let mut log = self.memory.log.take();
        let result = make(self);
        if let Some(log) = &mut log {
            log.get_mut().registers = self.regs;
        }
        self.memory.log = log;
        result
    }

    #[inline(never)]
    pub(crate) fn run_logged(&mut self, bus: &mut dyn Bus, until: u64) -> Stop {
        let mut kept = self.memory.log.take().expect("the caller has seen a log");
        let log = kept.get_mut();
        log.follow(&self.regs);
        let stop = self.run(&mut Tap(bus, &mut log.input), until);
        (log.now, log.registers, log.turn) = (self.instructions, self.regs, Turn::Running);
        if let Some(reason) = own_stop(stop) {
            log.mark(|count| Mark::Stopped(count, reason));
        } else if log.input.len() > LONGEST_INPUT {
            log.open_turn();
        }
        self.memory.log = Some(kept);
        stop
    }
}
