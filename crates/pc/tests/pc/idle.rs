//! Waiting costs nothing, working is not slowed, and waiting in vain ends the run.

use rundos_pc::{Fault, HostEvent, PcConfig};

use crate::rig::*;

const POLL: &str = "mov ah, 1 | int 16h";

fn waiters() -> [String; 8] {
    [
        "again: in al, 60h | cmp al, 1 | jne again".into(),
        format!("again: add word [200h], 1 | adc word [202h], 0 | {POLL} | jz again"),
        "bios 16h, 0".into(),
        format!("again: times 100 nop | xor byte [200h], 1 | {POLL} | jz again"),
        "push 40h | pop es | again: times 300 nop | mov ax, [es:1Ah] | cmp ax, [es:1Ch] | je again"
            .into(),
        format!("again: {POLL} | jz again"),
        format!("again: hlt | {POLL} | jz again"),
        format!("again: mov cx, 500 | delay: loop delay | bios 10h, 300h | {POLL} | jz again"),
    ]
}

#[test]
fn waiting_for_a_key_sleeps() {
    for program in &waiters() {
        let rig =
            Rig::with(&real_clock(), program).user(10 * SECOND, [HostEvent::Typed(0x011B)]).run();
        assert!(rig.host.slept > 9 * SECOND, "{program}");
        assert!(rig.host.time < 10 * SECOND + 10 * MILLISECOND, "{program}");
    }
}

#[test]
fn waiting_for_a_click_or_a_shift_key_sleeps() {
    let click = (
        "again: bios 33h, 3 | test bx, bx | jz again",
        HostEvent::Mouse { x: 0, y: 0, buttons: 1 },
    );
    let shift = (
        "again: bios 16h, 200h | test al, 3 | jz again",
        HostEvent::Key { scan: 0x2A, pressed: true, character: None },
    );
    for (program, event) in [click, shift] {
        assert!(
            Rig::with(&real_clock(), program).user(10 * SECOND, [event]).run().host.slept
                > 9 * SECOND
        );
    }
}

#[test]
fn waiting_in_vain_ends_the_run() {
    for program in waiters() {
        let mut rig = Rig::new(&program);
        assert_eq!(rig.try_run(), Err(Fault::InputEnded), "{program}");
        assert!(rig.uptime() < 2 * SECOND, "{program}");
    }
}

#[test]
fn waiting_in_vain_with_an_eye_on_the_clock_ends_the_run_after_five_minutes() {
    let mut rig = Rig::new(&format!("again: bios 1Ah, 0 | {POLL} | jz again"));
    assert_eq!(rig.try_run(), Err(Fault::InputEnded));
    assert!((300 * SECOND..360 * SECOND).contains(&rig.uptime()), "{}", rig.uptime());
}

#[test]
fn polling_while_working_neither_sleeps_nor_ends() {
    // The registers are the same at every poll; only memory shows the progress.
    let program = format!(
        "again: mov cx, 100 | work: add [sum], cx | loop work | xor ax, ax | {POLL}
         dec dword [left] | jnz again | int 20h | sum: dw 0 | left: dd 60000"
    );
    for config in [config(), real_clock()] {
        for stays_open in [false, true] {
            let mut rig = Rig::with(&config, &program);
            rig.host.input_stays_open = stays_open;
            assert_eq!(rig.run().host.slept, 0);
        }
    }
}

#[test]
fn a_short_loop_that_tests_its_count_is_not_slowed() {
    let short_count = "mov ebp, 200000 | again: POLL | dec ebp | jnz again";
    let long_count = "again: POLL | add si, 1 | adc di, 0 | cmp di, 3 | jb again";
    for program in [short_count, long_count] {
        let rig = Rig::with(&real_clock(), &program.replace("POLL", POLL)).user(0, []).run();
        assert_eq!(rig.host.slept, 0, "{program}");
    }
}

#[test]
fn polling_while_time_passes_sleeps_and_does_not_end() {
    let by_bios =
        "bios 1Ah, 0 | mov si, dx | again: POLL | bios 1Ah, 0 | sub dx, si | cmp dx, 55 | jb again";
    let by_memory = "push 40h | pop es | mov si, [es:6Ch] | add si, 55 | again: POLL | cmp si, [es:6Ch] | jne again";
    let by_handler = "hook 1Ch, tick | again: POLL | cmp byte [left], 0 | jne again | int 20h
                      tick: dec byte [cs:left] | iret | left: db 55";
    let by_halting = "mov cx, 55 | again: POLL | hlt | loop again";
    let by_subroutine = "hook 1Ch, tick | POLL | again: call look | jne again | int 20h
                         look: cmp byte [left], 0 | ret | tick: dec byte [cs:left] | iret | left: db 55";
    let by_watching_handler = "push 40h | pop fs | mov si, [fs:6Ch] | add si, 55 | hook 1Ch, tick | again: POLL | jmp again
                               tick: cmp si, [fs:6Ch] | je done | iret | done:";
    for program in [by_bios, by_memory, by_handler, by_halting, by_subroutine, by_watching_handler]
    {
        let rig = Rig::with(&real_clock(), &program.replace("POLL", POLL)).run();
        assert!(
            (3000..3080).contains(&(rig.host.time / MILLISECOND)),
            "{program}: {}",
            rig.host.time
        );
        assert!(rig.host.slept > 2700 * MILLISECOND, "{program}: {}", rig.host.slept);
    }
}

