//! `--dap`: the protocol takes over standard input and output, and the run gets pipes in their place.

use std::ffi::OsString;
use std::fs::File;
use std::io::{self, PipeReader, Read};
use std::os::fd::AsFd;
use std::path::Path;
use std::rc::Rc;

use rundos_debug::debugger::dap::{Client, Launch};
use rustix::event::{PollFd, PollFlags, poll};
use rustix::stdio;

use crate::Error;

/// No pipe holds more, so one read of this size takes all that was written before it.
const PIPE_SIZE: u64 = 1 << 20;

/// One of the run's output streams.
struct Tap {
    category: &'static str,
    pipe: PipeReader,
    /// The start of a character whose rest has not come.
    bytes: Vec<u8>,
}

impl Tap {
    fn take(&mut self) -> Option<(&'static str, String)> {
        // It ends in an error, when the pipe would block.
        (&self.pipe).take(PIPE_SIZE).read_to_end(&mut self.bytes).ok();
        let last = self.bytes.utf8_chunks().last().map_or(0, |chunk| chunk.invalid().len());
        let whole: Vec<_> = self.bytes.drain(..self.bytes.len() - last).collect();
        (!whole.is_empty()).then(|| (self.category, String::from_utf8_lossy(&whole).into_owned()))
    }
}

fn connect() -> io::Result<Client> {
    let requests = File::from(stdio::stdin().try_clone_to_owned()?);
    let responses = File::from(stdio::stdout().try_clone_to_owned()?);
    let [(input, keyboard), (output, to_output), (error, to_error)] =
        [io::pipe()?, io::pipe()?, io::pipe()?];
    let watched = [output.try_clone()?, error.try_clone()?];
    watched.iter().try_for_each(|pipe| rustix::io::ioctl_fionbio(pipe, true))?;
    stdio::dup2_stdin(input)?;
    stdio::dup2_stdout(to_output)?;
    stdio::dup2_stderr(to_error)?;
    let mut taps = [("stdout", output), ("stderr", error)].map(|(category, pipe)| Tap {
        category,
        pipe,
        bytes: Vec::new(),
    });
    let printed = Box::new(move || taps.iter_mut().filter_map(Tap::take).collect());
    let client = Client::connect(requests, responses, printed, keyboard);
    let messenger = client.messenger.clone();
    std::thread::spawn(move || {
        loop {
            poll(&mut watched.each_ref().map(|pipe| PollFd::new(pipe, PollFlags::IN)), None).ok();
            messenger.pass_on_output();
        }
    });
    Ok(client)
}

/// Enters the launch's directory, and gives its command line.
fn prepare(launch: Launch) -> Result<Vec<OsString>, Error> {
    let failure =
        |key: &str, path: &Path, error| Error::usage(format!("{key} {}: {error}", path.display()));
    let home = launch.program.as_deref().map(Path::new).filter(|path| path.is_absolute());
    if let Some(directory) = launch.cwd.as_deref().or(home.and_then(Path::parent)) {
        std::env::set_current_dir(directory).map_err(|error| failure("cwd", directory, error))?;
    }
    if let Some(path) = &launch.stdin {
        let opened = File::open(path).and_then(|file| Ok(stdio::dup2_stdin(file.as_fd())?));
        opened.map_err(|error| failure("stdin", path, error))?;
    }
    // A C library holds its output back unless that goes to the console.
    let is_replay = launch.options.iter().any(|option| option.starts_with("--replay"));
    let console = (launch.stdin.is_none() && !is_replay).then_some("--console");
    let own = ["--text"].into_iter().chain(console).map(OsString::from);
    let program = launch.program.map(|program| ["--".to_owned(), program]).into_iter().flatten();
    let given = launch.options.into_iter().chain(program).chain(launch.args).map(OsString::from);
    Ok(own.chain(std::env::args_os().skip(1)).chain(given).collect())
}

/// `run` does as the words of a command line say. The editor gets its status.
pub fn serve_editor(
    run: impl FnOnce(Vec<OsString>, Rc<Client>) -> Result<u8, Error>,
) -> Result<u8, Error> {
    let client = Rc::new(connect().map_err(|error| Error::usage(format!("--dap: {error}")))?);
    if let Some(launch) = client.await_launch() {
        let outcome = prepare(launch).and_then(|words| run(words, client.clone()));
        client.conclude(outcome.map_err(|error| error.to_string()));
    }
    Ok(0)
}
