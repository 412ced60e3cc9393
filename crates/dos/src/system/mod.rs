//! The system as a whole: its start, its settings, its clock and the multiplex interrupt.

mod boot;
mod multiplex;
mod settings;
pub mod time;

pub(crate) use settings::Settings;
