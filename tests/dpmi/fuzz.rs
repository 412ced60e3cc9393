//! Random clients. Whatever one does, the host must not panic, and both engines must agree.

use std::fmt::Write;
use std::time::{Duration, Instant};

use fastrand::Rng;

use crate::support::Scratch;
use crate::{CLOCK, WIDTHS, client};

const QUICK_ROUNDS: u64 = 30;
const STEPS: usize = 150;
const TIMED_OUT: i32 = 124;
/// The highest subfunction of each group of INT 31h.
const GROUPS: [u16; 15] = [15, 2, 19, 6, 1, 11, 4, 3, 1, 2, 0, 3, 0, 0, 1];
const REGISTERS: [&str; 6] = ["ebx", "ecx", "edx", "esi", "edi", "ebp"];

/// Every exception abandons the step that caused it. `buf` keeps the results of earlier steps.
const START: &str = "
        xor bx, bx
hook:   DPMI 0203h, cx, cs, edx, recover
        inc bx
        cmp bx, 32
        jb hook
        jmp first
recover:
        mov ax, cs
        add ax, 8
        mov ds, ax
        mov es, ax
        mov ss, ax
        mov esp, 7FF0h
        sti
        jmp [v1]
report: VALUE 'result', [buf]
        ret
first:
";

fn value(rng: &mut Rng) -> String {
    const EDGES: [u32; 8] = [0, 0xFFF, 0x1000, 0x7FFF, 0xFFFF, 0xF_FFFF, 0xFFFF_F000, u32::MAX];
    match rng.u8(..10) {
        0..=2 => format!("[buf + {}]", rng.u8(..24) * 4),
        3..=5 => rng.u8(..0x28).to_string(),
        6 => EDGES[rng.usize(..EDGES.len())].to_string(),
        7 => rng.choice(["regs", "line", "recover", "0B7h", "0CFh", "0D7h"]).unwrap().into(),
        _ => (rng.u32(..) >> rng.u8(..32)).to_string(),
    }
}

fn action(rng: &mut Rng) -> String {
    let stub = 0xB000 + 4 * rng.u16(..700);
    match rng.u8(..200) {
        0..=129 => {
            let group = rng.usize(..GROUPS.len());
            match (group as u16) << 8 | rng.u16(..=GROUPS[group]) {
                // Real mode gets code that is there, so that the client lives to take more steps.
                function @ 0x300..=0x302 => format!(
                    "mov word [regs.eax], 3000h\nmov dword [regs.ip], 0F000FF53h\n\
                     DPMI {}, bl, 21h, edi, regs",
                    function & !1
                ),
                0x201 => "DPMI 0201h, bl, 62h".into(),
                function => format!("DPMI {function}"),
            }
        }
        130..=179 => {
            let function = rng.u16(0x0D..0x72);
            let ends_the_run =
                [0x26, 0x31, 0x4C, 0x50, 0x55].contains(&function) && rng.u8(..) > 20;
            format!("DOS {}", if ends_the_run { 0x3F00 } else { function << 8 | rng.u16(..14) })
        }
        180..=187 => format!(
            "INVOKE {}, {}",
            rng.choice([0x10, 0x25, 0x2F, 0x33, 0x67]).unwrap(),
            rng.u16(..) >> rng.u8(..12)
        ),
        188..=192 => "mov ds, bx\nmov es, cx\nmov [esi], edi\nINVOKE 21h, 3F00h".into(),
        // Any descriptor at all, through the alias of the LDT.
        193..=196 => format!("mov ax, 9Fh\nmov gs, ax\nmov [gs:{}], ebx", 0xC8 + 4 * rng.u16(..8)),
        197 => format!("pushf\ncall 87h:{stub}"),
        198 => format!("mov dword [regs.ip], 0F0000000h + {stub}\nDPMI 0302h, cx, 0, edi, regs"),
        _ => format!("dd {}", rng.u32(..)),
    }
}

fn program(rng: &mut Rng) -> String {
    let mut source = START.to_owned();
    for step in 0..STEPS {
        writeln!(source, "step{step}: mov dword [v1], after{step}").unwrap();
        for register in REGISTERS {
            writeln!(source, "mov {register}, {}", value(rng)).unwrap();
        }
        writeln!(source, "{}", action(rng)).unwrap();
        for register in ["eax", "ebx", "ecx", "edx", "esi", "edi"] {
            writeln!(source, "mov [ss:buf + {}], {register}", rng.u8(..24) * 4).unwrap();
        }
        writeln!(source, "jmp near recover\nafter{step}: mov dword [v1], step{}", step + 1)
            .unwrap();
        writeln!(source, "call report").unwrap();
    }
    source + &format!("step{STEPS}:")
}

#[test]
fn random_clients() {
    let seconds = std::env::var("RUNDOS_FUZZ_SECONDS").ok().and_then(|text| text.parse().ok());
    let end = seconds.map(|seconds| Instant::now() + Duration::from_secs(seconds));
    let first = if end.is_some() { fastrand::u64(..u64::MAX / 2) } else { 0 };
    let goes_on = |seed: &u64| end.map_or(*seed < QUICK_ROUNDS, |end| Instant::now() < end);
    let (mut rounds, mut steps) = (0, 0);
    for seed in (first..).take_while(goes_on) {
        let mut rng = Rng::with_seed(seed);
        let (width, source) = (WIDTHS[rng.usize(..2)], program(&mut rng));
        let original = Scratch::new();
        client(&original, "fuzz.com", width, &source);
        let [interpreted, translated] = ["interpreter", "translator"].map(|engine| {
            let scratch = Scratch::new();
            scratch.write("fuzz.com", original.read("fuzz.com"));
            let options =
                ["--engine", engine, "--timeout", "1", "--extended-memory", "4", "fuzz.com"];
            let outcome = scratch.run(&[&CLOCK[..], &options].concat());
            assert!(
                outcome.status >= 0 && !outcome.stderr.contains("panicked"),
                "seed {seed}: {}",
                outcome.stderr
            );
            outcome
        });
        if interpreted.status != TIMED_OUT && translated.status != TIMED_OUT {
            assert_eq!(interpreted.status, translated.status, "seed {seed}");
            assert_eq!(interpreted.bytes, translated.bytes, "seed {seed}");
        }
        (rounds, steps) = (rounds + 1, steps + interpreted.stdout.lines().count().min(STEPS));
    }
    eprintln!("{rounds} clients took {steps} steps");
    assert!(steps > rounds * STEPS / 10, "the clients end too soon to try much");
}
