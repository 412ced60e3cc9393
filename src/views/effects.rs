//! What came of a trial.

use std::collections::{BTreeMap, HashSet};

use rundos_dos::Location;
use rundos_fs::text::{View, is_binary};

use super::overlay::Seen;

#[derive(Clone, Debug, PartialEq)]
pub enum Ending {
    Exited(u8),
    /// It ran another program, with this path and tail.
    Started(String),
    /// For input that the trial does not have.
    Waited,
    Crashed,
    ReadEnough,
    /// At an arbitrary instruction.
    Cut,
}

#[derive(PartialEq, Eq, PartialOrd, Ord)]
pub enum Target {
    Stream(String),
    File(Location),
}

pub struct Effects {
    pub ending: Ending,
    /// It ended so near its limit that a like run could have been cut.
    pub was_close: bool,
    /// `None` for a file that was removed.
    pub outputs: BTreeMap<Target, Option<Vec<u8>>>,
    pub screen: Vec<u8>,
    pub texts: BTreeMap<Location, Seen>,
}

fn lines(text: &[u8]) -> impl Iterator<Item = &[u8]> {
    text.split(|&byte| byte == b'\n').map(<[u8]>::trim_ascii).filter(|line| !line.is_empty())
}

impl Effects {
    pub fn is_all_text(&self) -> bool {
        !self.outputs.values().flatten().flatten().copied().any(is_binary)
    }

    pub fn object(&self) -> Option<&[u8]> {
        self.outputs.iter().find_map(|(target, bytes)| match target {
            Target::File(at) if matches!(at.name().extension(), b"OBJ" | b"O") => bytes.as_deref(),
            _ => None,
        })
    }

    /// The lines of output that are lines of the texts, in their order.
    pub fn echoed_lines(&self, view: View) -> Vec<&[u8]> {
        let texts: Vec<_> = self.texts.values().map(|seen| seen.text.shown(view)).collect();
        let known: HashSet<_> = texts.iter().flat_map(|text| lines(text)).collect();
        let written = self.outputs.values().flatten().flat_map(|output| lines(output));
        written.filter(|line| known.contains(line)).collect()
    }

    pub fn has_written_a_file(&self) -> bool {
        self.outputs.keys().any(|target| matches!(target, Target::File(_)))
    }

    /// Bytes are compared as `map` gives them. Of a trial that was cut only the start is known.
    pub fn agrees_with(&self, other: &Self, map: fn(u8) -> u8) -> bool {
        let is_partial = [self, other].iter().any(|effects| effects.ending == Ending::Cut);
        let agree = |own: &[u8], other: &[u8]| {
            (is_partial || own.len() == other.len())
                && own.iter().zip(other).all(|(&own, &other)| map(own) == map(other))
        };
        let outputs_agree =
            self.outputs.iter().all(|(target, own)| match (own, other.outputs.get(target)) {
                (Some(own), Some(Some(other))) => agree(own, other),
                (None, Some(None)) => true,
                _ => is_partial,
            });
        outputs_agree
            && match is_partial {
                true => self.was_close && other.was_close,
                false => {
                    self.ending == other.ending
                        && self.outputs.len() == other.outputs.len()
                        && self.screen == other.screen
                }
            }
    }
}
