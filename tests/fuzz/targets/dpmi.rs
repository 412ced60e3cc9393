//! Calls to the DPMI host, from a client of 16 and one of 32 bits. `dpmi.asm` has their form.

#![no_main]

use rundos_dos::Outcome;
use rundos_fuzz::{guest, seeds};

const CLIENTS: [&[u8]; 2] = [
    include_bytes!(concat!(env!("OUT_DIR"), "/client16.com")),
    include_bytes!(concat!(env!("OUT_DIR"), "/client32.com")),
];
const MAX_SIZE: usize = 2048;
const FINISHED: u8 = 7;
const REAL_REGISTERS: u32 = 0x1800;
const BUFFER: u32 = 0x4000;
const DPMI_CALL: u8 = 0;
const DOS_CALL: u8 = 5;
/// The highest subfunction of each group of INT 31h.
const GROUPS: [u16; 15] = [15, 2, 19, 6, 1, 11, 4, 3, 1, 2, 0, 3, 0, 0, 1];

fn run(client: &[u8], steps: &[u8]) -> Outcome {
    let steps = &steps[..steps.len().min(MAX_SIZE)];
    let program = [client, &(steps.len() as u16).to_le_bytes(), steps].concat();
    guest::run(&guest::config("C:\\P.COM", ""), &[("P.COM", &program)], 50_000)
}

/// The operands are EBX, ECX, EDX, ESI and EDI.
fn step(action: u8, row: u8, function: u16, borrowed: u8, operands: [u32; 5]) -> Vec<u8> {
    let operands = operands.map(u32::to_le_bytes).concat();
    [&[row << 5 | action, borrowed][..], &function.to_le_bytes(), &operands, &[0; 8]].concat()
}

/// Each function, with a selector, a block of memory and a block of DOS memory to work on.
fn add_seeds() {
    let start = [
        step(DPMI_CALL, 0, 0x0000, 0, [0, 2, 0, 0, 0]),
        step(DPMI_CALL, 1, 0x0501, 0, [0, 0x3000, 0, 0, 0]),
        step(DPMI_CALL, 2, 0x0100, 0, [0x10, 0, 0, 0, 0]),
    ]
    .concat();
    for client in CLIENTS {
        let outcome = run(client, &start);
        assert!(matches!(outcome, Outcome::Exited(exit) if exit.code == FINISHED), "{outcome:?}");
    }
    let result = |row: u32, column: u32| row * 8 + column;
    let (selector, dos_selector) = (result(0, 0), result(2, 3));
    let (handle_high, handle_low) = (result(1, 4), result(1, 5));
    for (group, last) in (0..).zip(GROUPS) {
        for function in (0..=last).map(|low| group << 8 | low) {
            let call = |borrowed, operands| step(DPMI_CALL, 3, function, borrowed, operands);
            let steps = [
                start.clone(),
                call(0b00001, [selector, 1, BUFFER, BUFFER, BUFFER]),
                call(0b11100, [0, 0x5000, dos_selector, handle_high, handle_low]),
                call(0, [0x21, 0, BUFFER, BUFFER, REAL_REGISTERS]),
            ];
            seeds::add("dpmi", &format!("31-{function:04X}"), &steps.concat());
        }
    }
    for function in [0x09, 0x1A, 0x25, 0x35, 0x3C, 0x3F, 0x40, 0x44, 0x47, 0x48, 0x4B, 0x4E, 0x71] {
        let call = step(DOS_CALL, 3, function << 8, 0, [1, 16, BUFFER, BUFFER, BUFFER]);
        seeds::add("dpmi", &format!("21-{function:02X}"), &call);
    }
}

libfuzzer_sys::fuzz_target!(init: add_seeds(), |steps: &[u8]| {
    for client in CLIENTS {
        run(client, steps);
    }
});
