//! Guest memory, and the marks that say which bytes cannot simply be written.

mod extended;
mod guest;
mod host_pages;
mod map;
mod protection;
mod tags;

use std::cell::{Cell, RefCell};
use std::ops::Range;
use std::sync::Mutex;

pub use extended::OutOfMemory;
use extended::Pages;
pub(crate) use guest::Plain;
pub use protection::Protection;
pub(crate) use tags::Tagging;
pub use tags::tag;

use crate::log::{Change, Log};
use crate::op::Width;
use crate::{Access, FarPtr, WatchHit, Watchpoint};

const LOW: u32 = 0x11_0000;
pub(crate) const HMA: u32 = 0x10_0000;
/// Between the bytes and their marks. It is no multiple of 4 KiB, which would make the host's store
/// buffer confuse the two.
const GAP: usize = 0x840;
const PAGE: usize = 0x1000;
/// Room for any number of the coprocessor.
pub(crate) const SHORT_OPERAND: usize = 16;

// A write to a byte with any mark takes the slow path.
const CODE: u8 = 1;
const ROM: u8 = 2;
const WATCHED: u8 = 4;
const MIRRORED: u8 = 8;
const READ_ONLY: u8 = 16;
// The other bits are tags.

/// Bytes of decoded code that have been overwritten.
#[derive(Clone, Debug)]
pub(crate) struct Overwrite {
    pub range: Range<u32>,
    /// Written by one guest instruction, not by a block transfer.
    pub patch: bool,
}

/// Guest memory. Any address is safe. A closed A20 gate wraps the high memory area.
pub struct Memory {
    /// The bytes, then one mark for each.
    store: Box<[u8]>,
    /// How far a byte's mark lies after the byte.
    pub(crate) marks: usize,
    size: u32,
    /// The bytes from here on are zeros or frozen, and take the slow path.
    used: u32,
    /// The extended memory of a clone that has not been used yet.
    frozen: Option<Pages>,
    /// What the last clone got, so that the next can share it.
    last_frozen: Mutex<Pages>,
    /// The physical addresses that can be read directly.
    plain: Vec<Range<u32>>,
    /// Whether those have changed since the processor measured its segments.
    pub(crate) remapped: bool,
    /// By a segment's high byte: a word at any lower offset is plain memory for reading. Beyond
    /// may lie the segment's end, the wrap at 1 MiB, the device window or a read watchpoint.
    /// Each is there twice, as a segment register wants it for reading and for writing.
    pub(crate) reach: [[u32; 2]; 256],
    /// Spares block writes from touching marks that were never set.
    page_marked: Vec<bool>,
    a20: bool,
    rom: Vec<Range<u32>>,
    /// ROM whose marks are not set yet. Most runs never write there, and setting
    /// them would touch as many pages again. Until then it lies beyond every segment's reach.
    unmarked_rom: Range<u32>,
    /// Below this, an address is its own physical address and its mark can be trusted.
    simple_below: u32,
    slow_reads: u32,
    device_window: Range<u32>,
    watchpoints: Vec<Watchpoint>,
    mirrors: Vec<(Range<u32>, u32)>,
    /// In order of address.
    protections: Vec<Protection>,
    fault_address: Cell<u32>,
    /// What the debug registers name, and which of it an instruction has read or written.
    observed: Vec<Range<u32>>,
    pub(crate) observations: Vec<(u32, bool)>,
    pub(crate) watch_hit: Option<WatchHit>,
    tripwires: &'static [Range<u32>],
    pub(crate) tripped: Option<u32>,
    pub(crate) tagging: Tagging,
    pub(crate) overwrites: Vec<Overwrite>,
    /// False until a code cache has been emptied for this memory.
    pub(crate) adopted: bool,
    /// It is taken away while instructions run. A clone has none.
    pub(crate) log: Option<Box<RefCell<Log>>>,
}

/// A table whose pages cost nothing until they are touched.
pub(crate) fn zeroed<T: Clone + Default, const N: usize>() -> Box<[T; N]> {
    vec![T::default(); N].try_into().unwrap_or_else(|_| unreachable!("the length is N"))
}

impl Default for Memory {
    fn default() -> Self {
        Self::new()
    }
}

#[inline]
fn all_bits(bytes: &[u8]) -> u8 {
    bytes.iter().fold(0, |all, byte| all | byte)
}

