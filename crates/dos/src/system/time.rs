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
const LAST_PACKED_YEAR: i16 = 2107;
const WINDOWS_EPOCH: DateTime = DateTime::constant(1601, 1, 1, 0, 0, 0, 0);
const NANOS_PER_COUNT: i128 = 100;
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

    /// From nanoseconds since 1980.
    pub fn at(nanoseconds: u64) -> Self {
        let hundredths = nanoseconds / NANOS_PER_HUNDREDTH;
        let (days, rest) = (hundredths / HUNDREDTHS_PER_DAY, hundredths % HUNDREDTHS_PER_DAY);
        let time = [rest / 360_000, rest / 6000 % 60, rest / 100 % 60, rest % 100];
        Self::new(days as u16, time.map(|part| part as u8))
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
        pack(self.date(), self.time())
    }
}

/// A directory entry has 7, 4 and 5 bits for the date, and 5, 6 and 5 for the time, which leaves
/// room only for even seconds.
fn pack(date: Date, time: [u8; 4]) -> Timestamp {
    let [hour, minute, second, _] = time.map(u16::from);
    let year = (date.year().min(LAST_PACKED_YEAR) - EPOCH.year()) as u16;
    Timestamp {
        date: year << 9 | (date.month() as u16) << 5 | date.day() as u16,
        time: hour << 11 | minute << 5 | second >> 1,
    }
}

fn unpack(Timestamp { date, time }: Timestamp) -> Option<DateTime> {
    let field = |word: u16, lowest: u32, bits: u32| ((word >> lowest) % (1 << bits)) as i8;
    let year = EPOCH.year() + i16::from(field(date, 9, 7));
    let (month, day) = (field(date, 5, 4), field(date, 0, 5));
    let (hour, minute, second) = (field(time, 11, 5), field(time, 5, 6), field(time, 0, 5) * 2);
    DateTime::new(year, month, day, hour, minute, second, 0).ok()
}

/// Windows counts in 100 ns from 1601. The guest knows no time zone, so the count is local too.
pub(crate) fn to_file_time(stamp: Timestamp, hundredths: u8) -> Option<u64> {
    let nanos = unpack(stamp)?.duration_since(WINDOWS_EPOCH).as_nanos();
    let nanos = nanos + i128::from(u64::from(hundredths) * NANOS_PER_HUNDREDTH);
    u64::try_from(nanos / NANOS_PER_COUNT).ok()
}

/// Also gives the hundredths past the even second.
pub(crate) fn from_file_time(count: u64) -> Option<(Timestamp, u8)> {
    let elapsed = SignedDuration::from_nanos_i128(i128::from(count) * NANOS_PER_COUNT);
    let at = WINDOWS_EPOCH.checked_add(elapsed).ok()?;
    let hundredths = (at.second() % 2) as u8 * 100 + (at.millisecond() / 10) as u8;
    let time = [at.hour(), at.minute(), at.second(), 0].map(|part| part as u8);
    (EPOCH.year()..=LAST_PACKED_YEAR)
        .contains(&at.year())
        .then(|| (pack(at.date(), time), hundredths))
}

impl Dos<'_> {
    pub(crate) fn hardware_clock(&mut self) -> Moment {
        Moment::at(self.machine.pc.local_time(self.world.host()))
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

    /// The date for a file that is written now.
    pub(crate) fn timestamp(&mut self) -> DosResult<Timestamp> {
        if self.config().services.source_date.is_some()
            && let Some(real) = self.keep(Self::real_timestamp)?
        {
            return Ok(real);
        }
        let clock = self.clock()?;
        self.keep(|dos| dos.corrected(clock))
    }

    /// The clock may run ahead for a while, but a file's date must not: a make would be misled.
    pub(crate) fn corrected(&mut self, clock: Moment) -> Timestamp {
        let error = self.machine.pc.clock_error(self.world.host());
        Moment::at(clock.nanoseconds().saturating_add_signed(error)).timestamp()
    }

    /// 2Ah.
    pub(crate) fn get_date(&mut self) -> DosResult<(u16, u8, u8, u8)> {
        let date = self.shown_clock()?.date();
        let weekday = date.weekday().to_sunday_zero_offset();
        Ok((date.year() as u16, date.month() as u8, date.day() as u8, weekday as u8))
    }

    /// 2Bh. Programs pass an impossible date to ask whether DESQview is there.
    pub(crate) fn set_date(&mut self, year: u16, month: u8, day: u8) -> DosResult<()> {
        let date = Date::new(year as i16, month as i8, day as i8).ok();
        let start = date.and_then(|date| since_epoch(date.into())).ok_or(DosError::InvalidData)?;
        let days = start / NANOS_PER_HUNDREDTH / HUNDREDTHS_PER_DAY;
        let now = self.clock()?;
        self.set_clock(Moment::new(days as u16, now.time()))
    }

    /// 2Ch.
    pub(crate) fn get_time(&mut self) -> DosResult<(u8, u8, u8, u8)> {
        let time = self.shown_clock()?.time();
        self.machine.pc.note_clock_read();
        Ok(time.into())
    }

    /// 2Dh.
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
