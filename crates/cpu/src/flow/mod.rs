//! Data flow: which bytes each instruction reads and writes, for tools that follow values.
//!
//! A processor that keeps a [`Trail`] runs one instruction at a time, and notes each [`Step`] and
//! all that a log does to it. The [`Flow`]s of a step are worked out only when a tool asks.

mod cells;
mod rules;
mod step;
mod trail;

pub use cells::{Cell, Cells, Flow, Mixing};
pub use step::{Control, Step};
pub(crate) use trail::Keeper;
pub use trail::{Detail, Event, Outside, Trail};