#[test]
fn a_halt_that_nothing_can_end_is_a_fault() {
    for program in ["cli | hlt", "outb 21h, 0FFh | hlt"] {
        assert!(matches!(Rig::new(program).try_run(), Err(Fault::HaltedForever { .. })));
    }
}

#[test]
fn a_calibration_loop_counts_no_more_than_16_bits_hold() {
    let program =
        "push 40h | pop es | mov di, 6Ch | mov bl, [es:di] | start: cmp bl, [es:di] | je start
                   mov bl, [es:di] | xor ax, ax | xor dx, dx
                   count: add ax, 1 | adc dx, 0 | cmp bl, [es:di] | je count | report dx | report ax";
    for config in [config(), real_clock()] {
        let reports = Rig::with(&config, program).run().reports;
        assert!(reports[0] == 0 && reports[1] > 20_000, "{reports:?}");
    }
}

#[test]
fn a_copy_of_a_calibration_loop_delays_as_long_as_it_counted() {
    let program = "push 40h | pop es | mov bx, 6Ch | mov al, [es:bx] | sync: mov dl, [es:bx] | cmp al, dl | je sync
                   mov cx, -1 | count: cmp dl, [es:bx] | jne counted | loop count
                   counted: not cx | mov ax, cx | xor bx, bx | mov dl, [es:bx] | mov si, 18
                   again: mov cx, ax | delay: cmp dl, [es:bx] | jne next | next: loop delay | dec si | jnz again";
    for config in [config(), real_clock()] {
        let milliseconds = Rig::with(&config, program).run().uptime() / MILLISECOND;
        assert!((1080..1120).contains(&milliseconds), "{milliseconds}");
    }
}

#[test]
fn a_count_that_follows_a_look_at_the_clock_is_not_slowed_for_good() {
    let program = "bios 1Ah, 0 | bios 1Ah, 0 | mov ecx, 20000000 | again: dec ecx | jnz again";
    assert!(Rig::with(&real_clock(), program).run().uptime() < 100 * MILLISECOND);
}

#[test]
fn a_delay_calibrated_through_int_1ah_does_not_overflow() {
    let program = "bios 1Ah, 0 | mov bx, dx | start: call unit | cmp bx, dx | je start | mov bx, dx
                   again: inc dword [laps] | call unit | cmp bx, dx | je again | report [laps + 2] | report [laps] | int 20h
                   unit: mov ax, 55 | count: nop | dec ax | jnz count | int 1Ah | ret | laps: dd 0";
    let mut rig = Rig::with(&real_clock(), program);
    rig.host.call_cost = 1;
    let reports = rig.run().reports;
    assert!(reports[0] == 0 && (1_000..20_000).contains(&reports[1]), "{reports:?}");
}

#[test]
fn a_speed_limit_is_kept() {
    let config = PcConfig { mips: Some(0.5), ..real_clock() };
    let rig = Rig::with(&config, "mov ecx, 1000000 | again: a32 loop again").run();
    assert!((1990..2020).contains(&(rig.host.time / MILLISECOND)), "{}", rig.host.time);
}

#[test]
fn a_run_does_not_depend_on_how_it_is_cut_up() {
    let program = format!(
        "hook 9, irq | outb 43h, 34h | outb 40h, 0 | outb 40h, 4 | mov di, 300
         again: in al, 40h | add bl, al | mov dx, 3DAh | in al, dx | add bh, al | dec di | jnz again
         push 40h | pop es | mov al, [es:6Ch] | add al, 5 | spin: cmp al, [es:6Ch] | jne spin
         poll: {POLL} | jz poll | report bx | int 20h | irq: jmp far [cs:old]"
    );
    for config in [config(), real_clock()] {
        let outcomes = [u64::from(u32::MAX), 1, 7, 1001].map(|step| {
            let mut rig = Rig::with(&config, &program).keys("/W20 Esc");
            rig.pc.log_ports(step == 7);
            while rig.run_for(step).map(Result::unwrap).is_none() {}
            (rig.pc.cpu.instructions(), rig.host.time, rig.uptime(), rig.reports)
        });
        assert!(outcomes.iter().all(|outcome| *outcome == outcomes[0]), "{outcomes:?}");
    }
}

/// Counts its polls of the keyboard and the clock in `COUNT`, and keeps house every 500.
const EVENT_LOOP: &str = "mov bx, laps | again: times 100 nop | bios 1Ah, 0, laps | POLL | jnz done
    inc word COUNT | cmp word COUNT, 500 | jb again | mov word COUNT, 0
    dec word [rounds] | jnz again | done: int 20h | laps: dw 0 | rounds: dw 100";

#[test]
fn an_event_loop_sleeps_but_an_interpreter_s_inner_loop_does_not() {
    let slept = |count| {
        let program = EVENT_LOOP.replace("POLL", POLL).replace("COUNT", count);
        let mut rig = Rig::with(&real_clock(), &program).user(3 * SECOND, [HostEvent::Typed(27)]);
        rig.host.call_cost = 10;
        rig.run().host.slept
    };
    assert!(slept("[laps]") > 2 * SECOND);
    assert_eq!(slept("[bx]"), 0);
}
