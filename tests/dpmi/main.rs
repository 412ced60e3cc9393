//! The DPMI host and the other memory services, through clients of our own.

mod fuzz;
mod long_tails;
mod memory;
mod probes;
mod runs;
#[path = "../support/mod.rs"]
mod support;

use support::Scratch;

const WIDTHS: [u8; 2] = [16, 32];
const CLOCK: [&str; 2] = ["--clock", "1995-01-01T12:00:00"];

/// Assembles a source that includes `client.inc`.
fn assemble_client(scratch: &Scratch, name: &str, width: u8, source: &str) {
    scratch.assemble(name, &format!("%define WIDTH {width}\n{source}"));
}

/// Assembles the part of a client that runs in protected mode.
fn client(scratch: &Scratch, name: &str, width: u8, body: &str) {
    assemble_client(scratch, name, width, &format!("%include \"client.inc\"\n{body}\nDONE\n"));
}
