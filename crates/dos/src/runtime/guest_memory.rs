//! A service's access to guest memory and to its caller's stack.

use rundos_cpu::{FarPtr, Flag, Memory};
use rundos_roms::dos::Stub;

use super::Dos;
use crate::layout;
use crate::tables::{Field, Psp, Stored};

const CARRY_BIT: u16 = 0x01;
const ZERO_BIT: u16 = 0x40;

impl Dos<'_> {
    pub fn memory(&self) -> &Memory {
        self.machine.memory()
    }

    pub fn memory_mut(&mut self) -> &mut Memory {
        &mut self.machine.pc.cpu.memory
    }

    pub fn psp(&self) -> Psp {
        self.machine.current_psp()
    }

    pub fn get<T: Stored>(&self, field: Field<T>) -> T {
        field.get(self.memory())
    }

    pub fn set<T: Stored>(&mut self, field: Field<T>, value: T) {
        field.set(self.memory_mut(), value);
    }

    pub fn update<T: Stored>(&mut self, field: Field<T>, change: impl FnOnce(T) -> T) {
        self.set(field, change(self.get(field)));
    }

    pub fn read_bytes(&self, from: FarPtr, count: u16) -> Vec<u8> {
        self.memory().read_vec(from.linear(), count.into())
    }

    pub fn write_bytes(&mut self, to: FarPtr, bytes: &[u8]) {
        self.machine.pc.write_as_processor(to.linear(), bytes);
    }

    /// Writes `text` and a NUL.
    pub fn write_text(&mut self, to: FarPtr, text: &[u8]) {
        self.write_bytes(to, &[text, &[0]].concat());
    }

    pub fn read_words(&self, from: FarPtr, count: u16) -> Vec<u16> {
        (0..count).map(|at| self.get(Field::at(from.plus(at.wrapping_mul(2))))).collect()
    }

    pub fn write_words(&mut self, to: FarPtr, words: &[u16]) {
        self.write_bytes(to, &words.iter().flat_map(|word| word.to_le_bytes()).collect::<Vec<_>>());
    }

    pub fn is_hooked(&self, vector: u8, own: Stub) -> bool {
        self.get(Field::vector(vector)) != layout::stub(own)
    }

    /// Where the interrupt that is being served returns to.
    pub fn caller(&self) -> FarPtr {
        self.get(Field::at(self.regs.ss_sp()))
    }

    /// Sets carry or zero in the word that IRET will restore.
    pub fn return_flag(&mut self, flag: Flag, value: bool) {
        let stacked = Field::<u16>::at(self.regs.ss_sp().plus(4));
        let mask = if flag == Flag::Zero { ZERO_BIT } else { CARRY_BIT };
        self.update(stacked, |flags| if value { flags | mask } else { flags & !mask });
    }
}
