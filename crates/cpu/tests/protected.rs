//! Protected mode and the later models, against what Intel's manuals say.

mod support;

use rundos_cpu::{
    Cpu, Descriptor, Exception, FarPtr32, Memory, Model, Stop, Supervisor, Table, Tables,
};
use support::{START, machines, run};

const LDT: u32 = 0x11_0000;
const DATA_BASE: u32 = 0x20_0000;
const CODE: u16 = 0x07;
const DATA: u16 = 0x0F;
/// The selector of the descriptor that a test brings.
const OWN: u16 = 0x17;

fn describe(cpu: &mut Cpu, selector: u16, descriptor: Descriptor) {
    cpu.memory.write(LDT + u32::from(selector & !7), &descriptor.0.to_le_bytes());
}

/// A 32-bit program that halts at its end, with a megabyte of data and stack.
fn clients(own: Descriptor, source: &str) -> [Cpu; 2] {
    machines(Model::I586, &format!("bits 32\nOWN equ {OWN}\n{source}\nhlt")).map(|mut cpu| {
        cpu.memory.grow(64 << 20).unwrap();
        cpu.memory.set_a20(true);
        cpu.set_tables(Tables { ldt: Table { base: LDT, limit: 0x17 }, ..Tables::default() });
        let code_base = u32::from(START.segment) * 16;
        describe(
            &mut cpu,
            CODE,
            Descriptor::new(code_base, 0xFFF, Descriptor::CODE | Descriptor::BIG),
        );
        describe(
            &mut cpu,
            DATA,
            Descriptor::new(DATA_BASE, 0xF_FFFF, Descriptor::DATA | Descriptor::BIG),
        );
        describe(&mut cpu, OWN, own);
        cpu.set_protected(true);
        cpu.regs.set_cs(CODE);
        cpu.regs.set_ds(DATA);
        cpu.regs.set_ss_esp(FarPtr32::new(DATA, 0x10_0000));
        cpu
    })
}

fn exception(vector: u8, error_code: u16) -> Stop {
    Stop::Supervisor(Supervisor::Exception(Exception { vector, error_code }))
}

fn data(limit: u32, rights: u16) -> Descriptor {
    Descriptor::new(DATA_BASE, limit, rights)
}

#[test]
fn limits_and_rights_are_enforced() {
    let (plain, read_only, down, absent) = (0xF3, 0xF1, 0xF7, 0x73);
    let privileged = Stop::Supervisor(Supervisor::Privileged);
    let cases = [
        (data(0xFF, plain), "mov es, ax\nmov [es:0FCh], eax", Stop::Halt),
        (data(0xFF, plain), "mov es, ax\nmov [es:0FDh], eax", exception(13, 0)),
        (data(0xFF, read_only), "mov es, ax\nmov al, [es:0]", Stop::Halt),
        (data(0xFF, read_only), "mov es, ax\nmov [es:0], al", exception(13, 0)),
        (data(0xFF, read_only), "mov ss, ax", exception(13, 0x14)),
        (data(0xFF, down), "mov es, ax\nmov al, [es:100h]\nmov al, [es:0FFFFh]", Stop::Halt),
        (data(0xFF, down), "mov es, ax\nmov al, [es:0FFh]", exception(13, 0)),
        (data(0xFF, down), "mov es, ax\nmov al, [es:10000h]", exception(13, 0)),
        (data(0xFF, down), "mov ss, ax\nmov sp, 101h\npush ax", exception(12, 0)),
        (data(0xFF, absent), "mov es, ax", exception(11, 0x14)),
        (data(0xFF, absent), "mov ss, ax", exception(12, 0x14)),
        (data(0xFF, 0x93), "mov es, ax", exception(13, 0x14)),
        (data(0xFF, 0xF9), "mov es, ax", exception(13, 0x14)),
        (data(0xFF, plain), "jmp OWN:0", exception(13, 0x14)),
        (data(0xFF, 0x7B), "call OWN:0", exception(11, 0x14)),
        (data(0xFF, 0xFB), "call OWN:100h", exception(13, 0)),
        (data(0xFF, plain), "push 1Fh\npop fs", exception(13, 0x1C)),
        (data(0xFF, plain), "push 0\npop fs\nmov al, [fs:0]", exception(13, 0)),
        (data(0xFF, plain), "mov [cs:0], al", exception(13, 0)),
        (data(0xFF, plain), "jmp 1000h", exception(13, 0)),
        (data(0xFF, plain), "lgdt [0]", privileged),
        (data(0xFF, plain), "mov cr3, eax", privileged),
        (data(0xFF, plain), "mov eax, cr0\nor al, 4\nmov cr0, eax\nfld1", exception(7, 0)),
    ];
    for (own, source, expected) in cases {
        for mut cpu in clients(own, &format!("mov eax, OWN\n{source}")) {
            assert_eq!(run(&mut cpu), expected, "{source} with {own:x?}");
        }
    }
}

