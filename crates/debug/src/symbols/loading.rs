//! Reads the symbols that a program carries or has beside it. The machine does not notice, and a
//! recording keeps the files for its replays.

use rundos_dos::Location;
use rundos_fs::{Access, OpenOptions, Sharing, ShortName};
use rundos_roms::CodePage;
use rundos_symbols::{DebugInfo, Error};

use super::Program;
use crate::Debuggee;
use crate::escape;
use crate::recording::Subject;
use crate::run::Run;

/// What TDSTRIP, LINK for a .COM program, and Watcom's linker write debug information to.
const SEPARATE_FILES: [&[u8; 3]; 3] = [b"TDS", b"DBG", b"SYM"];
const MAP_FILE: &[u8; 3] = b"MAP";
/// What Ghidra and IDA export. Files that only happen to have such a name are passed over.
const EXPORTED_FILES: [&[u8; 3]; 3] = [b"CSV", b"XML", b"IDC"];
/// No DOS linker writes a bigger program.
const MAX_FILE_SIZE: u32 = 64 << 20;

/// What the user is told about symbols.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Remarks {
    None,
    /// Why a file is of no use.
    Problems,
    /// Also that a program has none.
    All,
}

fn beside(program: &Program, extension: &[u8; 3]) -> Location {
    let mut location = program.location.clone();
    if let Some(name) = location.names.last_mut() {
        name.0[8..].copy_from_slice(extension);
    }
    location
}

/// The name under which a recording keeps a file of a program that was rebuilt during the run.
fn kept_as(location: &Location, edition: u32) -> Location {
    let edition = ShortName::parse(&edition.to_string()).filter(|_| edition > 0);
    edition.map_or_else(|| location.clone(), |edition| location.child(edition))
}

impl Run<'_> {
    /// Gives symbols to the programs that have not been looked at yet.
    pub(crate) fn load_symbols(&mut self) {
        for program in self.symbols().programs.list.clone() {
            if !self.symbols().files.contains_key(&(program.location.clone(), program.edition)) {
                let mut info = self.read_symbols(&program);
                if let Some(info) = &mut info {
                    self.restore_long_names(&program, info);
                }
                self.watcher.symbols.assign(&program, info);
            }
        }
        self.symbols_changed();
    }

    pub(crate) fn symbols_changed(&mut self) {
        self.watcher.symbols.rebuild(self.machine.cpu());
        self.apply_control();
    }

    /// Reads a file of a live run behind the machine's back.
    pub(crate) fn peek_file(&mut self, Location { drive, names }: &Location) -> Option<Vec<u8>> {
        let drive = self.boundary.outside.drive(*drive)?;
        let options = OpenOptions::existing(Access::Read);
        let shared = OpenOptions { sharing: Sharing::DenyNone, ..options };
        let opened = drive.open(names, options).or_else(|_| drive.open(names, shared)).ok()?;
        let mut bytes = vec![0; opened.entry.size.min(MAX_FILE_SIZE) as usize];
        let read = drive.read(opened.file, 0, &mut bytes);
        bytes.truncate(drive.close(opened.file, None).and(read).ok()?);
        Some(bytes)
    }

    fn fetch(&mut self, location: &Location, edition: u32) -> Option<Vec<u8>> {
        match self.attachments() {
            Some(kept) => kept.get(Subject::File(&kept_as(location, edition))).map(<[u8]>::to_vec),
            None => self.peek_file(location),
        }
    }

    fn keep_file(&mut self, location: &Location, edition: u32, bytes: &[u8]) {
        if let Some(tape) = &mut self.tape {
            tape.attach(Subject::File(&kept_as(location, edition)), bytes);
        }
    }

    fn read_exported_names(&mut self, program: &Program) -> Option<DebugInfo> {
        EXPORTED_FILES.iter().map(|it| beside(program, it)).find_map(|location| {
            let bytes = self.fetch(&location, program.edition)?;
            let info = read_names(&bytes, self.machine.code_page()).ok()?;
            self.keep_file(&location, program.edition, &bytes);
            Some(info)
        })
    }

    fn read_symbols(&mut self, program: &Program) -> Option<DebugInfo> {
        let page = self.machine.code_page();
        let file_name = |location: &Location| escape::name(&location.name().dotted(), page);
        let own = self.fetch(&program.location, program.edition);
        let image = own.as_deref().unwrap_or_default();
        let (mut found, mut has_any) = (None, false);
        let others = SEPARATE_FILES.iter().chain([&MAP_FILE]).map(|it| beside(program, it));
        for location in [program.location.clone()].into_iter().chain(others) {
            let is_map = location.name().extension() == MAP_FILE;
            let result = if location == program.location {
                rundos_symbols::read(image, page)
            } else if let Some(bytes) = self.fetch(&location, program.edition) {
                self.keep_file(&location, program.edition, &bytes);
                match is_map {
                    true => read_map(&bytes, own.as_deref(), page),
                    false => rundos_symbols::read_separate(&bytes, image, page),
                }
            } else {
                continue;
            };
            has_any |= !matches!(result, Err(Error::NoSymbols));
            match result {
                Ok(info) => found = Some(info),
                Err(Error::NoSymbols) => {}
                Err(error) if self.remarks >= Remarks::Problems => {
                    let name = file_name(&location);
                    self.remarks_due.push(match location == program.location {
                        true => format!("{name}: {error}"),
                        false => format!("ignoring {name}: {error}"),
                    });
                }
                Err(_) => {}
            }
            if found.is_some() {
                break;
            }
        }
        if found.is_none() {
            found = self.read_exported_names(program);
            has_any |= found.is_some();
        }
        if let Some(own) = own.filter(|_| has_any) {
            self.keep_file(&program.location, program.edition, &own);
        }
        let is_built_in = program.location.drive == self.header.shell_drive;
        let is_worth_saying = !program.is_overlay && !is_built_in;
        if !has_any && self.remarks == Remarks::All && is_worth_saying {
            self.remarks_due.push(format!(
                "{} has no symbols: no debug information in it, and no .MAP file beside it",
                file_name(&program.location)
            ));
        }
        found
    }
}

fn read_map(bytes: &[u8], program: Option<&[u8]>, page: CodePage) -> Result<DebugInfo, Error> {
    rundos_symbols::read_map(&rundos_dos::text::decode(bytes, page), program)
}

fn read_names(bytes: &[u8], page: CodePage) -> Result<DebugInfo, Error> {
    rundos_symbols::read_names(&rundos_dos::text::decode(bytes, page))
}

impl Run<'_> {
    /// Symbols from a file that the user names, in whatever format it has.
    pub(crate) fn parse_symbols(
        &mut self,
        bytes: &[u8],
        program: Option<&Program>,
    ) -> Result<DebugInfo, Error> {
        let page = self.machine.code_page();
        let own = program.and_then(|program| self.fetch(&program.location, program.edition));
        if bytes.starts_with(b"MZ") {
            return rundos_symbols::read(bytes, page);
        }
        rundos_symbols::read_separate(bytes, own.as_deref().unwrap_or_default(), page)
            .or_else(|_| read_names(bytes, page))
            .or_else(|_| read_map(bytes, own.as_deref(), page))
    }
}
