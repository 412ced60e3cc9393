//! Conventional, upper, extended and expanded memory.

mod arena;
mod ems;
mod ems_calls;
mod ems_move;
mod pages;
mod xms;

pub(crate) use ems::Ems;
pub(crate) use xms::Xms;
