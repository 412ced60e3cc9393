//! Instructions take a period's time while a program could tell, and else none.

use rundos_pc::HostEvent;

use crate::rig::*;

/// Six million instructions, which take 1.5 seconds at 4 MIPS.
const FRAMES: &str = "mov bp, 100 | frame: mov cx, 30000 | draw: add [sum], cx | loop draw
                      EACH | dec bp | jnz frame | int 20h | sum: dw 0";
const POLL: &str = "mov ah, 1 | int 16h";

/// On a host so quick that all time is the scheduler's.
fn run(program: &str) -> Rig {
    let mut rig = Rig::with(&real_clock(), program).user(1000 * SECOND, [HostEvent::Typed(27)]);
    rig.host.call_cost = 1000;
    rig.run()
}

fn milliseconds_asleep(program: &str) -> u64 {
    run(program).host.slept / MILLISECOND
}

#[test]
fn a_tool_that_reads_the_clock_sees_it_move_and_never_sleeps() {
    let work = "mov cx, 60000 | %%work: times 3 add ax, cx | loop %%work";
    let macros = format!("%macro work 0 | {work} | %endmacro");
    let rig = run(&format!("{macros} | bios 1Ah, 0 | report dx | work | bios 1Ah, 0 | report dx"));
    assert_eq!((rig.reports[1] - rig.reports[0], rig.host.slept), (1, 0));
}

#[test]
fn a_benchmark_that_times_itself_has_all_of_the_host_s_time() {
    let program = "bios 1Ah, 0 | mov si, dx | again: mov cx, 2000 | work: add [sum], cx | loop work
                   bios 1Ah, 0 | sub dx, si | cmp dx, 37 | jb again | int 20h | sum: dw 0";
    let rig = Rig::with(&real_clock(), program).run();
    assert_eq!(rig.host.slept, 0);
    assert!((2020..2050).contains(&(rig.host.time / MILLISECOND)), "{}", rig.host.time);
    assert!(rig.pc.cpu.instructions() > 20_000_000);
}

#[test]
fn only_a_game_that_nothing_holds_back_is_slowed() {
    let asleep = |mode: u8, each: &str| {
        let frames = FRAMES.replace("100", "200").replace("EACH", each);
        milliseconds_asleep(&format!("bios 10h, {mode} | {frames}"))
    };
    assert!(asleep(0x13, POLL) > 1000);
    assert_eq!(asleep(3, POLL), 0, "text");
    assert_eq!(asleep(0x13, "nop"), 0, "no keys");
    assert_eq!(asleep(0x13, &format!("{POLL} | mov dx, 3DAh | in al, dx")), 0, "the beam");
    assert_eq!(asleep(0x13, &format!("{POLL} | fild word [sum] | fstp st0")), 0, "calculation");
}

#[test]
fn a_note_lasts_as_long_as_its_loop_did() {
    let note = "outb 43h, 0B6h | outb 42h, 0 | outb 42h, 5 | outb 61h, 3";
    let asleep = milliseconds_asleep(&format!("{note} | {}", FRAMES.replace("EACH", "nop")));
    assert!((1450..1550).contains(&asleep), "{asleep}");
}

#[test]
fn an_empty_loop_keeps_the_speed_at_which_it_was_timed() {
    let program = format!(
        "in al, 40h | mov cx, 5000 | call delay | in al, 40h | {}
         mov bp, 80 | again: mov cx, 50000 | call delay | dec bp | jnz again | int 20h
         delay: loop delay | ret | sum: dw 0",
        FRAMES.replace("EACH", "nop").replace("| int 20h | sum: dw 0", "")
    );
    let asleep = milliseconds_asleep(&program);
    assert!((950..1100).contains(&asleep), "{asleep}");
}

#[test]
fn a_port_takes_a_microsecond_unless_it_is_the_vga_s() {
    let writes = |port| format!("mov dx, {port} | mov cx, 50000 | again: out dx, al | loop again");
    assert_eq!(run(&writes(0x80)).uptime() / MILLISECOND, 50);
    assert_eq!(run(&writes(0x3C9)).uptime() / MILLISECOND, 0);
}

const FAST_TIMER: &str = "hook 8, irq | outb 43h, 34h | outb 40h, 0 | outb 40h, 20h";

#[test]
fn a_loop_that_polls_with_interrupts_off_gets_each_tick() {
    let program = format!(
        "{FAST_TIMER} | again: cli | bios 16h, 200h | sti | nop | cmp word [ticks], 146 | jb again
         int 20h | irq: inc word [cs:ticks] | push ax | outb 20h, 20h | pop ax | iret | ticks: dw 0"
    );
    let host = run(&program).host;
    assert!((1000..1010).contains(&(host.time / MILLISECOND)), "{}", host.time);
    assert!(host.slept > 900 * MILLISECOND);
}

#[test]
fn a_loop_that_spins_on_a_port_gets_each_tick() {
    let program = format!(
        "{FAST_TIMER} | outb 40h, 0 | outb 40h, 1 | again: in al, 61h | cmp word [ticks], 4661 | jb again
         int 20h | irq: inc word [cs:ticks] | outb 20h, 20h | iret | ticks: dw 0"
    );
    let milliseconds = run(&program).uptime() / MILLISECOND;
    assert!((1000..1020).contains(&milliseconds), "{milliseconds}");
}

#[test]
fn a_late_tick_waits_for_the_last_one_s_handler() {
    let program = format!(
        "{FAST_TIMER} | again: hlt | cmp word [ticks], 300 | jb again | report [nested] | int 20h
         irq: pusha | inc word [cs:ticks] | shr byte [cs:busy], 1 | adc word [cs:nested], 0
         mov byte [cs:busy], 1 | sti | mov cx, 3000 | work: add ax, cx | loop work | outb 20h, 20h
         mov byte [cs:busy], 0 | popa | iret | ticks: dw 0 | nested: dw 0 | busy: db 0"
    );
    let mut rig = Rig::with(&real_clock(), &program);
    rig.host.call_cost = 4 * MILLISECOND;
    assert_eq!(rig.run().reports, [0]);
}
