//! Timers, interrupt controllers, A20, the clock, ports and exceptions.

use rundos_cpu::FarPtr;
use rundos_pc::{Fault, PcConfig, Stream};

use crate::rig::*;

#[test]
fn the_bios_describes_the_machine() {
    let program = "int 11h | report ax | int 12h | report ax | bios 15h, 8800h | report ax
                   bios 15h, 0C000h | report [es:bx + 2] | bios 15h, 0100h | setc al | report ax";
    assert_eq!(Rig::new(program).run().reports, [0xC867, 640, 0, 0x01FC, 0x8601]);
}

#[test]
fn a_faster_timer_interrupts_at_its_rate() {
    let program = "hook 8, irq | outb 43h, 36h | outb 40h, 0A9h | outb 40h, 4 | bios 15h, 8600h, 0, 0Fh, 4240h
                   report [count] | int 20h | irq: inc word [cs:count] | jmp far [cs:old] | count: dw 0";
    for config in [config(), real_clock()] {
        let count = Rig::with(&config, program).run().reports[0];
        assert!((998..=1002).contains(&count), "{count}");
    }
}

#[test]
fn a_masked_or_unfinished_interrupt_waits() {
    let program = "hook 8, irq | outb 21h, 0B9h | bios 15h, 8600h, 0, 2, 0 | report [count]
                   outb 21h, 0B8h | nop | report [count] | bios 15h, 8600h, 0, 2, 0 | report [count]
                   outb 20h, 0Bh | in al, 20h | mov ah, 0 | report ax | int 20h
                   irq: inc word [cs:count] | iret | count: dw 0";
    assert_eq!(Rig::new(program).run().reports, [0, 1, 1, 1]);
}

#[test]
fn a_latched_count_falls_with_time() {
    let latch = "outb 43h, 0 | in al, 40h | mov ah, al | in al, 40h | xchg al, ah | report ax";
    let program = format!(
        "outb 43h, 34h | outb 40h, 0 | outb 40h, 0 | {latch} | mov cx, 20000 | a: loop a | {latch}"
    );
    let reports = Rig::new(&program).run().reports;
    // 20,000 instructions at 20 MIPS are a millisecond.
    assert!((1190..1200).contains(&reports[0].wrapping_sub(reports[1])), "{reports:?}");
}

#[test]
fn midnight_resets_the_tick_count() {
    let config = PcConfig { start: 86_400 * SECOND - 100 * MILLISECOND, ..config() };
    let program = "hlt | hlt | hlt | bios 1Ah, 0 | report ax | report cx | report dx | bios 1Ah, 400h | report dx";
    assert_eq!(Rig::with(&config, program).run().reports, [1, 0, 1, 0x0102]);
}

#[test]
fn the_clock_is_read_and_set_in_bcd() {
    let program = "bios 1Ah, 200h | report cx | bios 1Ah, 400h | report cx | report dx
                   bios 1Ah, 500h, 0, 2024h, 0229h | outb 70h, 9 | in al, 71h | mov ah, al
                   outb 70h, 6 | in al, 71h | report ax";
    assert_eq!(Rig::new(program).run().reports, [0x1342, 0x1980, 0x0201, 0x2405]);
}

#[test]
fn the_alarm_and_the_event_wait_come_on_time() {
    let alarm = "hook 4Ah, ring | bios 1Ah, 600h, 0, 1342h, 0200h | again: hlt | jmp again | ring:";
    let event = "bios 15h, 8300h, flag, 1Eh, 8480h | again: cmp byte [flag], 0 | je again | int 20h | flag: db 0";
    for program in [alarm, event] {
        assert!((2000..2060).contains(&(Rig::new(program).run().uptime() / MILLISECOND)));
    }
}

#[test]
fn a20_opens_in_three_ways() {
    for (open, close) in [
        ("outb 92h, 2", "outb 92h, 0"),
        ("outb 64h, 0D1h | outb 60h, 0DFh", "outb 64h, 0D1h | outb 60h, 0DDh"),
        ("bios 15h, 2401h", "bios 15h, 2400h"),
    ] {
        let probe = "report [es:10h + 413h] | in al, 92h | and ax, 2 | report ax";
        let program = format!("push 0FFFFh | pop es | {open} | {probe} | {close} | {probe}");
        assert_eq!(Rig::new(&program).run().reports, [0, 2, 640, 0]);
    }
}

