//! What single-instruction vectors cannot show: models, interrupts, counts and changing code.

mod support;

use rundos_cpu::{Cpu, EmptyBus, Engine, FarPtr, Model, Stop, Tuning};
use support::{HashingBus, START, assemble, machine, machines, run};

/// Runs a program to its HLT with each engine.
fn halted(model: Model, source: &str) -> [Cpu; 2] {
    machines(model, &format!("{source}\nhlt")).map(|mut cpu| {
        assert_eq!(run(&mut cpu), Stop::Halt);
        cpu
    })
}

fn result(model: Model, source: &str) -> u32 {
    let [interpreted, translated] = halted(model, source);
    assert_eq!(interpreted.regs, translated.regs);
    assert_eq!(interpreted.instructions(), translated.instructions());
    interpreted.regs.eax()
}

/// Source that points `vector` at the label `handler`.
fn hook(vector: u8) -> String {
    format!(
        "xor ax,ax\nmov ds,ax\nmov word [{vector}*4],handler\nmov [{vector}*4+2],cs\npush cs\npop ds\n"
    )
}

#[test]
fn programs_can_tell_the_models_apart() {
    let top_flags = "mov ax,0F000h\npush ax\npopf\npushf\npop ax\nand ax,0F000h";
    let long_shift = "mov ax,2\nmov cl,33\nshr ax,cl";
    let pushed_sp = "push sp\npop ax\nsub ax,sp";
    for (model, expected) in [
        (Model::I8086, [0xF000, 0, 0xFFFE]),
        (Model::I186, [0xF000, 1, 0xFFFE]),
        (Model::I286, [0, 1, 0]),
        (Model::I386, [0x7000, 1, 0]),
    ] {
        assert_eq!([top_flags, long_shift, pushed_sp].map(|test| result(model, test)), expected);
    }
    let alignment_check = "push dword 240000h\npopfd\npushfd\npop eax";
    assert_eq!(result(Model::I386, alignment_check), 2, "neither AC nor ID can be set");
}

#[test]
fn later_instructions_are_invalid_opcodes() {
    for (model, instruction) in [
        (Model::I186, "smsw ax"),
        (Model::I286, "movzx ax,bl"),
        (Model::I286, "inc eax"),
        (Model::I386, "bswap eax"),
        (Model::I386, "cpuid"),
        (Model::I386, "db 0F0h,90h"),
        (Model::I386, "db 0FEh,0F8h,0,0"),
    ] {
        let source = format!("{}here: {instruction}\nhandler: pop ax\nsub ax,here", hook(6));
        assert_eq!(result(model, &source), 0, "{instruction}");
        assert_eq!(halted(model, &source)[0].last_exception().unwrap().0, 6);
    }
}

#[test]
fn offsets_beyond_the_segment_fault_on_a_386() {
    for (instruction, vector) in
        [("mov ax,[0FFFFh]", 13), ("mov eax,[ss:0FFFDh]", 12), ("mov al,[dword 10000h]", 13)]
    {
        let source = format!("{}{instruction}\nhandler:", hook(vector));
        for cpu in halted(Model::I386, &source) {
            assert_eq!(cpu.last_exception().unwrap().0, vector);
        }
    }
}

#[test]
fn protected_mode_stops_at_the_instruction() {
    for (model, source, offset) in
        [(Model::I286, "mov al,1\nlmsw ax", 2), (Model::I386, "mov al,1\nmov cr0,eax", 2)]
    {
        for mut cpu in machines(model, source) {
            assert_eq!(run(&mut cpu), Stop::ProtectedMode);
            assert_eq!((cpu.regs.cs_ip(), cpu.instructions()), (START.plus(offset), 1));
        }
    }
}

#[test]
fn a_trap_works_in_the_rom() {
    for mut cpu in machines(Model::I8086, "call 0F000h:10h") {
        cpu.memory.write(0xF_0010, &[0xFE, 0xF8, 0x21, 0x01]);
        assert_eq!(run(&mut cpu), Stop::Trap(0x121));
        assert_eq!((cpu.regs.cs_ip(), cpu.instructions()), (FarPtr::new(0xF000, 0x14), 2));
    }
}

#[test]
fn sti_and_loading_ss_hold_interrupts_off_for_one_instruction() {
    for (source, count) in
        [("sti\nnop\nnop", 2), ("sti\nmov ss,ax\nnop\nnop", 3), ("push 200h\npopf\nnop", 2)]
    {
        for mut cpu in machines(Model::I386, source) {
            cpu.request_interrupt_window(true);
            assert_eq!(run(&mut cpu), Stop::InterruptWindow);
            assert_eq!(cpu.instructions(), count, "{source}");
        }
    }
}

