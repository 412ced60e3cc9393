//! Each way to make a sound.

use crate::*;

#[test]
fn an_fm_note_has_its_pitch_until_it_is_released() {
    let [left, right] = listen(&format!(
        "{FM_A} | PAUSE 300 | FM 0B0h, 36h | PAUSE 300 | FM 0B0h, 16h | PAUSE 100"
    ));
    assert_pitch(between(&left, 10..290), 440.0);
    assert_pitch(between(&left, 310..590), 880.0);
    assert_eq!(peak(between(&left, 620..700)), 0);
    assert!(left == right && (6000..6200).contains(&peak(&left)));
}

#[test]
fn a_change_of_pitch_does_not_strike_the_note_again() {
    // Decay at rate 8 takes 0.3 s for 96 dB.
    let [left, _] =
        listen(&format!("{FM_A}, 63h, 0F8h, 83h, 0FFh | PAUSE 75 | FM 0B0h, 33h | PAUSE 50"));
    let decibels = 20.0 * (f64::from(peak(between(&left, 76..120))) / 6100.0).log10();
    assert!((-36.0..-30.0).contains(&decibels), "{decibels} dB");
}

#[test]
fn an_opl3_has_a_second_bank_four_operators_and_two_sides() {
    // The last operator of the pair that channel 10 leads takes its pitch and key from there.
    let [left, right] = listen(
        "FM 105h, 1, 104h, 8, 12Bh, 22h, 16Bh, 0F0h, 1C0h, 20h, 1C3h, 20h, 1A0h, 44h, 1B0h, 32h | PAUSE 200",
    );
    assert_pitch(&right, 880.0);
    assert_eq!(peak(&left), 0);
}

#[test]
fn the_drums_are_struck_through_their_own_register() {
    let tom = "FM 32h, 21h, 72h, 0F0h, 92h, 0Fh, 0A8h, 44h, 0B8h, 12h, 0BDh, 24h | PAUSE 200";
    let hat = "FM 31h, 21h, 71h, 0F0h, 0A7h, 44h, 0B7h, 12h, 0BDh, 21h | PAUSE 100";
    let [left, _] = listen(&format!("{tom} | {hat}"));
    assert_pitch(between(&left, 0..190), 440.0);
    let noise = between(&left, 220..300);
    assert!(noise.windows(2).filter(|pair| pair[0].abs_diff(pair[1]) > 3000).count() > 1000);
}

#[test]
fn midi_notes_bend_and_last_while_the_pedal_is_down() {
    let send = |bytes: &str| {
        bytes.split(' ').map(|byte| format!("OUTB 330h, 0{byte}h | ")).collect::<String>()
    };
    // A system message, a flute and the pedal; a note with a clock in it; its end by running status.
    let [note, bend, lift] =
        ["F0 7E 7F 09 01 F7 C0 49 B0 40 7F 90 45 F8 7F 45 00", "E0 7F 7F", "B0 40 00"].map(send);
    let [left, _] =
        listen(&format!("OUTB 331h, 3Fh | {note} PAUSE 500 | {bend} PAUSE 500 | {lift} PAUSE 500"));
    assert_pitch(between(&left, 160..490), 440.0);
    assert_pitch(between(&left, 660..990), 493.9);
    assert_eq!(peak(between(&left, 1400..1500)), 0);
}

/// The levels that last for a while, in order.
fn plateaus(samples: &[i16]) -> Vec<i16> {
    samples.chunk_by(i16::eq).filter(|run| run.len() > 100).map(|run| run[0]).collect()
}

#[test]
fn a_dma_sample_comes_out_as_its_bytes_at_its_rate() {
    let [left, right] = listen(
        "FILL 80000h, 250, 9090h | FILL 801F4h, 250, 0101h | FILL 803E8h, 250, 0FEFEh
        LISTEN 7 | DMA 1, 48h, 80000h, 1500 | DSP 40h, 156, 14h, 0DBh, 5 | AWAIT 1 | PAUSE 40",
    );
    assert_eq!(plateaus(&left), [0x1000, -0x7F00, 0x7E00, 0]);
    assert!(
        left == right && left.iter().filter(|&&it| it < -0x4000).count().abs_diff(RATE / 20) < 3
    );
}

#[test]
fn words_have_two_sides_and_follow_the_mixer() {
    let [left, right] = listen(
        "FILL 80000h, 2, 12345 | mov word [es:2], -20000 | DMA 5, 58h, 80000h, 4
        DSP 41h, 56h, 22h, 0B6h, 30h, 0, 1 | PAUSE 20 | MIXER 33h, 0A8h | PAUSE 20",
    );
    assert_eq!((plateaus(&left), plateaus(&right)), (vec![12345], vec![-20000, -2000]));
}

#[test]
fn adpcm_starts_from_its_reference() {
    let [left, _] = listen(
        "FILL 80000h, 200, 0 | mov byte [es:0], 0A0h | mov byte [es:200], 40h
        LISTEN 7 | DMA 1, 48h, 80000h, 400 | DSP 40h, 156, 75h, 8Fh, 1 | AWAIT 1",
    );
    assert_eq!(plateaus(&left), [0x2000, 0x2400]);
}

/// Sends 8,000 samples a second from the timer's interrupt, for 0.2 s. They are in AL, and make a
/// square wave of 250 Hz.
fn from_the_timer(setup: &str, levels: [u8; 2], send: &str) -> Vec<i16> {
    let [low, high] = levels;
    let [left, _] = listen(&format!(
        "jmp start | tick: pusha | mov al, {low} | test bp, 16 | jz send | mov al, {high} | send: {send}
        OUTB 20h, 20h | popa | inc bp | iret
        start: {setup} | xor bp, bp | mov dx, tick | DOS 2508h | OUTB 43h, 34h | OUTB 40h, 149 | OUTB 40h, 0
        AWAIT 1600 | cli | OUTB 21h, 0FFh"
    ));
    between(&left, 50..200).to_vec()
}

#[test]
fn the_processor_can_feed_the_dsp_by_itself() {
    let samples = from_the_timer("", [0x40, 0xC0], "mov bl, al | DSP 10h, bl");
    assert_pitch(&samples, 250.25);
    assert!(peak(&samples) > 16_000);
}

#[test]
fn the_speaker_plays_samples_as_pulse_widths_or_as_its_bit() {
    let widths = from_the_timer("OUTB 43h, 90h | OUTB 61h, 3", [20, 120], "out 42h, al");
    assert_pitch(&widths, 250.25);
    assert_pitch(&from_the_timer("", [0, 2], "out 61h, al"), 250.25);
}

#[test]
fn the_speaker_plays_the_timer_s_tone_and_a_bell_rings_to_its_end() {
    let [left, _] = listen(
        "OUTB 43h, 0B6h | OUTB 42h, 98h | OUTB 42h, 0Ah | OUTB 61h, 3 | PAUSE 200 | OUTB 61h, 0
        PAUSE 100 | mov ax, 0E07h | int 10h",
    );
    assert_pitch(between(&left, 10..190), 440.0);
    assert_pitch(between(&left, 310..440), 896.0);
}
