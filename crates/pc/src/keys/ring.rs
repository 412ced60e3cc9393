//! The BIOS's keyboard buffer. Programs move and resize it, so its bounds are read each time.

use rundos_cpu::Memory;

use crate::bda;

fn slot(offset: u16) -> u32 {
    bda::AREA.start + u32::from(offset)
}

fn after(memory: &Memory, offset: u16) -> u16 {
    let next = offset.wrapping_add(2);
    if next >= memory.read16(bda::RING_END) { memory.read16(bda::RING_START) } else { next }
}

pub fn peek(memory: &Memory) -> Option<u16> {
    let head = memory.read16(bda::RING_HEAD);
    (head != memory.read16(bda::RING_TAIL)).then(|| memory.read16(slot(head)))
}

pub fn pop(memory: &mut Memory) -> Option<u16> {
    let word = peek(memory)?;
    memory.write16(bda::RING_HEAD, after(memory, memory.read16(bda::RING_HEAD)));
    Some(word)
}

pub fn has_room(memory: &Memory) -> bool {
    after(memory, memory.read16(bda::RING_TAIL)) != memory.read16(bda::RING_HEAD)
}

/// Returns false if the buffer is full.
pub fn push(memory: &mut Memory, word: u16) -> bool {
    let fits = has_room(memory);
    if fits {
        let tail = memory.read16(bda::RING_TAIL);
        memory.write16(slot(tail), word);
        memory.write16(bda::RING_TAIL, after(memory, tail));
    }
    fits
}

pub fn clear(memory: &mut Memory) {
    memory.write16(bda::RING_HEAD, memory.read16(bda::RING_TAIL));
}