#[test]
fn the_trap_flag_steps_each_element_and_skips_a_stack_switch() {
    let traced = "nop\nmov cx,3\nrep lodsb\nmov dx,ss\nmov ss,dx\nnop\npush 0\npopf";
    let source =
        format!("{}push 100h\npopf\n{traced}\nmov ax,bx\nhlt\nhandler: inc bx\niret", hook(1));
    assert_eq!(result(Model::I386, &source), 9);
}

#[test]
fn a_repeat_counts_its_elements_and_can_be_interrupted() {
    let source =
        format!("{}mov di,1000h\nmov cx,5000\nmov al,7\nrep stosb\nhlt\nhandler: iret", hook(8));
    for mut cpu in machines(Model::I386, &source) {
        assert_eq!(cpu.run(&mut EmptyBus, 1009), Stop::Budget);
        assert!(cpu.is_repeating());
        assert_eq!(cpu.regs.cx(), 4000);
        cpu.interrupt(8);
        assert_eq!(run(&mut cpu), Stop::Halt);
        assert_eq!(cpu.instructions(), 5011);
        assert_eq!(cpu.memory.read_vec(0x1_1000 + 4999, 2), [7, 0]);
    }
}

#[test]
fn a_repeat_that_overwrites_itself_runs_to_its_end() {
    let source = "mov di,here\nmov cx,6\nmov al,90h\nhere: rep stosb\ntimes 4 hlt\nmov ax,cx";
    for mut cpu in machines(Model::I8086, &format!("{source}\nhlt")) {
        while cpu.run(&mut EmptyBus, cpu.instructions() + 1) == Stop::Budget {}
        assert_eq!((cpu.regs.ax(), cpu.instructions()), (0, 15));
    }
}

#[test]
fn patched_code_takes_effect_at_the_next_instruction() {
    let patches = [
        ("mov [here+1],cx\nhere: add ax,1234h", 5050),
        ("mov [here+2],cl\nhere: add ax,byte 0", 5050),
        ("xor byte [here],8\nhere: inc ax\ninc ax", 100),
        ("xor byte [here+2],2\nhere: add ax,[pair]\njmp over\nalign 4\npair: dw 1,2\nover:", 150),
    ];
    for (body, sum) in patches {
        assert_eq!(result(Model::I386, &format!("mov cx,100\nagain: {body}\nloop again")), sum);
    }
}

#[test]
fn a_patched_operand_and_a_variable_in_the_code_stay_translated() {
    let source = "mov cx,50000\nagain: mov [here+1],cx\njmp over\ncount: dw 0\nover: inc word [count]\n\
                  here: add ax,1234h\nloop again";
    let [_, cpu] = halted(Model::I386, source);
    if Engine::fastest() == cpu.config().engine {
        assert!(cpu.instructions() - cpu.translated_instructions() < 100);
    }
    assert_eq!(cpu.regs.ax(), (50_000 * 50_001_u32 / 2) as u16);
}

#[test]
fn code_that_the_host_or_a_clone_replaces_is_seen() {
    for mut cpu in machines(Model::I386, "again: mov ax,1\njmp again") {
        cpu.run(&mut EmptyBus, 1000);
        let mut clone = cpu.clone();
        clone.memory.write16(START.linear() + 1, 2);
        clone.run(&mut EmptyBus, 2000);
        cpu.run(&mut EmptyBus, 2000);
        assert_eq!((cpu.regs.ax(), clone.regs.ax()), (1, 2));
        cpu.memory = clone.memory.clone();
        cpu.run(&mut EmptyBus, 3000);
        assert_eq!(cpu.regs.ax(), 2);
        cpu.memory.write(START.linear(), &[0xB8, 3]);
        cpu.run(&mut EmptyBus, 4000);
        assert_eq!(cpu.regs.ax(), 3);
    }
}

