//! The system as a whole: its start, its settings, its clock and the multiplex interrupt.

mod boot;
mod helpers;
mod install;
mod landmarks;
mod multiplex;
mod settings;
mod stacks;
pub mod time;

pub(crate) use landmarks::CASE_MAP_ENTRY;

use rundos_cpu::FarPtr;

#[derive(Clone)]
pub(crate) struct State {
    /// The message tables that COMMAND.COM shares with utilities through INT 2Fh.
    message_tables: [FarPtr; 5],
    verify: u8,
    switch_char: u8,
    machine_name: [u8; 15],
    /// Whether the name has been set, and the NetBIOS number.
    machine_number: u16,
}

impl Default for State {
    fn default() -> Self {
        Self {
            message_tables: Default::default(),
            verify: 0,
            switch_char: b'/',
            machine_name: [b' '; 15],
            machine_number: 0,
        }
    }
}
