//! The kernel and the command line, end to end.

#[path = "../support/mod.rs"]
mod support;

mod builds;
mod command_line;
mod conformance;
mod console;
mod drivers;
mod fuzz;
mod languages;
mod library;
mod loading;
mod manual;
mod names;
mod probes;
mod room;
