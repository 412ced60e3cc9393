//! DOS timestamps in the host's time zone.

use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};
use std::sync::LazyLock;
use std::time::{Duration, SystemTime, UNIX_EPOCH};

use cap_std::fs::{Metadata, MetadataExt};
use jiff::SignedDuration;
use jiff::civil::{DateTime, date};
use jiff::tz::TimeZone;

use crate::Timestamp;

/// 2107-12-31 23:59:58.
const LAST: Timestamp = Timestamp { date: 0xFF9F, time: 0xBF7D };
/// A stamp without its year.
const WITHIN_YEAR: u32 = (1 << 25) - 1;
const MAX_ZONE_FILE: u64 = 1 << 20;

pub fn now() -> Duration {
    SystemTime::now().duration_since(UNIX_EPOCH).unwrap_or_default()
}

/// The zone that the C library would use. `TimeZone::system` lists every zone file first, which
/// takes longer than all the rest of a start.
pub fn time_zone() -> &'static TimeZone {
    static ZONE: LazyLock<TimeZone> = LazyLock::new(|| {
        let name = std::env::var("TZ").unwrap_or_else(|_| "/etc/localtime".into());
        let name = name.strip_prefix(':').unwrap_or(&name);
        let directory =
            std::env::var_os("TZDIR").map_or("/usr/share/zoneinfo".into(), PathBuf::from);
        let rule = |text: &str| TimeZone::posix(text).ok();
        // Summer time without dates has those of the United States.
        let dated = || rule(name).or_else(|| rule(&format!("{name},M3.2.0,M11.1.0")));
        read_zone(&directory.join(name)).or_else(dated).unwrap_or(TimeZone::UTC)
    });
    &ZONE
}

fn read_zone(path: &Path) -> Option<TimeZone> {
    let mut data = Vec::with_capacity(4096);
    File::open(path).ok()?.take(MAX_ZONE_FILE).read_to_end(&mut data).ok()?;
    TimeZone::tzif("Local", &data).ok()
}

/// The nearest that DOS can hold.
pub fn packed(time: DateTime) -> Timestamp {
    let [month, day, hour, minute, second] =
        [time.month(), time.day(), time.hour(), time.minute(), time.second()].map(|n| n as u16);
    match time.year() - 1980 {
        ..0 => Timestamp::EPOCH,
        128.. => LAST,
        year => Timestamp {
            date: (year as u16) << 9 | month << 5 | day,
            time: hour << 11 | minute << 5 | second >> 1,
        },
    }
}

fn to_dos(seconds: i64) -> Timestamp {
    let beyond = if seconds < 0 { Timestamp::EPOCH } else { LAST };
    jiff::Timestamp::from_second(seconds).map_or(beyond, |at| packed(time_zone().to_datetime(at)))
}

/// The usual reading of a stamp, then both: they differ in an hour that the clocks skip or repeat.
/// A field that is too big overflows into the next.
fn to_host(stamp: Timestamp) -> [i64; 3] {
    let (months, time) = ((stamp.date >> 5 & 15).max(1) as i16 - 1, i64::from(stamp.time));
    let first = date(1980 + (stamp.date >> 9) as i16 + months / 12, (months % 12 + 1) as i8, 1);
    let hours = (i64::from(stamp.date & 31).max(1) - 1) * 24 + (time >> 11);
    let since = SignedDuration::from_secs((hours * 60 + (time >> 5 & 63)) * 60 + (time & 31) * 2);
    let local = time_zone().to_ambiguous_timestamp(first.at(0, 0, 0, 0).saturating_add(since));
    [local.compatible(), local.earlier(), local.later()].map(|at| at.map_or(0, |at| at.as_second()))
}

/// A stamp that is no real time, such as 62 seconds or 30 February, is kept as the time that it
/// overflows to, with all but its year, plus one, in the nanoseconds.
fn unreal_stamp(metadata: &Metadata, year: u16) -> Option<Timestamp> {
    let bits = (metadata.mtime_nsec() as u32).checked_sub(1).filter(|&bits| bits <= WITHIN_YEAR)?;
    let stamp = Timestamp { date: year << 9 | (bits >> 16) as u16, time: bits as u16 };
    to_host(stamp).contains(&metadata.mtime()).then_some(stamp)
}

pub fn modified(metadata: &Metadata) -> Timestamp {
    let usual = to_dos(metadata.mtime());
    let year = usual.date >> 9;
    let mut years = [year, year.saturating_sub(1)].into_iter();
    years.find_map(|year| unreal_stamp(metadata, year)).unwrap_or(usual)
}

/// Makes `file` show `stamp`. Rounding to two seconds must not make a file just written look older
/// to the host's make than its source, so the finer host time stays where it agrees.
pub fn stamp_file(file: &File, stamp: Timestamp) -> std::io::Result<()> {
    if modified(&Metadata::from_file(file)?) == stamp {
        return Ok(());
    }
    let [seconds, ..] = to_host(stamp);
    let mut time = Duration::from_secs(seconds as u64);
    if to_dos(seconds) != stamp {
        let bits = (u32::from(stamp.date) << 16 | u32::from(stamp.time)) & WITHIN_YEAR;
        time += Duration::from_nanos((bits + 1).into());
    } else if now().checked_sub(time).is_some_and(|age| (2..4).contains(&age.as_secs())) {
        time += Duration::from_nanos(1_999_999_999);
    }
    file.set_modified(UNIX_EPOCH + time)
}
