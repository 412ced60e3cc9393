//! The options for tracing, debugging, recording and profiling.

use std::path::PathBuf;
use std::rc::Rc;

use clap::builder::{PossibleValuesParser, TypedValueParser};
use clap::parser::ValueSource;
use rundos_debug::debugger::dap::Client;
use rundos_debug::trace::{Category, Format, TraceRange, names_a_call};

/// A recording has these in it.
const RECORDED: [&str; 17] = [
    "program",
    "line",
    "drives",
    "cwd",
    "crlf",
    "port_out",
    "port_in",
    "variables",
    "dos_version",
    "codepage",
    "devices",
    "load_segment",
    "cpu",
    "no_fpu",
    "memory",
    "clock",
    "mips",
];

/// A replay has no use for these either, but releases have taken them beside `--replay`.
const IGNORED_IN_REPLAY: [&str; 12] = [
    "directory",
    "build",
    "long_names",
    "extended_memory",
    "no_xms",
    "no_ems",
    "no_dpmi",
    "no_sound",
    "console",
    "response_file",
    "errexit",
    "gnu_errors",
];

const DEBUGGERS: [&str; 4] = ["debug", "debug_script", "gdb", "dap"];
/// Each of these drives the run in its own way.
const OTHER_TOOLS: [&str; 5] = ["profile", "profile_file", "coverage", "check", "elf"];

#[derive(clap::Args, Debug, Default)]
#[command(next_help_heading = "Debugging")]
#[group(skip)]
pub struct DebugOptions {
    /// Show calls, port accesses or instructions as they happen, or a summary of the files used
    #[arg(long, value_name = "KINDS", value_delimiter = ',', value_parser = category())]
    pub trace: Vec<Category>,
    /// Write the trace here instead of to standard error
    #[arg(long, value_name = "FILE", requires = "trace")]
    pub trace_file: Option<PathBuf>,
    /// json is JSON Lines [default: text]
    #[arg(long, value_name = "FORMAT", requires = "trace", value_parser = format())]
    pub trace_format: Option<Format>,
    /// Trace only these calls, as in 'open,fcb_*', or all but some, as in '!write*'
    #[arg(long, value_name = "NAMES", value_delimiter = ',', requires = "trace")]
    #[arg(value_parser = call_pattern)]
    pub trace_calls: Vec<String>,
    /// Trace only the calls that fail
    #[arg(long, requires = "trace")]
    pub trace_failed: bool,
    /// Trace only these processes, as in 'C1,C2', or all but some, as in '!LINK'
    #[arg(long, value_name = "NAMES", value_delimiter = ',', requires = "trace")]
    #[arg(value_parser = process_pattern)]
    pub trace_process: Vec<String>,
    /// Add file positions, buffer addresses, memory operands and addresses relative to the program
    #[arg(long, requires = "trace")]
    pub trace_verbose: bool,
    /// Show all the data of each read and write
    #[arg(long, requires = "trace")]
    pub trace_data: bool,
    /// Trace only the instructions of a function, or from FIRST-LAST, as in 1A2B:0100-01FF
    #[arg(long, value_name = "RANGES", value_delimiter = ',', requires = "trace")]
    pub trace_range: Vec<TraceRange>,

    /// Start at the debugger's prompt
    #[arg(long)]
    pub debug: bool,
    /// Run debugger commands from a file
    #[arg(long, value_name = "FILE")]
    pub debug_script: Option<PathBuf>,
    /// Wait for GDB on 127.0.0.1; port 0 picks a free one
    #[arg(long, value_name = "PORT", conflicts_with_all = ["debug", "debug_script"])]
    pub gdb: Option<u16>,
    /// Speak the Debug Adapter Protocol on standard input and output, for an editor
    #[arg(long, conflicts_with_all = ["debug", "debug_script", "gdb"])]
    pub dap: bool,
    /// Once it has asked for a run.
    #[arg(skip)]
    pub editor: Option<Rc<Client>>,
    /// Write the ELF file that GDB is given, and run nothing
    #[arg(long, value_name = "FILE", conflicts_with_all = DEBUGGERS)]
    #[arg(conflicts_with_all = ["profile", "profile_file", "coverage", "check", "record"])]
    pub elf: Option<PathBuf>,
    /// List the routines that ran the most instructions
    #[arg(long, conflicts_with_all = DEBUGGERS)]
    pub profile: bool,
    /// Write the profile and its call graph in Callgrind's format
    #[arg(long, value_name = "FILE", conflicts_with_all = DEBUGGERS)]
    pub profile_file: Option<PathBuf>,
    /// Write how often each line and function ran, in lcov's format
    #[arg(long, value_name = "FILE", conflicts_with_all = DEBUGGERS)]
    pub coverage: Option<PathBuf>,
    /// Report misuse of memory where it happens
    #[arg(long)]
    pub check: bool,

    /// Run a packed program as far as its real entry point, and write it unpacked to a new file
    #[arg(long, value_name = "FILE", conflicts_with_all = DEBUGGERS, conflicts_with_all = OTHER_TOOLS)]
    #[arg(conflicts_with_all = ["trace", "export", "record", "replay"])]
    pub unpack: Option<PathBuf>,
    /// Add the code that ran, its functions and their calls to a JSON file, for a disassembler
    #[arg(long, value_name = "FILE", conflicts_with_all = DEBUGGERS, conflicts_with_all = OTHER_TOOLS)]
    pub export: Option<PathBuf>,

    /// Save all that the run gets from outside, the contents of files included
    #[arg(long, value_name = "FILE")]
    pub record: Option<PathBuf>,
    /// Repeat a recorded run exactly, with no other file needed
    #[arg(long, value_name = "FILE", conflicts_with_all = RECORDED)]
    #[arg(conflicts_with_all = ["keys", "record", "depfile"])]
    pub replay: Option<PathBuf>,
}

/// A warning for each option in `matches` that a replay would ignore.
pub fn replay_warnings(matches: &clap::ArgMatches) -> Vec<String> {
    let is_given = |id: &&str| matches.value_source(id) == Some(ValueSource::CommandLine);
    let warning = |id: &str| format!("--{} has no effect on a replay", id.replace('_', "-"));
    let ignored = is_given(&"replay").then_some(IGNORED_IN_REPLAY).into_iter().flatten();
    ignored.filter(is_given).map(warning).collect()
}

fn category() -> impl TypedValueParser<Value = Category> {
    PossibleValuesParser::new(Category::ALL.map(Category::name)).try_map(|name| {
        Category::ALL.into_iter().find(|known| known.name() == name).ok_or("unknown kind")
    })
}

fn format() -> impl TypedValueParser<Value = Format> {
    PossibleValuesParser::new(["text", "json"])
        .map(|name| if name == "json" { Format::Json } else { Format::Text })
}

fn call_pattern(pattern: &str) -> Result<String, &'static str> {
    match names_a_call(pattern) {
        true => Ok(pattern.to_owned()),
        false => Err("no call has such a name; a trace without this option shows the names"),
    }
}

/// A process has the name of its program, without the extension.
fn process_pattern(pattern: &str) -> Result<String, &'static str> {
    let stem = pattern.split('.').next().filter(|stem| !matches!(*stem, "" | "!"));
    stem.map(str::to_owned).ok_or("give the name of a program")
}
