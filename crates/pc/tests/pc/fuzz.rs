//! Seeded random input must never panic. RUNDOS_FUZZ_SECONDS keeps each test going with more seeds.

use std::time::{Duration, Instant};

use fastrand::Rng;
use rundos_cpu::FarPtr;
use rundos_pc::{HostEvent, PcConfig, StopRequest, parse_key_script};
use rundos_roms::CodePage;

use crate::rig::*;

pub fn for_seeds(quick: u64, case: impl Fn(&mut Rng) + std::panic::RefUnwindSafe) {
    let seconds = std::env::var("RUNDOS_FUZZ_SECONDS").map_or(0, |text| text.parse().unwrap());
    let end = Instant::now() + Duration::from_secs(seconds);
    for seed in (0..).take_while(|&seed| seed < quick || Instant::now() < end) {
        assert!(
            std::panic::catch_unwind(|| case(&mut Rng::with_seed(seed))).is_ok(),
            "seed {seed}"
        );
    }
}

fn pick<T: Copy>(rng: &mut Rng, items: &[T]) -> T {
    items[rng.usize(..items.len())]
}

#[test]
fn key_scripts_parse_or_point_at_a_word() {
    let parts = [
        "\"", "?", "[", "]", " ", " ", " ", "@", "/w", "!", "0", "9", "65535", "alt-", "Ctrl+",
        "F", "Enter", "break", "é", "€", "-", "\0", "\u{2003}", "x",
    ];
    for_seeds(20_000, |rng| {
        let script: String = (0..rng.usize(..12)).map(|_| pick(rng, &parts)).collect();
        if let Err(error) = parse_key_script(&script, pick(rng, &CodePage::ALL)) {
            let from_column: String = script.chars().skip(error.column - 1).collect();
            assert!(!error.word.is_empty() && from_column.starts_with(&error.word), "{script:?}");
        }
    });
}

/// Favours the small numbers and extremes that select functions and reach edges.
pub fn byte(rng: &mut Rng) -> u8 {
    match rng.u8(..8) {
        0 => 0,
        1 => 0xFF,
        2 | 3 => rng.u8(..8),
        4 | 5 => rng.u8(..0x38),
        _ => rng.u8(..),
    }
}

fn word(rng: &mut Rng) -> u16 {
    u16::from_le_bytes([byte(rng), byte(rng)])
}

/// One BIOS call or port access, with its registers.
fn random_instruction(rng: &mut Rng, rig: &mut Rig) -> [u8; 2] {
    let regs = &mut rig.pc.cpu.regs;
    regs.set_ax(word(rng));
    regs.set_bx(word(rng));
    regs.set_cx(word(rng));
    regs.set_dx(word(rng));
    regs.set_es_bp(FarPtr::new(pick(rng, &[0x2000, 0x2000, 0xA000, 0xFFFF]), word(rng)));
    regs.set_di(word(rng));
    let ports = [
        (0x20, 2),
        (0xA0, 2),
        (0x40, 4),
        (0x60, 5),
        (0x70, 2),
        (0x92, 1),
        (0x378, 3),
        (0x3F8, 8),
        (0x3B4, 7),
        (0x3C0, 16),
        (0x3C4, 2),
        (0x3CE, 2),
        (0x3D4, 2),
        (0x3D4, 7),
        (0x3D0, 4),
        (0x201, 1),
    ];
    match rng.u8(..10) {
        0..=2 => {
            let (first, count) = pick(rng, &ports);
            regs.set_dx(first + rng.u16(..count));
            [pick(rng, &[0xEC, 0xEE, 0xEF, 0xEF]), 0x90]
        }
        3 | 4 => {
            regs.set_ah(rng.u8(..0x1D));
            [0xCD, 0x10]
        }
        5 => {
            regs.set_ax(rng.u16(..0x28));
            [0xCD, 0x33]
        }
        6 => [
            0xCD,
            pick(
                rng,
                &[0x05, 0x08, 0x09, 0x11, 0x12, 0x14, 0x15, 0x16, 0x17, 0x1A, 0x70, 0x74, 0x75],
            ),
        ],
        7 => {
            regs.set_ah(pick(rng, &[0x84, 0x87, 0xC2, 0xE8]));
            regs.set_es(pick(rng, &[0, 0x40, 0xC300, 0xFF00]));
            regs.set_si(word(rng));
            [0xCD, 0x15]
        }
        8 => {
            regs.set_ax(0x4F00 + rng.u16(..12));
            match regs.al() {
                2 => regs.set_bx(rng.u16(0x100..0x120) | rng.u16(..4) << 14),
                4 => regs.set_dx(rng.u16(..3)),
                _ => regs.set_bx(pick(rng, &[0, 0, 0, 1, 2, 3, 0x80, 0x800])),
            }
            [0xCD, 0x10]
        }
        // STOSW or SCASW at ES:DI
        _ => [pick(rng, &[0xAB, 0xAF]), 0x90],
    }
}

fn random_event(rng: &mut Rng) -> HostEvent {
    match rng.u8(..4) {
        3 => HostEvent::MouseMotion { right: rng.i16(..), down: rng.i16(..), buttons: rng.u8(..) },
        0 => HostEvent::Typed(word(rng)),
        1 => HostEvent::Key {
            scan: word(rng),
            pressed: rng.bool(),
            character: rng.bool().then(|| rng.u8(..)),
        },
        _ => HostEvent::Mouse { x: word(rng), y: word(rng), buttons: rng.u8(..) },
    }
}

#[test]
fn services_and_ports_take_any_values() {
    for_seeds(40, |rng| {
        // A paced clock makes every wait pass host time, so the time-out below ends any of them.
        let mut rig =
            Rig::bare(&PcConfig { counted_clock: rng.bool(), mips: Some(20.0), ..config() });
        rig.host.input.extend(b"piped\r\n");
        for _ in 0..300 {
            let [first, second] = random_instruction(rng, &mut rig);
            let cpu = &mut rig.pc.cpu;
            cpu.memory.write(PROGRAM.linear(), &[0xFB, first, second, 0xCD, 0x20]);
            cpu.regs.set_cs_ip(PROGRAM);
            cpu.regs.set_ss_sp(FarPtr::new(PROGRAM.segment, 0xFFFE));
            if rng.u8(..8) == 0 {
                cpu.memory.write8(0x400 + rng.u32(..0xA0), byte(rng));
            }
            if rng.u8(..60) == 0 {
                // The video tables become whatever is in memory.
                cpu.memory
                    .write32(0x4A8, pick(rng, &[0xC000_0100, 0xF000_0000, 0]) + rng.u32(..0x3000));
            }
            let time_out =
                (rig.host.time + 100 * MILLISECOND, HostEvent::Stop(StopRequest::TimedOut));
            rig.host.events = [(0, random_event(rng)), time_out].into();
            if rig.run_for(5_000).is_some_and(|outcome| outcome.is_err()) && rng.bool() {
                break;
            }
        }
        let screen = rig.pc.screen();
        let (frame, (columns, rows)) = (screen.render(), screen.text_size());
        assert_eq!(frame.pixels.len(), frame.width * frame.height * 3);
        assert!(screen.cursor().is_none_or(|cursor| cursor.column < columns && cursor.row < rows));
        assert!(!screen.cell(columns - 1, rows - 1).character.is_control());
        assert_eq!(screen.fingerprint(), rig.pc.clone().screen().fingerprint());
    });
}
