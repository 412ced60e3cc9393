//! The real outside of a machine: host streams, a terminal, a window, the clock and signals.

mod audio;
mod capture;
mod descriptor;
mod display;
mod events;
mod host;
mod options;
mod signals;
pub(crate) mod streams;
mod terminal;
mod watchdog;
#[cfg_attr(not(feature = "window"), path = "window/absent.rs")]
mod window;

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::time::Duration;
use std::{fs, io, mem};

use rundos_pc::{Screen, Stream};
use rundos_roms::CodePage;

use self::audio::Audio;
use self::descriptor::Kind;
use self::display::Display;
use self::events::Events;
pub use self::options::{DisplayMode, FrontendOptions, Port, StandardStreams};
pub use self::signals::{limit_start, pass_on_interrupt};
use self::streams::Streams;
use self::watchdog::Watchdog;

/// Notices beyond this many, while the screen is drawn, are dropped.
const MOST_HELD_NOTICES: usize = 100;

pub struct Frontend {
    watchdog: Watchdog,
    streams: Streams,
    display: Display,
    audio: Audio,
    events: Events,
    code_page: CodePage,
    is_all_console: bool,
    has_key_script: bool,
    screen_text: Option<PathBuf>,
    screenshot: Option<PathBuf>,
    /// Notices for a terminal that is showing the screen.
    held_notices: Vec<String>,
    /// When the terminal and window are next asked for input, in run time.
    next_collection: Duration,
    has_just_stopped: bool,
    has_hung_up: bool,
    /// Whether standard output has had anything but white space.
    has_printed: bool,
    /// Whether the terminal's cursor is after something that the guest printed.
    is_mid_line: bool,
    /// Whether the last read of standard input found nothing yet.
    awaits_data: bool,
    pauses: u64,
    /// Set whenever the program waits for input, for the owner to take.
    pub pause: Option<rundos_fs::Pause>,
}

impl Frontend {
    pub fn new(options: FrontendOptions) -> io::Result<Self> {
        let is_process = matches!(options.streams, StandardStreams::Process);
        let watchdog = Watchdog::new(options.timeout, is_process);
        let mut streams = Streams::new(&options.streams, options.text);
        options.ports.iter().try_for_each(|port| streams.attach(port, &watchdog))?;
        Ok(Self {
            display: Display::new(&options, streams.standard_kinds)?,
            audio: Audio::new(&options)?,
            watchdog,
            streams,
            events: Events::new(options.has_next_disk),
            code_page: options.code_page,
            is_all_console: options.console,
            has_key_script: options.has_key_script,
            screen_text: options.screen_text,
            screenshot: options.screenshot,
            held_notices: Vec::new(),
            next_collection: Duration::ZERO,
            has_just_stopped: false,
            has_hung_up: false,
            has_printed: false,
            is_mid_line: false,
            awaits_data: false,
            pauses: 0,
            pause: None,
        })
    }

    /// Which of handles 0, 1 and 2 DOS should see as CON.
    pub fn terminals(&self) -> [bool; 3] {
        let is_console = self.display.is_console();
        let [input, output, error] = self.streams.standard_kinds;
        let shows = |kind| kind == Kind::Terminal || (is_console && kind != Kind::File);
        let has_other_keys = is_console || self.has_key_script;
        let types = input == Kind::Terminal || (has_other_keys && input == Kind::Device);
        [types, shows(output), shows(error)].map(|is_con| is_con || self.is_all_console)
    }

    /// For `--build`, which shows host paths in the output.
    pub fn streams(&mut self) -> &mut Streams {
        &mut self.streams
    }

    /// Why the run should end, if it should. It takes no event.
    pub fn pending_stop(&self) -> Option<rundos_pc::StopRequest> {
        self.watchdog.stop()
    }

    /// How often the program has had to wait for input.
    pub fn pauses(&self) -> u64 {
        self.pauses
    }

    /// Makes Ctrl-C and SIGINT set `flag` instead of ending the run.
    pub fn divert_interrupts(&mut self, flag: Arc<AtomicBool>) {
        signals::divert_interrupts(flag);
    }

