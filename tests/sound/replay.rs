//! Sound in recordings, and in a debugger's past.

use crate::*;

/// A note, a buffer that is refilled as it plays, a tone, and silence recorded over a word of memory.
const PIECE: &str = "LISTEN 7 | FM 23h, 21h, 63h, 0F0h, 83h, 0Fh, 0A0h, 44h, 0B0h, 32h
    FILL 80000h, 2000, 1090h | DMA 1, 58h, 80000h, 4000 | DSP 40h, 233, 48h, 0CFh, 7, 1Ch | AWAIT 1
    FILL 80000h, 1000, 0F020h | OUTB 61h, 3 | AWAIT 5 | RESET_DSP | OUTB 61h, 0
    DMA 1, 44h, 80000h, 2 | xor bp, bp | DSP 24h, 1, 0 | AWAIT 1 | mov ax, [es:0] | HEX";

#[test]
fn a_replay_gives_the_same_sound_from_few_bytes() {
    for clock in [COUNTED, "--mips=20"] {
        let scratch = guest(PIECE);
        let live = scratch.run(&[clock, "--record", "a.rec", "--audio-file", "live.wav", "guest"]);
        let replay = scratch.run(&["--replay", "a.rec", "--audio-file", "replay.wav"]);
        assert_eq!((&*live.stdout, &*replay.stdout, &*replay.stderr), ("8080 ", "8080 ", ""));
        let sound = scratch.read("live.wav");
        assert!(sound.len() > RATE * 4 / 5 && sound == scratch.read("replay.wav"));
    }
}

#[test]
fn samples_add_little_to_a_recording() {
    let size = |start: &str| {
        let noise = "FILL 80000h, 1, 1 | mov cx, 32000 | again: imul ax, 25173 | inc ax | stosw | loop again";
        let scratch = guest(&format!(
            "{noise} | DMA 5, 58h, 80000h, 64000 | DSP 41h, 0ACh, 44h {start} | PAUSE 1000"
        ));
        scratch.run(&[COUNTED, "--record", "a.rec", "guest"]);
        scratch.read("a.rec").len()
    };
    assert!(size(", 0B6h, 30h, 0, 8") < size("") + 3000);
}

#[test]
fn going_back_undoes_dma_and_repeats_no_sound() {
    let scratch = guest(PIECE);
    scratch.run(&[COUNTED, "--record", "a.rec", "--audio-file", "plain.wav", "guest"]);
    let look = "dump 8000:0000 L 8";
    scratch.write("../script", format!("break int 29\ncontinue\n{look}\nreverse-step 60\n{look}\nreverse-continue\ndelete\ncontinue\n"));
    for subject in [[COUNTED, "guest"], ["--replay", "a.rec"]] {
        let run = scratch.run(
            &[&["--debug-script", "../script", "--audio-file", "again.wav"], &subject[..]].concat(),
        );
        let (after, before) =
            (run.stderr.find("80 80 20 F0"), run.stderr.rfind("20 F0 20 F0 20 F0 20 F0"));
        assert!(after.is_some() && after < before && run.stdout == "8080 ", "{run:?}");
        assert!(scratch.read("again.wav") == scratch.read("plain.wav"), "{subject:?}");
    }
}

#[test]
fn a_stored_recording_still_has_its_sound() {
    let (scratch, stored) = (Scratch::new(), support::tests_dir().join("recordings/3/sound.rec"));
    scratch.run(&["--replay", stored.to_str().unwrap(), "--audio-file", "out.wav"]);
    let [left, _] = sides(&scratch.read("out.wav")[44..]);
    assert_pitch(between(&left, 10..90), 440.0);
    assert!(between(&left, 120..140).iter().all(|&sample| sample == 0x1000));
    assert_pitch(between(&left, 210..290), 1000.0);
}
