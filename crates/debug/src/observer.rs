//! The live kernel's observer. It turns notices into notes, for the watcher and the log.

use std::borrow::Cow::Borrowed;

use rundos_dos::calls::{CallOutcome, CallSite};
use rundos_dos::{DpmiNotice, Exit, Location, Machine, Observer, World};

use crate::recording::{DpmiNote, Note, Recorder, Subject, Tape};
use crate::watcher::Watcher;

pub(crate) struct Listener<'a> {
    pub watcher: &'a mut Watcher,
    pub log: Option<(&'a mut Recorder, &'a mut Tape)>,
}

impl Listener<'_> {
    #[inline(always)]
    fn tell(&mut self, machine: &Machine, note: Note) {
        if let Some((recorder, _)) = &mut self.log {
            recorder.note(machine, &note);
        }
        self.watcher.hear(machine, &note);
    }

    #[inline(always)]
    fn tell_of_file(&mut self, note: Note) {
        self.watcher.hear_of_file(&note);
        if let Some((recorder, _)) = &self.log {
            recorder.outbox.add(note);
        }
    }
}

impl Observer for Listener<'_> {
    fn call_entered(&mut self, machine: &Machine, site: &CallSite) {
        self.tell(machine, Note::CallEntered(*site));
    }

    fn call_finished(&mut self, machine: &Machine, site: &CallSite, outcome: &CallOutcome) {
        self.tell(machine, Note::CallFinished(*site, *outcome));
    }

    fn interrupt_entered(&mut self, machine: &Machine, vector: u8) {
        self.tell(machine, Note::InterruptEntered(vector));
    }

    fn interrupt_finished(&mut self, machine: &Machine, vector: u8) {
        self.tell(machine, Note::InterruptFinished(vector));
    }

    fn path_resolved(&mut self, world: &mut dyn World, location: &Location) {
        let tape = self.log.as_mut().map(|(_, tape)| tape).filter(|tape| tape.is_saving());
        let is_wanted = tape.is_some() || self.watcher.tracer.is_some();
        let mut drive = is_wanted.then(|| world.drive(location.drive)).flatten();
        let host = drive.as_mut().map(|drive| drive.host_path(&location.names));
        if let (Some(tape), Some(drive), Some(host)) = (tape, drive, &host) {
            // A replay looks for sources from these.
            let root = Location { drive: location.drive, names: Vec::new() };
            tape.attach(Subject::HostPath(&root), drive.host_path(&[]).as_bytes());
            tape.attach(Subject::HostPath(location), host.as_bytes());
        }
        self.tell_of_file(Note::PathResolved(Borrowed(location), &host.unwrap_or_default()));
    }

    fn file_read(&mut self, location: &Location, count: usize) {
        self.tell_of_file(Note::FileRead(Borrowed(location), count));
    }

    fn file_written(&mut self, location: &Location, count: usize) {
        self.tell_of_file(Note::FileWritten(Borrowed(location), count));
    }

    fn program_loaded(
        &mut self,
        machine: &Machine,
        _world: &mut dyn World,
        location: &Location,
        psp: Option<u16>,
        segment: u16,
    ) {
        self.tell(machine, Note::ProgramLoaded { location: Borrowed(location), psp, segment });
    }

    fn process_ended(&mut self, machine: &Machine, psp: u16, exit: Exit) {
        self.tell(machine, Note::ProcessEnded(psp, exit));
    }

    fn dpmi(&mut self, machine: &Machine, notice: &DpmiNotice) {
        self.tell(machine, Note::Dpmi(DpmiNote::new(*notice)));
    }

    fn time_passed(&mut self) {
        // A guest that sleeps may not reach any limit on instructions soon.
        self.watcher.has_time_passed = self.log.is_some();
    }

    #[inline]
    fn take_pause(&mut self, machine: &mut Machine) -> bool {
        match &mut self.log {
            Some((recorder, tape)) if self.watcher.has_time_passed => {
                recorder.let_time_pass(machine, tape);
            }
            Some((recorder, tape)) => recorder.settle(machine, tape),
            None => {}
        }
        self.watcher.take_pause()
    }
}
