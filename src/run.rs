//! One run, from its options to its exit status.

use std::cell::RefCell;
use std::path::{Path, PathBuf};
use std::rc::Rc;
use std::time::Instant;

use rundos_cpu::Engine;
use rundos_debug::{Debuggee, Ending, Finished, HostFailure, Recording, StopCause};
use rundos_dos::{Exit, ExitKind, Location, Machine, PendingRead, World};
use rundos_fs::Drive;
use rundos_fs::text::Choice;
use rundos_pc::{Host, StopRequest};

use crate::debugging::{DebugOptions, Subject};
use crate::frontend::streams::{HostPaths, ReadLines};
use crate::frontend::{Frontend, FrontendOptions, StandardStreams};
use crate::launch::{self, Files};
use crate::options::Options;
use crate::views::Views;
use crate::{Error, status};

/// The real host and its drives.
pub struct Outside {
    pub frontend: Frontend,
    /// A replay has none.
    files: Option<Files>,
    /// For the output of a build.
    host_paths: Option<Rc<RefCell<HostPaths>>>,
    views: Views,
}

impl Outside {
    fn new(
        options: FrontendOptions,
        files: Option<Files>,
        host_paths: Option<HostPaths>,
    ) -> Result<Self, Error> {
        let text = options.text || host_paths.is_some();
        let mut frontend =
            Frontend::new(FrontendOptions { text, ..options }).map_err(Error::usage)?;
        let host_paths = host_paths.map(RefCell::new).map(Rc::new);
        host_paths.iter().for_each(|paths| frontend.streams().show_host_paths(paths));

        Ok(Self { views: Views::default(), frontend, files, host_paths })
    }

    /// Comes before the program can go on after a wait for input.
    fn attend_to_pause(&mut self) {
        if let (Some(pause), Some(files)) = (self.frontend.pause.take(), &mut self.files) {
            files.publish(Some(pause)).iter().for_each(|message| self.frontend.notice(message));
        }
    }

    /// What a replay needs to print the same as this run.
    pub fn annex_for_replay(&mut self) -> Vec<u8> {
        let Some(paths) = &self.host_paths else { return Vec::new() };
        serde_json::to_vec(&paths.borrow().history).unwrap_or_default()
    }
}

impl World for Outside {
    fn host(&mut self) -> &mut dyn Host {
        self.attend_to_pause();
        if let (Some(paths), Some(files)) = (&self.host_paths, &mut self.files) {
            paths.borrow_mut().learn(files.take_news());
        }
        &mut self.frontend
    }

    fn drive(&mut self, drive: u8) -> Option<&mut dyn Drive> {
        self.attend_to_pause();
        self.files.as_mut()?.drives.get(drive)
    }

    fn note_path(&mut self, machine: &Machine, location: &Location) {
        if let (Some(_), Some(files)) = (&self.host_paths, &mut self.files) {
            let directory = machine.current_directory(machine.current_drive());
            files.report.note_tried(&files.drives, directory, location);
        }
    }

    fn note_dead_end(&mut self, origin: (u8, usize), path: &[u8]) {
        self.files.iter_mut().for_each(|files| files.note_dead_end(origin, path));
    }

    fn reads_next(&mut self, fork: &dyn Fn() -> Machine, handle: u16) -> bool {
        crate::views::reads_next(fork(), &mut self.frontend, handle)
    }

    fn choose_view(&mut self, read: &PendingRead) -> Result<Choice, StopRequest> {
        let Some(files) = &mut self.files else { return Ok(Choice::Exact) };
        self.views.choose(read, &mut files.drives, &mut self.frontend)
    }
}

pub struct Run {
    /// Until it is executed.
    subject: Option<Subject>,
    pub outside: Outside,
    stats: bool,
    is_process: bool,
}

