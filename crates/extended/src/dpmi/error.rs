//! Why a call to INT 31h has no result.

/// The codes of DPMI 1.0. A client of 0.9 looks only at the carry flag.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum DpmiError {
    Unsupported = 0x8001,
    BadState = 0x8002,
    NoResource = 0x8010,
    NoDescriptor = 0x8011,
    NoLinearMemory = 0x8012,
    NoPhysicalMemory = 0x8013,
    NoCallback = 0x8015,
    NoHandle = 0x8016,
    BadValue = 0x8021,
    BadSelector = 0x8022,
    BadHandle = 0x8023,
    BadCallback = 0x8024,
    BadAddress = 0x8025,
    BadRequest = 0x8026,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Unanswered {
    Failed(u16),
    /// The processor has gone to real mode, and the answer comes when it is back.
    Pending,
}

impl From<DpmiError> for Unanswered {
    fn from(error: DpmiError) -> Self {
        Self::Failed(error as u16)
    }
}

pub type DpmiResult<T = ()> = Result<T, Unanswered>;

pub fn require(condition: bool, error: DpmiError) -> DpmiResult {
    if condition { Ok(()) } else { Err(error.into()) }
}
