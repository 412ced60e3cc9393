//! Makes a log compress well. In a loop each turn is much like an earlier one of the same length, so
//! a short turn is stored as the few bytes in which it differs from the last such.

use rundos_cpu::log::{Put, Reader};

const SHORT: usize = 256;
/// With more differences than this, a turn is stored whole.
const MOST_DIFFERENCES: usize = 48;
/// Three bytes can stand for a short turn, so a forged frame could otherwise fill the memory.
const MAX_REPEATED: usize = 1 << 20;

/// Where the last turn of each short length starts.
struct Likes([Option<usize>; SHORT]);

impl Likes {
    fn replace(&mut self, start: usize, length: usize) -> Option<usize> {
        self.0.get_mut(length)?.replace(start)
    }
}

/// Each place at which `turn` differs, followed by what has to be added there.
fn differences(turn: &[u8], like: &[u8], pairs: &mut Vec<u8>) {
    pairs.clear();
    for (start, (new, old)) in (0..).step_by(8).zip(turn.chunks(8).zip(like.chunks(8))) {
        if new.first_chunk::<8>().is_none_or(|new| Some(new) != old.first_chunk()) {
            for (at, (new, old)) in (start..).zip(new.iter().zip(old)).filter(|(_, (a, b))| a != b)
            {
                pairs.extend([at as u8, new.wrapping_sub(*old)]);
            }
        }
    }
}

/// `ends` has where each turn of `log` ends. A turn starts with twice its length, plus one if it is
/// stored as differences.
pub(super) fn encode(log: &[u8], ends: &[usize]) -> Vec<u8> {
    let (mut out, mut likes, mut pairs) = (Vec::new(), Likes([None; _]), Vec::new());
    for (start, &end) in [0].into_iter().chain(ends.iter().copied()).zip(ends) {
        let (turn, head) = (&log[start..end], 2 * (end - start) as u64);
        let like = likes.replace(start, turn.len());
        like.inspect(|&like| differences(turn, &log[like..], &mut pairs));
        match like.is_some() && pairs.len() <= turn.len().min(2 * MOST_DIFFERENCES) {
            true => out.count(head + 1).counted(&pairs),
            false => out.count(head).raw(turn),
        };
    }
    out
}

pub(super) fn decode(stored: &[u8]) -> Option<Vec<u8>> {
    let (mut input, mut likes, mut log) = (Reader(stored), Likes([None; _]), Vec::new());
    while !input.is_empty() {
        let (start, head) = (log.len(), usize::try_from(input.count()?).ok()?);
        let (like, length) = (likes.replace(start, head / 2), head / 2);
        if head % 2 == 0 {
            log.extend_from_slice(input.0.split_off(..length)?);
            continue;
        }
        let like = like.filter(|_| start < stored.len() + MAX_REPEATED)?;
        log.extend_from_within(like..like + length);
        for &[at, difference] in input.counted()?.as_chunks().0 {
            let byte = log.get_mut(start + usize::from(at))?;
            *byte = byte.wrapping_add(difference);
        }
    }
    Some(log)
}
