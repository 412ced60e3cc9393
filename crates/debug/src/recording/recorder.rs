//! Adds notes to the log of a live machine, and moves the log to its tape.

use std::cell::RefCell;
use std::mem;
use std::rc::Rc;

use rundos_cpu::{Cpu, Registers};
use rundos_dos::Machine;
use rundos_dos::calls::Meaning;
use rundos_pc::ScreenNotes;

use super::notes::Fact;
use super::replica::Facts;
use super::{Note, Replica, Shown, Tape};
use crate::{Debuggee, Ending};

/// Instructions between two checksums, for each byte that they cover. They cost under 1% so.
const CHECKSUM_SPACING: u64 = 64;

/// Notes from where the processor is not at hand. They hold no registers, and join the next note.
#[derive(Clone, Default)]
pub(crate) struct Outbox(Rc<RefCell<Vec<u8>>>);

impl Outbox {
    #[inline(always)]
    pub fn add(&self, note: Note) {
        note.put(&Registers::default(), &mut self.0.borrow_mut());
    }

    #[inline]
    pub fn post(&self, cpu: &Cpu) {
        let mut notes = self.0.borrow_mut();
        if !notes.is_empty() {
            cpu.log_note(&notes);
            notes.clear();
        }
    }
}

pub(crate) struct Recorder {
    pub outbox: Outbox,
    /// As they were last noted.
    facts: Facts,
    screen: ScreenNotes,
    video_note: Vec<u8>,
    /// Facts that take long to compare are compared only after what can change them.
    may_have_opened: bool,
    may_have_allocated: bool,
    last_checksum: u64,
}

impl Recorder {
    /// For a machine that has a log, and has not run yet.
    pub fn start(machine: &Machine) -> Self {
        Self {
            outbox: Outbox::default(),
            facts: Facts::new(machine.code_page()),
            screen: ScreenNotes::default(),
            video_note: Vec::new(),
            may_have_opened: false,
            may_have_allocated: false,
            last_checksum: 0,
        }
    }

    fn learn(&mut self, machine: &Machine, fact: Fact) {
        let note = Note::Fact(fact);
        note.put(&machine.pc.cpu.regs, &mut self.outbox.0.borrow_mut());
        if let Note::Fact(fact) = note {
            self.facts.learn(fact);
        }
    }

    #[inline]
    fn follow_facts(&mut self, machine: &Machine) {
        if machine.code_page() != self.facts.code_page {
            self.learn(machine, Fact::CodePage(machine.code_page()));
        }
        if machine.pc.cpu.has_been_protected() {
            let caller = machine.protected_caller();
            if caller != self.facts.protected_caller {
                self.learn(machine, Fact::ProtectedCaller(caller));
            }
        }
    }

    #[cold]
    fn follow_slow_facts(&mut self, machine: &Machine) {
        if mem::take(&mut self.may_have_opened) {
            for entry in machine.map().open_entries(machine.memory()) {
                let file = machine.open_file(entry);
                if self.facts.open_files.get(&entry.number) != file.as_ref() {
                    self.learn(machine, Fact::OpenFile(entry.number, file));
                }
            }
        }
        if mem::take(&mut self.may_have_allocated) && machine.client_end() != self.facts.client_end
        {
            self.learn(machine, Fact::ClientEnd(machine.client_end()));
        }
    }

    /// For a note that makes sense only beside the machine as it is now.
    #[inline(always)]
    pub fn note(&mut self, machine: &Machine, note: &Note) {
        match note {
            Note::CallFinished(site, _) => {
                let mut meanings = site.call.into_iter().flat_map(|call| call.arguments);
                self.may_have_opened |=
                    meanings.any(|it| matches!(it.meaning, Meaning::Path | Meaning::Fcb));
            }
            Note::Dpmi(_) => self.may_have_allocated = true,
            _ => {}
        }
        self.follow_facts(machine);
        note.put(&machine.pc.cpu.regs, &mut self.outbox.0.borrow_mut());
        self.outbox.post(&machine.pc.cpu);
    }

    fn note_video(&mut self, machine: &mut Machine) {
        self.video_note.clear();
        self.screen.write(&mut machine.pc, &mut self.video_note);
        self.outbox.add(Note::Video(&self.video_note));
    }

    /// Ends a turn: the log then leads to the machine as it is now.
    #[inline]
    pub fn settle(&mut self, machine: &mut Machine, tape: &mut Tape) {
        // The standard handles are opened before there is a program.
        self.may_have_opened |= machine.first_program().is_none();
        if self.may_have_opened || self.may_have_allocated {
            self.follow_slow_facts(machine);
        }
        self.follow_facts(machine);
        if ScreenNotes::is_due(&machine.pc) {
            self.note_video(machine);
        }
        self.outbox.post(&machine.pc.cpu);
        machine.pc.cpu.drain_log(|turns| tape.append(turns));
    }

    pub fn let_time_pass(&mut self, machine: &mut Machine, tape: &mut Tape) {
        if tape.is_saving() {
            self.note_video(machine);
            let cpu = &machine.pc.cpu;
            let spacing = CHECKSUM_SPACING * u64::from(cpu.memory.size_in_use());
            if cpu.instructions() - self.last_checksum >= spacing {
                self.last_checksum = cpu.instructions();
                cpu.log_checksum();
            }
        }
        self.outbox.add(Note::Shown(Shown::Screen));
        self.settle(machine, tape);
        tape.save_if_due();
    }

    pub fn end(&mut self, machine: &mut Machine, tape: &mut Tape, ending: &Ending) {
        self.note_video(machine);
        Note::of_ending(ending).into_iter().for_each(|note| self.outbox.add(note));
        machine.pc.cpu.log_end(&self.outbox.0.take());
        self.settle(machine, tape);
    }

    /// A replica of the machine, which has been settled, for the rest of the log.
    pub fn fork(&self, machine: &Machine, tape: &Tape) -> Replica {
        let ((cpu, player), screen) = (machine.pc.cpu.fork(), self.screen.fork(&machine.pc));
        let (map, facts) = (machine.system_map(), self.facts.clone());
        Replica { cpu, screen, player, cursor: tape.end(), map, facts, ending: None }
    }
}
