//! The DMA controllers and the sound cards, as a program sees them.

use rundos_pc::PcConfig;
use rundos_sound::{Batch, Encoding, Event, Synthesizer, Wave};

use crate::fuzz::{byte, for_seeds};
use crate::rig::*;

const CARDS: &str = include_str!("../../../../tests/sound/cards.inc");
const BUFFER: u32 = 0x2_0000;

fn pattern(address: u32) -> u8 {
    (address % 251) as u8
}

fn patterns(addresses: std::ops::Range<u32>) -> Vec<u8> {
    addresses.map(pattern).collect()
}

fn with(config: &PcConfig, program: &str) -> Rig {
    let mut rig = Rig::with(config, &format!("{CARDS}\n{program}"));
    rig.pc.cpu.memory.write(BUFFER, &patterns(BUFFER..BUFFER + 0x2_0000));
    rig
}

fn run(program: &str) -> Rig {
    with(&config(), program).run()
}

fn formats(rig: &Rig) -> Vec<rundos_sound::Format> {
    let format = |&(_, event)| if let Event::Format(format) = event { Some(format) } else { None };
    rig.host.sounds.iter().filter_map(format).collect()
}

#[test]
fn the_dsp_says_what_it_is() {
    let program = "RESET_DSP | report ax | DSP 0E1h | REPLY | report ax | REPLY | report ax
        DSP 0E0h, 0Fh | REPLY | report ax | DSP 0E4h, 42h, 0E8h | REPLY | report ax
        DSP 0D1h, 0D8h | REPLY | report ax | INB 22Eh | report ax";
    assert_eq!(run(program).reports, [0xAA, 4, 5, 0xF0, 0x42, 0xFF, 0x7F]);
}

#[test]
fn without_the_cards_their_ports_are_empty() {
    let program = "OUTB 226h, 1 | OUTB 226h, 0 | INB 22Ah | report ax | INB 388h | report ax
        OUTB 331h, 0FFh | INB 331h | report ax | FM 0B0h, 31h";
    let rig = with(&PcConfig { has_sound_cards: false, ..config() }, program).run();
    assert_eq!((rig.reports, rig.host.sounds), (vec![0xFF; 3], vec![]));
}

