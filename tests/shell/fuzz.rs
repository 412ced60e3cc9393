//! Random batch files. RUNDOS_FUZZ_SECONDS makes the test run for longer.

use std::time::{Duration, Instant};

use fastrand::Rng;

use crate::*;

const COMMANDS: &str = "break call cd chcp cls copy date del dir echo for goto if keystack lh md path \
    pause prompt rd rem ren set shift time truename type ver verify vol t u command ctty attrib deltree find help more move sort xcopy c: z: :l @ code";
const PIECES: &str = "a b.c *.* ? * \\ .. . : c: z: d sub\\ nul con t.bat u / /a /b /c /s /o- /w /p /- \
    /e:9 /y /? /+2 +r a.b.c long-file-name + , ; = == \" % %% %1 %0 %a% %%f ( ) in do not exist errorlevel l on off < > >> | $ $p 1 \
    99999999999 1-1-80 1:2p Enter é \t";
const FORMS: [&str; 6] = ["", "", "", "if a==a ", "for %%f in (* a) do ", "call "];

fn script(random: &mut Rng) -> Vec<u8> {
    let pick =
        |random: &mut Rng, list: &'static str| random.choice(list.split(' ').collect::<Vec<_>>());
    let mut text = random.choice([&b""[..], b"", b"", b"", b"\xEF\xBB\xBF"]).unwrap().to_vec();
    for _ in 0..random.usize(..40) {
        text.extend(
            random.choice(FORMS).unwrap().bytes().chain(pick(random, COMMANDS).unwrap().bytes()),
        );
        for _ in 0..random.usize(..6) {
            text.extend((random.u8(..3) > 0).then_some(b' '));
            match random.u8(..30) {
                0 => text.push(random.u8(..)),
                1 => text.extend(pick(random, PIECES).unwrap().repeat(random.usize(..200)).bytes()),
                _ => text.extend(pick(random, PIECES).unwrap().bytes()),
            }
        }
        text.push(b'\n');
    }
    text
}

#[test]
fn no_batch_file_crashes_or_outlasts_the_timeout() {
    let seconds = std::env::var("RUNDOS_FUZZ_SECONDS").map_or(0, |text| text.parse().unwrap());
    let deadline = Instant::now() + Duration::from_secs(seconds);
    for seed in (0..).take_while(|&seed| seed < 40 || Instant::now() < deadline) {
        let (scratch, random) = (Scratch::new(), &mut Rng::with_seed(seed));
        scratch.write("t.bat", script(random)).write("u.bat", script(random));
        scratch
            .write("a", "text\r\n")
            .write("sub/b.c", "\x1A")
            .write("code.com", b"\xB8\x03\x4C\xCD\x21");
        let mode = if seed % 2 == 0 { "--text" } else { "--long-names" };
        let outcome =
            scratch.run(&["--timeout", "0.1", "--clock=2027-01-02T12:00:00", mode, "t.bat"]);
        let expected = [0, 1, 2, 3, 4, 5, 124, 125, 126, 127, 130].contains(&outcome.status);
        assert!(
            expected && !outcome.stderr.contains("panicked"),
            "seed {seed}: {}",
            outcome.stderr
        );
    }
}
