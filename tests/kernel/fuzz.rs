//! Seeded hostile guests. `RUNDOS_FUZZ_SECONDS` makes each target run that long.
//!
//! The guests run in this process, with overflow checks, so a panic fails the test.

use std::time::{Duration, Instant};

use fastrand::Rng;
use rundos::Command;
use rundos_dos::calls::CALLS;

use crate::support::{Scratch, tool};

const CANARY: &str = "outside the drive";

/// Runs each program that `make` gives, and checks that nothing outside C: was touched.
fn fuzz(quick_rounds: u64, limit: Duration, make: impl Fn(&mut Rng) -> Vec<u8>) {
    let seconds = std::env::var("RUNDOS_FUZZ_SECONDS").map_or(0, |text| text.parse().unwrap());
    let first_seed = std::env::var("RUNDOS_FUZZ_SEED").map_or(0, |text| text.parse().unwrap());
    let deadline = Instant::now() + Duration::from_secs(seconds);
    let blank = Scratch::new();
    tool(
        std::process::Command::new("mformat")
            .args(["-C", "-f", "360", "-i"])
            .arg(blank.path("a.img")),
    );
    let floppy = blank.read("a.img");
    for seed in (first_seed..)
        .take_while(|&seed| seed < first_seed + quick_rounds || Instant::now() < deadline)
    {
        let rng = &mut Rng::with_seed(seed);
        let scratch = Scratch::new();
        scratch.write("p.com", make(rng)).write("sub/a.txt", "text\n").write("../a.img", &floppy);
        scratch.write("../canary", CANARY).write("../ro/canary", CANARY);
        let mut command = Command::new("p.com");
        command.current_dir(scratch.path("")).drive('A', "../a.img").option("--drive=D=../ro,ro");
        command.option(["--cpu=8086", "--cpu=186", "--cpu=286", "--cpu=386"][rng.usize(..4)]);
        command.option(["--dos-version=3.3", "--dos-version=5.0"][rng.usize(..2)]);
        if rng.bool() {
            command.option("--long-names");
        }
        // Programs can read CLOCK$, where the second of January is a Ctrl-P.
        command.option(format!("--clock=2027-01-{:02}T12:00:00", seed % 13 + 1));
        command.stdin(b"line\n".repeat(2000)).timeout(limit);
        let started = Instant::now();
        let ran = std::panic::catch_unwind(|| {
            command.output().map_or_else(|error| error.code(), |output| output.code)
        });
        assert!(ran.is_ok(), "seed {seed} panicked");
        assert!(started.elapsed() < Duration::from_secs(60), "seed {seed} outlived its time-out");
        for (directory, entries) in [("..", 4), ("../ro", 1)] {
            assert_eq!(
                scratch.read(&format!("{directory}/canary")),
                CANARY.as_bytes(),
                "seed {seed}"
            );
            assert_eq!(scratch.path(directory).read_dir().unwrap().count(), entries, "seed {seed}");
        }
    }
}

fn random_bytes(rng: &mut Rng, count: usize) -> Vec<u8> {
    std::iter::repeat_with(|| rng.u8(..)).take(count).collect()
}

fn edgy_word(rng: &mut Rng) -> u16 {
    match rng.u8(..8) {
        0..3 => rng.u16(..8),
        3 => [0x7FFF, 0x8000, 0xFFFE, 0xFFFF][rng.usize(..4)],
        4 | 5 => rng.u16(..0x200),
        _ => rng.u16(..),
    }
}

#[test]
fn random_bytes_as_programs() {
    fuzz(150, Duration::from_millis(20), |rng| random_bytes(rng, 4096));
}

#[test]
fn random_exe_headers() {
    fuzz(300, Duration::from_millis(10), |rng| {
        let mut file = b"MZ".to_vec();
        for _ in 0..31 {
            file.extend(edgy_word(rng).to_le_bytes());
        }
        file.extend(random_bytes(rng, 4096));
        file.truncate(rng.usize(..5000));
        file
    });
}