    /// Hands the terminal to a prompt, and stops the clock and the time-out.
    pub fn lend_terminal(&mut self) {
        self.streams.settle(&self.watchdog);
        self.display.terminal.release();
        self.display.is_lent = true;
        self.audio.pause();
        self.release_notices();
        self.start_line();
        self.watchdog.pause();
    }

    pub fn reclaim_terminal(&mut self) {
        self.display.is_lent = false;
        self.watchdog.resume();
    }

    /// Writes out what is buffered, so that other output to the same place comes after it.
    pub fn flush(&mut self) {
        self.streams.flush(&self.watchdog);
        self.report_problems();
    }

    /// Flushes the streams, restores the terminal and saves the screen and the sound.
    /// Fails if output was lost or those could not be saved.
    pub fn finish(&mut self, screen: &Screen<'_>) -> io::Result<()> {
        self.watchdog.stand_down();
        self.streams.settle(&self.watchdog);
        let was_shown = self.display.close(screen, &self.watchdog);
        let prints_screen = [&self.screen_text, &self.screenshot]
            .iter()
            .any(|path| path.as_deref().is_some_and(is_standard_output));
        let is_unseen = !(was_shown || prints_screen || self.has_printed || screen.is_graphics());
        if is_unseen && screen.has_unstreamed_output() {
            self.streams.print(Stream::Output, screen.text().as_bytes(), &self.watchdog);
        }
        let text = self.screen_text.take().map(|path| self.save(&path, screen.text().as_bytes()));
        let image =
            self.screenshot.take().map(|path| self.save(&path, &capture::png(&screen.render())?));
        let sound = self.audio.finish();
        self.release_notices();
        self.report_problems();
        text.into_iter().chain(image).chain([sound]).collect::<io::Result<()>>()?;
        match self.streams.has_lost_output() {
            true => Err(io::Error::other("some of the program's output was not written")),
            false => Ok(()),
        }
    }

    fn save(&mut self, path: &Path, contents: &[u8]) -> io::Result<()> {
        if is_standard_output(path) {
            self.streams.print(Stream::Output, contents, &self.watchdog);
            return Ok(());
        }
        fs::write(path, contents).map_err(|error| {
            let message = format!("cannot save the screen as {}: {error}", path.display());
            io::Error::new(error.kind(), message)
        })
    }

    /// Standard output and standard error, with streams in memory.
    pub fn take_captured(&mut self) -> (Vec<u8>, Vec<u8>) {
        let [output, error] = [Stream::Output, Stream::Error].map(|stream| {
            let writer = self.streams.writer(stream, &self.watchdog);
            writer.map(|writer| writer.take_captured()).unwrap_or_default()
        });
        (output, error)
    }

    fn errors_reach_terminal(&self) -> bool {
        self.streams.standard_kinds[2] == Kind::Terminal
    }

    fn start_line(&mut self) {
        if self.errors_reach_terminal() && mem::take(&mut self.is_mid_line) {
            self.streams.print(Stream::Error, b"\n", &self.watchdog);
        }
    }

    fn tell(&mut self, message: &str) {
        let message = escape_controls(message);
        if !(self.display.terminal.is_drawing() && self.errors_reach_terminal()) {
            self.start_line();
            let line = format!("rundos: {message}\n");
            return self.streams.print(Stream::Error, line.as_bytes(), &self.watchdog);
        }
        self.display.terminal.tell(&message);
        if self.held_notices.len() < MOST_HELD_NOTICES {
            self.held_notices.push(message);
        }
    }

    fn release_notices(&mut self) {
        for message in mem::take(&mut self.held_notices) {
            self.tell(&message);
        }
    }

    fn report_problems(&mut self) {
        while let Some(problem) =
            self.display.problem.take().or_else(|| self.streams.take_problem())
        {
            self.tell(&problem);
        }
    }
}

fn is_standard_output(path: &Path) -> bool {
    path == Path::new("-")
}

/// Messages quote the guest, which must not be able to command the terminal through them.
pub fn escape_controls(message: &str) -> String {
    let mut escaped = String::new();
    for character in message.chars() {
        match character.is_control() {
            true => escaped.extend(character.escape_default()),
            false => escaped.push(character),
        }
    }
    escaped
}
