//! Guards the interrupt vectors, which is where a null far pointer points.
//!
//! Sound programs write there too, to hook a vector. What tells the two apart is what the vector
//! holds a moment later.

use std::collections::HashSet;
use std::ops::Range;

use rundos_cpu::{FarPtr, Memory};
use rundos_dos::tables::Field;

use super::arena::Arena;
use super::{Finding, Writer};
use crate::Debuggee;
use crate::run::Run;

pub(super) const TABLE: Range<u32> = 0..0x400;
pub(super) const DANGLING: &str = "vector left pointing into freed memory";
pub(super) const NULL_READ: &str = "read through a null pointer";
pub(super) const NULL_WRITE: &str = "write through a null pointer";
/// Both halves of a vector are written within so many instructions.
const HOOKING_TIME: u64 = 200;
const BOTH_HALVES: u8 = 0b11;
/// EXEC sets this one anew for each program.
const TERMINATE: u8 = 0x22;
const FIRST_ROM_SEGMENT: u16 = 0xC000;

/// A vector that a program has begun to write.
struct Write {
    vector: u8,
    first: u32,
    /// Instructions run before the first write.
    count: u64,
    before: FarPtr,
    after: FarPtr,
    halves: u8,
    /// The new segment was in a segment register.
    is_at_hand: bool,
}

#[derive(Clone, Copy, Default)]
struct Vector {
    value: FarPtr,
    /// How many instructions had run before the one that last set it.
    set_after: Option<u64>,
    was_hooked_directly: bool,
}

pub(super) struct Vectors {
    table: Vec<Vector>,
    /// The values that each has rightly had.
    known: HashSet<(u8, FarPtr)>,
    reported: HashSet<(u8, FarPtr)>,
    writes: Vec<Write>,
}

fn all(memory: &Memory) -> impl Iterator<Item = (u8, FarPtr)> {
    (0..=u8::MAX).map(|vector| (vector, Field::vector(vector).get(memory)))
}

/// These are set aside for programs, which also keep data in them.
fn is_spare(vector: u8) -> bool {
    matches!(vector, 0x60..=0x66 | 0xF1..)
}

impl Vectors {
    pub fn new(memory: &Memory) -> Self {
        let table = all(memory).map(|(_, value)| Vector { value, ..Vector::default() }).collect();
        Self { table, known: all(memory).collect(), reported: HashSet::new(), writes: Vec::new() }
    }

    pub fn next_look(&self) -> u64 {
        self.writes.first().map_or(u64::MAX, |write| write.count + HOOKING_TIME)
    }

    pub fn written(&mut self, run: &Run, linear: u32, writer: Writer) -> Option<Finding> {
        let (memory, count) = (run.machine.memory(), run.now().saturating_sub(1));
        if writer == Writer::Program && TABLE.contains(&linear) {
            self.note_write(run, linear);
        } else if writer == Writer::Program {
            return None;
        }
        for ((vector, value), own) in all(memory).zip(&mut self.table) {
            if value != own.value {
                (own.value, own.set_after) = (value, Some(count));
                self.known.extend((writer == Writer::System).then_some((vector, value)));
            }
        }
        (writer == Writer::DosForProgram && TABLE.contains(&linear))
            .then(|| self.null_write(linear, count, true))
    }

    /// What a stray write has left in the vectors is no second fault.
    fn null_write(&mut self, linear: u32, count: u64, may_be_by_dos: bool) -> Finding {
        let spoiled = self.table.iter_mut().filter(|it| it.set_after.is_some_and(|it| it >= count));
        spoiled.for_each(|vector| vector.set_after = None);
        let detail =
            format!("0000:{linear:04X}, which is part of interrupt vector {:02X}h", linear / 4);
        Finding::new(NULL_WRITE, detail, count, may_be_by_dos)
    }

    fn note_write(&mut self, run: &Run, linear: u32) {
        let (vector, registers) = ((linear / 4) as u8, &run.machine.cpu().regs);
        let (before, after) = (
            self.table[usize::from(vector)].value,
            Field::vector(vector).get(run.machine.memory()),
        );
        let index = self.writes.iter().position(|write| write.vector == vector);
        let write = match index {
            Some(index) => &mut self.writes[index],
            None => self.writes.push_mut(Write {
                vector,
                first: linear,
                count: run.now().saturating_sub(1),
                before,
                after,
                halves: 0,
                is_at_hand: false,
            }),
        };
        write.after = after;
        write.halves |= 1 << (linear / 2 % 2) | u8::from(after.segment != before.segment) << 1;
        write.is_at_hand = after.segment != 0 && [registers.cs(), registers.ds()].contains(&after.segment)
            // As for a callback of the DPMI host's.
            || run.machine.cpu().is_protected() && after.segment >= FIRST_ROM_SEGMENT;
    }

    fn is_hook(&self, write: &Write, run: &Run, arena: &Arena) -> bool {
        let Write { vector, after, .. } = *write;
        let mut programs = run.symbols().programs.list.iter();
        let leads_to_code = write.is_at_hand
            || after.segment >= FIRST_ROM_SEGMENT
                && self
                    .table
                    .iter()
                    .any(|it| it.value.segment == after.segment && it.value != after)
            || self.known.iter().any(|&(_, known)| known == after && known != FarPtr::default())
            || arena.starts_block(after.segment)
            || programs.any(|program| {
                program.image.contains(&after.linear()) && after.segment >= program.psp
            });
        after == write.before
            || self.known.contains(&(vector, after))
            || leads_to_code
                && (write.halves == BOTH_HALVES
                    || self.table[usize::from(vector)].was_hooked_directly)
    }

    /// Decides on the writes that have had their time, or with `is_last` on all.
    pub fn judge(&mut self, run: &Run, arena: &Arena, is_last: bool) -> Option<Finding> {
        let due = self.writes.partition_point(|it| is_last || it.count + HOOKING_TIME <= run.now());
        let mut stray = None;
        for write in self.writes.drain(..due).collect::<Vec<_>>() {
            if is_spare(write.vector) {
                continue;
            } else if self.is_hook(&write, run, arena) {
                self.known.insert((write.vector, write.after));
                self.table[usize::from(write.vector)].was_hooked_directly |=
                    write.after != write.before;
            } else {
                stray.get_or_insert(write);
            }
        }
        let stray = stray?;
        // The rest of a structure or a string would tell nothing new.
        self.writes.clear();
        Some(self.null_write(stray.first, stray.count, false))
    }

    /// To be asked when a program has ended.
    pub fn dangling(&mut self, arena: &Arena) -> Vec<Finding> {
        let used = self.table.iter().zip(0..=u8::MAX).filter(|(_, vector)| *vector != TERMINATE);
        let found = used.filter_map(|(own, vector)| {
            let count = own.set_after.filter(|_| arena.is_free(own.value.linear()))?;
            let detail = format!(
                "INT {vector:02X}h still leads to {} after the program has ended",
                own.value
            );
            let finding = Finding::new(DANGLING, detail, count, true);
            self.reported.insert((vector, own.value)).then_some(finding)
        });
        found.collect()
    }
}
