//! The options, the file and the audio device.

use crate::*;

#[test]
fn blaster_names_the_card_unless_it_is_left_out() {
    let scratch = guest("OUTB 226h, 1 | OUTB 226h, 0 | INB 22Ah | HEX");
    let shown = |options: &[&str]| {
        scratch.run(&[options, &["-c", "for %c in (guest set) do %c"]].concat()).stdout
    };
    let (with, without) = (shown(&[]), shown(&["--no-sound"]));
    assert!(with.contains("00AA ") && with.contains("BLASTER=A220 I7 D1 H5 P330 T6\n"), "{with}");
    assert!(without.contains("00FF ") && !without.contains("BLASTER"), "{without}");
    assert!(shown(&["--env", "BLASTER=A220 I5"]).contains("BLASTER=A220 I5\n"));
}

#[test]
fn the_file_is_whole_after_a_time_out_and_after_silence() {
    for (body, status) in [(format!("{FM_A} | again: hlt | jmp again"), 124), (String::new(), 0)] {
        let scratch = guest(&body);
        assert_eq!(
            scratch.run(&["--timeout", "1", "--audio-file", "out.wav", "guest"]).status,
            status
        );
        let file = scratch.read("out.wav");
        let word = |at: usize| u32::from_le_bytes(file[at..][..4].try_into().unwrap()) as usize;
        assert_eq!(
            (&file[..4], &file[8..16], &file[36..40]),
            (&b"RIFF"[..], &b"WAVEfmt "[..], &b"data"[..])
        );
        assert_eq!(
            [4, 20, 24, 32, 40].map(word),
            [file.len() - 8, 0x2_0001, RATE, 0x10_0004, file.len() - 44]
        );
        assert!(status != 0 || file.len() == 44);
    }
}

#[test]
fn the_file_replaces_no_program_or_input_and_its_failure_is_told() {
    let scratch = guest(&format!("{FM_A} | PAUSE 200"));
    scratch.write("song.wav", "mine");
    let cases = [
        ("guest.com", "the name of a program"),
        ("song.wav", "is given to the program too"),
        ("-", "name a file or a pipe"),
        ("no/out.wav", "cannot save the sound as no/out.wav"),
    ];
    for (file, cause) in cases {
        let run = scratch.run(&["--audio-file", file, "guest", "song.wav"]);
        assert!(run.status != 0 && run.stderr.contains(cause), "{run:?}");
    }
    assert_eq!(scratch.read("song.wav"), b"mine");
}

#[cfg(feature = "window")]
#[test]
fn the_device_opens_for_the_first_note_of_a_program_in_text_mode() {
    let start = |scratch: &Scratch, options: &[&str]| {
        let mut command = scratch.command(&[options, &["--timeout", "100", "guest"]].concat());
        command.env("SDL_AUDIODRIVER", "disk").env("SDL_DISKAUDIOFILE", "../sound");
        frontend::Running(command.stdout(std::process::Stdio::null()).spawn().unwrap())
    };
    let quiet = [
        ("RESET_DSP | FM 0B0h, 0 | mov ax, 0E07h | int 10h", COUNTED),
        ("OUTB 61h, 3", "--no-sound"),
    ];
    for (body, option) in quiet {
        let scratch = guest(body);
        assert!(start(&scratch, &[option]).status() == 0 && !scratch.path("../sound").exists());
    }
    let scratch = guest(&format!("{FM_A} | again: hlt | jmp again"));
    let _run = start(&scratch, &[]);
    let note = frontend::eventually(|| {
        let [left, _] = sides(&std::fs::read(scratch.path("../sound")).unwrap_or_default());
        let note: Vec<_> = left.into_iter().skip_while(|&sample| sample == 0).collect();
        (note.len() > RATE / 4).then_some(note).ok_or("too little sound".into())
    });
    assert_pitch(&note, 440.0);
}