impl Run {
    /// Host paths start from `directory`, or else from the current one.
    pub fn prepare(
        options: &Options,
        directory: Option<&Path>,
        streams: StandardStreams,
    ) -> Result<Self, Error> {
        let mut base = launch::base_directory(options, directory.unwrap_or(Path::new("")))?;
        let is_process = matches!(streams, StandardStreams::Process);
        // So that -C holds for the files of every option, and messages have short paths.
        if is_process && base != *"" && std::env::set_current_dir(&base).is_ok() {
            base = PathBuf::new();
        }
        let (mut config, files) = launch::configure(options, &base)?;
        let title = config.code_page.decode_all(&config.program);
        let frontend = FrontendOptions { title, streams, ..options.frontend(&base) };
        let read = || ReadLines::new(Rc::clone(files.drives.workspace()));
        let (is_build, gnu_errors) = (options.files.build, options.io.gnu_errors);
        let host_paths = (is_build || gnu_errors).then(|| HostPaths::new(read(), gnu_errors));
        let mut outside = Outside::new(frontend, Some(files), host_paths)?;
        outside.views = Views::new(is_build);
        config.terminals = outside.frontend.terminals();
        let subject = Some(Subject::Live(Box::new(config)));
        Ok(Self { subject, outside, stats: options.machine.stats, is_process })
    }

    pub fn prepare_replay(options: &Options, recording: Recording) -> Result<Self, Error> {
        let (code_page, title) = (recording.header.code_page(), recording.header.program.clone());
        // A replay does not wait, so it could only garble the sound.
        let frontend =
            FrontendOptions { title, code_page, is_muted: true, ..options.frontend(Path::new("")) };
        let annex = serde_json::from_slice(recording.annex()).ok();
        let outside = Outside::new(frontend, None, annex.map(HostPaths::from_history))?;
        let engine = options.machine.engine.unwrap_or(Engine::fastest());
        let subject = Some(Subject::Replay(Box::new(recording), engine));
        Ok(Self { subject, outside, stats: options.machine.stats, is_process: true })
    }

    pub fn has_seen_secret(&self) -> bool {
        self.outside.files.as_ref().is_some_and(|files| files.drives.workspace().has_seen_secret())
    }

    pub fn execute(
        &mut self,
        debugging: &DebugOptions,
        dispose: fn(Finished),
    ) -> Result<u8, Error> {
        let started = Instant::now();
        let subject = self.subject.take().expect("a run is executed once");
        let (outcome, mut run) = debugging.drive(subject, &mut self.outside)?;
        let status = self.conclude(&mut run, &outcome, started);
        dispose(run);
        status
    }

    fn conclude(
        &mut self,
        run: &mut Finished,
        outcome: &Ending,
        started: Instant,
    ) -> Result<u8, Error> {
        self.outside.attend_to_pause();
        let (frontend, machine) = (&mut self.outside.frontend, &run.machine);
        let finished = frontend.finish(&machine.screen());
        let (mut code, message) = status::of(outcome, machine.cpu());
        if let Ending::Stopped(
            StopCause::NotFound | StopCause::NotLoadable | StopCause::NoStart,
            reason,
        ) = outcome
        {
            return Err(Error::new(code, reason));
        }
        message.iter().chain(&run.report).for_each(|line| frontend.notice(line));
        let (count, own_code, mut failures) = (machine.cpu().instructions(), code, Vec::new());
        if let Some(files) = &mut self.outside.files {
            let has_ended = matches!(
                outcome,
                Ending::Exited(Exit { kind: ExitKind::Normal | ExitKind::Resident, .. })
            );
            if has_ended && finished.is_ok() {
                let redirected =
                    || rundos_fs::os::path_of_standard_output().filter(|_| self.is_process);
                failures.extend(files.finish(&mut code, redirected));
            } else {
                files.abandon().iter().for_each(|message| frontend.notice(message));
            }
            // Whoever stops a run by a signal knows why it failed.
            if has_ended || code < 128 {
                files.hints(code != 0).iter().for_each(|hint| frontend.notice(hint));
            }
        }
        if let Some(recorded) = run.recorded_failure() {
            (code, failures) = (recorded.status, recorded.messages);
        }
        failures.extend(finished.err().map(|error| error.to_string()));
        if code != own_code || !failures.is_empty() {
            let status = if code == 0 { status::FAILED } else { code };
            run.record_failure(&HostFailure { status, messages: failures.clone() });
        }
        for failure in run.failures.iter().chain(&failures) {
            frontend.notice(failure);
            code = if code == 0 { status::FAILED } else { code };
        }
        if self.stats {
            let seconds = started.elapsed().as_secs_f64();
            let mips = count as f64 / seconds / 1e6;
            frontend.notice(&format!("{count} instructions in {seconds:.3} s, {mips:.1} MIPS"));
        }
        frontend.flush();
        Ok(code)
    }
}