#[test]
fn a_fault_can_be_mended_and_the_instruction_run_again() {
    let source = "push OWN\npop es\nmov dword [es:4], 7";
    for mut cpu in clients(data(0xFF, 0x72), source) {
        assert_eq!(run(&mut cpu), exception(11, 0x14));
        describe(&mut cpu, OWN, data(0xFF, 0xF2));
        assert_eq!(run(&mut cpu), Stop::Halt);
        assert_eq!((cpu.memory.read32(DATA_BASE + 4), cpu.regs.esp()), (7, 0x10_0000));
        assert_eq!(cpu.descriptor(OWN).unwrap().rights(), 0xF3, "it has been accessed");
    }
}

#[test]
fn a_far_pointer_may_end_beyond_a_16_bit_offset() {
    let source = "mov dword [0FFFEh], OWN << 16 | 5\nmov bx, 0FFFEh\nles si, [bx]";
    for mut cpu in clients(data(0xFF, Descriptor::DATA), source) {
        assert_eq!((run(&mut cpu), cpu.regs.es(), cpu.regs.si()), (Stop::Halt, OWN, 5));
    }
}

#[test]
fn offsets_wrap_at_4_gib() {
    let own = Descriptor::new(0xF040_0000, 0x0FFF_FFFF, 0xF7 | Descriptor::BIG);
    let source = "push OWN\npop es\nmov edi, 10000000h\nmov ecx, 100000h\nmov eax, 5\nrep stosd";
    for mut cpu in clients(own, source) {
        assert_eq!(run(&mut cpu), Stop::Halt);
        assert_eq!(
            [0x3F_FFFC, 0x40_0000, 0x7F_FFFC, 0x80_0000].map(|at| cpu.memory.read32(at)),
            [0, 5, 5, 0]
        );
    }
}

#[test]
fn code_of_both_sizes_calls_each_other() {
    let source = "mov ecx, 100\nagain: call OWN:small\nloop again\nint 31h\n\
                  bits 16\nsmall: add ax, 3\no32 retf";
    let own = Descriptor::new(u32::from(START.segment) * 16, 0xFFF, Descriptor::CODE);
    for mut cpu in clients(own, source) {
        let from = 0x100 + 5 + 7 + 2;
        assert_eq!(run(&mut cpu), Stop::Supervisor(Supervisor::Interrupt { vector: 0x31, from }));
        assert_eq!((cpu.regs.eax(), cpu.regs.esp(), cpu.regs.eip()), (300, 0x10_0000, from + 2));
        assert_eq!(cpu.disassemble(FarPtr32::new(CODE, 0x105)).text, "call 0017:0110");
        assert_eq!(cpu.disassemble(FarPtr32::new(OWN, 0x110)).text, "add ax,3");
        cpu.interrupt(8);
        assert_eq!(run(&mut cpu), Stop::Supervisor(Supervisor::Hardware(8)));
    }
}

#[test]
fn a_lowered_limit_reaches_code_that_is_cached() {
    for mut cpu in clients(Descriptor(0), "mov ecx, 100\nagain: inc eax\nloop again") {
        assert_eq!(run(&mut cpu), Stop::Halt);
        describe(&mut cpu, CODE, cpu_code_with_limit(0x105));
        cpu.reload_segments();
        cpu.regs.set_eip(0x100);
        assert_eq!((run(&mut cpu), cpu.regs.eip()), (exception(13, 0), 0x106));
    }

    fn cpu_code_with_limit(limit: u32) -> Descriptor {
        Descriptor::new(u32::from(START.segment) * 16, limit, Descriptor::CODE | Descriptor::BIG)
    }
}

