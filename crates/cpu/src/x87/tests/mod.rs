//! What the host's coprocessor cannot vouch for: older chips, real-mode layouts and fixed results.

#[cfg(target_arch = "x86_64")]
mod host;

use super::*;

const FLD1: u16 = 0x1E8;
const FLDZ: u16 = 0x1EE;
const FDIVP: u16 = 0x6F9;
const FSIN: u16 = 0x1FE;

fn run(fpu: &mut Fpu, opcodes: &[u16]) {
    for &opcode in opcodes {
        fpu.execute(opcode, &mut [], Context::default());
    }
}

fn load(fpu: &mut Fpu, value: Float80) {
    fpu.execute(0x328, &mut value.to_le_bytes(), Context::default());
}

#[test]
fn only_an_8087_heeds_fdisi() {
    for (model, control) in [(Model::I8086, 0x03FF), (Model::I286, 0x037F), (Model::I386, 0x037F)] {
        let mut fpu = Fpu::new(model);
        assert_eq!(fpu.control_word(), control);
        run(&mut fpu, &[0x3E0]);
        assert_eq!(fpu.control_word(), 0x037F);
        run(&mut fpu, &[0x3E1]);
        assert_eq!(fpu.control_word(), control);
    }
}

#[test]
fn infinities_are_equal_before_the_387() {
    for (model, control, codes) in
        [(Model::I286, 0x037F, C3), (Model::I286, 0x137F, C0), (Model::I386, 0x037F, C0)]
    {
        let mut fpu = Fpu::new(model);
        fpu.set_control_word(control);
        run(&mut fpu, &[FLD1, FLDZ, FDIVP, 0x1C0, 0x1E0, 0x6D9]);
        assert_eq!(fpu.status_word() & (C0 | C2 | C3), codes, "{model}");
    }
}

#[test]
fn early_chips_lack_later_instructions() {
    let mut fpu = Fpu::new(Model::I8086);
    run(&mut fpu, &[FLD1, FSIN]);
    assert_eq!(fpu.register(0), Float80::ONE);
    assert_eq!(fpu.execute(0x7E0, &mut [], Context::default()), Effect::None);
    assert_eq!(Fpu::new(Model::I286).execute(0x7E0, &mut [], Context::default()), Effect::SetAx(0));
}

#[test]
fn early_chips_compute_with_unnormals() {
    let three = Float80::new(false, 0x3FFF + 63, 3);
    for (model, sum) in [(Model::I286, 4.0.into()), (Model::I386, Float80::INDEFINITE)] {
        let mut fpu = Fpu::new(model);
        load(&mut fpu, three);
        run(&mut fpu, &[FLD1, 0x6C1]);
        assert_eq!(fpu.register(0), sum);
    }
}

#[test]
fn an_unmasked_exception_is_pending_until_cleared() {
    let mut fpu = Fpu::new(Model::I8086);
    fpu.set_control_word(0x03FB);
    run(&mut fpu, &[FLD1, FLDZ, FDIVP]);
    assert!(!fpu.exception_pending(), "interrupts are disabled");
    run(&mut fpu, &[0x3E0]);
    assert!(fpu.exception_pending());
    assert!(waits(FLD1) && !waits(0x3E2));
    run(&mut fpu, &[0x3E2]);
    assert!(!fpu.exception_pending());
    assert_eq!((fpu.register(0), fpu.register(1)), (Float80::ZERO, Float80::ONE));
}

#[test]
fn saved_state_has_the_real_mode_layout_and_restores() {
    let short = [0x7F, 3, 0, 0x38, 0xFF, 0x3F, 0x45, 0x23, 0x06, 0x17, 0xDE, 0xBC, 0, 0xA0];
    for wide in [false, true] {
        let mut fpu = Fpu::default();
        let context = Context { instruction: 0x1_2345, operand: 0xA_BCDE, selectors: None, wide };
        fpu.execute(0x706, &mut [1, 0], context);
        let before = fpu.clone();
        let mut image = [0; MAX_OPERAND];
        assert_eq!(operand(0x536, wide), Operand::Write(if wide { 108 } else { 94 }));
        assert_eq!(fpu.execute(0x536, &mut image, context), Effect::Store);
        let width = if wide { 4 } else { 2 };
        let low_words: Vec<u8> = image.chunks(width).take(7).flat_map(|f| [f[0], f[1]]).collect();
        assert_eq!(low_words, short);
        assert_eq!(image[7 * width..][..10], Float80::ONE.to_le_bytes());
        assert_eq!(fpu.tag_word(), 0xFFFF);
        fpu.execute(0x526, &mut image, context);
        assert_eq!(fpu, before);
    }
}

#[test]
fn transcendentals_are_correctly_rounded_on_every_host() {
    let half = Float80::from(0.5);
    for (opcodes, exponent, significand) in [
        (&[FSIN][..], 0x3FFD, 0xF577_43A2_582F_7F44),
        (&[0x1FF], 0x3FFE, 0xE0A9_4032_DBEA_7CEE),
        (&[0x1F0], 0x3FFD, 0xD413_CCCF_E779_9211),
        (&[FLD1, 0x1F3], 0x3FFD, 0xED63_382B_0DDA_7B45),
    ] {
        let mut fpu = Fpu::default();
        load(&mut fpu, half);
        run(&mut fpu, opcodes);
        assert_eq!(fpu.register(0), Float80::new(false, exponent, significand), "{opcodes:X?}");
    }
}

#[test]
fn every_opcode_takes_any_state_on_every_chip() {
    let mut random = fastrand::Rng::with_seed(87);
    for model in [Model::I8086, Model::I286, Model::I386] {
        for opcode in (0..0x800).cycle().take(0x8000) {
            let mut fpu = Fpu::new(model);
            let mut bytes = [0; MAX_OPERAND];
            random.fill(&mut bytes);
            fpu.execute(0x526, &mut bytes, Context::default());
            let effect = match operand(opcode, false) {
                Operand::None => fpu.execute(opcode, &mut [], Context::default()),
                Operand::Read(size) | Operand::Write(size) => {
                    fpu.execute(opcode, &mut bytes[..size], Context::default())
                }
            };
            assert!(effect != Effect::Store || matches!(operand(opcode, false), Operand::Write(_)));
        }
    }
}
