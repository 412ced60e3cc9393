//! Conventional and upper memory.

mod arena;
mod upper;

pub use upper::UpperError;

#[derive(Clone, Default)]
pub(crate) struct State {
    /// As function 5801h takes it.
    strategy: u8,
}
