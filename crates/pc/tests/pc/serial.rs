//! The UARTs, through their ports.

use rundos_pc::Stream;

use crate::rig::*;

const PORTS: &str = "
%macro put 2
    mov dx, 3F8h + %1
    outb dx, %2
%endmacro
%macro get 1
    mov dx, 3F8h + %1
    in al, dx
    mov ah, 0
%endmacro
";
/// 9600 baud, with IRQ 4 let through.
const OPEN: &str = "put 3, 80h | put 0, 12 | put 1, 0 | put 3, 3 | put 4, 0Bh | outb 21h, 0A8h";

fn rig(program: &str) -> Rig {
    Rig::new(&format!("{PORTS}{program}"))
}

#[test]
fn bytes_interrupt_at_the_baud_rate_and_survive_a_flush() {
    let program = format!(
        "hook 0Ch, irq | {OPEN} | get 5 | mov cx, 1000 | flush: get 0 | loop flush | put 1, 1
         again: hlt | jmp again
         irq: get 2 | report ax | get 0 | report ax | cmp al, '.' | jne more | int 20h
         more: outb 20h, 20h | iret"
    );
    let text = [&[b'a'; 99][..], b"."].concat();
    let mut rig = rig(&program).input(&text).run();
    let expected: Vec<u16> = text.iter().flat_map(|&byte| [4, byte.into()]).collect();
    assert_eq!(rig.reports, expected);
    let milliseconds = rig.uptime() / MILLISECOND;
    assert!((104..140).contains(&milliseconds), "{milliseconds}");
}

#[test]
fn an_empty_transmitter_asks_for_each_byte() {
    let program = format!(
        "hook 0Ch, irq | {OPEN} | mov si, text | put 1, 2 | again: hlt | jmp again
         irq: get 2 | report ax | lodsb | test al, al | jnz more | int 20h
         more: mov dx, 3F8h | out dx, al | outb 20h, 20h | iret | text: db 'abc', 0"
    );
    let rig = rig(&program).run();
    assert_eq!(rig.reports, [2; 4]);
    assert_eq!(rig.host.port_output, b"abc".map(|byte| (Stream::Serial(0), byte)));
}

#[test]
fn no_interrupt_gets_out_without_out2() {
    let program = format!(
        "hook 0Ch, irq | {OPEN} | put 4, 3 | put 1, 2 | hlt | report 1 | put 4, 0Bh | hlt
         irq: report 2"
    );
    assert_eq!(rig(&program).run().reports, [1, 2]);
}

#[test]
fn the_bios_masks_an_interrupt_that_nobody_handles() {
    let program = format!(
        "{OPEN} | put 1, 2 | hlt | in al, 21h | mov ah, al | outb 20h, 0Bh | in al, 20h | report ax"
    );
    assert_eq!(rig(&program).run().reports, [0xB800]);
}

#[test]
fn loopback_has_modem_lines_a_fifo_and_causes_in_order() {
    let program = "put 4, 10h | get 6 | put 4, 1Ah | get 6 | report ax | get 6 | report ax
                   put 0, 'a' | put 0, 'b' | put 1, 0Fh | get 2 | report ax | get 5 | report ax
                   get 2 | report ax | get 0 | report ax | get 2 | report ax | get 2 | report ax
                   put 2, 41h | put 0, 'c' | put 0, 'd' | get 2 | report ax | get 0 | report ax";
    let rig = rig(program).input(b"x").run();
    assert_eq!(rig.reports, [0x99, 0x90, 6, 0x63, 4, 0x62, 2, 1, 0xCC, 0x63]);
    assert_eq!((rig.host.port_output.len(), rig.host.input.len()), (0, 1));
}

#[test]
fn a_polling_program_loses_nothing() {
    let program = format!(
        "{OPEN} | mov cx, 3 | again: get 5 | test al, 1 | jz again | get 0 | report ax | loop again"
    );
    assert_eq!(rig(&program).input(b"abc").run().reports, [0x61, 0x62, 0x63]);
}

#[test]
fn a_break_loops_back() {
    assert_eq!(rig("put 4, 10h | put 3, 43h | get 5 | report ax").run().reports, [0x71]);
}

#[test]
fn a_port_with_interrupts_sends_at_the_baud_rate() {
    for (enabled, milliseconds) in [(0, 0..10), (1, 100..110)] {
        let program = format!(
            "{OPEN} | put 1, {enabled} | mov cx, 100 | again: get 5 | test al, 20h | jz again | put 0, 1 | loop again"
        );
        assert!(milliseconds.contains(&(rig(&program).run().uptime() / MILLISECOND)));
    }
}
