//! One run, from its options to its exit status.

use std::path::Path;
use std::time::Instant;

use rundos_debug::{Finished, Recording};
use rundos_dos::{Config, Outcome, StopReason, World};
use rundos_fs::Drive;
use rundos_pc::Host;

use crate::debugging::DebugOptions;
use crate::frontend::{Frontend, FrontendOptions, StandardStreams};
use crate::launch::{self, Drives};
use crate::options::Options;
use crate::{Error, status};

/// The real host and its drives.
pub struct Outside {
    pub frontend: Frontend,
    /// A replay has none.
    drives: Option<Drives>,
}

impl Outside {
    /// What a replay needs to print the same as this run.
    pub fn annex_for_replay(&mut self) -> Vec<u8> {
        Vec::new()
    }
}

impl World for Outside {
    fn host(&mut self) -> &mut dyn Host {
        &mut self.frontend
    }

    fn drive(&mut self, drive: u8) -> Option<&mut dyn Drive> {
        self.drives.as_mut()?.get(drive)
    }
}

pub struct Run {
    config: Config,
    pub outside: Outside,
    recording: Option<Recording>,
    stats: bool,
}

impl Run {
    /// Host paths start from `directory`, or else from the current one.
    pub fn prepare(
        options: &Options,
        directory: Option<&Path>,
        streams: StandardStreams,
    ) -> Result<Self, Error> {
        let base = directory.unwrap_or(Path::new(""));
        let (mut config, drives) = launch::configure(options, base)?;
        let title = config.code_page.decode_all(&config.program);
        let frontend = Frontend::new(FrontendOptions { title, streams, ..options.frontend(base) });
        let frontend = frontend.map_err(Error::usage)?;
        config.terminals = frontend.terminals();
        let outside = Outside { frontend, drives: Some(drives) };
        Ok(Self { config, outside, recording: None, stats: options.machine.stats })
    }

    pub fn prepare_replay(options: &Options, recording: Recording) -> Result<Self, Error> {
        let mut config = recording.config.clone();
        config.cpu.engine = options.machine.engine.unwrap_or(config.cpu.engine);
        let (code_page, title) = (config.code_page, config.code_page.decode_all(&config.program));
        let given = options.frontend(Path::new(""));
        let frontend = Frontend::new(FrontendOptions { title, code_page, ..given });
        let outside = Outside { frontend: frontend.map_err(Error::usage)?, drives: None };
        Ok(Self { config, outside, recording: Some(recording), stats: options.machine.stats })
    }

    pub fn execute(
        &mut self,
        debugging: &DebugOptions,
        dispose: fn(Finished),
    ) -> Result<u8, Error> {
        let started = Instant::now();
        let (outcome, run) =
            debugging.drive(&self.config, self.recording.take(), &mut self.outside)?;
        let status = self.conclude(&run, &outcome, started);
        dispose(run);
        status
    }

    fn conclude(
        &mut self,
        Finished { machine, report, failures, .. }: &Finished,
        outcome: &Outcome,
        started: Instant,
    ) -> Result<u8, Error> {
        let frontend = &mut self.outside.frontend;
        let finished = frontend.finish(&machine.pc.screen());
        let (mut code, message) = status::of(outcome, machine);
        if let Outcome::Stopped(
            reason @ (StopReason::Unloadable { .. }
            | StopReason::Driver { .. }
            | StopReason::NoRoom),
        ) = outcome
        {
            return Err(Error::new(code, reason));
        }
        message.iter().chain(report).for_each(|line| frontend.notice(line));
        if (1..128).contains(&code) || code > 160 {
            let hint = self.outside.drives.as_mut().and_then(Drives::lf_hint);
            hint.inspect(|hint| frontend.notice(hint));
        }
        for failure in failures.iter().cloned().chain(finished.err().map(|error| error.to_string()))
        {
            frontend.notice(&failure);
            code = if code == 0 { status::FAILED } else { code };
        }
        if self.stats {
            let (count, seconds) = (machine.pc.cpu.instructions(), started.elapsed().as_secs_f64());
            let mips = count as f64 / seconds / 1e6;
            frontend.notice(&format!("{count} instructions in {seconds:.3} s, {mips:.1} MIPS"));
        }
        frontend.flush();
        Ok(code)
    }
}
