//! Damaged files must give an error or a sound model, without a panic, a hang or a huge allocation.

use std::time::{Duration, Instant};

use fastrand::Rng;
use rundos_symbols::{Address, DebugInfo, Language, read, read_map, read_separate};

use crate::{BORLAND, CODEVIEW, PAGE, assemble, elf, ledger, loaded, maps, with_dwarf};

/// Mostly in place, since a file that shifts is refused at once.
fn mutate(bytes: &mut Vec<u8>, random: &mut Rng) {
    for _ in 0..1 << random.u8(..4) {
        // The symbols are at the end.
        let at = random.usize(..bytes.len()).max(random.usize(..bytes.len()));
        let end = (at + (1 << random.u8(..3))).min(bytes.len());
        let from = random.usize(..=bytes.len() - (end - at));
        match random.u8(..20) {
            0 => drop(bytes.splice(at..end, vec![random.u8(..); random.usize(1..8)])),
            1..5 => bytes[at..end].fill(random.choice([0, 0x7F, 0x80, 0xFF]).unwrap()),
            5..9 => bytes.copy_within(from..from + end - at, at),
            9..13 => bytes[at] ^= 1 << random.u8(..8),
            13..17 => bytes[at] = random.u8(..16),
            _ => bytes[at] = random.u8(..),
        }
    }
}

fn examine(info: &DebugInfo, memory: &[u8], random: &mut Rng) {
    crate::soundness::check_tables(info);
    for label in &info.labels {
        assert!(info.find(&label.name).is_some() && !label.name.contains(char::is_control));
        let region = &info.regions[usize::from(label.address.region)];
        region.base(0x1000, memory);
        region.signs(0x1000);
    }
    for (id, _) in info.types.iter() {
        info.types.resolve(id);
        assert!(
            !info
                .types
                .spell(id, random.choice([Language::C, Language::Pascal]).unwrap())
                .contains(char::is_control)
        );
    }
    let address = Address::at(random.u16(..3), random.u32(..) >> random.u32(..32));
    assert!(info.label_at(address).is_none_or(|label| label.address <= address));
    assert!(elf(info, 0x1000).len() < 1 << 20);
}

/// Tries 2,000 mutations of the seeds, or as many as fit in `RUNDOS_FUZZ_SECONDS`.
fn fuzz(seeds: &[Vec<u8>], reader: impl Fn(&[u8]) -> Option<DebugInfo>) {
    let seconds = std::env::var("RUNDOS_FUZZ_SECONDS").map(|text| text.parse().unwrap());
    let deadline = seconds.ok().map(|seconds| Instant::now() + Duration::from_secs(seconds));
    let goes_on = |&round: &u64| deadline.map_or(round < 2000, |end| Instant::now() < end);
    let mut accepted = 0;
    for round in (0..).take_while(goes_on) {
        let random = &mut Rng::with_seed(round);
        let mut bytes = seeds[random.usize(..seeds.len())].clone();
        mutate(&mut bytes, random);
        let run = || reader(&bytes).map(|info| examine(&info, &loaded(&seeds[0]), random));
        let outcome = std::panic::catch_unwind(std::panic::AssertUnwindSafe(run));
        accepted += outcome.unwrap_or_else(|_| panic!("round {round}")).iter().count();
    }
    assert!(accepted > 100);
}

#[test]
fn fuzz_borland() {
    fuzz(&BORLAND.map(ledger), |bytes| read(bytes, PAGE).ok());
    fuzz(&[assemble("pascal", "PLAIN")], |bytes| read_separate(bytes, &[], PAGE).ok());
}

#[test]
fn fuzz_codeview() {
    fuzz(&CODEVIEW.map(ledger), |bytes| read(bytes, PAGE).ok());
}

#[test]
fn fuzz_djgpp_and_watcom() {
    fuzz(&[assemble("djgpp", "PLAIN"), assemble("watcom", "PLAIN"), with_dwarf()], |bytes| {
        read(bytes, PAGE).ok()
    });
}

#[test]
fn fuzz_maps() {
    let program = ledger("CODEVIEW=0");
    let overlaid = maps::of_ledger(&program, " Overlay 1H\n 00180H 0018AH 0000BH FEE_TEXT CODE");
    fuzz(&[maps::MICROSOFT, maps::BORLAND, &overlaid].map(Vec::from), |bytes| {
        let text = String::from_utf8_lossy(bytes);
        read_map(&text, Some(&program)).or_else(|_| read_map(&text, None)).ok()
    });
}
