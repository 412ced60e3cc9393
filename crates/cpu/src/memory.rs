//! The first megabyte and the high memory area.

use std::ops::Range;

use crate::FarPtr;

const SIZE: usize = 0x11_0000;

/// Guest memory. Any address is safe; the A20 gate applies to all of them.
#[derive(Clone)]
pub struct Memory {
    bytes: Vec<u8>,
    a20: bool,
    rom: Vec<Range<u32>>,
}

impl Default for Memory {
    fn default() -> Self {
        Self::new()
    }
}

impl Memory {
    /// Zeroed memory with the A20 gate closed.
    pub fn new() -> Self {
        Self { bytes: vec![0; SIZE], a20: false, rom: Vec::new() }
    }

    fn physical(&self, linear: u32) -> u32 {
        if self.a20 { linear } else { linear & !0x10_0000 }
    }

    pub fn read8(&self, linear: u32) -> u8 {
        self.bytes.get(self.physical(linear) as usize).copied().unwrap_or(0xFF)
    }

    pub fn read16(&self, linear: u32) -> u16 {
        u16::from_le_bytes([self.read8(linear), self.read8(linear.wrapping_add(1))])
    }

    pub fn read32(&self, linear: u32) -> u32 {
        u32::from(self.read16(linear)) | u32::from(self.read16(linear.wrapping_add(2))) << 16
    }

    pub fn read_far(&self, linear: u32) -> FarPtr {
        FarPtr::from_u32(self.read32(linear))
    }

    pub fn read(&self, linear: u32, buffer: &mut [u8]) {
        for (index, byte) in buffer.iter_mut().enumerate() {
            *byte = self.read8(linear.wrapping_add(index as u32));
        }
    }

    pub fn read_vec(&self, linear: u32, length: usize) -> Vec<u8> {
        let mut buffer = vec![0; length];
        self.read(linear, &mut buffer);
        buffer
    }

    pub fn write8(&mut self, linear: u32, value: u8) {
        let at = self.physical(linear);
        if (at as usize) < SIZE && !self.rom.iter().any(|rom| rom.contains(&at)) {
            self.bytes[at as usize] = value;
        }
    }

    pub fn write16(&mut self, linear: u32, value: u16) {
        self.write(linear, &value.to_le_bytes());
    }

    pub fn write32(&mut self, linear: u32, value: u32) {
        self.write(linear, &value.to_le_bytes());
    }

    pub fn write_far(&mut self, linear: u32, value: FarPtr) {
        self.write32(linear, value.to_u32());
    }

    pub fn write(&mut self, linear: u32, data: &[u8]) {
        for (index, &byte) in data.iter().enumerate() {
            self.write8(linear.wrapping_add(index as u32), byte);
        }
    }

    pub fn fill(&mut self, linear: u32, length: usize, byte: u8) {
        self.write(linear, &vec![byte; length]);
    }

    /// All of memory by physical address.
    pub fn bytes(&self) -> &[u8] {
        &self.bytes
    }

    pub fn a20(&self) -> bool {
        self.a20
    }

    pub fn set_a20(&mut self, open: bool) {
        self.a20 = open;
    }

    /// Makes a range ROM: later writes to it are ignored.
    pub fn protect(&mut self, range: Range<u32>) {
        self.rom.push(range);
    }
}
