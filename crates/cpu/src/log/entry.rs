//! The entries of a log, and their bytes. No number here ever changes its meaning.

use std::ops::Range;

use super::{Put, Reader};
use crate::{
    FarPtr32, Protection, Registers, Segment, Stop, Supervisor, Table, Tables, TransferKind,
};

/// Starts a turn of the rest of the machine. The changes that follow belong to it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Mark {
    /// The processor has not run since the last turn.
    Again,
    /// It has run for so many instructions.
    Ran(u64),
    /// It has run for so many, and stopped by itself, for the reason that [`own_stop`] numbers.
    Stopped(u64, u8),
}

/// Numbers the stops that come however a run is sliced or debugged.
#[inline]
pub fn own_stop(stop: Stop) -> Option<u8> {
    Some(match stop {
        Stop::Trap(_) => 0,
        Stop::Halt => 1,
        Stop::FpuError => 2,
        Stop::ProtectedMode => 3,
        Stop::Supervisor(Supervisor::Interrupt { .. }) => 4,
        Stop::Supervisor(Supervisor::Hardware(_)) => 5,
        Stop::Supervisor(Supervisor::Exception(_)) => 6,
        Stop::Supervisor(Supervisor::Privileged) => 7,
        _ => return None,
    })
}

/// A call of one of the public methods of the processor or its memory.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Change<'a> {
    Write(u32, &'a [u8]),
    Fill(Range<u32>, u8),
    Clear(Range<u32>),
    Copy(Range<u32>, u32),
    BankOut(u16, u32),
    BankIn(u16, u32),
    Grow(u32),
    A20(bool),
    Rom(Range<u32>),
    Mirrors(Vec<(Range<u32>, u32)>),
    DeviceWindow(Range<u32>),
    Protected(bool),
    Virtual8086(bool),
    Tables(Tables),
    ReloadSegments,
    LoadSegment(Segment, u16),
    Push(bool, u32),
    Pop(bool),
    Interrupt(u8),
    Transfer(TransferKind, FarPtr32, FarPtr32),
    CoprocessorBits(u8),
    Protections(Vec<Protection>),
    DebugRegisters,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Entry<'a> {
    Mark(Mark),
    /// What ports and the device window give on the way to the next mark.
    Input(&'a [u8]),
    Registers(Registers),
    Checksum(u32),
    /// It means nothing to the processor.
    Note(&'a [u8]),
    Change(Change<'a>),
}

fn transfer_kinds(vector: u8) -> [TransferKind; 8] {
    use TransferKind::*;
    let (interrupt, exception) = (Interrupt(vector), Exception(vector));
    [Jump, NearCall, FarCall, NearReturn, FarReturn, interrupt, exception, InterruptReturn]
}

fn put_range<'a>(out: &'a mut Vec<u8>, range: &Range<u32>) -> &'a mut Vec<u8> {
    out.u32(range.start).u32(range.end.wrapping_sub(range.start))
}

fn take_range(input: &mut Reader) -> Option<Range<u32>> {
    let start = input.u32()?;
    Some(start..start.checked_add(input.u32()?)?)
}

impl Change<'_> {
    #[inline(always)]
    pub fn put(&self, out: &mut Vec<u8>) {
        match *self {
            Self::Write(at, bytes) => out.u8(16).u32(at).counted(bytes),
            Self::Fill(ref range, byte) => put_range(out.u8(17), range).u8(byte),
            Self::Clear(ref range) => put_range(out.u8(18), range),
            Self::Copy(ref from, to) => put_range(out.u8(19), from).u32(to),
            Self::BankOut(number, at) => out.u8(20).u16(number).u32(at),
            Self::BankIn(number, at) => out.u8(21).u16(number).u32(at),
            Self::Grow(size) => out.u8(22).u32(size),
            Self::A20(is_open) => out.u8(23).u8(is_open.into()),
            Self::Rom(ref range) => put_range(out.u8(24), range),
            Self::Mirrors(ref mirrors) => {
                let out = out.u8(25).u8(mirrors.len() as u8);
                mirrors.iter().fold(out, |out, (range, twin)| put_range(out, range).u32(*twin))
            }
            Self::DeviceWindow(ref range) => put_range(out.u8(26), range),
            Self::Protected(is_on) => out.u8(27).u8(is_on.into()),
            Self::Virtual8086(is_on) => out.u8(28).u8(is_on.into()),
            Self::Tables(Tables { gdt, ldt, idt, ldt_selector, task_selector }) => {
                let tables = [gdt, ldt, idt].into_iter();
                let out = tables.fold(out.u8(29), |out, it| out.u32(it.base).u16(it.limit));
                out.u16(ldt_selector).u16(task_selector)
            }
            Self::ReloadSegments => out.u8(30),
            Self::LoadSegment(segment, selector) => out.u8(31).u8(segment as u8).u16(selector),
            Self::Push(is_wide, value) => out.u8(32).u8(is_wide.into()).u32(value),
            Self::Pop(is_wide) => out.u8(33).u8(is_wide.into()),
            Self::Interrupt(vector) => out.u8(34).u8(vector),
            Self::Transfer(kind, from, to) => {
                let vector = match kind {
                    TransferKind::Interrupt(vector) | TransferKind::Exception(vector) => vector,
                    _ => 0,
                };
                let number = transfer_kinds(vector).iter().position(|&known| known == kind);
                let out = out.u8(35).u8(number.unwrap_or_default() as u8).u8(vector);
                [from, to].into_iter().fold(out, |out, end| out.u16(end.segment).u32(end.offset))
            }
            Self::CoprocessorBits(bits) => out.u8(36).u8(bits),
            Self::Protections(ref list) => {
                let out = out.u8(37).u16(list.len() as u16);
                list.iter().fold(out, |out, it| put_range(out, &it.range).u8(it.is_readable.into()))
            }
            Self::DebugRegisters => out.u8(38),
        };
    }
}

