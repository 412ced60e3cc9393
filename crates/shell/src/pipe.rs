//! Splitting a line into the commands of a pipeline, and the files that stand for its pipes.

use rundos_fs::Attributes;

use crate::arguments::take_path;
use crate::dos::workspace::{BUFFER, PATH};
use crate::dos::{Dos, STDOUT};
use crate::environment::Environment;
use crate::failure::{Failure, Recover, Result};
use crate::paths;
use crate::syntax::{skip_delimiters, syntax_error};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Writing {
    Anew,
    Appending,
    Pipe,
}

/// One command of a pipeline.
#[derive(Clone, Default)]
pub struct Stage {
    pub command: Vec<u8>,
    pub input: Option<Vec<u8>>,
    pub output: Option<(Vec<u8>, Writing)>,
}

/// Takes the name of a file off the line, after `<` or `>`.
fn take_target(dos: &mut Dos, line: &mut &[u8]) -> Result<Vec<u8>> {
    let (path, rest) = take_path(dos, skip_delimiters(line), b"<>|/")?;
    *line = rest;
    if path.is_empty() {
        Err(syntax_error())
    } else {
        Ok(paths::without_device_colon(&path).into())
    }
}

/// Takes out the redirections, wherever they stand outside quotes, and splits at each `|`.
pub fn stages(dos: &mut Dos, mut line: &[u8]) -> Result<Vec<Stage>> {
    let (mut stages, mut stage) = (Vec::new(), Stage::default());
    while let Some((&byte, rest)) = line.split_first() {
        let start = std::mem::replace(&mut line, rest);
        match byte {
            b'"' => {
                let quoted = rest.iter().position(|&byte| byte == b'"').map_or(0, |end| end + 1);
                stage.command.push(byte);
                stage.command.extend_from_slice(&rest[..quoted]);
                line = &rest[quoted..];
            }
            b'<' => stage.input = Some(take_target(dos, &mut line)?),
            b'>' => {
                let writing =
                    if rest.starts_with(b">") { Writing::Appending } else { Writing::Anew };
                line = rest.strip_prefix(b">").unwrap_or(rest);
                stage.output = Some((take_target(dos, &mut line)?, writing));
            }
            b'|' => stages.push(std::mem::take(&mut stage)),
            _ => {
                let character = dos.first_page().characters(start).next().unwrap_or_default();
                stage.command.extend_from_slice(character);
                line = &start[character.len()..];
            }
        }
    }
    stages.push(stage);
    let has_gap = stages.iter().any(|stage| skip_delimiters(&stage.command).is_empty());
    if has_gap && stages.len() > 1 { Err(syntax_error()) } else { Ok(stages) }
}

/// Makes an empty file, hidden so that `DIR | SORT` does not list it. Returns its full path.
pub fn create(dos: &mut Dos, environment: &Environment) -> Result<Vec<u8>> {
    const NAME_LENGTH: usize = 13;
    let scratch = dos.services().scratch_drive.map(paths::root);
    let places = [scratch.as_deref(), environment.get("TEMP"), Some(b"."), Some(b"C:\\")];
    for directory in places.into_iter().flatten() {
        let Some(directory) = dos.true_name(directory).optional()? else { continue };
        let template = [dos.paths().join(&directory, b""), vec![0; NAME_LENGTH]].concat();
        let created = dos.once(|dos| {
            let handle = dos.call_path(0x5A00, Attributes::HIDDEN.bits().into(), &template)?.ax();
            dos.close(handle)?;
            Ok(dos.text_at(PATH))
        });
        if let Some(path) = created.optional()? {
            return Ok(path);
        }
    }
    Err(Failure::NotRun(
        1,
        "Cannot make a file for the pipe; set TEMP to a writable directory".into(),
    ))
}

/// Fails if the pipe on standard output takes no more. Few programs look at what a write returns.
pub fn check_room(dos: &mut Dos) -> Result<()> {
    let length = dos.seek_end(STDOUT, 0)?;
    match dos.write(STDOUT, b"\0").caught()? {
        Ok(()) => {
            dos.seek(STDOUT, 0, length as i32)?;
            dos.write_from(STDOUT, dos.at(BUFFER), 0)
        }
        Err(Failure::Break) => Err(Failure::Break),
        Err(_) => Err(Failure::NotRun(1, "Insufficient disk space for the pipe".into())),
    }
}
