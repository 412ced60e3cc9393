//! Time slices and idling.

#[derive(Debug, PartialEq)]
pub struct Pacing {}

impl Pacing {
    pub(crate) const FIRST: Self = Self {};

    pub(crate) const CURRENT: Self = Self {};
}
