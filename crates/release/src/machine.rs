//! The chips and the BIOS.

#[derive(Debug, PartialEq)]
pub struct Machine {}

impl Machine {
    pub(crate) const FIRST: Self = Self {};

    pub(crate) const CURRENT: Self = Self {};
}
