//! The options that describe a run, and the parsers of their values.

use std::ffi::{OsStr, OsString};
use std::os::unix::ffi::OsStrExt;
use std::path::PathBuf;
use std::time::Duration;

use clap::builder::{OsStringValueParser, PossibleValuesParser, TypedValueParser};
use rundos_cpu::{Engine, Model};
use rundos_dos::Version;
use rundos_pc::Stream;
use rundos_roms::CodePage;

use crate::frontend::DisplayMode;

pub const ENGINE_VARIABLE: &str = "RUNDOS_ENGINE";

#[derive(Clone, Debug, clap::Args)]
pub struct Options {
    /// A .COM, .EXE or .BAT, by host or DOS path; all that follows belongs to it
    #[arg(value_names = ["PROGRAM", "ARGS"], num_args = 1.., trailing_var_arg = true)]
    pub program: Vec<OsString>,
    /// Run one line in the built-in shell
    #[arg(short = 'c', value_name = "LINE", conflicts_with = "program")]
    pub line: Option<OsString>,

    /// Mount a host directory or a FAT image; C: is the current directory unless given
    #[arg(long = "drive", value_name = "L=PATH[,ro]", help_heading = "Files")]
    #[arg(value_parser = OsStringValueParser::new().try_map(|text| drive(&text)))]
    pub drives: Vec<DriveOption>,
    /// The DOS directory to start in
    #[arg(long, value_name = "DOSPATH", help_heading = "Files")]
    pub cwd: Option<OsString>,
    /// Show matching files that have LF endings with CR LF, e.g. '*.asm,*.inc'
    #[arg(long, value_name = "GLOBS", value_delimiter = ',', help_heading = "Files")]
    pub crlf: Vec<String>,
    /// Append what a port (COM1-4, LPT1-3, AUX, PRN) sends to a host file or pipe
    #[arg(long, value_name = "PORT=PATH", help_heading = "Files")]
    #[arg(value_parser = OsStringValueParser::new().try_map(|text| port(&text)))]
    pub port_out: Vec<(Stream, PathBuf)>,
    /// Feed a serial port from a host file or pipe
    #[arg(long, value_name = "PORT=PATH", help_heading = "Files")]
    #[arg(value_parser = OsStringValueParser::new().try_map(|text| serial_port(&text)))]
    pub port_in: Vec<(Stream, PathBuf)>,

    /// Set a DOS variable; the host's environment is not passed
    #[arg(long = "env", value_name = "NAME=VALUE", help_heading = "DOS")]
    pub variables: Vec<OsString>,
    /// The version that DOS reports
    #[arg(long, value_name = "X.Y", default_value = "5.0", value_parser = version, help_heading = "DOS")]
    pub dos_version: Version,
    /// 437, 850, 852, 865 or 866
    #[arg(long, value_name = "N", default_value = "437", value_parser = code_page, help_heading = "DOS")]
    pub codepage: CodePage,
    /// Load a character device driver from a host path
    #[arg(long = "device", value_name = "'FILE.SYS [ARGS]'", help_heading = "DOS")]
    pub devices: Vec<OsString>,

    /// The processor, in real mode
    #[arg(long, value_name = "MODEL", default_value = "386", help_heading = "Machine")]
    #[arg(value_parser = choice([
        ("8086", Model::I8086), ("186", Model::I186), ("286", Model::I286), ("386", Model::I386),
    ]))]
    pub cpu: Model,
    /// Leave out the x87 coprocessor
    #[arg(long, help_heading = "Machine")]
    pub no_fpu: bool,
    /// Conventional memory
    #[arg(long, value_name = "KIB", default_value = "640", help_heading = "Machine")]
    #[arg(value_parser = clap::value_parser!(u16).range(32..=640))]
    pub memory: u16,
    /// Start the clock here and advance it by instructions run, for reproducible output
    #[arg(long, value_name = "1991-06-11T13:42:00", value_parser = clock, help_heading = "Machine")]
    pub clock: Option<u64>,
    /// Slow down to this many million instructions a second
    #[arg(long, value_name = "N", value_parser = positive, help_heading = "Machine")]
    pub mips: Option<f64>,
    /// Stop the run after this long, with status 124
    #[arg(long, value_name = "SECONDS", value_parser = seconds, help_heading = "Machine")]
    pub timeout: Option<Duration>,
    /// How to run instructions [default: the fastest on this host]
    #[arg(long, env = ENGINE_VARIABLE, help_heading = "Machine")]
    #[arg(value_parser = choice([("interpreter", Engine::Interpreter), ("translator", Engine::Translator)]))]
    pub engine: Option<Engine>,
    /// Print instructions, time and MIPS on stderr
    #[arg(long, help_heading = "Machine")]
    pub stats: bool,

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
    /// Where to show the screen
    #[arg(long, value_enum, default_value_t, help_heading = "Input and output")]
    pub display: DisplayMode,
    /// Save the screen as text when the run ends (- is stdout)
    #[arg(long, value_name = "FILE", help_heading = "Input and output")]
    pub screen_text: Option<PathBuf>,
    /// Save the screen as a picture when the run ends (- is stdout)
    #[arg(long, value_name = "FILE.png", help_heading = "Input and output")]
    pub screenshot: Option<PathBuf>,
}

