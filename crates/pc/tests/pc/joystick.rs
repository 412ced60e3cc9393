//! The game port, and INT 15h AH=84h.

use rundos_pc::Controller;

use crate::rig::*;

fn run(controller: Option<Controller>, program: &str) -> Vec<u16> {
    let mut rig = Rig::new(program);
    rig.host.controller = controller;
    rig.run().reports
}

const TILTED: Controller = Controller { axes: [i16::MIN, 0, i16::MAX, 0], buttons: 5 };

#[test]
fn an_axis_stays_high_for_longer_the_further_its_stick_is() {
    // How often each of the first three bits is read as set.
    let program = "cli | mov dx, 201h | xor bx, bx | xor si, si | xor di, di | out dx, al
                   again: in al, dx | mov ah, al | shr ah, 1 | adc bx, 0 | shr ah, 1 | adc si, 0
                   shr ah, 1 | adc di, 0 | test al, 15 | jnz again | report bx | report si | report di
                   mov ah, 0 | report ax";
    let [least, middle, most, idle] = run(Some(TILTED), program)[..] else { panic!() };
    assert!(
        0 < least && least < most / 20 && middle.abs_diff(most / 2) < most / 20,
        "{least} {middle} {most}"
    );
    assert_eq!(idle, 0xA0);
    assert_eq!(
        run(None, "mov dx, 201h | out dx, al | hlt | hlt | in al, dx | cbw | report ax"),
        [0xFFFF]
    );
}

#[test]
fn the_bios_reads_the_sticks() {
    let program = "bios 15h, 8400h | report ax | bios 15h, 8400h, 0, 0, 1 | report ax | report bx | report cx";
    assert_eq!(run(Some(TILTED), program), [0xA0, 5, 127, 249]);
    assert_eq!(run(None, program), [0xF0, 0, 0, 0]);
}
