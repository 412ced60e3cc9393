//! What a front end is asked to do.

use std::path::PathBuf;
use std::time::Duration;

use rundos_pc::Stream;
use rundos_roms::CodePage;

/// Where the DOS screen is shown.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, clap::ValueEnum)]
pub enum DisplayMode {
    /// A stream, until the program takes over the screen
    #[default]
    Auto,
    /// Only what the program prints
    Stream,
    /// The whole screen, in the terminal
    Terminal,
    /// The whole screen, in a window
    Window,
}

#[derive(Clone, Debug, Default)]
pub enum StandardStreams {
    /// This process's own, with its terminal and its signals.
    #[default]
    Process,
    /// Output is captured, and nothing about the process changes.
    Memory { input: Vec<u8> },
}

/// The host files behind a serial or printer port.
#[derive(Clone, Debug)]
pub struct Port {
    pub stream: Stream,
    pub input: Option<PathBuf>,
    /// Created if missing, and appended to.
    pub output: Option<PathBuf>,
}

#[derive(Clone, Debug, Default)]
pub struct FrontendOptions {
    pub display: DisplayMode,
    /// UTF-8 and LF on the standard streams that are not terminals.
    pub text: bool,
    /// The standard handles are CON, whatever they are on the host.
    pub console: bool,
    /// A script types the keys, so standard input is CON even if it is /dev/null.
    pub has_key_script: bool,
    /// Disks wait their turn, so there is a hot key.
    pub has_next_disk: bool,
    pub code_page: CodePage,
    pub timeout: Option<Duration>,
    pub ports: Vec<Port>,
    /// Where to save the last screen as text; `-` is standard output.
    pub screen_text: Option<PathBuf>,
    /// Where to save the last screen as a PNG; `-` is standard output.
    pub screenshot: Option<PathBuf>,
    pub audio_file: Option<PathBuf>,
    /// Nothing is played on the host's audio device.
    pub is_muted: bool,
    pub streams: StandardStreams,
    /// The program's name, for the window's title.
    pub title: String,
}
