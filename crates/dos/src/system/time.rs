//! Date and time. DOS asks the clock device, so a loaded CLOCK$ driver is obeyed.

use jiff::SignedDuration;
use jiff::civil::{Date, DateTime};
use rundos_fs::Timestamp;

use crate::devices::{Command, Request};
use crate::runtime::Dos;
use crate::tables::{DeviceHeader, Field, ListOfLists};
use crate::{DosError, DosResult, layout};

const EPOCH: DateTime = DateTime::constant(1980, 1, 1, 0, 0, 0, 0);
const LAST_YEAR: i16 = 2099;
const NANOS_PER_HUNDREDTH: u64 = 10_000_000;
const HUNDREDTHS_PER_DAY: u64 = 24 * 60 * 60 * 100;

/// A local time as [`crate::Config::start`] takes it, if DOS can hold it.
pub fn since_epoch(time: DateTime) -> Option<u64> {
    u64::try_from(time.duration_since(EPOCH).as_nanos()).ok().filter(|_| time.year() <= LAST_YEAR)
}

/// CLOCK$'s record: days since 1980 (a word), minute, hour, hundredths, second.
#[derive(Clone, Copy)]
pub(crate) struct Moment(pub [u8; 6]);

impl Moment {
    fn new(days: u16, [hour, minute, second, hundredths]: [u8; 4]) -> Self {
        let [low, high] = days.to_le_bytes();
        Self([low, high, minute, hour, hundredths, second])
    }

    fn days(self) -> u16 {
        u16::from_le_bytes([self.0[0], self.0[1]])
    }

    /// Hour, minute, second and hundredths.
    fn time(self) -> [u8; 4] {
        [3, 2, 5, 4].map(|at| self.0[at])
    }

    fn date(self) -> Date {
        EPOCH.date().saturating_add(SignedDuration::from_hours(24 * i64::from(self.days())))
    }

    pub fn hundredths_of_day(self) -> u32 {
        let [hour, minute, second, hundredths] = self.time().map(u32::from);
        ((hour * 60 + minute) * 60 + second) * 100 + hundredths
    }

    pub fn nanoseconds(self) -> u64 {
        let days = u64::from(self.days());
        (days * HUNDREDTHS_PER_DAY + u64::from(self.hundredths_of_day())) * NANOS_PER_HUNDREDTH
    }

    pub fn timestamp(self) -> Timestamp {
        let date = self.date();
        let [hour, minute, second, _] = self.time().map(u16::from);
        let year = (date.year() - EPOCH.year()).min(127) as u16;
        Timestamp {
            date: year << 9 | (date.month() as u16) << 5 | date.day() as u16,
            time: hour << 11 | minute << 5 | second >> 1,
        }
    }
}

impl Dos<'_> {
    pub(crate) fn hardware_clock(&mut self) -> Moment {
        let hundredths = self.machine.pc.local_time(self.world.host()) / NANOS_PER_HUNDREDTH;
        let (days, rest) = (hundredths / HUNDREDTHS_PER_DAY, hundredths % HUNDREDTHS_PER_DAY);
        let time = [rest / 360_000, rest / 6000 % 60, rest / 100 % 60, rest % 100];
        Moment::new(days as u16, time.map(|part| part as u8))
    }

    fn ask_clock(&mut self, command: Command) -> DosResult<()> {
        let device = DeviceHeader(self.get(ListOfLists::THE.clock()));
        self.request(device, Request::transfer(command, layout::CLOCK_RECORD, 6)).map(drop)
    }

    pub(crate) fn clock(&mut self) -> DosResult<Moment> {
        self.once(|dos| {
            dos.ask_clock(Command::Read)?;
            Ok(Moment(dos.get(Field::at(layout::CLOCK_RECORD))))
        })
    }

    fn set_clock(&mut self, moment: Moment) -> DosResult<()> {
        self.write_bytes(layout::CLOCK_RECORD, &moment.0);
        self.ask_clock(Command::Write)
    }

    pub(crate) fn timestamp(&mut self) -> DosResult<Timestamp> {
        self.clock().map(Moment::timestamp)
    }

    pub(crate) fn get_date(&mut self) -> DosResult<(u16, u8, u8, u8)> {
        let date = self.clock()?.date();
        let weekday = date.weekday().to_sunday_zero_offset();
        Ok((date.year() as u16, date.month() as u8, date.day() as u8, weekday as u8))
    }

    pub(crate) fn set_date(&mut self, year: u16, month: u8, day: u8) -> DosResult<()> {
        let date = Date::new(year as i16, month as i8, day as i8).ok();
        let start = date.and_then(|date| since_epoch(date.into())).ok_or(DosError::InvalidData)?;
        let days = start / NANOS_PER_HUNDREDTH / HUNDREDTHS_PER_DAY;
        let now = self.clock()?;
        self.set_clock(Moment::new(days as u16, now.time()))
    }

    pub(crate) fn get_time(&mut self) -> DosResult<(u8, u8, u8, u8)> {
        Ok(self.clock()?.time().into())
    }

    pub(crate) fn set_time(
        &mut self,
        hour: u8,
        minute: u8,
        second: u8,
        hundredths: u8,
    ) -> DosResult<()> {
        if hour >= 24 || minute >= 60 || second >= 60 || hundredths >= 100 {
            return Err(DosError::InvalidData.into());
        }
        let now = self.clock()?;
        self.set_clock(Moment::new(now.days(), [hour, minute, second, hundredths]))
    }
}