impl Options {
    /// What the parser makes of a program and its arguments alone.
    pub fn plain(program: Vec<OsString>) -> Self {
        Self {
            program,
            line: None,
            drives: Vec::new(),
            cwd: None,
            crlf: Vec::new(),
            port_out: Vec::new(),
            port_in: Vec::new(),
            variables: Vec::new(),
            dos_version: Version { major: 5, minor: 0 },
            codepage: CodePage::default(),
            devices: Vec::new(),
            cpu: Model::default(),
            no_fpu: false,
            memory: 640,
            clock: None,
            mips: None,
            timeout: None,
            engine: None,
            stats: false,
            keys: None,
            text: false,
            display: DisplayMode::default(),
            screen_text: None,
            screenshot: None,
        }
    }
}

#[derive(Clone, Debug)]
pub struct DriveOption {
    /// A: is 0.
    pub drive: u8,
    pub path: PathBuf,
    pub read_only: bool,
}

fn choice<T: Copy + Send + Sync + 'static, const N: usize>(
    choices: [(&'static str, T); N],
) -> impl TypedValueParser<Value = T> {
    PossibleValuesParser::new(choices.map(|(name, _)| name)).try_map(move |given| {
        let found = choices.iter().find(|(name, _)| *name == given);
        found.map(|&(_, value)| value).ok_or("unknown choice")
    })
}

/// Splits `NAME=VALUE`. The name is in upper case, without a colon.
fn assignment(text: &OsStr) -> Option<(Vec<u8>, &[u8])> {
    let mut parts = text.as_bytes().splitn(2, |&byte| byte == b'=');
    let (name, value) = (parts.next()?, parts.next().filter(|value| !value.is_empty())?);
    Some((name.strip_suffix(b":").unwrap_or(name).to_ascii_uppercase(), value))
}

fn drive(text: &OsStr) -> Result<DriveOption, &'static str> {
    const FORM: &str = "write a letter, = and a path, as in D=../tools or A=disk.img,ro";
    let (letter, path) = assignment(text).ok_or(FORM)?;
    let [letter @ b'A'..=b'Z'] = letter[..] else { return Err(FORM) };
    let read_only = path.strip_suffix(b",ro");
    let path = OsStr::from_bytes(read_only.unwrap_or(path)).into();
    Ok(DriveOption { drive: letter - b'A', path, read_only: read_only.is_some() })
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

/// 3.3 means 3.30, as it did on the box.
fn version(text: &str) -> Result<Version, &'static str> {
    let (major, minor) = text.split_once('.').unwrap_or((text, "0"));
    match (major.parse(), format!("{minor:0<2}").parse()) {
        (Ok(major @ 1..), Ok(minor @ ..100)) => Ok(Version { major, minor }),
        _ => Err("write a version such as 3.3, 4.01 or 6.22"),
    }
}

fn code_page(text: &str) -> Result<CodePage, &'static str> {
    let page = text.parse().ok().and_then(CodePage::from_number);
    page.ok_or("the code pages are 437, 850, 852, 865 and 866")
}

fn clock(text: &str) -> Result<u64, String> {
    let time = text.parse().map_err(|error: jiff::Error| error.to_string())?;
    rundos_dos::time::since_epoch(time).ok_or_else(|| "DOS knows the years 1980 to 2099".into())
}

fn positive(text: &str) -> Result<f64, &'static str> {
    let number = text.parse().ok().filter(|&number: &f64| number > 0.0 && number.is_finite());
    number.ok_or("write a number above 0")
}

fn seconds(text: &str) -> Result<Duration, &'static str> {
    const CENTURY: f64 = 3.2e9;
    Ok(Duration::from_secs_f64(positive(text)?.min(CENTURY)))
}
