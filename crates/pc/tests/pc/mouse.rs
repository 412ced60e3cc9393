//! INT 33h.

use rundos_pc::HostEvent;

use crate::rig::*;

fn click(x: u16, y: u16) -> [HostEvent; 2] {
    [1, 0].map(|buttons| HostEvent::Mouse { x, y, buttons })
}

#[test]
fn a_polling_program_sees_a_quick_click_in_cells() {
    let program =
        "bios 33h, 0 | report ax | bios 33h, 1 | again: bios 33h, 3 | test bx, bx | jz again
                   report cx | report dx | bios 33h, 5 | report bx";
    let rig = Rig::new(program).user(0, click(0x4100, 0x8000)).run();
    assert_eq!(rig.reports, [0xFFFF, 160, 96, 1]);
    let screen = rig.pc.screen();
    assert!(screen.uses_mouse() && !screen.is_addressed());
    assert_eq!((screen.cell(20, 12).background, screen.cell(21, 12).background), (7, 0));
}

#[test]
fn a_handler_hears_of_the_events_that_it_chose() {
    let program =
        "bios 10h, 12h | bios 33h, 0 | bios 33h, 7, 0, 0, 100 | bios 33h, 0Ch, 0, 4, handler
                   again: hlt | jmp again | handler: report ax | report bx | report cx | report dx";
    assert_eq!(Rig::new(program).user(0, click(0x8000, 0x8000)).run().reports, [4, 0, 100, 240]);
}

#[test]
fn the_graphics_pointer_is_drawn_but_not_stored() {
    let program = "bios 10h, 13h | bios 33h, 0 | bios 33h, 4, 0, 20, 10 | bios 33h, 1
                   bios 10h, 0D00h, 0, 11, 12 | report ax";
    let rig = Rig::new(program).run();
    assert_eq!(rig.reports, [0x0D00]);
    assert_eq!(rig.pc.screen().render().pixels[(12 * 320 + 11) * 3..][..3], [255; 3]);
}
