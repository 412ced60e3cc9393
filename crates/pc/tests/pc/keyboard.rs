//! Keys from the stack, a pipe and a user, to programs that read them in each way.

use rundos_pc::{Fault, HostEvent};

use crate::rig::*;

const READ_ALL: &str = "again: bios 16h, 1000h | report ax | jmp again";

/// Reports scan codes up to the release of Esc, and never asks the BIOS.
fn own_handler(wait: &str) -> String {
    format!(
        "hook 9, irq | again: {wait} | cmp byte [done], 0 | je again | int 20h
         irq: push ax | in al, 60h | mov ah, 0 | report ax | cmp al, 81h | sete [cs:done]
         outb 20h, 20h | pop ax | iret | done: db 0"
    )
}

fn words_read(mut rig: Rig) -> Vec<u16> {
    assert_eq!(rig.try_run(), Err(Fault::InputEnded));
    rig.reports
}

#[test]
fn stacked_keys_come_before_piped_ones() {
    let rig = Rig::new(READ_ALL).keys("Up /W2 0 F11").input(b"a\nb\r\n\r\n");
    assert_eq!(words_read(rig), [0x48E0, 0x8500, 0x1E61, 0x1C0D, 0x3062, 0x1C0D, 0x1C0D]);
}

#[test]
fn the_classic_calls_hide_the_enhanced_keys() {
    let rig = Rig::new("again: bios 16h, 0 | report ax | jmp again").keys("Up F11 224");
    assert_eq!(words_read(rig), [0x4800, 0x00E0]);
}

#[test]
fn a_status_call_consumes_nothing_but_a_zero() {
    let poll = "bios 16h, 100h | setz al | mov ah, 0 | report ax\n";
    let rig = Rig::new(&poll.repeat(3)).keys("0").input(b"x").run();
    assert_eq!((rig.reports, rig.host.input), (vec![1, 0, 0], b"x".to_vec().into()));
}

#[test]
fn a_delay_holds_keys_back_and_a_flush_empties_the_ring() {
    let program = "bios 16h, 500h, 0, 1234h | bios 16h, 0 | report ax";
    let mut rig = Rig::new(program).keys("! /W18 Esc").run();
    assert_eq!(rig.reports, [0x011B]);
    assert!((980..1000).contains(&(rig.uptime() / MILLISECOND)));
}

