//! SOURCE_DATE_EPOCH, as reproducible-builds.org defines it.

use jiff::tz::TimeZone;
use rundos_dos::time::since_epoch;

use crate::Error;

const VARIABLE: &str = "SOURCE_DATE_EPOCH";
const FIRST_DOS_SECOND: i64 = 315_532_800;

/// In UTC, so that the host's zone makes no difference, and as the guest's clock counts.
pub fn source_date() -> Result<Option<u64>, Error> {
    let Some(text) = std::env::var_os(VARIABLE).filter(|text| !text.is_empty()) else {
        return Ok(None);
    };
    let time = || {
        let seconds = i64::from(text.to_str()?.parse::<u32>().ok()?).max(FIRST_DOS_SECOND);
        since_epoch(TimeZone::UTC.to_datetime(jiff::Timestamp::from_second(seconds).ok()?))
    };
    time().map(Some).ok_or_else(|| {
        let text = text.display();
        Error::usage(format!(
            "{VARIABLE}={text}: write the seconds from 1970 to a date before 2100"
        ))
    })
}
