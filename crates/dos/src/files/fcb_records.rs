//! Reading and writing records through an FCB.

use rundos_cpu::FarPtr;

use super::fcb::{DEFAULT_RECORD, Fcb};
use crate::error::attempt;
use crate::runtime::Dos;
use crate::tables::{SftFlags, SwapArea};
use crate::{DosError, DosResult};

const DONE: u8 = 0;
const END_OF_FILE: u8 = 1;
const DTA_TOO_SMALL: u8 = 2;
const PARTIAL_RECORD: u8 = 3;
const SMALL_RECORD: u16 = 64;
const RECORDS_PER_BLOCK: u32 = 128;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Direction {
    Read,
    Write,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Addressing {
    Sequential,
    /// One record at the random record number, which stays.
    Random,
    Block(u16),
}

impl Dos<'_> {
    /// 14h.
    pub(crate) fn fcb_read(&mut self, fcb: FarPtr) -> DosResult<u8> {
        Ok(self.transfer_records(fcb, Direction::Read, Addressing::Sequential)?.0)
    }

    /// 15h.
    pub(crate) fn fcb_write(&mut self, fcb: FarPtr) -> DosResult<u8> {
        Ok(self.transfer_records(fcb, Direction::Write, Addressing::Sequential)?.0)
    }

    /// 21h.
    pub(crate) fn fcb_read_random(&mut self, fcb: FarPtr) -> DosResult<u8> {
        Ok(self.transfer_records(fcb, Direction::Read, Addressing::Random)?.0)
    }

    /// 22h.
    pub(crate) fn fcb_write_random(&mut self, fcb: FarPtr) -> DosResult<u8> {
        Ok(self.transfer_records(fcb, Direction::Write, Addressing::Random)?.0)
    }

    /// 27h.
    pub(crate) fn fcb_read_block(&mut self, fcb: FarPtr, records: u16) -> DosResult<(u8, u16)> {
        self.transfer_records(fcb, Direction::Read, Addressing::Block(records))
    }

    /// 28h. Writing no records sets the file's length.
    pub(crate) fn fcb_write_block(&mut self, fcb: FarPtr, records: u16) -> DosResult<(u8, u16)> {
        self.transfer_records(fcb, Direction::Write, Addressing::Block(records))
    }

    /// 24h. Sets the random record to the next sequential one.
    pub(crate) fn fcb_set_random(&mut self, at: FarPtr) -> DosResult<()> {
        let (fcb, _) = self.fcb_at(at);
        self.set_random_record(fcb, self.sequential_record(fcb));
        Ok(())
    }

    /// 23h. The size, in records, goes to the random record.
    pub(crate) fn fcb_size(&mut self, at: FarPtr) -> DosResult<()> {
        let (fcb, attributes) = self.fcb_at(at);
        let location = self.fcb_location(fcb)?;
        self.refuse_device(&location, DosError::FileNotFound)?;
        let (_, found) = self.start_sized_search(
            &location,
            location.name().into(),
            attributes.unwrap_or_default(),
        )?;
        let size = found.ok_or(DosError::FileNotFound)?.size;
        let records = size.div_ceil(self.record_size(fcb).into());
        self.set_random_record(fcb, records);
        Ok(())
    }

    fn record_size(&mut self, fcb: Fcb) -> u16 {
        if self.get(fcb.record_size()) == 0 {
            self.set(fcb.record_size(), DEFAULT_RECORD);
        }
        // An FCB in ROM keeps its zero.
        self.get(fcb.record_size()).max(1)
    }

    /// The field's fourth byte exists only for small records.
    fn random_field_size(&self, fcb: Fcb) -> usize {
        if self.get(fcb.record_size()) < SMALL_RECORD { 4 } else { 3 }
    }

    fn set_random_record(&mut self, fcb: Fcb, record: u32) {
        let size = self.random_field_size(fcb);
        self.write_bytes(fcb.random_record().address(), &record.to_le_bytes()[..size]);
    }

    fn sequential_record(&self, fcb: Fcb) -> u32 {
        u32::from(self.get(fcb.block())) * RECORDS_PER_BLOCK
            + u32::from(self.get(fcb.record())) % RECORDS_PER_BLOCK
    }

    fn set_sequential_record(&mut self, fcb: Fcb, record: u32) {
        self.set(fcb.block(), (record / RECORDS_PER_BLOCK) as u16);
        self.set(fcb.record(), (record % RECORDS_PER_BLOCK) as u8);
    }

    /// Gives the status, and how many records were moved.
    fn transfer_records(
        &mut self,
        at: FarPtr,
        direction: Direction,
        addressing: Addressing,
    ) -> DosResult<(u8, u16)> {
        let (fcb, _) = self.fcb_at(at);
        let size = self.record_size(fcb);
        let first = match addressing {
            Addressing::Sequential => self.sequential_record(fcb),
            _ => self.get(fcb.random_record()) & u32::MAX >> (32 - 8 * self.random_field_size(fcb)),
        };
        let wanted = if let Addressing::Block(records) = addressing { records } else { 1 };
        let dta = self.get(SwapArea::THE.dta());
        // DOS moves no record that would cross the end of the DTA's segment.
        let room = if dta.offset == 0 { u16::MAX } else { dta.offset.wrapping_neg() };
        let count = wanted.min(room / size);
        if count == 0 && wanted > 0 {
            self.set_sequential_record(fcb, first);
            return Ok((DTA_TOO_SMALL, 0));
        }
        let position = first.wrapping_mul(size.into());
        let moved = match attempt(self.move_bytes(fcb, direction, position, dta, count * size))? {
            Ok(moved) => moved.min(count * size),
            Err(error) => {
                self.record_error(error);
                return Ok((END_OF_FILE, 0));
            }
        };

        let (mut records, partial) = (moved / size, moved % size);
        let next = first.wrapping_add(moved.div_ceil(size).into());
        let status = if partial > 0 && direction == Direction::Read {
            self.memory_mut().fill(dta.linear() + u32::from(moved), (size - partial).into(), 0);
            records += 1;
            PARTIAL_RECORD
        } else if records < count {
            END_OF_FILE
        } else if count < wanted {
            DTA_TOO_SMALL
        } else {
            DONE
        };
        self.set_sequential_record(
            fcb,
            if addressing == Addressing::Random { first } else { next },
        );
        if let Addressing::Block(_) = addressing {
            self.set_random_record(fcb, next);
        }
        Ok((status, records))
    }

    fn move_bytes(
        &mut self,
        fcb: Fcb,
        direction: Direction,
        position: u32,
        dta: FarPtr,
        count: u16,
    ) -> DosResult<u16> {
        let entry = self.fcb_entry(fcb)?;
        self.set(entry.position(), position);
        if direction == Direction::Read {
            return self.read_entry(entry, dta, count);
        }
        self.check_first_write(fcb, entry)?;
        let now = self.timestamp()?;
        let written = self.write_entry(entry, dta, count)?;
        self.set(fcb.size(), self.get(entry.size()));
        self.set(fcb.date(), now.date);
        self.set(fcb.time(), now.time);
        // A Ctrl-Z ends a device's text, which is not a full disk.
        Ok(if self.get(entry.flags()).contains(SftFlags::DEVICE) { count } else { written })
    }
}
