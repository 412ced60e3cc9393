//! The ELF file that GDB takes for the program. It is the only file that GDB can open here.

use std::collections::{BTreeMap, HashMap};

use gdbstub::common::Pid;
use gdbstub::target::TargetResult;
use gdbstub::target::ext::exec_file::ExecFile;
use gdbstub::target::ext::host_io::{
    FsKind, HostIo, HostIoClose, HostIoCloseOps, HostIoErrno, HostIoError, HostIoFstat,
    HostIoFstatOps, HostIoOpen, HostIoOpenFlags, HostIoOpenMode, HostIoOpenOps, HostIoPread,
    HostIoPreadOps, HostIoResult, HostIoSetfs, HostIoSetfsOps, HostIoStat,
};
use rundos_cpu::FarPtr;
use rundos_pc::ROM_SEGMENT;
use rundos_symbols::elf::{Source, Style};
use rundos_symbols::{Address, Language, base_name};

use super::inferior::Inferior;
use super::space::Space;
use crate::Debuggee;
use crate::run::Run;
use crate::symbols::Image;

pub(super) const ROM: std::ops::Range<u32> =
    FarPtr::new(ROM_SEGMENT, 0).linear()..FarPtr::new(ROM_SEGMENT, 0xFFFF).linear();

#[derive(Default)]
pub(super) struct Executable {
    pub path: String,
    pub bytes: Vec<u8>,
    /// Its file descriptor. GDB keeps what it has read by that, so no two have the same.
    pub number: u32,
    /// GDB disassembles all code alike, and is told once how.
    pub is_32_bit: bool,
}

/// Assemblers, BASIC and early Turbo Pascal put all names in capitals, and GDB minds the case. This finds how
/// the source mostly writes each.
fn spellings(run: &mut Run, image: &Image) -> HashMap<String, String> {
    let info = &image.info;
    let ignores_case =
        |module: usize| !matches!(info.modules[module].language, Language::C | Language::Cpp);
    let mut functions =
        info.functions.iter().filter(|it| ignores_case(it.module) && it.name != "main");
    if functions.any(|it| it.name.contains(char::is_lowercase)) {
        return HashMap::new();
    }
    let mut files: Vec<_> = info.lines.iter().collect();
    files.dedup_by_key(|line| line.file);
    files.retain(|line| info.module_at(line.span.start).is_some_and(ignores_case));
    let mut counts = BTreeMap::<String, u32>::new();
    for text in files.iter().filter_map(|line| run.source_text(image, line.file)) {
        let words =
            text.iter().flat_map(|line| line.split(|it: char| !it.is_alphanumeric() && it != '_'));
        words.for_each(|word| *counts.entry(word.to_owned()).or_default() += 1);
    }
    let mut counts: Vec<_> = counts.into_iter().collect();
    counts.sort_by_key(|&(_, count)| count);
    counts.into_iter().map(|(word, _)| (word.to_uppercase(), word)).collect()
}

impl Executable {
    /// Without an image, it has only the frame rules.
    pub fn new(
        run: &mut Run,
        space: &Space,
        image: Option<&Image>,
    ) -> Result<Self, Box<dyn std::error::Error>> {
        let spellings = image.map(|image| spellings(run, image)).unwrap_or_default();
        let path = |(file, name): (usize, &String)| {
            let found = image.and_then(|image| run.source_path(image, file));
            let path =
                found.map_or_else(|| base_name(name).to_owned(), |it| it.to_string_lossy().into());
            if path.is_empty() { "?".to_owned() } else { path }
        };
        let paths: Vec<_> = space.info.files.iter().enumerate().map(path).collect();
        let program = run.symbols().programs.list.last().cloned();
        let file = program.as_ref().and_then(|program| run.peek_file(&program.location));
        let is_32_bit =
            space.info.is_32_bit || file.is_some_and(|it| rundos_symbols::is_32_bit(&it));
        let program = program.as_ref();
        let size =
            program.zip(image).and_then(|(it, image)| it.extent.end.checked_sub(image.origin));
        let code = image.and_then(|it| run.machine.memory().bytes().get(it.origin as usize..));
        let rom = space.of_linear(ROM.start, false);
        let source = Source {
            info: &space.info,
            placement: &space.placement,
            paths: &paths,
            spellings: &spellings,
            image: code.filter(|_| space.style() == Style::Paired).unwrap_or_default(),
            end: Address::at(0, size.filter(|_| !space.info.is_32_bit).unwrap_or(0)),
            surroundings: &[("ROM", rom..rom + ROM.len() as u32)],
        };
        let name = program.map_or("rundos", |program| &program.name);
        Ok(Self { path: format!("/{name}.elf"), bytes: source.to_elf()?, number: 0, is_32_bit })
    }
}

