//! The built-in commands.

mod clock;
mod condition;
mod control;
mod copy;
mod ctty;
mod dir;
mod files;
mod loops;
mod places;
mod settings;

pub use self::clock::{date_text, parse_date, time_text};
pub use self::condition::command_after_condition;
pub use self::copy::copy_file;
pub use self::ctty::{end_redirection, release_device};
pub use self::files::{for_each_match, not_found};
pub use self::loops::Loop;
pub use self::places::select_drive;
pub use self::settings::version_text;
use crate::dos::Dos;
use crate::failure::Result;
use crate::help;
use crate::interpreter::State;

/// Each takes the text after the command's name.
#[derive(Clone, Copy)]
enum Handler {
    Plain(fn(&mut Dos, &[u8]) -> Result<()>),
    /// It may change files, and so the running batch file.
    Writing(fn(&mut Dos, &[u8]) -> Result<()>),
    /// It also takes files away, and so must be in the directory that was meant.
    Removing(fn(&mut Dos, &[u8]) -> Result<()>),
    Stateful(fn(&mut Dos, &mut State, &[u8]) -> Result<()>),
}

use Handler::{Plain, Removing, Stateful, Writing};

const COMMANDS: &[(&str, Handler)] = &[
    ("BREAK", Plain(settings::break_checking)),
    ("CALL", Stateful(control::call)),
    ("CD", Stateful(places::change_directory)),
    ("CHCP", Plain(settings::code_page)),
    ("CHDIR", Stateful(places::change_directory)),
    ("CLS", Plain(settings::clear_screen)),
    ("COPY", Writing(copy::copy)),
    ("CTTY", Stateful(ctty::ctty)),
    ("DATE", Plain(clock::date)),
    ("DEL", Removing(files::delete)),
    ("DIR", Stateful(dir::dir)),
    ("ECHO", Stateful(control::echo)),
    ("ERASE", Removing(files::delete)),
    ("EXIT", Stateful(control::exit)),
    ("FOR", Stateful(loops::start_loop)),
    ("GOTO", Stateful(control::go_to)),
    ("IF", Stateful(condition::condition)),
    ("KEYSTACK", Plain(settings::key_stack)),
    ("LH", Stateful(control::load_high)),
    ("LOADHIGH", Stateful(control::load_high)),
    ("MD", Plain(files::make_directory)),
    ("MKDIR", Plain(files::make_directory)),
    ("PATH", Stateful(settings::path)),
    ("PAUSE", Writing(|dos, _| dos.pause())),
    ("PROMPT", Stateful(settings::prompt)),
    ("RD", Plain(files::remove_directory)),
    ("REM", Plain(|_, _| Ok(()))),
    ("REN", Removing(files::rename)),
    ("RENAME", Removing(files::rename)),
    ("RMDIR", Plain(files::remove_directory)),
    ("SET", Stateful(settings::set)),
    ("SHIFT", Stateful(control::shift)),
    ("TIME", Plain(clock::time)),
    ("TRUENAME", Plain(files::true_name)),
    ("TYPE", Plain(files::show)),
    ("VER", Plain(settings::version)),
    ("VERIFY", Plain(settings::verify)),
    ("VOL", Plain(dir::volume)),
];

pub fn names() -> impl Iterator<Item = &'static [u8]> {
    COMMANDS.iter().map(|(name, _)| name.as_bytes())
}

#[derive(Clone, Copy)]
pub struct Command(&'static (&'static str, Handler));

impl Command {
    pub fn named(name: &[u8]) -> Option<Self> {
        COMMANDS.iter().find(|(own, _)| name.eq_ignore_ascii_case(own.as_bytes())).map(Self)
    }

    pub fn run(self, dos: &mut Dos, state: &mut State, text: &[u8]) -> Result<()> {
        match *self.0 {
            (name, _) if help::is_wanted(text) => help::show(dos, name.as_bytes()),
            (_, Plain(command)) => command(dos, text),
            (_, Writing(command)) => {
                state.files_may_change();
                command(dos, text)
            }
            (_, Removing(command)) => {
                state.check_directory(dos, text)?;
                state.files_may_change();
                command(dos, text)
            }
            (_, Stateful(command)) => command(dos, state, text),
        }
    }
}