#[test]
fn a_block_plays_its_bytes_in_its_time_and_then_interrupts() {
    let mut rig = run("LISTEN 7 | DMA 1, 48h, 20010h, 1000 | DSP 40h, 156, 14h, 0E7h, 3 | AWAIT 1
        INB 8 | report ax | INB 8 | report ax | INB 3 | report ax | INB 3 | report ax");
    assert_eq!(rig.host.samples, patterns(0x2_0010..0x2_0010 + 1000));
    assert_eq!(rig.reports, [2, 0, 0xFF, 0xFF]);
    assert!((100 * MILLISECOND..101 * MILLISECOND).contains(&rig.uptime()));
}

#[test]
fn both_chips_start_over_by_themselves_until_the_dsp_is_told_to_end() {
    let rig = run("LISTEN 7 | DMA 1, 58h, 20000h, 400 | DSP 40h, 156, 48h, 199, 0, 1Ch | AWAIT 1
        FILL 20000h, 100, 0 | AWAIT 3 | DSP 0DAh | PAUSE 100 | report bp");
    let (first, second) = (patterns(BUFFER..BUFFER + 200), patterns(BUFFER + 200..BUFFER + 400));
    assert_eq!(rig.host.samples, [first, second.clone(), vec![0; 200], second].concat());
    assert_eq!(rig.reports, [4]);
}

#[test]
fn words_go_through_the_second_controller_and_have_their_own_interrupt() {
    let rig = run("DMA 5, 48h, 2FFF0h, 64 | DSP 41h, 0ACh, 44h, 0B0h, 30h, 31, 0 | PAUSE 2
        OUTB 224h, 82h | INB 22Eh | INB 225h | report ax | INB 22Fh | INB 225h | report ax");
    assert_eq!(rig.host.samples, patterns(0x2_FFF0..0x3_0030));
    assert_eq!(rig.reports, [0x22, 0x20]);
    let [format] = formats(&rig)[..] else { panic!() };
    assert_eq!((format.encoding, format.is_stereo), (Encoding::Signed16, true));
    assert_eq!(format.picoseconds, 5_668_934);
}

#[test]
fn a_probe_with_the_speaker_off_is_not_heard() {
    let probe = "DMA 1, 48h, 20000h, 2 | DSP 14h, 1, 0";
    let rig = run(&format!("LISTEN 7 | {probe} | AWAIT 1 | DSP 0D1h | {probe} | AWAIT 2"));
    assert_eq!(rig.host.samples, patterns(BUFFER..BUFFER + 2));
}

#[test]
fn an_address_wraps_within_its_page() {
    let rig = run("LISTEN 7 | DMA 1, 48h, 2FFFCh, 8 | DSP 14h, 7, 0 | AWAIT 1");
    assert_eq!(
        rig.host.samples,
        [patterns(0x2_FFFC..0x3_0000), patterns(BUFFER..BUFFER + 4)].concat()
    );
}

#[test]
fn the_count_follows_the_time_but_for_a_pause_or_a_mask() {
    let count = "INB 3 | mov bl, al | INB 3 | mov bh, al | report bx";
    let rig = run(&format!(
        "DMA 1, 48h, 20000h, 1000 | DSP 40h, 6, 14h, 0E7h, 3 | PAUSE 25 | {count}
        DSP 0D0h | PAUSE 25 | {count} | DSP 0D4h | PAUSE 25 | OUTB 0Ah, 5 | PAUSE 25 | {count}"
    ));
    assert_eq!(rig.reports, [899, 899, 799]);
}

#[test]
fn what_has_played_may_be_overwritten_as_soon_as_the_count_says_so() {
    let rig = run("DMA 1, 48h, 20000h, 200 | DSP 40h, 211, 14h, 199, 0
        again: INB 3 | mov bl, al | INB 3 | cmp bl, 99 | ja again | FILL 20000h, 50, 0 | PAUSE 20");
    assert_eq!(rig.host.samples, patterns(BUFFER..BUFFER + 200));
}

#[test]
fn the_older_commands_choose_their_formats() {
    let rig = run("DSP 40h, 156, 75h, 0, 0, 76h, 0, 0, 1Fh | MIXER 0Eh, 2 | DSP 91h");
    let shown = formats(&rig)
        .into_iter()
        .map(|it| (it.encoding, it.has_reference, it.is_stereo, it.picoseconds / 1_000_000));
    let wanted = [
        (Encoding::Adpcm4, true, false, 200),
        (Encoding::Adpcm3, false, false, 300),
        (Encoding::Adpcm2, true, false, 400),
        (Encoding::Unsigned8, false, true, 100),
    ];
    assert_eq!(shown.collect::<Vec<_>>(), wanted);
}

#[test]
fn recording_and_the_drivers_challenge_write_memory() {
    let rig = run("LISTEN 7 | push 2000h | pop es | DMA 1, 44h, 20000h, 2 | DSP 0E2h, 0BAh, 0E2h, 94h
        report [es:0] | DMA 1, 44h, 20002h, 3 | DSP 24h, 2, 0 | AWAIT 1 | report [es:2] | report [es:4]");
    assert_eq!(rig.reports, [0x07D6, 0x8080, u16::from_le_bytes([0x80, pattern(BUFFER + 5)])]);
}

#[test]
fn silence_and_a_request_interrupt_without_dma() {
    let mut rig = run("LISTEN 7 | DSP 0F2h | AWAIT 1 | DSP 40h, 156, 80h, 99, 0 | AWAIT 2");
    assert!((10 * MILLISECOND..11 * MILLISECOND).contains(&rig.uptime()));
}

#[test]
fn a_program_that_is_set_up_for_irq_5_is_served_there() {
    for masks in ["", "OUTB 21h, 0"] {
        let rig = run(&format!(
            "LISTEN 5 | {masks} | DSP 0F2h | PAUSE 5 | DSP 0F2h | PAUSE 5 | report bp"
        ));
        assert_eq!(rig.reports, [2], "{masks}");
    }
    assert_eq!(run("LISTEN 5 | LISTEN 7 | DSP 0F2h | PAUSE 5 | report bp").reports, [1]);
}

#[test]
fn the_mixer_has_the_older_cards_registers_too() {
    let rig = run("MIXER 22h, 0D9h | OUTB 224h, 30h | INB 225h | report ax | MIXER 33h, 80h
        OUTB 224h, 4 | INB 225h | report ax | OUTB 224h, 80h | INB 225h | report ax | MIXER 0, 0");
    assert_eq!(rig.reports, [0xD8, 0xF8, 0x04]);
    let volumes = [([4, 12], [4, 12]), ([4, 27], [4, 12]), ([0, 0], [0, 0])];
    let sounds: Vec<_> = rig.host.sounds.iter().map(|&(_, event)| event).collect();
    assert_eq!(sounds, volumes.map(|(voice, fm)| Event::Volume { voice, fm }));
}

#[test]
fn an_adlib_is_found_by_its_timers() {
    let status = "INB 388h | report ax";
    let rig = run(&format!(
        "FM 4, 60h, 4, 80h | {status} | FM 2, 0FFh, 4, 21h | mov cx, 100 | mov dx, 388h
        again: in al, dx | loop again | {status} | FM 4, 60h, 4, 80h, 3, 0E0h, 4, 42h
        PAUSE 9 | {status} | PAUSE 2 | {status}"
    ));
    assert_eq!((rig.reports, rig.host.sounds), (vec![0, 0xC0, 0, 0xA0], vec![]));
}

#[test]
fn the_mpu_401_acknowledges_commands_and_takes_notes() {
    let reply = "INB 331h | report ax | INB 330h | report ax";
    let rig = run(&format!(
        "OUTB 331h, 0FFh | {reply} | OUTB 331h, 3Fh | {reply} | OUTB 330h, 90h | INB 331h | report ax"
    ));
    assert_eq!(rig.reports, [0x3F, 0xFE, 0x3F, 0xFE, 0xBF]);
    assert!(matches!(rig.host.sounds[..], [(_, Event::Midi(0x90))]));
}

#[test]
fn the_speaker_follows_channel_2() {
    let rig =
        run("outb 43h, 0B6h | outb 42h, 98h | outb 42h, 0Ah | outb 61h, 3 | hlt | outb 61h, 0
        outb 61h, 2 | outb 43h, 90h | outb 61h, 3 | outb 42h, 12 | hlt | outb 42h, 12");
    let (square, pulse) = (Wave::Square { period: 2_272_914 }, Wave::Pulse { width: 10_058 });
    let sounds: Vec<_> = rig.host.sounds.iter().map(|&(_, event)| event).collect();
    assert_eq!(sounds, [square, Wave::Low, Wave::High, pulse, pulse].map(Event::Speaker));
}

#[test]
fn the_cards_and_the_synthesizer_take_any_bytes() {
    let ports = [
        (0x22C, 1),
        (0x22C, 1),
        (0x220, 16),
        (0x224, 2),
        (0x388, 4),
        (0, 16),
        (0xC0, 32),
        (0x330, 2),
    ];
    for_seeds(30, |rng| {
        let mut rig = run("DMA 1, 58h, 20000h, 3 | DMA 5, 78h, 20000h, 4000");
        for _ in 0..1000 {
            let (first, count) = ports[rng.usize(..ports.len())];
            let [low, high] = (first + rng.u16(..count)).to_le_bytes();
            let value = if rng.bool() { byte(rng) } else { rng.u8(..) };
            let access = if rng.u8(..5) == 0 { 0xEC } else { 0xEE };
            // MOV DX; MOV AL; the access; MOV CX; LOOP; INT 20h
            let code = [
                0xBA,
                low,
                high,
                0xB0,
                value,
                access,
                0xB9,
                1,
                rng.u8(..8),
                0xE2,
                0xFE,
                0xCD,
                0x20,
            ];
            rig.pc.cpu.memory.write(PROGRAM.linear(), &code);
            rig.pc.cpu.regs.set_cs_ip(PROGRAM);
            rig.pc.cpu.regs.set_sp(0xFFFE);
            rig.try_run().unwrap();
        }
        let mut synthesizer = Synthesizer::default();
        for batch in &rig.host.batches {
            synthesizer.add(batch, |address, length| patterns(address..address + length as u32));
        }
        let notes = (0..2000).map(|at| (at * 10_000, Event::Midi(rng.u8(..) >> rng.u8(..2))));
        synthesizer.add(&Batch { events: notes.collect(), until: 0 }, |_, _| Vec::new());
        synthesizer.render(&mut [[0; 2]; 2500]);
    });
}