impl Memory {
    /// Zeroed memory with the A20 gate closed.
    pub fn new() -> Self {
        let mut memory = Self {
            store: extended::reserve(LOW),
            marks: LOW as usize + GAP,
            size: LOW,
            used: LOW,
            frozen: None,
            last_frozen: Mutex::default(),
            plain: Vec::new(),
            remapped: true,
            reach: [[0; 2]; 256],
            page_marked: vec![false; LOW as usize / PAGE],
            a20: false,
            rom: Vec::new(),
            unmarked_rom: 0..0,
            simple_below: HMA,
            slow_reads: 0,
            device_window: 0..0,
            watchpoints: Vec::new(),
            mirrors: Vec::new(),
            protections: Vec::new(),
            fault_address: Cell::new(0),
            observed: Vec::new(),
            observations: Vec::new(),
            watch_hit: None,
            tripwires: &[],
            tripped: None,
            tagging: Tagging::default(),
            overwrites: Vec::new(),
            adopted: false,
            log: None,
        };
        memory.measure_reach();
        memory
    }

    /// Where an address leads, by the A20 gate.
    #[inline]
    pub fn physical(&self, linear: u32) -> u32 {
        if self.a20 || linear >= LOW && self.size > LOW { linear } else { linear & !HMA }
    }

    /// The range, if it is in use and its addresses are their own physical addresses.
    #[inline]
    fn contiguous(&self, linear: u32, length: usize) -> Option<Range<usize>> {
        let end = (linear as usize).checked_add(length)?;
        let top = if self.a20 || linear >= LOW { self.used } else { HMA };
        (end <= top as usize).then_some(linear as usize..end)
    }

    #[inline]
    pub(crate) fn block(&self, linear: u32, length: usize) -> Option<&[u8]> {
        self.contiguous(linear, length).map(|range| &self.store[range])
    }

    #[inline]
    pub fn read8(&self, linear: u32) -> u8 {
        match Plain::below(HMA, linear) {
            Some(at) => self.load_plain(at, Width::Byte) as u8,
            None => self.read_high_byte(linear),
        }
    }

    #[inline(never)]
    fn read_high_byte(&self, linear: u32) -> u8 {
        let address = self.physical(linear);
        if address < self.used { self.store[address as usize] } else { self.read_unused(address) }
    }

    #[inline(always)]
    fn read_value(&self, linear: u32, width: Width) -> u32 {
        match Plain::below(HMA, linear) {
            Some(at) => self.load_plain(at, width),
            None => self.read_high_value(linear, width),
        }
    }

    #[inline(never)]
    fn read_high_value(&self, linear: u32, width: Width) -> u32 {
        if self.contiguous(linear, 4).is_some() {
            return self.load(linear as usize, width);
        }
        let mut bytes = [0; 4];
        self.read_wrapping(linear, &mut bytes[..width.bytes() as usize]);
        u32::from_le_bytes(bytes)
    }

    #[inline]
    pub fn read16(&self, linear: u32) -> u16 {
        self.read_value(linear, Width::Word) as u16
    }

    #[inline]
    pub fn read32(&self, linear: u32) -> u32 {
        self.read_value(linear, Width::Dword)
    }

    #[inline]
    pub fn read_far(&self, linear: u32) -> FarPtr {
        FarPtr::from_u32(self.read32(linear))
    }

    #[inline]
    pub fn read(&self, linear: u32, buffer: &mut [u8]) {
        match self.contiguous(linear, buffer.len()) {
            Some(range) => buffer.copy_from_slice(&self.store[range]),
            None => self.read_wrapping(linear, buffer),
        }
    }

    #[cold]
    fn read_wrapping(&self, linear: u32, buffer: &mut [u8]) {
        if self.frozen.is_none()
            && linear >= self.used
            && u64::from(linear) + buffer.len() as u64 <= self.size.into()
        {
            return buffer.fill(0);
        }
        for (index, byte) in buffer.iter_mut().enumerate() {
            *byte = self.read8(linear.wrapping_add(index as u32));
        }
    }

    pub fn read_vec(&self, linear: u32, length: usize) -> Vec<u8> {
        let mut buffer = vec![0; length];
        self.read(linear, &mut buffer);
        buffer
    }

    #[inline(always)]
    fn write_value(&mut self, linear: u32, width: Width, value: u32) {
        self.log_write(linear, &value.to_le_bytes()[..width.bytes() as usize]);
        match Plain::below(self.simple_below, linear).filter(|&at| self.is_unmarked(at, width)) {
            Some(at) => self.store_plain(at, width, value),
            None => self.write_special_value(linear, width, value),
        }
    }

    #[inline(never)]
    fn write_special_value(&mut self, linear: u32, width: Width, value: u32) {
        let at = linear as usize;
        if (LOW..self.used - 3).contains(&linear) && self.load(self.marks + at, width) == 0 {
            self.store(at, width, value);
        } else {
            self.write_bytewise(linear, &value.to_le_bytes()[..width.bytes() as usize]);
        }
    }

