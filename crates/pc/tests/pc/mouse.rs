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

#[test]
fn the_bios_s_pointing_device_sends_packets() {
    let program = "bios 15h, 0C200h, 100h | report ax | bios 15h, 0C201h | report bx | bios 15h, 0C202h, 700h
                   report ax | bios 15h, 0C207h, handler | bios 15h, 0C200h, 100h | again: hlt | jmp again
                   handler: mov bp, sp | report [bp + 10] | report [bp + 8] | report [bp + 6]
                   test byte [bp + 10], 1 | jz done | retf | done:";
    let reports =
        Rig::with(&real_clock(), program).user(SECOND, click(0x7000, 0x7000)).run().reports;
    assert_eq!(reports, [0x0500, 0x00AA, 0x0202, 0x19, 0xD8, 25, 0x08, 0, 0]);
}

#[test]
fn a_handler_for_a_key_goes_before_the_plain_one() {
    let program = |flags| {
        format!(
            "bios 33h, 0 | bios 33h, 0Ch, 0, 2, plain | bios 33h, 18h, 0, 42h, other | report ax
             bios 33h, 18h, 0, 2, other | report ax | bios 33h, 19h, 0, 40h | report cx
             push 40h | pop fs | mov byte [fs:17h], {flags} | again: hlt | jmp again
             plain: report 1 | other: report ax"
        )
    };
    let heard =
        |flags| Rig::with(&real_clock(), &program(flags)).user(SECOND, click(0, 0)).run().reports;
    assert_eq!(heard(4), [0x18, 0xFFFF, 0x42, 0x42]);
    assert_eq!(heard(0), [0x18, 0xFFFF, 0x42, 1, 2]);
}

#[test]
fn the_pointer_keeps_out_of_an_area_until_it_is_shown_again() {
    let excluded =
        "bios 33h, 0 | bios 33h, 1 | mov si, 400 | mov di, 150 | bios 33h, 10h, 0, 300, 50";
    for (then, shows) in [("", false), ("bios 33h, 4", true), ("bios 33h, 1", true)] {
        assert_eq!(
            Rig::new(&format!("{excluded} | {then}")).run().pc.screen().shows_pointer(),
            shows
        );
    }
}

#[test]
fn the_text_cursor_can_be_the_pointer() {
    let rig =
        Rig::new("bios 33h, 0 | bios 33h, 0Ah, 1, 2, 5 | bios 33h, 1 | bios 33h, 25h | report ax")
            .run();
    let cursor = rig.pc.screen().cursor().unwrap();
    assert_eq!((cursor.column, cursor.row, cursor.lines), (40, 12, 2..=5));
    assert_eq!(rig.reports, [0x1301]);
}

#[test]
fn the_state_comes_back_whole() {
    let program = "bios 33h, 1Dh, 3 | bios 33h, 18h, 0, 22h, 1234h | bios 33h, 4, 0, 80, 16
                   bios 33h, 16h, 0, 0, 2000h | bios 33h, 0 | bios 33h, 17h, 0, 0, 2000h
                   bios 33h, 1Eh | report bx | bios 33h, 19h, 0, 20h | report dx | bios 33h, 3 | report cx
                   bios 33h, 6Dh | report [es:di]";
    assert_eq!(Rig::new(program).run().reports, [3, 0x1234, 80, 0x2606]);
}

#[test]
fn both_buttons_are_a_light_pen() {
    let program = |switch| {
        format!(
            "bios 33h, 0 | bios 33h, {switch} | again: bios 33h, 3 | cmp bx, 3 | jne again
             bios 10h, 400h | report ax | report dx"
        )
    };
    let both = [HostEvent::Mouse { x: 0x4100, y: 0x8000, buttons: 3 }];
    assert_eq!(Rig::new(&program(0x0D)).user(0, both).run().reports, [0x0100, 0x0C14]);
    assert_eq!(Rig::new(&program(0x0E)).user(0, both).run().reports, [0, 0]);
}

#[test]
fn a_range_in_pixels_spans_a_320_wide_mode() {
    for (last, middle) in [(319, 160), (303, 160), (639, 320), (100, 100)] {
        let program = format!(
            "bios 10h, 13h | bios 33h, 0 | bios 33h, 7, 0, 0, {last}
             again: bios 33h, 3 | test bx, bx | jz again | report cx"
        );
        assert_eq!(Rig::new(&program).user(0, click(0x8000, 0)).run().reports, [middle]);
    }
}

#[test]
fn motion_has_no_edge_and_none_is_lost() {
    let program =
        "bios 33h, 0 | again: bios 33h, 3 | test bx, bx | jz again | report cx | report dx
                   bios 33h, 0Bh | report cx | report dx";
    let motion = |right, down, buttons| HostEvent::MouseMotion { right, down, buttons };
    let events = [motion(30, -1, 0); 100].into_iter().chain([motion(0, 0, 1)]);
    let reports = Rig::with(&real_clock(), program).user(SECOND, events).run().reports;
    assert_eq!(reports, [632, 48, 3000, 100_u16.wrapping_neg()]);
}

#[test]
fn only_a_program_that_is_steered_by_motion_wants_the_mouse() {
    for (each_frame, then, wants) in [
        ("bios 33h, 0Bh", "", true),
        ("bios 33h, 3 | bios 33h, 4, 0, 320, 100", "", true),
        ("bios 33h, 3", "", false),
        ("bios 33h, 4, 0, si, 100", "", false),
        ("bios 33h, 0Bh | bios 33h, 1 | bios 33h, 2", "", false),
        ("bios 33h, 0Bh", "bios 10h, 3", false),
    ] {
        let program =
            format!("bios 33h, 0 | mov si, 20 | frame: {each_frame} | dec si | jnz frame | {then}");
        assert_eq!(Rig::new(&program).run().pc.screen().follows_mouse_motion(), wants, "{program}");
    }
}
