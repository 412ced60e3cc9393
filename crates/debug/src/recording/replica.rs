//! A machine that follows a log. It has a processor and a screen, and no DOS, BIOS or other chip.

use std::collections::BTreeMap;

use rundos_cpu::log::{Played, Player, Reader, Unplayable};
use rundos_cpu::{Cpu, Engine, Memory, Registers};
use rundos_dos::tables::{SftEntry, SftFlags, SystemMap};
use rundos_pc::{Host, Screen, ScreenReplica};
use rundos_roms::CodePage;

use super::notes::Fact;
use super::tape::Cursor;
use super::{Header, Note, ReplayProblem, Shown, Tape};
use crate::Ending;
use crate::debuggee::{Debuggee, OpenFile};
use crate::run::Step;
use crate::watcher::Watcher;

/// What the kernel knew outside guest memory.
#[derive(Clone)]
pub(super) struct Facts {
    pub code_page: CodePage,
    pub protected_caller: Option<Registers>,
    pub client_end: u32,
    /// An entry stays when its file is closed.
    pub open_files: BTreeMap<u8, OpenFile>,
}

impl Facts {
    pub fn new(code_page: CodePage) -> Self {
        Self { code_page, protected_caller: None, client_end: 0, open_files: BTreeMap::new() }
    }

    pub fn learn(&mut self, fact: Fact) {
        match fact {
            Fact::CodePage(page) => self.code_page = page,
            Fact::ProtectedCaller(caller) => self.protected_caller = caller,
            Fact::ClientEnd(end) => self.client_end = end,
            Fact::OpenFile(number, Some(file)) => drop(self.open_files.insert(number, file)),
            Fact::OpenFile(number, None) => drop(self.open_files.remove(&number)),
        }
    }
}

#[derive(Clone)]
pub(crate) struct Replica {
    pub cpu: Cpu,
    pub screen: ScreenReplica,
    pub(super) player: Player,
    pub(super) cursor: Cursor,
    pub(super) map: SystemMap,
    pub(super) facts: Facts,
    pub(super) ending: Option<Ending>,
}

impl From<Unplayable> for ReplayProblem {
    fn from(problem: Unplayable) -> Self {
        match problem {
            Unplayable::Damaged => Self::Damaged,
            Unplayable::Diverged(difference) => Self::Diverged(difference),
            Unplayable::OutOfMemory => Self::OutOfMemory,
        }
    }
}

impl Replica {
    /// One for the start of a recording.
    pub fn new(header: &Header, engine: Engine) -> Self {
        Self {
            cpu: Cpu::new(header.cpu(engine)),
            screen: ScreenReplica::new(header.code_page()),
            player: Player::default(),
            cursor: Cursor::default(),
            map: header.map,
            facts: Facts::new(header.code_page()),
            ending: None,
        }
    }

    /// Whether the log leads no further.
    pub fn is_spent(&self, tape: &mut Tape) -> bool {
        self.player.is_idle(&self.cpu)
            && tape.rest(&mut { self.cursor }).is_ok_and(|rest| rest.is_empty())
    }

    /// Its share of the extended and expanded memory that it and its clones hold.
    pub fn paged_bytes(&self) -> usize {
        let memory = &self.cpu.memory;
        let extended = if memory.size() > Memory::LOW_SIZE { memory.footprint() } else { 0 };
        self.player.footprint() + extended
    }

    /// Runs until the instruction count is `until`, or something happens. `None` at the log's end.
    pub fn run(
        &mut self,
        tape: &mut Tape,
        watcher: &mut Watcher,
        host: &mut dyn Host,
        until: u64,
    ) -> Option<Step> {
        self.play(tape, watcher, host, until).unwrap_or_else(|problem| {
            self.ending = Some(Ending::Replay(problem, self.cpu.instructions()));
            self.ending.clone().map(Step::Ended)
        })
    }

    fn play(
        &mut self,
        tape: &mut Tape,
        watcher: &mut Watcher,
        host: &mut dyn Host,
        until: u64,
    ) -> Result<Option<Step>, ReplayProblem> {
        while self.ending.is_none() {
            let shown = tape.shown;
            let entries = tape.rest(&mut self.cursor)?;
            let mut log = Reader(entries);
            let played = self.player.play(&mut self.cpu, &mut self.screen, &mut log, until)?;
            self.cursor.offset += entries.len() - log.0.len();
            return Ok(Some(match played {
                Played::Note(notes) => {
                    let host = (self.cursor > shown).then_some(&mut *host as _);
                    self.take_notes(Reader(notes), watcher, host).ok_or(ReplayProblem::Damaged)?;
                    tape.shown = shown.max(self.cursor);
                    continue;
                }
                Played::Rested if watcher.take_pause() => Step::Paused,
                Played::Drained if entries.is_empty() => return Ok(None),
                Played::Rested | Played::Drained => continue,
                Played::Budget | Played::Busy => Step::Budget,
                Played::Debug(stop) => Step::Debug(stop),
            }));
        }
        Ok(self.ending.clone().map(Step::Ended))
    }

    /// There is a `host` only if it has not been shown these before.
    fn take_notes(
        &mut self,
        mut notes: Reader,
        watcher: &mut Watcher,
        mut host: Option<&mut dyn Host>,
    ) -> Option<()> {
        while !notes.is_empty() {
            match Note::take(&self.cpu.regs, &mut notes)? {
                Note::Fact(fact) => self.facts.learn(fact),
                Note::Video(note) => self.screen.follow(note)?,
                Note::Exited(exit) => self.ending = Some(Ending::Exited(exit)),
                Note::Stopped(cause, words) => {
                    self.ending = Some(Ending::Stopped(cause, words.into()))
                }
                Note::Shown(shown) => {
                    watcher.has_time_passed |= matches!(shown, Shown::Screen);
                    host.iter_mut().for_each(|host| self.show(&shown, *host));
                }
                note => watcher.hear(self, &note),
            }
        }
        Some(())
    }

    /// The front end reports any output that it loses.
    fn show(&self, shown: &Shown, host: &mut dyn Host) {
        match *shown {
            Shown::Write(stream, bytes) => _ = host.write(stream, bytes),
            Shown::Seek(stream, origin, offset) => _ = host.seek(stream, origin, offset),
            Shown::Truncate(stream) => host.truncate(stream),
            Shown::Signal(output) => host.signal(output),
            Shown::Sound(ref batch) => host.play(batch, &self.cpu),
            Shown::Message(message) => host.notice(message),
            Shown::Screen => host.present(&self.screen()),
        }
    }
}

impl Debuggee for Replica {
    fn cpu(&self) -> &Cpu {
        &self.cpu
    }

    fn screen(&self) -> Screen<'_> {
        self.screen.screen(&self.cpu.memory)
    }

    fn map(&self) -> SystemMap {
        self.map
    }

    fn code_page(&self) -> CodePage {
        self.facts.code_page
    }

    fn open_file(&self, entry: SftEntry) -> Option<OpenFile> {
        let is_device = entry.flags().get(self.memory()).contains(SftFlags::DEVICE);
        self.facts.open_files.get(&entry.number).filter(|_| !is_device).cloned()
    }

    fn protected_caller(&self) -> Option<Registers> {
        self.facts.protected_caller
    }

    fn client_end(&self) -> u32 {
        self.facts.client_end
    }
}