#[test]
fn ports_reach_the_host() {
    let program = "bios 14h, 0100h + 'a', 0, 0, 1 | report ax | bios 14h, 200h | report ax
                   bios 14h, 200h | report ax | bios 17h, 'b' | report ax | bios 17h, 'c', 0, 0, 1 | report ax
                   mov dx, 3F8h | outb dx, 'd'";
    let rig = Rig::new(program).input(b"x").run();
    assert_eq!(rig.reports, [0x6161, 0x0078, 0x8000, 0x9062, 0xA963]);
    let sent = [(Stream::Serial(1), b'a'), (Stream::Printer(0), b'b'), (Stream::Serial(0), b'd')];
    assert_eq!(rig.host.port_output, sent);
}

#[test]
fn a_coprocessor_error_reaches_int_2() {
    let program =
        "hook 2, nmi | fninit | fldcw [unmasked] | fld1 | fldz | fdivp | fwait | nop | int 20h
                   nmi: fnclex | report 2 | iret | unmasked: dw 037Bh";
    assert_eq!(Rig::new(program).run().reports, [2]);
}

#[test]
fn faults_name_their_cause() {
    let at = |offset| FarPtr::new(PROGRAM.segment, offset);
    for (program, fault) in [
        ("nop | ud2", Fault::UnhandledException { vector: 6, at: at(0x101) }),
        ("int 0Dh | mov ax, [0FFFFh]", Fault::UnhandledException { vector: 13, at: at(0x102) }),
        ("jmp 0FFFFh:0", Fault::Rebooted),
        ("int 18h", Fault::NoRomBasic),
        ("outb 64h, 0FEh", Fault::Rebooted),
        ("mov ax, 1 | lmsw ax", Fault::ProtectedMode),
    ] {
        assert_eq!(Rig::new(program).try_run(), Err(fault));
    }
}

#[test]
fn the_rom_is_laid_out_as_an_at_s() {
    let rig = Rig::bare(&config());
    let memory = &rig.pc.cpu.memory;
    assert_eq!(memory.read_vec(0xF_FFF0, 5), [0xEA, 0x5B, 0xE0, 0x00, 0xF0]);
    assert_eq!(memory.read_vec(0xF_E00E, 3), b"IBM");
    assert_eq!(memory.read_vec(0xC_001E, 3), b"IBM");
    for (vector, offset) in
        [(8, 0xFEA5), (9, 0xE987), (0x10, 0xF065), (0x16, 0xE82E), (0x1D, 0xF0A4)]
    {
        assert_eq!(memory.read_far(vector * 4), FarPtr::new(0xF000, offset));
    }
}

#[test]
fn the_cmos_and_the_bios_count_extended_memory() {
    let word = |at| {
        format!(
            "outb 70h, {at} + 1 | in al, 71h | mov ah, al | outb 70h, {at} | in al, 71h | report ax |"
        )
    };
    let program = [0x17, 0x30, 0x34].map(word).concat()
        + "bios 15h, 8800h | report ax | bios 15h, 0E801h | report ax | report bx";
    let mut rig = Rig::new(&program);
    rig.pc.offer_extended_memory();
    assert_eq!(rig.run().reports, [0x4000, 0x4000, 16, 0x4000, 0x3C00, 16]);
}

#[test]
fn a_block_moves_above_the_megabyte_with_a20_closed() {
    let program = "mov word [200h], 1234h | mov si, table | bios 15h, 8700h, 0, 1 | report ax
                   bios 15h, 2402h | report ax | bios 15h, 2401h | push 0FFFFh | pop es | report [es:20h]
                   int 20h | table: times 16 db 0
                   db 1, 0, 00h, 02h, 01h, 93h, 0, 0 | db 1, 0, 10h, 00h, 10h, 93h, 0, 0";
    assert_eq!(Rig::new(program).run().reports, [0, 0, 0x1234]);
}

#[test]
fn a_block_comes_back_from_far_extended_memory() {
    let (low, far) = ("db 1, 0, 00h, 02h, 01h, 93h, 0, 0", "db 1, 0, 0, 0, 0Fh, 93h, 0, 1");
    let program = format!(
        "mov word [200h], 1234h | mov si, there | bios 15h, 8700h, 0, 1 | not word [200h]
         mov si, back | bios 15h, 8700h, 0, 1 | report [200h] | int 20h
         there: times 16 db 0 | {low} | {far} | back: times 16 db 0 | {far} | {low}"
    );
    assert_eq!(Rig::new(&program).run().reports, [0x1234]);
}
