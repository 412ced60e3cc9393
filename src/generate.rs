//! The man page and shell completions, made from the command line's definition.

use std::io::{self, Write};

use clap::{Command, ValueEnum};
use clap_complete::Shell;

const FURTHER_SECTIONS: &str = include_str!("config/sections.roff");

#[derive(Clone, Copy, Debug, ValueEnum)]
pub enum Document {
    Man,
    Bash,
    Zsh,
    Fish,
}

pub fn print(document: Document, mut command: Command) -> io::Result<()> {
    let mut text = Vec::new();
    let mut complete = |shell| clap_complete::generate(shell, &mut command, "rundos", &mut text);
    match document {
        Document::Bash => complete(Shell::Bash),
        Document::Zsh => complete(Shell::Zsh),
        Document::Fish => complete(Shell::Fish),
        Document::Man => {
            clap_mangen::Man::new(command).render(&mut text)?;
            // That is what the text after the options is about.
            let page = String::from_utf8_lossy(&text).replace(".SH EXTRA", ".SH \"EXIT STATUS\"");
            text = page.replace(".SH VERSION", &format!("{FURTHER_SECTIONS}.SH VERSION")).into();
        }
    }
    write_out(&text)
}

/// A reader that has seen enough is no error.
pub fn write_out(text: &[u8]) -> io::Result<()> {
    match io::stdout().write_all(text) {
        Err(error) if error.kind() == io::ErrorKind::BrokenPipe => Ok(()),
        outcome => outcome,
    }
}