impl<'a> Change<'a> {
    fn take(tag: u8, input: &mut Reader<'a>) -> Option<Self> {
        let table = |input: &mut Reader| Some(Table { base: input.u32()?, limit: input.u16()? });
        let pointer = |input: &mut Reader| Some(FarPtr32::new(input.u16()?, input.u32()?));
        Some(match tag {
            16 => Self::Write(input.u32()?, input.counted()?),
            17 => Self::Fill(take_range(input)?, input.u8()?),
            18 => Self::Clear(take_range(input)?),
            19 => Self::Copy(take_range(input)?, input.u32()?),
            20 => Self::BankOut(input.u16()?, input.u32()?),
            21 => Self::BankIn(input.u16()?, input.u32()?),
            22 => Self::Grow(input.u32()?),
            23 => Self::A20(input.flag()?),
            24 => Self::Rom(take_range(input)?),
            25 => {
                let mirrors = (0..input.u8()?).map(|_| Some((take_range(input)?, input.u32()?)));
                Self::Mirrors(mirrors.collect::<Option<_>>()?)
            }
            26 => Self::DeviceWindow(take_range(input)?),
            27 => Self::Protected(input.flag()?),
            28 => Self::Virtual8086(input.flag()?),
            29 => Self::Tables(Tables {
                gdt: table(input)?,
                ldt: table(input)?,
                idt: table(input)?,
                ldt_selector: input.u16()?,
                task_selector: input.u16()?,
            }),
            30 => Self::ReloadSegments,
            31 => Self::LoadSegment(*Segment::ALL.get(usize::from(input.u8()?))?, input.u16()?),
            32 => Self::Push(input.flag()?, input.u32()?),
            33 => Self::Pop(input.flag()?),
            34 => Self::Interrupt(input.u8()?),
            35 => {
                let [number, vector] = input.array()?;
                let kind = *transfer_kinds(vector).get(usize::from(number))?;
                Self::Transfer(kind, pointer(input)?, pointer(input)?)
            }
            36 => Self::CoprocessorBits(input.u8()?),
            37 => {
                let list = (0..input.u16()?).map(|_| {
                    Some(Protection { range: take_range(input)?, is_readable: input.flag()? })
                });
                Self::Protections(list.collect::<Option<_>>()?)
            }
            38 => Self::DebugRegisters,
            _ => return None,
        })
    }
}

impl<'a> Entry<'a> {
    /// `before` is what the registers were when the log last saw them.
    #[inline(always)]
    pub fn put(&self, before: &Registers, out: &mut Vec<u8>) {
        match *self {
            Self::Mark(Mark::Again) => out.u8(1),
            Self::Mark(Mark::Ran(count)) => out.u8(2).count(count),
            Self::Mark(Mark::Stopped(count, reason)) => out.u8(3).count(count).u8(reason),
            Self::Input(bytes) => out.u8(4).counted(bytes),
            Self::Registers(ref registers) => out.u8(5).registers(registers, before),
            Self::Checksum(sum) => out.u8(6).u32(sum),
            Self::Note(bytes) => out.u8(7).counted(bytes),
            Self::Change(ref change) => {
                change.put(out);
                out
            }
        };
    }

    #[inline]
    pub fn take(before: &Registers, input: &mut Reader<'a>) -> Option<Self> {
        Some(match input.u8()? {
            1 => Self::Mark(Mark::Again),
            2 => Self::Mark(Mark::Ran(input.count()?)),
            3 => Self::Mark(Mark::Stopped(input.count()?, input.u8()?)),
            4 => Self::Input(input.counted()?),
            5 => Self::Registers(input.registers(before)?),
            6 => Self::Checksum(input.u32()?),
            7 => Self::Note(input.counted()?),
            tag => Self::Change(Change::take(tag, input)?),
        })
    }
}
