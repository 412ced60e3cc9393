//! The DOS kernel.

#[derive(Debug, PartialEq)]
pub struct Kernel {}

impl Kernel {
    pub(crate) const FIRST: Self = Self {};

    pub(crate) const CURRENT: Self = Self {};
}
