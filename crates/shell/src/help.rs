//! HELP and `/?`.

use crate::arguments::Arguments;
use crate::dos::Dos;
use crate::failure::{Failure, Result};

/// Each topic has a heading with its names, then a summary of one line, then the details.
const TOPICS: &str = include_str!("help.txt");

fn topics() -> impl Iterator<Item = (&'static str, &'static str)> {
    TOPICS.split("# ").filter_map(|topic| topic.split_once('\n'))
}

pub fn is_wanted(tail: &[u8]) -> bool {
    tail.trim_ascii() == b"/?"
}

pub fn show(dos: &mut Dos, name: &[u8]) -> Result<()> {
    let is_it = |own: &str| name.eq_ignore_ascii_case(own.as_bytes());
    match topics().find(|(names, _)| names.split(' ').any(is_it)) {
        Some((_, text)) => dos.print(text.replace('\n', "\r\n")),
        None => Err(Failure::Message(format!("No help for {}", dos.shown(name)?))),
    }
}

pub fn help(dos: &mut Dos, tail: &[u8]) -> Result<u8> {
    let summary = |(names, text): (&str, &str)| {
        format!("{names:12} {}\r\n", text.lines().next().unwrap_or_default())
    };
    match Arguments::optional(dos, tail)? {
        Some(name) => show(dos, &name)?,
        None => dos.print(topics().map(summary).collect::<String>())?,
    }
    Ok(0)
}
