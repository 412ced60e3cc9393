//! One run, from its options to its exit status.

use std::cell::RefCell;
use std::path::{Path, PathBuf};
use std::rc::Rc;
use std::time::Instant;

use rundos_cpu::Engine;
use rundos_debug::{Debuggee, Ending, Finished, Recording, StopCause};
use rundos_dos::{Exit, ExitKind, World};
use rundos_fs::Drive;
use rundos_pc::Host;
use serde::{Deserialize, Serialize};

use crate::debugging::{DebugOptions, Subject};
use crate::frontend::streams::{HostPaths, Known};
use crate::frontend::{Frontend, FrontendOptions, StandardStreams};
use crate::launch::{self, Files};
use crate::options::Options;
use crate::{Error, status};

/// What the recording of a build keeps, as JSON, so that a replay prints the same.
#[derive(Serialize, Deserialize)]
struct Annex {
    host_paths: Vec<(u64, Known)>,
}

/// The real host and its drives.
pub struct Outside {
    pub frontend: Frontend,
    /// A replay has none.
    files: Option<Files>,
    /// For the output of a build.
    host_paths: Option<Rc<RefCell<HostPaths>>>,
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
        Ok(Self { frontend, files, host_paths })
    }

    /// What a replay needs to print the same as this run.
    pub fn annex_for_replay(&mut self) -> Vec<u8> {
        let Some(paths) = &self.host_paths else { return Vec::new() };
        let annex = Annex { host_paths: paths.borrow().history().to_vec() };
        serde_json::to_vec(&annex).unwrap_or_default()
    }
}

impl World for Outside {
    fn host(&mut self) -> &mut dyn Host {
        if let (Some(paths), Some(files)) = (&self.host_paths, &mut self.files) {
            paths.borrow_mut().learn(files.take_news());
        }
        &mut self.frontend
    }

    fn drive(&mut self, drive: u8) -> Option<&mut dyn Drive> {
        self.files.as_mut()?.drives.get(drive)
    }
}

pub struct Run {
    /// Until it is executed.
    subject: Option<Subject>,
    /// The guest's time at the start of a live run.
    start: u64,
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
        let outside =
            Outside::new(frontend, Some(files), options.files.build.then(HostPaths::default))?;
        config.terminals = outside.frontend.terminals();
        let (start, subject) = (config.start, Some(Subject::Live(Box::new(config))));
        Ok(Self { subject, start, outside, stats: options.machine.stats, is_process })
    }

    pub fn prepare_replay(options: &Options, recording: Recording) -> Result<Self, Error> {
        let (code_page, title) = (recording.header.code_page(), recording.header.program.clone());
        let frontend = FrontendOptions { title, code_page, ..options.frontend(Path::new("")) };
        let annex = serde_json::from_slice::<Annex>(recording.annex()).ok();
        let outside = Outside::new(
            frontend,
            None,
            annex.map(|annex| HostPaths::from_history(annex.host_paths)),
        )?;
        let engine = options.machine.engine.unwrap_or(Engine::fastest());
        let subject = Some(Subject::Replay(Box::new(recording), engine));
        Ok(Self { subject, start: 0, outside, stats: options.machine.stats, is_process: true })
    }

    pub fn execute(
        &mut self,
        debugging: &DebugOptions,
        dispose: fn(Finished),
    ) -> Result<u8, Error> {
        let started = Instant::now();
        let subject = self.subject.take().expect("a run is executed once");
        let (outcome, run) = debugging.drive(subject, &mut self.outside)?;
        let status = self.conclude(&run, &outcome, started);
        dispose(run);
        status
    }

    fn conclude(
        &mut self,
        Finished { machine, report, failures, .. }: &Finished,
        outcome: &Ending,
        started: Instant,
    ) -> Result<u8, Error> {
        let frontend = &mut self.outside.frontend;
        let finished = frontend.finish(&machine.screen());
        let (mut code, message) = status::of(outcome, machine.cpu());
        if let Ending::Stopped(
            StopCause::NotFound | StopCause::NotLoadable | StopCause::NoStart,
            reason,
        ) = outcome
        {
            return Err(Error::new(code, reason));
        }
        message.iter().chain(report).for_each(|line| frontend.notice(line));
        let mut failures = failures.clone();
        if let Some(files) = &self.outside.files {
            let has_ended = matches!(
                outcome,
                Ending::Exited(Exit { kind: ExitKind::Normal | ExitKind::Resident, .. })
            );
            if has_ended {
                let redirected =
                    || rundos_fs::os::path_of_standard_output().filter(|_| self.is_process);
                failures.extend(files.finish(self.start, code != 0, redirected));
            } else {
                files.abandon().inspect(|message| frontend.notice(message));
            }
            // Whoever stops a run by a signal knows why it failed.
            if has_ended || code < 128 {
                files.hints(code != 0).iter().for_each(|hint| frontend.notice(hint));
            }
        }
        for failure in failures.into_iter().chain(finished.err().map(|error| error.to_string())) {
            frontend.notice(&failure);
            code = if code == 0 { status::FAILED } else { code };
        }
        if self.stats {
            let (count, seconds) = (machine.cpu().instructions(), started.elapsed().as_secs_f64());
            let mips = count as f64 / seconds / 1e6;
            frontend.notice(&format!("{count} instructions in {seconds:.3} s, {mips:.1} MIPS"));
        }
        frontend.flush();
        Ok(code)
    }
}
