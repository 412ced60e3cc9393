//! The built-in COMMAND.COM.

#[derive(Debug, PartialEq)]
pub struct Shell {}

impl Shell {
    pub(crate) const FIRST: Self = Self {};

    pub(crate) const CURRENT: Self = Self {};
}
