//! DOS timestamps in the host's time zone. The C library reads just the one zone file, which
//! matters in a start-up of a millisecond.

use std::fs::File;
use std::time::{Duration, SystemTime, UNIX_EPOCH};

use crate::Timestamp;

/// 2107-12-31 23:59:58.
const LAST: Timestamp = Timestamp { date: 0xFF9F, time: 0xBF7D };

pub fn now() -> Duration {
    SystemTime::now().duration_since(UNIX_EPOCH).unwrap_or_default()
}

fn blank_fields() -> libc::tm {
    // SAFETY: `tm` holds integers and a pointer that may be null.
    unsafe { std::mem::zeroed() }
}

pub fn to_dos(seconds: i64) -> Timestamp {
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

/// Makes `file` show `stamp`. Rounding to two seconds must not make a file just written look older
/// to the host's make than its source, so the finer host time stays where it agrees.
pub fn stamp_file(file: &File, stamp: Timestamp) -> std::io::Result<()> {
    use std::os::unix::fs::MetadataExt;
    if to_dos(file.metadata()?.mtime()) == stamp {
        return Ok(());
    }
    let mut time = to_host(stamp);
    if now().checked_sub(time).is_some_and(|age| (2..4).contains(&age.as_secs())) {
        time += Duration::from_nanos(1_999_999_999);
    }
    file.set_modified(UNIX_EPOCH + time)
}
