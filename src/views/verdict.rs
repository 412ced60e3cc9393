//! What the trials say about a program.

use std::collections::HashMap;

use rundos_dos::{Location, PendingRead};
use rundos_fs::Drive;
use rundos_fs::text::{Choice, Reason, View, is_marked};

use super::effects::{Effects, Ending};
use super::host::Surroundings;
use super::overlay::Change;
use super::trial::{Form, Trial};

pub enum Verdict {
    /// Every byte counts, as for an archiver, a copier or a checksum.
    Bytes,
    /// It has worked for long on text of this kind, and CR has made no difference.
    Indifferent,
    Files(HashMap<Location, Choice>),
}

/// Whether the way in which a file ends makes no difference. Not every reader of text knows Ctrl-Z.
fn ignores_the_end(trial: &mut Trial, plain: &Effects) -> bool {
    let agrees = |other: &Effects| plain.agrees_with(other, |byte| byte);
    let marked = trial.run(Form::WithCtrlZ);
    agrees(&marked)
        || agrees(&trial.run(Form::WithOtherEnd))
        || marked.ending != plain.ending && agrees(&trial.run(Form::WithEmptyLine))
}

fn blank_for_return(byte: u8) -> u8 {
    if byte == b'\r' { b' ' } else { byte }
}

/// Whether CR means more to the program than a blank does.
fn heeds_returns(trial: &mut Trial, plain: &Effects) -> bool {
    let blanks = trial.run(Form::WithBlanks);
    let is_read_whole = |run: &Effects| run.texts.values().any(|seen| seen.is_read_whole);
    // A compressor or a dump that stops short has yet to show that it takes the end of the file too.
    let stops_short = match plain.ending {
        Ending::Cut => !plain.is_all_text() || plain.texts.values().any(|seen| !seen.is_read_whole),
        _ => plain.object().is_none() && !is_read_whole(plain) && !is_read_whole(&blanks),
    };
    !(stops_short && plain.ending == blanks.ending || plain.agrees_with(&blanks, blank_for_return))
}

/// Whether a program to which every byte matters works by lines all the same: a filter that needs
/// CR to sort or pick them, or a compiler whose object is no copy of the text.
fn works_by_lines(trial: &mut Trial, plain: &Effects) -> bool {
    let view = trial.view;
    if let Some(object) = plain.object() {
        let text = trial.read.text.shown(view);
        let start = &text[..text.len().min(8)];
        let has_copy = start.is_empty() || object.windows(start.len()).any(|part| part == start);
        let blanks = trial.run(Form::WithBlanks);
        return trial.read.text.reason == Reason::Source
            && !plain.agrees_with(&blanks, blank_for_return)
            && (!has_copy || blanks.object().map(<[u8]>::len) != Some(object.len()));
    }
    let lines = if plain.is_all_text() { plain.echoed_lines(view) } else { Vec::new() };
    // What a build prints is converted back, so exact bytes could not come out there.
    let only_prints = view.page.is_some() && !plain.has_written_a_file();
    !lines.is_empty()
        && plain.ending != Ending::Cut
        && (only_prints || lines != trial.run(Form::WithBlanks).echoed_lines(view))
}

/// A program may read a list as text, and then the files in that list as bytes. The trial is then
/// left set for the kind of file that is being read.
fn reads_text(trial: &mut Trial, plain: &Effects) -> bool {
    if ignores_the_end(trial, plain) {
        return true;
    }
    trial.is_for_one_kind = plain.texts.keys().any(|other| !trial.is_of_the_kind(other));
    trial.is_for_one_kind && ignores_the_end(trial, plain) || works_by_lines(trial, plain)
}

/// Whether all forms give one result and the exact bytes another, as when a checksum is verified.
fn verifies(trial: &mut Trial, plain: &Effects) -> bool {
    let mut agrees = |form| plain.agrees_with(&trial.run(form), |byte| byte);
    !plain.has_written_a_file() && agrees(Form::StoredWithCtrlZ) && !agrees(Form::Stored)
}

pub fn reach(
    read: &PendingRead,
    view: View,
    drives: &mut [Option<Box<dyn Drive>>],
    around: &Surroundings,
) -> Verdict {
    let (is_for_one_kind, guesses, snapshots) = Default::default();
    let trial = &mut Trial { read, view, drives, around, is_for_one_kind, guesses, snapshots };
    let plain = trial.run(Form::Plain);
    match judge(trial, &plain) {
        // It may ask a question before it does anything with the text.
        Verdict::Files(choices)
            if plain.ending == Ending::Waited
                && view.page.is_none()
                && choices.values().all(|&choice| choice == Choice::Unsure) =>
        {
            (trial.guesses, trial.is_for_one_kind) = (true, false);
            let plain = trial.run(Form::Plain);
            judge(trial, &plain)
        }
        verdict => verdict,
    }
}

fn judge(trial: &mut Trial, plain: &Effects) -> Verdict {
    let view = trial.view;
    let is_whole = !matches!(plain.ending, Ending::Cut | Ending::ReadEnough);
    // In a build a source gets CR LF unless something speaks against it. Any other case takes proof.
    let is_trusted = view.page.is_some() && is_whole;
    let needs_proof =
        !is_trusted && !plain.texts.values().any(|seen| seen.text.is_recoded_by(view));
    let mut proof = needs_proof.then(|| heeds_returns(trial, plain));
    if proof == Some(false) && !is_whole {
        return Verdict::Indifferent;
    }
    if proof != Some(false) && !reads_text(trial, plain) || !needs_proof && verifies(trial, plain) {
        return Verdict::Bytes;
    }
    proof.take_if(|_| trial.is_for_one_kind);
    let mut choices = HashMap::from([(trial.read.location.clone(), Choice::Unsure)]);
    for (location, seen) in &plain.texts {
        if trial.is_for_one_kind && !trial.is_of_the_kind(location) {
            continue;
        }
        let has_crlf = !seen.stops_at_stored_size
            && (is_trusted && seen.text.reason == Reason::Source
                || *proof.get_or_insert_with(|| heeds_returns(trial, plain)));
        // An editor would save the question marks.
        let may_be_saved = plain.ending == Ending::Waited;
        let page = view.page.filter(|&page| {
            seen.change.is_none() && (!may_be_saved || seen.text.lossy_lines(page).is_empty())
        });
        let is_marked = is_marked(&seen.text.bytes);
        let choice = match seen.change {
            Some(Change::Patched) => Choice::Exact,
            _ if has_crlf || page.is_some() || is_marked && seen.change.is_none() => {
                Choice::Converted(View { has_crlf, page })
            }
            _ if matches!(plain.ending, Ending::Exited(_) | Ending::Started(_)) => Choice::Exact,
            _ => Choice::Unsure,
        };
        choices.insert(location.clone(), choice);
    }
    Verdict::Files(choices)
}
