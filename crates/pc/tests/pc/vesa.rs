//! What the VESA functions answer. Their pictures are checked through the binary.

use crate::rig::*;

const BUFFER: u32 = PROGRAM.linear() - 0x100 + 0x8000;
const DONE: u16 = 0x004F;
const FAILED: u16 = 0x014F;

#[test]
fn each_listed_mode_is_described_as_it_is_set() {
    let rig =
        Rig::new("mov di, 8000h | mov dword [di], 'VBE2' | bios 10h, 4F00h | report ax").run();
    let memory = &rig.pc.cpu.memory;
    assert_eq!((rig.reports[0], memory.read_vec(BUFFER, 6)), (DONE, b"VESA\0\x02".to_vec()));
    assert_eq!(memory.read16(BUFFER + 18), 64);
    assert_eq!(memory.read_vec(memory.read_far(BUFFER + 6).linear(), 6), b"rundos");
    assert_eq!(memory.size(), rundos_cpu::Memory::LOW_SIZE, "asking reserves nothing");
    let list = (memory.read_far(BUFFER + 14).linear()..).step_by(2).map(|at| memory.read16(at));
    let modes: Vec<u16> = list.take_while(|&mode| mode != 0xFFFF).collect();
    assert_eq!(modes.len(), 50);
    for mode in modes {
        let program = format!(
            "mov di, 8000h | bios 10h, 4F01h, 0, {mode} | report ax | bios 10h, 4F02h, {mode} | report ax
             bios 10h, 4F03h | report bx | bios 10h, 4F06h, 1 | report bx"
        );
        let rig = Rig::new(&program).run();
        let (screen, word) = (rig.pc.screen(), |at| rig.pc.cpu.memory.read16(BUFFER + at));
        assert_eq!(rig.reports[..3], [DONE, DONE, mode]);
        let size = if screen.is_graphics() { screen.pixel_size() } else { screen.text_size() };
        assert_eq!(size, (word(18).into(), word(20).into()), "{mode:X}");
        assert_eq!(screen.is_graphics(), word(0) & 0x10 != 0);
        assert!(!screen.is_graphics() || rig.reports[3] == word(16), "{mode:X}");
    }
}

#[test]
fn what_the_adapter_cannot_do_fails() {
    let program = "bios 10h, 4F01h, 0, 1FFh | report ax | bios 10h, 4F02h, 4102h | report ax
        bios 10h, 4F02h, 101h | bios 10h, 4F05h, 0, 0, 64 | report ax | bios 10h, 4F05h, 1 | report ax
        bios 10h, 4F07h, 0, 0, 6100 | report ax | bios 10h, 4F09h, 0, 2, 255 | report ax
        bios 10h, 4F06h, 0, 9000 | report ax
        bios 10h, 4F02h, 4111h | bios 10h, 4F05h | report ax | bios 10h, 4F08h, 800h | report ax";
    let reports = Rig::new(program).run().reports;
    assert_eq!(reports, [FAILED, FAILED, FAILED, FAILED, FAILED, FAILED, 0x024F, 0x034F, 0x034F]);
}

#[test]
fn line_length_and_display_start_read_back() {
    for (mode, pitch, pixels, lines) in [(0x111, 1664, 832, 2520), (0x102, 104, 832, 630)] {
        let program = format!(
            "bios 10h, 4F02h, {mode} | bios 10h, 4F06h, 0, 830 | report bx | report cx | report dx
             bios 10h, 4F07h, 0, 13, 21 | bios 10h, 4F07h, 1 | report cx | report dx"
        );
        assert_eq!(Rig::new(&program).run().reports, [pitch, pixels, lines, 13, 21]);
    }
}

#[test]
fn flipping_pages_in_the_retrace_keeps_to_the_frame_rate() {
    for (mode, rate) in [(0x100, 70), (0x107, 60)] {
        let program = format!(
            "bios 10h, 4F02h, {mode} | mov si, {rate} | again: bios 10h, 4F07h, 80h | dec si | jnz again
             report ax"
        );
        let mut rig = Rig::new(&program).run();
        assert_eq!(rig.reports, [DONE]);
        assert!(rig.uptime().abs_diff(SECOND) < 30 * MILLISECOND, "{}", rig.uptime());
    }
}

#[test]
fn the_mouse_spans_a_direct_colour_mode_and_is_drawn_over_it() {
    let program = "bios 10h, 4F02h, 4114h | bios 33h, 0 | bios 33h, 4, 0, 700, 500 | bios 33h, 1
                   bios 33h, 26h | report cx | report dx";
    let rig = Rig::new(program).run();
    assert_eq!(rig.reports, [799, 599]);
    assert_eq!(rig.pc.screen().render().pixels[(502 * 800 + 701) * 3..][..3], [255; 3]);
}