#[test]
fn selectors_can_be_examined() {
    let source = "mov si, OWN\nlar eax, si\nlsl ebx, si\nverr si\nsetz cl\nverw si\nsetz ch\n\
                  mov dx, 10h\narpl dx, si";
    for mut cpu in clients(data(0x12_3FFF, 0xF1), source) {
        assert_eq!(run(&mut cpu), Stop::Halt);
        let regs = cpu.regs;
        assert_eq!((regs.eax(), regs.ebx(), regs.cx(), regs.dx()), (0x80_F100, 0x12_3FFF, 1, 0x13));
    }
}

#[test]
fn the_coprocessor_saves_selectors_and_offsets() {
    for mut cpu in clients(Descriptor(0), "fld dword [12345h]\nfnstenv [0]") {
        assert_eq!(run(&mut cpu), Stop::Halt);
        let fields = [12, 16, 20, 24].map(|at| cpu.memory.read32(DATA_BASE + at));
        assert_eq!(fields, [0x100, 0x0105_0007, 0x1_2345, 0xFFFF_000F]);
    }
}

#[test]
fn later_models_have_more_flags_and_instructions() {
    let flags = "push dword 240000h\npopfd\npushfd\npop eax\nhlt";
    for (model, expected) in [(Model::I386, 0), (Model::I486, 4), (Model::I586, 0x24)] {
        for mut cpu in machines(model, flags) {
            run(&mut cpu);
            assert_eq!(cpu.regs.eax() >> 16, expected, "{model}");
        }
    }
    for (source, model) in
        [("bswap eax", Some(Model::I486)), ("cpuid", Some(Model::I586)), ("ud2", None)]
    {
        let [cpu, _] = machines(Model::I386, source);
        assert_eq!(cpu.model_with_instruction(START.into()), model);
    }
    let source = "mov eax, 1\ncpuid\nmov ebx, 11223344h\nbswap ebx\nmov cx, 2\nmov si, 3\n\
                  xadd cx, si\ncmpxchg ax, cx\nhlt";
    for mut cpu in machines(Model::I586, source) {
        run(&mut cpu);
        assert_eq!((cpu.regs.ebx(), cpu.regs.si(), cpu.regs.ax()), (0x4433_2211, 2, 5));
        assert_eq!(cpu.regs.edx(), 0x111);
    }
}

#[test]
fn real_mode_can_look_like_virtual_8086_mode() {
    let source = "smsw ax\nlmsw ax\npush 0\npopf\npushf\npop bx\nlgdt [cs:100h]\nlmsw ax";
    for mut cpu in machines(Model::I386, source) {
        cpu.set_virtual_8086(true);
        assert_eq!(run(&mut cpu), Stop::ProtectedMode);
        assert_eq!((cpu.regs.ax() & 1, cpu.regs.bx()), (1, 0x3002));
    }
}

#[test]
fn clones_share_the_pages_that_have_not_changed() {
    const FILLED: usize = 8 << 20;
    let mut memory = Memory::new();
    memory.grow(512 << 20).unwrap();
    memory.fill(DATA_BASE, FILLED, 7);
    let first = memory.clone();
    memory.write8(DATA_BASE, 8);
    let mut second = memory.clone();
    assert!(first.footprint() + second.footprint() <= FILLED + 0x2_0000);
    assert_eq!([&first, &second].map(|clone| clone.read16(DATA_BASE)), [0x0707, 0x0708]);
    assert!(second.extended_pages().eq(memory.extended_pages()));

    second.write8(DATA_BASE + 1, 9);
    assert_eq!([&first, &second, &memory].map(|copy| copy.read8(DATA_BASE + 1)), [7, 9, 7]);
    assert_eq!([(512 << 20) - 1, 512 << 20].map(|at| second.read8(at)), [0, 0xFF]);
}

#[test]
fn memory_is_copied_cleared_and_mirrored() {
    let mut memory = Memory::new();
    memory.grow(8 << 20).unwrap();
    let pattern: Vec<u8> = (0..10_000).map(|index| (index % 251) as u8).collect();
    memory.write(DATA_BASE, &pattern);
    memory.copy(DATA_BASE, DATA_BASE + 3, pattern.len());
    memory.copy(DATA_BASE + 3, DATA_BASE + 1, pattern.len());
    assert!(memory.read_vec(DATA_BASE + 1, pattern.len()) == pattern);
    memory.clear(DATA_BASE..8 << 20);
    assert_eq!(memory.extended_pages().count(), 0);

    memory.set_mirrors(&[(0xD_0000..0xD_4000, 0xD_8000)]);
    memory.write16(0xD_3FFF, 0x1234);
    assert_eq!(memory.read16(0xD_BFFF), 0x34);
}
