//! One run of a copy of the machine.

use std::cell::OnceCell;
use std::collections::BTreeMap;

use rundos_dos::calls::CallSite;
use rundos_dos::{Exit, Location, Machine, Observer, OpenTarget, Outcome, PendingRead, World};
use rundos_fs::Drive;
use rundos_fs::text::{CTRL_Z, Choice, HostText, View};
use rundos_pc::StopRequest;

use super::effects::{Effects, Ending, Target};
use super::host::{Surroundings, TrialHost};
use super::overlay::{Overlay, Snapshot};

/// Instructions between looks at the limits.
const STEP: u64 = 200_000;
/// How many instructions a trial runs, and how many more for each byte of text. A program that needs
/// CR must have time to pass over text without it, which takes MASM 1.10 about 100 for a byte.
const BUDGET: u64 = 50_000_000;
const BUDGET_PER_BYTE: u64 = 300;
/// Unicode is converted unless the program takes bytes, which it shows only at the end of the file.
const UNICODE_BUDGET: u64 = 1_000_000_000;
/// What a call to DOS or the BIOS counts as.
const CALL_WEIGHT: u64 = 200;
/// Once it has read this many bytes of text, the trial ends at the next file.
const MOST_TEXT: u64 = 2 << 20;

/// What a trial shows of a file. All but the last two are DOS text.
#[derive(Clone, Copy, Debug)]
pub enum Form {
    Plain,
    WithCtrlZ,
    /// Without its last LF, or with one more line end if it had none.
    WithOtherEnd,
    WithEmptyLine,
    /// A blank stands in the place of each CR.
    WithBlanks,
    /// The host's bytes.
    Stored,
    StoredWithCtrlZ,
}

impl Form {
    fn of(self, text: &HostText, view: View) -> Vec<u8> {
        let is_stored = matches!(self, Self::Stored | Self::StoredWithCtrlZ);
        let mut bytes = if is_stored { text.bytes.clone() } else { text.shown(view) };
        match self {
            Self::Plain | Self::Stored => {}
            Self::WithCtrlZ | Self::StoredWithCtrlZ => bytes.push(CTRL_Z),
            Self::WithOtherEnd if bytes.ends_with(b"\n") => _ = bytes.pop(),
            Self::WithOtherEnd | Self::WithEmptyLine => bytes.extend(b"\r\n"),
            Self::WithBlanks => bytes.iter_mut().filter(|b| **b == b'\r').for_each(|b| *b = b' '),
        }
        bytes
    }
}

struct Watch<'a> {
    ending: &'a OnceCell<Ending>,
    calls: u64,
}

impl Observer for Watch<'_> {
    fn call_entered(&mut self, _: &Machine, _: &CallSite) {
        self.calls += 1;
    }

    fn interrupt_entered(&mut self, _: &Machine, _: u8) {
        self.calls += 1;
    }

    fn program_loaded(
        &mut self,
        machine: &Machine,
        _: &mut dyn World,
        location: &Location,
        psp: Option<u16>,
        _: u16,
    ) {
        if let Some(psp) = psp {
            let [length, tail @ ..] = rundos_dos::tables::Psp(psp).tail().get(machine.memory());
            let line = location.text().into_iter().chain(tail.into_iter().take(length.into()));
            self.ending.get_or_init(|| Ending::Started(line.map(char::from).collect()));
        }
    }

    fn process_ended(&mut self, _: &Machine, _: u16, exit: Exit) {
        self.ending.get_or_init(|| Ending::Exited(exit.code));
    }

    fn take_pause(&mut self, _: &mut Machine) -> bool {
        self.ending.get().is_some()
    }
}

struct TrialWorld<'a> {
    host: TrialHost<'a>,
    drives: Vec<Option<Overlay<'a>>>,
    form: &'a dyn Fn(&Location, &HostText) -> Vec<u8>,
    view: View,
    budget: u64,
}

impl World for TrialWorld<'_> {
    fn host(&mut self) -> &mut dyn rundos_pc::Host {
        &mut self.host
    }

    fn drive(&mut self, drive: u8) -> Option<&mut dyn Drive> {
        Some(self.drives.get_mut(usize::from(drive))?.as_mut()?)
    }

    fn choose_view(&mut self, read: &PendingRead) -> Result<Choice, StopRequest> {
        let seen = self.drives.iter().flatten().flat_map(|drive| drive.seen.values());
        let read_whole =
            seen.filter(|seen| seen.is_read_whole).map(|seen| seen.text.bytes.len() as u64);
        if read_whole.sum::<u64>() > MOST_TEXT {
            self.host.end(Ending::ReadEnough);
        } else if let Some(Some(drive)) = self.drives.get_mut(usize::from(read.location.drive)) {
            if !drive.seen.contains_key(&read.location.names) {
                self.budget += BUDGET_PER_BYTE * read.text.bytes.len() as u64;
            }
            if read.text.is_recoded_by(self.view) {
                self.budget = self.budget.max(UNICODE_BUDGET);
            }
            drive.offer(read.text, (self.form)(read.location, read.text));
        }
        Ok(Choice::Exact)
    }
}