#[test]
fn a_script_waits_for_text() {
    let program = "bios 16h, 100h | setz al | mov ah, 0 | report ax
                   bios 10h, 0E00h + 'O' | bios 10h, 0E00h + 'k' | bios 16h, 0 | report ax";
    assert_eq!(Rig::new(program).keys(r#"?"Ok" Esc"#).run().reports, [1, 0x011B]);
    let outcome = Rig::new(program).keys(r#"?"No" Esc"#).try_run();
    assert_eq!(outcome, Err(Fault::TextNeverShown("No".into())));
}

#[test]
fn keys_after_a_prompt_survive_the_flush_that_follows_it() {
    let program = "bios 10h, 0E00h + '?' | mov cx, 60000 | pause_: loop pause_
                   flush: bios 16h, 100h | jz read | bios 16h, 0 | jmp flush | read: bios 16h, 0";
    assert_eq!(Rig::new(program).keys(r#"?"?" Esc"#).try_run(), Ok(()));
}

#[test]
fn a_program_that_only_hooks_int_9_gets_scan_codes() {
    let codes = [0x2A, 0x1E, 0x9E, 0xAA, 0x01, 0x81];
    for wait in ["hlt", "nop"] {
        assert_eq!(Rig::new(&own_handler(wait)).keys("A Esc").run().reports, codes);
        assert_eq!(Rig::new(&own_handler(wait)).input(b"A\x1B").run().reports, codes);
        assert_eq!(words_read(Rig::new(&own_handler(wait)).keys("Up")), [0xE0, 0x48, 0xE0, 0xC8]);
    }
}

#[test]
fn a_program_that_polls_port_60h_gets_scan_codes() {
    Rig::new("again: in al, 60h | cmp al, 1 | jne again").input(b"a\x1B").run();
    Rig::new("again: in al, 60h | cmp al, 1 | jne again")
        .keys(r#""more than the ring holds" Esc"#)
        .run();
}

#[test]
fn a_program_that_watches_the_ring_gets_keys() {
    let program =
        "push 40h | pop ds | again: mov bx, [1Ah] | cmp bx, [1Ch] | je again | report [bx]";
    assert_eq!(Rig::new(program).keys("q").run().reports, [0x1071]);
}

#[test]
fn keys_keep_their_order_through_a_handler_that_chains() {
    let program = format!(
        "hook 9, irq | mov cx, 90 | pause_: hlt | loop pause_ | {READ_ALL} | irq: jmp far [cs:old]"
    );
    let text = "The quick brown fox, é!";
    let words = words_read(Rig::new(&program).keys(&format!("\"{text}\"")));
    let typed: Vec<u8> = words.iter().map(|&word| word as u8).collect();
    assert_eq!(rundos_roms::CodePage::Us437.decode_all(&typed), text);
}

#[test]
fn a_long_paste_loses_nothing() {
    let words: Vec<u16> =
        (0..500).map(|at| rundos_pc::character_word(b' ' + (at % 95) as u8)).collect();
    let read = "mov di, 500 | again: bios 16h, 0 | report ax | dec di | jnz again | int 20h | irq: jmp far [cs:old]";
    for prelude in ["", "hook 9, irq |"] {
        let rig = Rig::new(&format!("{prelude}{read}"))
            .user(0, words.iter().copied().map(HostEvent::Typed));
        assert_eq!(rig.run().reports, words);
    }
}

#[test]
fn key_edges_follow_the_shift_state_and_the_layout() {
    let edge = |scan: u16, character| HostEvent::Key {
        scan: scan & !0x80,
        pressed: scan & 0x80 == 0,
        character,
    };
    let scans =
        [0x3A, 0xBA, 0x1E, 0x2A, 0x1E, 0xAA, 0x38, 0x4D, 0x4C, 0xB8, 0xE01D, 0xE04B, 0xE09D];
    let events = scans.map(|scan| edge(scan, None)).into_iter().chain([edge(0x15, Some(b'z'))]);
    let program = "mov di, 5 | again: bios 16h, 1000h | report ax | dec di | jnz again | bios 16h, 1200h | report ax";
    let rig = Rig::new(program).user(0, events).run();
    assert_eq!(rig.reports, [0x1E41, 0x1E61, 0x0041, 0x73E0, 0x157A, 0x0040]);
}

#[test]
fn ctrl_break_raises_int_1bh() {
    let program = "hook 1Bh, break | bios 16h, 0 | report ax | int 20h | break: report 1Bh | iret";
    assert_eq!(Rig::new(program).keys("Ctrl-Break").run().reports, [0x1B, 0]);
    assert_eq!(Rig::new(program).user(SECOND, [HostEvent::Typed(0)]).run().reports, [0x1B, 0]);
}

/// A pop-up that keeps F1 for itself.
const POP_UP: &str = "irq: push ax | in al, 60h | cmp al, 3Bh | pop ax | je hot | jmp far [cs:old]
                      hot: report 0FFFFh | push ax | outb 20h, 20h | pop ax | iret";

#[test]
fn stacked_keys_pass_a_hook_of_int_9() {
    let program = format!("hook 9, irq | {READ_ALL} | {POP_UP}");
    let words = words_read(Rig::new(&program).keys(r#""aé" F1 Up Pad5"#));
    assert_eq!(words, [0x1E61, 0x0082, 0xFFFF, 0x48E0, 0x4C00]);
}

#[test]
fn a_hook_does_not_change_what_status_calls_see() {
    let drain =
        "again: bios 16h, 100h | jz done | bios 16h, 0 | report ax | jmp again | done: report 0";
    let program = format!("hook 9, irq | {drain} | bios 16h, 0 | report ax | int 20h | {POP_UP}");
    assert_eq!(Rig::new(&program).keys("a B 0 c").run().reports, [0x1E61, 0x3042, 0, 0x2E63]);
}

#[test]
fn a_hook_may_look_at_the_buffer_itself() {
    let program = format!(
        "hook 9, irq | {READ_ALL} | irq: pushf | call far [cs:old] | pusha | bios 16h, 100h | popa | iret"
    );
    assert_eq!(words_read(Rig::new(&program).keys("a[300]")), [0x1E61; 300]);
}

#[test]
fn chords_hold_all_their_keys() {
    let codes = |script| Rig::new(&own_handler("hlt")).keys(script).run().reports;
    assert_eq!(codes("Ctrl-Alt Esc"), [0x1D, 0x38, 0xB8, 0x9D, 0x01, 0x81]);
    assert_eq!(codes("Alt-RShift-P Esc"), [0x38, 0x36, 0x19, 0x99, 0xB6, 0xB8, 0x01, 0x81]);
    Rig::new("again: bios 16h, 200h | cmp al, 3 | jne again").keys("/W2 LShift-RShift").run();
    let program = "bios 16h, 0 | report ax | bios 16h, 100h | bios 16h, 200h | report ax";
    assert_eq!(Rig::new(program).keys("Shift-Up Esc").run().reports, [0x4800, 0x0202]);
}

#[test]
fn a_timer_hook_may_type_after_input_has_ended() {
    let program = format!(
        "hook 1Ch, tick | {READ_ALL} | tick: dec word [cs:left] | jnz done | pusha | bios 16h, 500h, 0, 1234h
         popa | done: iret | left: dw 200"
    );
    let rig = Rig::with(&real_clock(), &program);
    assert_eq!(words_read(rig), [0x1234]);
}

#[test]
fn print_screen_goes_to_the_printer() {
    let rig = Rig::new("bios 10h, 0E00h + 'A' | bios 16h, 0").keys("PrtSc Esc").run();
    let page: Vec<u8> = rig.host.port_output.iter().map(|&(_, byte)| byte).collect();
    assert_eq!((page.len(), &page[..2], &page[80..82]), (25 * 82, &b"A "[..], &b"\r\n"[..]));
}

#[test]
fn keystrokes_and_key_edges_keep_their_order() {
    let edge = |pressed| HostEvent::Key { scan: 0x30, pressed, character: None };
    let events = [HostEvent::Typed(0x1E61), edge(true), edge(false), HostEvent::Typed(0x2E63)];
    let rig = Rig::new(&"bios 16h, 0 | report ax\n".repeat(3)).user(0, events).run();
    assert_eq!(rig.reports, [0x1E61, 0x3062, 0x2E63]);
}