const NAMES: &[&[u8]] = &[
    b"A.TXT",
    b"SUB\\A.TXT",
    b"SUB",
    b"*.*",
    b"..\\CANARY",
    b"\\..\\..\\CANARY",
    b"D:CANARY",
    b"D:\\NEW",
    b"A:\\X",
    b"A:*.*",
    b"a long name.text",
    b"sub/../../the canary",
    b"D:*",
    b"A:\\a long directory\\.. \\...",
    b"Y:\\..\\x",
    b"CON",
    b"NUL",
    b"CLOCK$",
    b"PRN",
    b"KEYSTACK",
    b"Z:\\COMMAND.COM",
    b"\0A       TXT",
    b"\x04???????????",
    b"\xFF\0\0\0\0\0\x3F\x01???????????",
    b"\0..         ",
    b"\x1B[99;99H\x1B[=19h\x1B[6n",
];
const DATA: u16 = 0xC000;
const SLOT: u16 = 64;

/// One call with random registers, whose pointers often lead to something meaningful.
fn random_call(rng: &mut Rng, code: &mut Vec<u8>) {
    const PUSH_CS_TO_DS_AND_ES: [u8; 4] = [0x0E, 0x1F, 0x0E, 0x07];
    let (vector, function) = match rng.u8(..20) {
        0 => (0x2F, [0x12, 0x4A, 0xD4][rng.usize(..3)]),
        1 | 2 => (0x67, rng.u8(0x40..0x5E)),
        3 => (0x13, rng.u8(..0x19)),
        4 => ([0x25, 0x26, 0x29, 0x2E][rng.usize(..4)], 0),
        5 | 6 => (0, rng.u8(..0x13) | if rng.u8(..6) == 0 { 0x80 } else { 0 }),
        7 | 8 => (0x21, 0x44),
        9 => (0x21, 0x3D),
        10 | 11 => (0x21, 0x71),
        // Ending the program or taking over a vector would only end the test early.
        _ => (
            0x21,
            Some(rng.u8(1..0x6D)).filter(|ah| ![0x25, 0x31, 0x4C].contains(ah)).unwrap_or(0x3C),
        ),
    };
    if vector == 0 {
        // Keep the XMS entry at 0080h.
        code.extend([
            0xB8, 0x10, 0x43, 0xCD, 0x2F, 0x2E, 0x89, 0x1E, 0x80, 0, 0x2E, 0x8C, 0x06, 0x82, 0,
        ]);
    }
    code.extend(PUSH_CS_TO_DS_AND_ES);
    if rng.u8(..40) == 0 {
        code.push(0xB8);
        code.extend(edgy_word(rng).to_le_bytes());
        code.extend([0x8E, if rng.bool() { 0xD8 } else { 0xC0 }]);
    }
    for opcode in [0xB9, 0xBA, 0xBB, 0xBD, 0xBE, 0xBF] {
        let is_pointer = rng.u8(..10) < if matches!(opcode, 0xB9 | 0xBB) { 1 } else { 7 };
        let value = if is_pointer {
            DATA + rng.u16(..2 * NAMES.len() as u16) * SLOT
        } else {
            edgy_word(rng)
        };
        code.push(opcode);
        code.extend(value.to_le_bytes());
    }
    let al = match (vector, function) {
        (0x21, 0x71) => {
            let known = CALLS.iter().filter(|call| call.function == function);
            rng.choice(known.collect::<Vec<_>>()).unwrap().subfunction.unwrap()
        }
        (0x2F, 0x12) => rng.u8(..0x30),
        _ if rng.bool() => rng.u8(..0x12),
        _ => edgy_word(rng) as u8,
    };
    code.extend([0xB8, al, function]);
    match vector {
        0 => code.extend([0x2E, 0xFF, 0x1E, 0x80, 0]),
        _ => code.extend([0xCD, vector]),
    }
}

#[test]
fn random_registers_into_every_kernel_service() {
    fuzz(200, Duration::from_millis(100), |rng| {
        let mut program = Vec::new();
        for _ in 0..1000 {
            random_call(rng, &mut program);
        }
        program.extend([0xCD, 0x20]);
        program.resize(usize::from(DATA - 0x100), 0);
        for name in NAMES {
            program.extend(name.iter().chain(std::iter::repeat(&0)).take(SLOT.into()));
            program.extend((0..SLOT / 2).flat_map(|_| edgy_word(rng).to_le_bytes()));
        }
        program
    });
}
