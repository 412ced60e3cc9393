//! Commands for symbols, and for names of the user's own.

use std::path::Path;

use rundos_cpu::FarPtr;
use rundos_fs::matches_glob;

use super::{Debugger, Reply, file_name, no_arguments, or_else};
use crate::Debuggee;
use crate::escape::printable;
use crate::host_file;
use crate::pointer::Pointer;
use crate::symbols::{OwnLabel, dos_path};
use crate::value::{Term, register};

/// Cuts off the last ` KEYWORD REST`.
fn split_at_keyword<'a>(text: &'a str, keyword: &str) -> (&'a str, Option<&'a str>) {
    let keyword = format!(" {keyword} ");
    match text.to_ascii_lowercase().rfind(&keyword) {
        Some(at) => (&text[..at], Some(text[at + keyword.len()..].trim())),
        None => (text, None),
    }
}

impl Debugger<'_> {
    pub(super) fn programs(&mut self, arguments: &str) -> Reply {
        no_arguments(arguments)?;
        let (symbols, page) = (self.timeline.run.symbols(), self.timeline.run.machine.code_page());
        let rows = symbols.programs.list.iter().map(|program| {
            let info = symbols.image_of(program).map(|image| &image.info);
            let count = info.map_or(0, |info| info.labels.len());
            let path = printable(&dos_path(&program.location, page));
            let kind = if program.is_overlay { " (overlay)" } else { "" };
            let format =
                info.map(|info| info.format).filter(|&format| format != Default::default());
            let format =
                format.map(|it| format!(", with {it} debug information")).unwrap_or_default();
            let (psp, image) = (program.psp, program.load_segment);
            format!("{psp:04X}  {image:04X}   {count:>7}  {path}{kind}{format}\n")
        });
        Ok("PSP   Image  Symbols  File\n".to_owned() + &rows.collect::<String>())
    }

    pub(super) fn list_symbols(&mut self, pattern: &str) -> Reply {
        let pattern =
            if pattern.contains('*') { pattern.to_owned() } else { format!("*{pattern}*") };
        let symbols = self.timeline.run.symbols();
        let own = symbols.own_labels.iter().map(|label| (&label.name, symbols.own_place(label)));
        let known = symbols.images().flat_map(|image| {
            image.info.labels.iter().map(|label| (&label.name, image.place_data(label.address)))
        });
        let rows = own.chain(known).filter(|(name, _)| {
            matches_glob(&pattern, name)
                || name.strip_prefix('_').is_some_and(|plain| matches_glob(&pattern, plain))
        });
        let rows = rows.map(|(name, at)| match at {
            Some(at) => format!("{at}  {name}\n"),
            None => format!("(absent)   {name}\n"),
        });
        Ok(or_else(rows.collect(), "None."))
    }

    pub(super) fn read_symbols(&mut self, text: &str) -> Reply {
        let (path, segment) = split_at_keyword(text, "at");
        let (path, segment) = (file_name(path)?, segment.map(|it| self.segment(it)).transpose()?);
        let run = &mut self.timeline.run;
        let program = run.symbols().programs.process(run.machine.current_psp());
        let program = program.filter(|_| segment.is_none()).cloned();
        let bytes = host_file::read(Path::new(path)).map_err(|error| error.to_string());
        let info = bytes.and_then(|bytes| {
            run.parse_symbols(&bytes, program.as_ref()).map_err(|error| error.to_string())
        });
        let info = info.map_err(|error| format!("cannot read {path}: {error}"))?;
        let reply = format!("{} symbols.\n", info.labels.len());
        match (segment, program) {
            (Some(segment), _) => run.watcher.symbols.place(info, segment),
            (None, Some(program)) => run.watcher.symbols.assign(&program, Some(info)),
            (None, None) => return Err("no program is running; say `at SEGMENT`".to_owned()),
        }
        run.watcher.symbols.edits += 1;
        run.symbols_changed();
        Ok(reply)
    }

    /// `NAME ADDRESS`, `NAME SEGMENT:OFFSET in PROGRAM`, or `NAME` alone to remove it.
    pub(super) fn label(&mut self, text: &str) -> Reply {
        let (text, program) = split_at_keyword(text, "in");
        let (name, place) = text.split_once([' ', '\t', ',']).unwrap_or((text, ""));
        let is_name = name.starts_with(|it: char| it.is_alphabetic() || it == '_')
            && register(name).is_none()
            && Term::parse(name).is_ok_and(|term| term.spelling().is_some());
        if !is_name {
            return Err("a label starts with a letter, and is no register".to_owned());
        }
        let name = name.to_owned();
        let at = (!place.trim().is_empty()).then(|| self.code_place(place)).transpose()?;
        let label = at.map(|at| match program {
            Some(program) => OwnLabel { name: name.clone(), at, program: Some(printable(program)) },
            None => self.anchored(name.clone(), at),
        });
        let labels = &mut self.timeline.run.watcher.symbols.own_labels;
        let old = labels.extract_if(.., |old| old.name.eq_ignore_ascii_case(&name)).count();
        if label.is_none() && old == 0 {
            return Err(format!("there is no label `{name}` to remove; an address is missing"));
        }
        labels.extend(label);
        self.timeline.run.symbols_changed();
        Ok(String::new())
    }

    /// A label in a program stays with it, wherever a later run loads it.
    fn anchored(&self, name: String, at: Pointer) -> OwnLabel {
        let program = self.timeline.run.symbols().program_at(at.linear());
        match program.filter(|_| !at.is_protected) {
            Some(program) => {
                let at = FarPtr::new(at.segment.wrapping_sub(program.origin()), at.offset as u16);
                OwnLabel { name, at: at.into(), program: Some(program.name.clone()) }
            }
            None => OwnLabel { name, at, program: None },
        }
    }

    /// As the commands that would make them again.
    pub(super) fn labels(&mut self, path: &str) -> Reply {
        let line = |OwnLabel { name, at, program }: &OwnLabel| match program {
            // The zeros keep a number from being taken for a name.
            Some(program) => {
                format!("label {name} 0{:04X}:0{:04X} in {program}\n", at.segment, at.offset)
            }
            None if at.is_protected => format!("label {name} *0{:X}\n", at.linear()),
            None => format!("label {name} 0{:04X}:0{:04X}\n", at.segment, at.offset),
        };
        let labels = &self.timeline.run.symbols().own_labels;
        let text: String = labels.iter().map(line).collect();
        if path.is_empty() {
            return Ok(or_else(text, "None."));
        }
        let path = file_name(path)?;
        std::fs::write(path, text).map_err(|error| format!("cannot write {path}: {error}"))?;
        Ok(format!("{} labels saved; `source` loads them.\n", labels.len()))
    }
}
