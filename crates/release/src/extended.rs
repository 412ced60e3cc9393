//! XMS, EMS and the DPMI host.

#[derive(Debug, PartialEq)]
pub struct Extended {}

impl Extended {
    pub(crate) const FIRST: Self = Self {};

    pub(crate) const CURRENT: Self = Self {};
}