#[test]
fn a_program_that_is_loaded_again_needs_no_second_warm_up() {
    let programs = ["inc ax", "dec ax"]
        .map(|step| assemble(&format!("mov cx,200\nagain: {step}\nloop again\nhlt")));
    let mut cpu = machine(Model::I386, Engine::fastest(), &[]);
    cpu.set_tuning(Tuning { head_start: 0, ..Tuning::default() });
    let interpreted = [0, 1, 0].map(|index| {
        let before = cpu.instructions() - cpu.translated_instructions();
        cpu.memory.write(START.linear(), &programs[index]);
        cpu.regs.set_cs_ip(START);
        assert_eq!(run(&mut cpu), Stop::Halt);
        cpu.instructions() - cpu.translated_instructions() - before
    });
    assert_eq!(cpu.regs.ax(), 200);
    if Engine::fastest() == Engine::Translator {
        assert!(interpreted[0] > 20 && interpreted[2] < 5, "{interpreted:?}");
    }
}

#[test]
fn a_full_cache_starts_again() {
    // Seven segments of INC AX, each ending in a jump to the next, hold more ops than the cache.
    for mut cpu in machines(Model::I386, "mov cx,3\nagain: call 2000h:0\nloop again\nhlt") {
        for segment in (0x2000..0x9000).step_by(0x1000) {
            let base = FarPtr::new(segment, 0).linear();
            cpu.memory.fill(base, 60_000, 0x40);
            cpu.memory.write(base + 60_000, &[0xEA, 0, 0, 0, (segment >> 8) as u8 + 0x10]);
        }
        cpu.memory.write8(0x9_0000, 0xCB);
        assert_eq!(run(&mut cpu), Stop::Halt);
        assert_eq!(cpu.regs.ax(), (3 * 7 * 60_000_u32) as u16);
    }
}

#[test]
fn the_a20_gate_rom_and_device_window_apply_to_hot_code() {
    let source = "again: mov bx,0FFFFh\nmov ds,bx\nmov ax,[20h]\nmov bx,0A000h\nmov ds,bx\nmov [0],ax\n\
                  inc word [es:8000h]\njmp again";
    for mut cpu in machines(Model::I386, source) {
        let bus = &mut HashingBus::default();
        cpu.memory.write16(0x10, 0x1111);
        cpu.run(bus, 800);
        assert_eq!((cpu.memory.read16(0xA_0000), bus.accesses), (0x1111, 0));

        cpu.memory.set_a20(true);
        cpu.memory.write16(0x10_0010, 0x2222);
        cpu.memory.protect(0x1_8000..0x1_8002);
        cpu.set_device_window(Some(0xA_0000..0xB_0000));
        cpu.run(bus, 1600);
        assert_eq!(
            (cpu.regs.ax(), cpu.memory.read16(0xA_0000), bus.accesses),
            (0x2222, 0x1111, 200)
        );
        assert_eq!(cpu.memory.read16(0x1_8000), 100);
    }
}

#[test]
fn the_coprocessor_computes_and_signals() {
    let root = "fninit\nfild word [n]\nfsqrt\nfistp word [n]\nmov ax,[n]\nhlt\nn: dw 144";
    assert_eq!(result(Model::I386, root), 12);
    let unmasked = "fldcw [word_]\nfld1\nfldz\nfdivp\nfnstsw ax\nhlt\nword_: dw 037Bh";
    for mut cpu in machines(Model::I386, unmasked) {
        assert_eq!((run(&mut cpu), cpu.instructions()), (Stop::FpuError, 4));
        assert_eq!((run(&mut cpu), cpu.regs.al()), (Stop::Halt, 0x84));
    }
}

#[test]
fn deep_recursion_does_not_exhaust_the_hosts_stack() {
    let source = "mov ecx,1000000\nagain: call next\nnext: pop dx\ninc eax\ndec ecx\njnz again";
    assert_eq!(result(Model::I386, source), 1_000_000);
}

#[cfg(target_os = "linux")]
#[test]
fn translated_code_is_never_writable() {
    let _running = halted(Model::I386, "mov cx,100\nagain: loop again");
    let maps = std::fs::read_to_string("/proc/self/maps").unwrap();
    let mut code = maps.lines().filter(|line| line.contains("rundos-code")).peekable();
    assert_eq!(code.peek().is_some(), cfg!(target_arch = "x86_64"));
    assert!(code.all(|line| line.contains(" r-xs ")), "{maps}");
}

#[test]
fn a_locked_coprocessor_instruction_is_invalid() {
    for mut cpu in machines(Model::I386, "db 0F0h\nfistp word [bx]") {
        cpu.run(&mut rundos_cpu::EmptyBus, 1);
        assert_eq!(cpu.last_exception(), Some((6, support::START)));
    }
}
