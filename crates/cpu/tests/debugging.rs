//! Breakpoints, watchpoints, the trail of transfers and disassembly.

mod support;

use rundos_cpu::{
    Access, EmptyBus, FarPtr, InstructionKind, Memory, Model, Stop, TransferKind, WatchHit,
    Watchpoint, disassemble,
};
use support::{START, machines, run};

const LOOP: &str = "again: inc ax\nmov [bx+2000h],al\nmov dl,[bx+4000h]\ninc bx\njmp again";

#[test]
fn a_breakpoint_stops_hot_code_once_each_time_round() {
    for mut cpu in machines(Model::I386, LOOP) {
        cpu.run(&mut EmptyBus, 1000);
        cpu.debug_mut().breakpoints.push(START.linear() + 1);
        for count in [1001, 1006, 1011] {
            assert_eq!(run(&mut cpu), Stop::Breakpoint);
            assert_eq!((cpu.regs.cs_ip(), cpu.instructions()), (START.plus(1), count));
        }
        cpu.debug_mut().breakpoints.clear();
        assert_eq!(cpu.run(&mut EmptyBus, 2000), Stop::Budget);
    }
}

#[test]
fn a_watchpoint_stops_after_the_instruction() {
    for (address, access, count) in
        [(0x1_2100, Access::Write, 5 * 256 + 2), (0x1_4100, Access::Read, 5 * 256 + 3)]
    {
        for mut cpu in machines(Model::I386, LOOP) {
            cpu.debug_mut().watchpoints.push(Watchpoint { range: address..address + 1, access });
            assert_eq!(run(&mut cpu), Stop::Watchpoint(WatchHit { address, access }));
            assert_eq!(cpu.instructions(), count);
        }
    }
}

#[test]
fn a_watchpoint_sees_one_element_of_a_repeat_and_the_hosts_writes() {
    let (address, access) = (0x1_3000, Access::Write);
    let hit = Stop::Watchpoint(WatchHit { address, access });
    for mut cpu in machines(Model::I386, "mov di,2000h\nmov cx,4000h\nrep stosw\nhlt") {
        cpu.debug_mut().watchpoints.push(Watchpoint { range: address..address + 1, access });
        assert_eq!((run(&mut cpu), cpu.regs.di()), (hit, 0x3002));
        cpu.memory.fill(0x1_2F00, 0x200, 0);
        assert_eq!((run(&mut cpu), cpu.regs.di()), (hit, 0x3002));
        assert_eq!(run(&mut cpu), Stop::Halt);
    }
}

#[test]
fn calls_returns_and_interrupts_are_reported() {
    use TransferKind::{FarCall, FarReturn, Interrupt, InterruptReturn, NearCall, NearReturn};
    let source = "jmp main\nhandler: iret\nnear_: ret\nfar_: retf\nmain: call near_\ncall 1000h:far_\nint 60h\njmp main";
    let round = [NearCall, NearReturn, FarCall, FarReturn, Interrupt(0x60), InterruptReturn];
    for mut cpu in machines(Model::I386, source) {
        cpu.memory.write_far(0x60 * 4, START.plus(2));
        cpu.run(&mut EmptyBus, 1 + 7 * 100);
        cpu.debug_mut().stop_on_transfers = true;
        for kind in round.repeat(5) {
            let Stop::Transfer(transfer) = run(&mut cpu) else { panic!("no {kind:?}") };
            assert_eq!((transfer.kind, transfer.target()), (kind, cpu.regs.cs_eip()));
            assert_eq!(cpu.recent_transfers().last(), Some(&transfer));
        }
    }
}

#[test]
fn the_history_shows_a_wild_return_out_of_hot_code() {
    let source = "jmp main\nroutine: cmp cx,1\njne fine\npop ax\npush 5000h\nfine: ret\n\
                  main: mov cx,1000\nagain: call routine\nloop again";
    for mut cpu in machines(Model::I386, source) {
        cpu.memory.write8(0x1_5000, 0xF4);
        assert_eq!(run(&mut cpu), Stop::Halt);
        let last = cpu.recent_transfers().pop().unwrap();
        assert_eq!(
            (last.kind, last.origin().offset, last.target().offset),
            (TransferKind::NearReturn, 0x10B, 0x5000)
        );
    }
}

#[test]
fn disassembly_follows_the_model() {
    use InstructionKind::{Call, Interrupt, Jump, Loop, Other, Repeat, Return};
    let at = FarPtr::new(0xF000, 0x100);
    let cases: [(Model, &[u8], &str, InstructionKind); 13] = [
        (Model::I8086, &[0x0F], "pop cs", Other),
        (Model::I8086, &[0x64, 0x10], "je 0112h", Jump),
        (Model::I8086, &[0xC1], "ret", Return),
        (Model::I186, &[0xC1, 0xE0, 4], "shl ax,4", Other),
        (Model::I286, &[0x66, 0x40], "(bad)", Other),
        (Model::I386, &[0x66, 0x40], "inc eax", Other),
        (Model::I386, &[0xF3, 0xA5], "rep movsw [di],[si]", Repeat),
        (Model::I386, &[0x26, 0x8B, 0x47, 0x10], "mov ax,es:[bx+10h]", Other),
        (Model::I386, &[0xE8, 0, 1], "call 0203h", Call),
        (Model::I386, &[0xE2, 0xFE], "loop 0100h", Loop),
        (Model::I386, &[0xCD, 0x21], "int 21h", Interrupt),
        (Model::I386, &[0xD9, 0xE8], "fld1", Other),
        (Model::I386, &[0xFE, 0xF8, 0x21, 1], "trap 0121h", Other),
    ];
    for (model, bytes, text, kind) in cases {
        let mut memory = Memory::new();
        memory.write(at.linear(), bytes);
        let shown = disassemble(&memory, at, model);
        assert_eq!((&*shown.text, shown.length.into(), shown.kind), (text, bytes.len(), kind));
    }
}