    #[inline]
    pub fn write8(&mut self, linear: u32, value: u8) {
        self.write_value(linear, Width::Byte, value.into());
    }

    #[inline]
    pub fn write16(&mut self, linear: u32, value: u16) {
        self.write_value(linear, Width::Word, value.into());
    }

    #[inline]
    pub fn write32(&mut self, linear: u32, value: u32) {
        self.write_value(linear, Width::Dword, value);
    }

    #[inline]
    pub fn write_far(&mut self, linear: u32, value: FarPtr) {
        self.write32(linear, value.to_u32());
    }

    #[inline]
    pub fn write(&mut self, linear: u32, data: &[u8]) {
        self.log_write(linear, data);
        match self.block_mut(linear, data.len()) {
            Some(bytes) => bytes.copy_from_slice(data),
            None => self.write_bytewise(linear, data),
        }
    }

    /// As [`Self::write`], and quicker for a few bytes whose number the compiler knows.
    #[inline(always)]
    pub fn write_short(&mut self, linear: u32, data: &[u8]) {
        let at = linear as usize;
        if at + data.len() > self.simple_below as usize || !self.store_if_unmarked(at, data) {
            self.write(linear, data);
        } else {
            self.log_write(linear, data);
        }
    }

    #[inline(never)]
    fn write_bytewise(&mut self, linear: u32, data: &[u8]) {
        self.note_outside_write(linear, data.len());
        for (index, &byte) in data.iter().enumerate() {
            self.write_checked(linear.wrapping_add(index as u32), byte, false);
        }
    }

    pub fn fill(&mut self, linear: u32, length: usize, byte: u8) {
        let range = linear..linear.saturating_add(length as u32);
        self.logged(Change::Fill(range, byte), |this| match this.block_mut(linear, length) {
            Some(bytes) => bytes.fill(byte),
            None => this.write_bytewise(linear, &vec![byte; length]),
        });
    }

    /// The bytes of a range, all of which the caller then writes. None if it is not all plain RAM.
    #[inline]
    pub(crate) fn block_mut(&mut self, linear: u32, length: usize) -> Option<&mut [u8]> {
        self.touch(linear.checked_add(length.try_into().ok()?)?);
        let range = self.contiguous(linear, length)?;
        self.before_write(linear..range.end as u32);
        let pages = &self.page_marked[range.start / PAGE..range.end.div_ceil(PAGE)];
        if pages.iter().any(|&marked| marked) {
            let harmless = self.harmless_tags();
            let marks = &mut self.store[self.marks..][range.clone()];
            match all_bits(marks) & !harmless {
                0 => {}
                CODE => {
                    marks.iter_mut().for_each(|mark| *mark &= !CODE);
                    self.note_overwrite(linear..range.end as u32, false);
                }
                _ => return None,
            }
        }
        Some(&mut self.store[range])
    }

    /// Writes a byte, whatever its marks.
    #[inline]
    pub(crate) fn write_checked(&mut self, linear: u32, value: u8, patch: bool) {
        let address = self.physical(linear);
        if self.write_one(address, value, patch) & MIRRORED != 0 {
            for index in 0..self.mirrors.len() {
                let (range, twin) = self.mirrors[index].clone();
                if range.contains(&address) {
                    self.write_one(twin.wrapping_add(address - range.start), value, patch);
                }
            }
        }
    }

    /// Gives the byte's marks.
    #[inline]
    fn write_one(&mut self, address: u32, value: u8, patch: bool) -> u8 {
        let at = address as usize;
        if address >= self.size {
            return 0;
        }
        self.touch(address + 1);
        self.before_write(address..address + 1);
        let mark = self.store[self.marks + at];
        if mark & WATCHED != 0 {
            self.watch_hit.get_or_insert(WatchHit { address, access: Access::Write });
        }
        if mark & ROM != 0 {
            return mark;
        }
        if mark & CODE != 0 && (patch || self.store[at] != value) {
            self.store[self.marks + at] = mark & !CODE;
            self.note_overwrite(address..address + 1, patch);
        }
        self.store[at] = value;
        mark
    }

    #[inline]
    pub(crate) fn note_overwrite(&mut self, range: Range<u32>, patch: bool) {
        match self.overwrites.last_mut() {
            Some(last) if last.patch == patch && last.range.end == range.start => {
                last.range.end = range.end;
            }
            _ => self.overwrites.push(Overwrite { range, patch }),
        }
    }

    /// The first [`Self::LOW_SIZE`] bytes, by physical address.
    #[inline]
    pub fn bytes(&self) -> &[u8] {
        &self.store[..LOW as usize]
    }
}
