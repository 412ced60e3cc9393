//! What the trials say about a program.

use rundos_dos::{Location, PendingRead};
use rundos_fs::Drive;
use rundos_fs::text::{Choice, Reason, View, is_marked};

use super::host::Surroundings;
use super::overlay::Change;
use super::trial::{Effects, Ending, Form, Trial};

pub enum Verdict {
    /// Every byte counts, as for an archiver, a copier or a checksum.
    Bytes,
    Files(Vec<(Location, Choice)>),
}

/// Whether the way in which a file ends makes no difference. Not every reader of text knows Ctrl-Z.
fn reads_text(trial: &mut Trial, plain: &Effects) -> bool {
    let forms = [Form::WithCtrlZ, Form::WithOtherEnd];
    forms.into_iter().any(|form| plain.agrees_with(&trial.run(form), |byte| byte))
}

/// Whether CR means more to the program than a blank does.
fn heeds_returns(trial: &mut Trial, plain: &Effects) -> bool {
    let blank_for_return = |byte| if byte == b'\r' { b' ' } else { byte };
    !plain.agrees_with(&trial.run(Form::WithBlanks), blank_for_return)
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
    let mut trial = Trial { read, view, drives, around, is_for_one_kind: false };
    let plain = trial.run(Form::Plain);
    // It may read a list as text, and then the files in that list as bytes.
    let is_mixed = plain.texts.keys().any(|other| !trial.is_of_the_kind(other));
    let mut is_text = reads_text(&mut trial, &plain);
    if !is_text && is_mixed {
        trial.is_for_one_kind = true;
        is_text = reads_text(&mut trial, &plain);
    }
    let may_change_unproven =
        view.page.is_some() || plain.texts.values().any(|seen| is_marked(&seen.text.bytes));
    if !is_text || may_change_unproven && verifies(&mut trial, &plain) {
        return Verdict::Bytes;
    }
    // In a build a source gets CR LF unless something speaks against it. Any other case takes proof.
    let is_trusted =
        view.page.is_some() && !matches!(plain.ending, Ending::Cut | Ending::ReadEnough);
    let mut proof = None;
    let mut choices = vec![(read.location.clone(), Choice::Unsure)];
    for (location, seen) in &plain.texts {
        if trial.is_for_one_kind && !trial.is_of_the_kind(location) {
            continue;
        }
        let has_crlf = !seen.stops_at_stored_size
            && (is_trusted && seen.text.reason == Reason::Source
                || *proof.get_or_insert_with(|| heeds_returns(&mut trial, &plain)));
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
        choices.push((location.clone(), choice));
    }
    Verdict::Files(choices)
}
