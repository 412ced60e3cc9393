//! Options for keys, streams, ports and the display.

use std::ffi::OsStr;
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};

use clap::builder::{OsStringValueParser, TypedValueParser};
use rundos_pc::Stream;

use super::{Options, assignment};
use crate::frontend::{DisplayMode, FrontendOptions, Port};

#[derive(Clone, Debug, clap::Args)]
pub struct IoOptions {
    /// Type ahead, e.g. '"dir" Enter Alt-F /W18 Esc'
    #[arg(
        long,
        value_name = "SCRIPT",
        allow_hyphen_values = true,
        help_heading = "Input and output"
    )]
    pub keys: Option<String>,
    /// Use UTF-8 and LF on redirected streams
    #[arg(long, help_heading = "Input and output")]
    pub text: bool,
    /// Print the tools' diagnostics as file:line: error: text, with host paths
    #[arg(long, help_heading = "Input and output")]
    pub gnu_errors: bool,
    /// Make the standard handles CON even with no terminal, for scripted full-screen runs
    #[arg(long, help_heading = "Input and output")]
    pub console: bool,
    /// Where to show the screen
    #[arg(long, value_enum, default_value_t, help_heading = "Input and output")]
    pub display: DisplayMode,
    /// Save the screen as text when the run ends (- is stdout)
    #[arg(long, value_name = "FILE", help_heading = "Input and output")]
    pub screen_text: Option<PathBuf>,
    /// Save the screen as a picture when the run ends (- is stdout)
    #[arg(long, value_name = "FILE.png", help_heading = "Input and output")]
    pub screenshot: Option<PathBuf>,
    /// Write all sound as 16-bit PCM, with or without a window
    #[arg(long, value_name = "FILE.wav", help_heading = "Input and output")]
    #[arg(value_parser = OsStringValueParser::new().try_map(|text| audio_file(&text)))]
    pub audio_file: Option<PathBuf>,
    /// Append what a port (COM1-4, LPT1-3, AUX, PRN) sends to a host file or pipe
    #[arg(long, value_name = "PORT=PATH", help_heading = "Input and output")]
    #[arg(value_parser = OsStringValueParser::new().try_map(|text| port(&text)))]
    pub port_out: Vec<(Stream, PathBuf)>,
    /// Feed a serial port from a host file or pipe
    #[arg(long, value_name = "PORT=PATH", help_heading = "Input and output")]
    #[arg(value_parser = OsStringValueParser::new().try_map(|text| serial_port(&text)))]
    pub port_in: Vec<(Stream, PathBuf)>,
}

impl Options {
    /// Host paths start from `base`.
    pub fn frontend(&self, base: &Path) -> FrontendOptions {
        let mut ports: Vec<Port> = Vec::new();
        for &(stream, _) in self.io.port_in.iter().chain(&self.io.port_out) {
            let [input, output] = [&self.io.port_in, &self.io.port_out].map(|given| {
                given.iter().rfind(|(own, _)| *own == stream).map(|(_, path)| base.join(path))
            });
            if ports.iter().all(|port| port.stream != stream) {
                ports.push(Port { stream, input, output });
            }
        }
        let place = |path: &Path| if path == "-" { path.to_owned() } else { base.join(path) };
        FrontendOptions {
            display: self.io.display,
            text: self.io.text,
            console: self.io.console,
            has_key_script: self.io.keys.is_some(),
            has_next_disk: !self.files.next_disks.is_empty(),
            code_page: self.dos.codepage,
            timeout: self.machine.timeout,
            ports,
            screen_text: self.io.screen_text.as_deref().map(place),
            screenshot: self.io.screenshot.as_deref().map(place),
            audio_file: self.io.audio_file.as_deref().map(|path| base.join(path)),
            is_muted: self.machine.no_sound,
            ..FrontendOptions::default()
        }
    }
}

fn port(text: &OsStr) -> Result<(Stream, PathBuf), &'static str> {
    let (name, path) =
        assignment(text).ok_or("write a port, = and a path, as in LPT1=listing.txt")?;
    let stream = match name[..] {
        [b'A', b'U', b'X'] => Stream::Serial(0),
        [b'P', b'R', b'N'] => Stream::Printer(0),
        [b'C', b'O', b'M', digit @ b'1'..=b'4'] => Stream::Serial(digit - b'1'),
        [b'L', b'P', b'T', digit @ b'1'..=b'3'] => Stream::Printer(digit - b'1'),
        _ => return Err("the ports are COM1 to COM4, LPT1 to LPT3, AUX and PRN"),
    };
    Ok((stream, OsStr::from_bytes(path).into()))
}

fn serial_port(text: &OsStr) -> Result<(Stream, PathBuf), &'static str> {
    match port(text)? {
        (Stream::Printer(_), _) => Err("a printer port has no input"),
        serial => Ok(serial),
    }
}

fn audio_file(text: &OsStr) -> Result<PathBuf, &'static str> {
    match text.as_bytes() {
        b"" | b"-" => Err("name a file or a pipe; standard output is the program's"),
        _ => Ok(text.into()),
    }
}
