//! The places that hold values, and how a value passes between them.

use crate::op::{Reg, Segment, Width};
use crate::{Flag, Registers};

const SEGMENTS: u8 = 32;
const CARRY: u8 = 44;
const STATUS: u8 = 45;
const X87: u8 = 46;
const X87_STATUS: u8 = 54;

const GENERAL_NAMES: [&str; 8] = ["AX", "CX", "DX", "BX", "SP", "BP", "SI", "DI"];
const SEGMENT_NAMES: [&str; 6] = ["ES", "CS", "SS", "DS", "FS", "GS"];

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Cell {
    /// By physical address.
    Memory(u32),
    /// A byte of a general or segment register, the carry, the other arithmetic flags together,
    /// or a whole register of the x87. The number is below [`Cell::REGISTERS`].
    Register(u8),
}

impl Cell {
    pub const REGISTERS: u8 = X87_STATUS + 1;

    /// What it holds, if it is a part of `registers`.
    pub fn value(self, registers: &Registers) -> Option<u8> {
        let Self::Register(number) = self else { return None };
        let (index, flags) = (usize::from(number), registers.flags);
        Some(match number {
            ..SEGMENTS => registers.general[index / 4][index / 2 % 2].to_le_bytes()[index % 2],
            SEGMENTS..CARRY => {
                registers.segments[(index - usize::from(SEGMENTS)) / 2].to_le_bytes()[index % 2]
            }
            CARRY => registers.flag(Flag::Carry).into(),
            STATUS => flags as u8 & 0xD4 | u8::from(registers.flag(Flag::Overflow)),
            _ => return None,
        })
    }

    /// SP and CS change with the flow of control, and no data leads to them.
    pub fn is_structural(self) -> bool {
        [Cells::general(Width::Dword, Reg::Sp), Cells::segment(Segment::Cs)]
            .iter()
            .any(|cells| cells.position(self).is_some())
    }
}

/// Cells in a row, the least significant first.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Cells {
    pub first: Cell,
    pub count: u8,
}

impl Cells {
    pub const NONE: Self = Self::registers(0, 0);
    pub const CARRY: Self = Self::registers(CARRY, 1);
    pub(crate) const STATUS: Self = Self::registers(STATUS, 1);
    pub const FLAGS: Self = Self::registers(CARRY, 2);
    pub(crate) const X87_STATUS: Self = Self::registers(X87_STATUS, 1);

    const fn registers(first: u8, count: u8) -> Self {
        Self { first: Cell::Register(first), count }
    }

    pub const fn memory(first: u32, count: u8) -> Self {
        Self { first: Cell::Memory(first), count }
    }

    pub(crate) const fn general(width: Width, reg: Reg) -> Self {
        match (width, reg as u8) {
            (_, 8) => Self::NONE,
            (Width::Byte, index) => Self::registers(index % 4 * 4 + index / 4, 1),
            (_, index) => Self::registers(index * 4, width as u8),
        }
    }

    pub(crate) const fn segment(segment: Segment) -> Self {
        Self::registers(SEGMENTS + 2 * segment as u8, 2)
    }

    /// By its physical number, which is counted round.
    pub const fn x87(number: u8) -> Self {
        Self::registers(X87 + number % 8, 1)
    }

    /// Every register and flag that has a name, in capitals.
    fn all_named() -> impl Iterator<Item = (String, Self)> {
        let general = GENERAL_NAMES.into_iter().zip(Reg::ALL).flat_map(|(name, reg)| {
            let byte =
                format!("{}{}", &"ACDB"[reg as usize % 4..][..1], ["L", "H"][reg as usize / 4]);
            [
                (byte, Width::Byte),
                (name.to_owned(), Width::Word),
                (format!("E{name}"), Width::Dword),
            ]
            .map(|(name, width)| (name, Self::general(width, reg)))
        });
        let segments = SEGMENT_NAMES.into_iter().zip(Segment::ALL.map(Self::segment));
        let flags = [("CF", Self::CARRY), ("FLAGS", Self::FLAGS), ("EFLAGS", Self::FLAGS)];
        let status = ["ZF", "SF", "OF", "PF", "AF"].map(|name| (name, Self::STATUS));
        let others = segments.chain(flags).chain(status);
        general.chain(others.map(|(name, cells)| (name.to_owned(), cells)))
    }

    pub fn named(name: &str) -> Option<Self> {
        Self::all_named().find(|(own, _)| own.eq_ignore_ascii_case(name)).map(|(_, cells)| cells)
    }

    /// The narrowest general or segment register that has all of these.
    pub fn register_name(self) -> Option<(String, Self)> {
        let last = self.iter().last().filter(|&last| last < Self::CARRY.first)?;
        Self::all_named()
            .filter(|(_, own)| own.position(self.first).and(own.position(last)).is_some())
            .min_by_key(|(_, own)| own.count)
    }

    #[inline]
    pub fn get(self, index: u8) -> Cell {
        match self.first {
            Cell::Memory(first) => Cell::Memory(first.wrapping_add(index.into())),
            Cell::Register(first) => Cell::Register(first + index),
        }
    }

    #[inline]
    pub fn iter(self) -> impl Iterator<Item = Cell> {
        (0..self.count).map(move |index| self.get(index))
    }

    fn position(self, cell: Cell) -> Option<usize> {
        self.iter().position(|own| own == cell)
    }

    /// Those of `count` cells from `start` on that there are.
    #[inline]
    pub(crate) fn part(self, start: u8, count: u8) -> Self {
        match self.count.checked_sub(start) {
            Some(left @ 1..) => Self { first: self.get(start), count: count.min(left) },
            _ => Self::NONE,
        }
    }
}

/// Which bytes of its sources go into a byte of a result.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Mixing {
    /// The same byte, unchanged.
    Copy,
    /// The same byte of each.
    Bytewise,
    /// That and the lower ones, as in a sum or a product.
    Carrying,
    All,
    /// None: it is read from this port.
    Port(u16),
    /// None: it is a part of the processor's own state, as a return address or the time stamp is.
    State,
}

/// One result of an instruction. Without sources it is a constant, unless `mixing` says otherwise.
#[derive(Clone, Copy, Debug)]
pub struct Flow {
    pub to: Cells,
    pub from: [Cells; 3],
    pub mixing: Mixing,
}

impl Flow {
    /// What goes into the cell at `index` of the result.
    pub fn sources(self, index: u8) -> impl Iterator<Item = Cell> {
        let (start, count) = match self.mixing {
            Mixing::Copy | Mixing::Bytewise => (index, 1),
            Mixing::Carrying => (0, index + 1),
            Mixing::All | Mixing::Port(_) | Mixing::State => (0, u8::MAX),
        };
        self.from.into_iter().flat_map(move |cells| cells.part(start, count).iter())
    }
}