pub struct Trial<'a> {
    pub read: &'a PendingRead<'a>,
    pub view: View,
    pub drives: &'a mut [Option<Box<dyn Drive>>],
    pub around: &'a Surroundings<'a>,
    /// Files with another extension than the one that is being read stay plain.
    pub is_for_one_kind: bool,
    /// Enter answers the questions that the user has not yet.
    pub guesses: bool,
    /// One for each drive.
    pub snapshots: Vec<Snapshot>,
}

fn have_one_extension(one: &Location, other: &Location) -> bool {
    one.name().extension() == other.name().extension()
}

impl Trial<'_> {
    pub fn is_of_the_kind(&self, location: &Location) -> bool {
        have_one_extension(location, self.read.location)
    }

    pub fn run(&mut self, kind: Form) -> Effects {
        let (view, first, is_for_all) = (self.view, self.read.location, !self.is_for_one_kind);
        let form = |location: &Location, text: &HostText| {
            let is_varied = is_for_all || have_one_extension(location, first);
            if is_varied { kind } else { Form::Plain }.of(text, view)
        };
        let ending = &OnceCell::new();
        let mut machine = self.read.fork();
        *machine.pc.cpu.debug_mut() = Default::default();
        self.snapshots.resize_with(self.drives.len(), Snapshot::default);
        let mut drives: Vec<_> = (self.drives.iter_mut().zip(&mut self.snapshots))
            .map(|(drive, snapshot)| Some(Overlay::new(drive.as_mut()?.as_mut(), snapshot)))
            .collect();
        for entry in machine.sft_entries() {
            if let Some(OpenTarget::File(at, file)) = machine.open_target(entry)
                && let Some(Some(drive)) = drives.get_mut(usize::from(at.drive))
            {
                drive.inherit(&at.names, file);
            }
        }
        let host = TrialHost::new(self.around, self.guesses, ending);
        let mut world = TrialWorld { host, drives, form: &form, view, budget: BUDGET };
        let (ending, was_close) = world.drive_to_end(&mut machine, Watch { ending, calls: 0 });
        log::debug!(
            "trial of {} as {kind:?}: {ending:?} after {} instructions",
            machine.code_page().decode_all(&first.text()),
            machine.pc.cpu.instructions() - self.read.machine.pc.cpu.instructions(),
        );
        world.into_effects(&machine, ending, was_close)
    }
}

impl TrialWorld<'_> {
    fn drive_to_end(&mut self, machine: &mut Machine, mut watch: Watch) -> (Ending, bool) {
        let start = machine.pc.cpu.instructions();
        loop {
            let until = machine.pc.cpu.instructions() + STEP;
            let outcome = machine.run(self, &mut watch, until);
            let spent = machine.pc.cpu.instructions() - start + watch.calls * CALL_WEIGHT;
            self.host.note_work(spent);
            let is_full = self.drives.iter().flatten().any(Overlay::is_full);
            let ending = watch.ending.get().cloned().or(match outcome {
                _ if is_full || spent >= self.budget => Some(Ending::Cut),
                Outcome::Exited(exit) => Some(Ending::Exited(exit.code)),
                Outcome::Stopped(_) => Some(Ending::Crashed),
                _ => None,
            });
            if let Some(ending) = ending {
                let was_close = ending == Ending::Cut || spent > self.budget / 10 * 9;
                return (ending, was_close);
            }
        }
    }

    fn into_effects(self, machine: &Machine, ending: Ending, was_close: bool) -> Effects {
        let streams = self.host.written.into_iter();
        let mut outputs: BTreeMap<_, _> = streams
            .map(|(stream, bytes)| (Target::Stream(format!("{stream:?}")), Some(bytes)))
            .collect();
        let mut texts = BTreeMap::new();
        for (drive, overlay) in (0..).zip(self.drives) {
            let Some(mut overlay) = overlay else { continue };
            let at = |names| Location { drive, names };
            outputs.extend(overlay.changes().map(|(path, bytes)| (Target::File(at(path)), bytes)));
            texts.extend(std::mem::take(&mut overlay.seen).into_iter().map(|(k, v)| (at(k), v)));
        }
        let screen = match machine.pc.screen() {
            screen if screen.is_graphics() => screen.render().pixels,
            screen if screen.has_unstreamed_output() => screen.text().into_bytes(),
            _ => Vec::new(),
        };
        Effects { ending, was_close, outputs, screen, texts }
    }
}