pub(super) fn copy_part(bytes: &[u8], offset: u64, length: usize, buffer: &mut [u8]) -> usize {
    let rest = usize::try_from(offset).ok().and_then(|at| bytes.get(at..)).unwrap_or_default();
    let count = rest.len().min(length).min(buffer.len());
    buffer[..count].copy_from_slice(&rest[..count]);
    count
}

impl ExecFile for Inferior<'_> {
    fn get_exec_file(
        &self,
        _: Option<Pid>,
        offset: u64,
        length: usize,
        buffer: &mut [u8],
    ) -> TargetResult<usize, Self> {
        Ok(copy_part(self.executable.path.as_bytes(), offset, length, buffer))
    }
}

impl HostIo for Inferior<'_> {
    fn support_open(&mut self) -> Option<HostIoOpenOps<'_, Self>> {
        Some(self)
    }

    fn support_close(&mut self) -> Option<HostIoCloseOps<'_, Self>> {
        Some(self)
    }

    fn support_pread(&mut self) -> Option<HostIoPreadOps<'_, Self>> {
        Some(self)
    }

    fn support_fstat(&mut self) -> Option<HostIoFstatOps<'_, Self>> {
        Some(self)
    }

    fn support_setfs(&mut self) -> Option<HostIoSetfsOps<'_, Self>> {
        Some(self)
    }
}

impl HostIoOpen for Inferior<'_> {
    fn open(
        &mut self,
        path: &[u8],
        flags: HostIoOpenFlags,
        _: HostIoOpenMode,
    ) -> HostIoResult<u32, Self> {
        match (path == self.executable.path.as_bytes(), flags.is_empty()) {
            (true, true) => Ok(self.executable.number),
            (_, false) => Err(HostIoError::Errno(HostIoErrno::EROFS)),
            (false, _) => Err(HostIoError::Errno(HostIoErrno::ENOENT)),
        }
    }
}

impl HostIoClose for Inferior<'_> {
    fn close(&mut self, _: u32) -> HostIoResult<(), Self> {
        Ok(())
    }
}

impl HostIoPread for Inferior<'_> {
    fn pread(
        &mut self,
        number: u32,
        length: usize,
        offset: u64,
        buffer: &mut [u8],
    ) -> HostIoResult<usize, Self> {
        if number != self.executable.number {
            return Err(HostIoError::Errno(HostIoErrno::EBADF));
        }
        Ok(copy_part(&self.executable.bytes, offset, length, buffer))
    }
}

impl HostIoFstat for Inferior<'_> {
    fn fstat(&mut self, _: u32) -> HostIoResult<HostIoStat, Self> {
        Ok(HostIoStat {
            st_mode: HostIoOpenMode::S_IFREG | HostIoOpenMode::S_IRUSR,
            st_size: self.executable.bytes.len() as u64,
            st_nlink: 1,
            st_dev: 0,
            st_ino: self.executable.number,
            st_uid: 0,
            st_gid: 0,
            st_rdev: 0,
            st_blksize: 0,
            st_blocks: 0,
            st_atime: 0,
            st_mtime: 0,
            st_ctime: 0,
        })
    }
}

impl HostIoSetfs for Inferior<'_> {
    fn setfs(&mut self, _: FsKind) -> HostIoResult<(), Self> {
        Ok(())
    }
}
