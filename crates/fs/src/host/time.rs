//! DOS timestamps in the host's time zone. The C library reads just the one zone file, which
//! matters in a start-up of a millisecond.

use std::fs::File;
use std::time::{Duration, SystemTime, UNIX_EPOCH};

use cap_std::fs::{Metadata, MetadataExt};

use crate::Timestamp;

/// 2107-12-31 23:59:58.
const LAST: Timestamp = Timestamp { date: 0xFF9F, time: 0xBF7D };
/// A stamp without its year.
const WITHIN_YEAR: u32 = (1 << 25) - 1;

pub fn now() -> Duration {
    SystemTime::now().duration_since(UNIX_EPOCH).unwrap_or_default()
}

fn blank_fields() -> libc::tm {
    // SAFETY: `tm` holds integers and a pointer that may be null.
    unsafe { std::mem::zeroed() }
}

fn to_dos(seconds: i64) -> Timestamp {
    let mut fields = blank_fields();
    // SAFETY: both pointers are valid for the call. A failure leaves the year 1900.
    unsafe { libc::localtime_r(&(seconds as _), &mut fields) };
    match fields.tm_year.saturating_sub(80) {
        ..0 => Timestamp::EPOCH,
        128.. => LAST,
        year => Timestamp {
            date: (year << 9 | (fields.tm_mon + 1) << 5 | fields.tm_mday) as u16,
            time: (fields.tm_hour << 11 | fields.tm_min << 5 | (fields.tm_sec / 2)) as u16,
        },
    }
}

fn to_host(stamp: Timestamp) -> Duration {
    let (date, time) = (i32::from(stamp.date), i32::from(stamp.time));
    let mut fields = libc::tm {
        tm_year: (date >> 9) + 80,
        tm_mon: (date >> 5 & 15).max(1) - 1,
        tm_mday: (date & 31).max(1),
        tm_hour: time >> 11,
        tm_min: time >> 5 & 63,
        tm_sec: (time & 31) * 2,
        tm_isdst: -1,
        ..blank_fields()
    };
    // SAFETY: the pointer is valid for the call.
    Duration::from_secs(unsafe { libc::mktime(&mut fields) }.max(0) as u64)
}

/// A stamp that is no real time, such as 62 seconds or 30 February, is kept as the time that it
/// overflows to, with all but its year, plus one, in the nanoseconds.
fn unreal_stamp(metadata: &Metadata, year: u16) -> Option<Timestamp> {
    let bits = (metadata.mtime_nsec() as u32).checked_sub(1).filter(|&bits| bits <= WITHIN_YEAR)?;
    let stamp = Timestamp { date: year << 9 | (bits >> 16) as u16, time: bits as u16 };
    (to_host(stamp).as_secs() as i64 == metadata.mtime()).then_some(stamp)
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
    let mut time = to_host(stamp);
    if to_dos(time.as_secs() as i64) != stamp {
        let bits = (u32::from(stamp.date) << 16 | u32::from(stamp.time)) & WITHIN_YEAR;
        time += Duration::from_nanos((bits + 1).into());
    } else if now().checked_sub(time).is_some_and(|age| (2..4).contains(&age.as_secs())) {
        time += Duration::from_nanos(1_999_999_999);
    }
    file.set_modified(UNIX_EPOCH + time)
}
