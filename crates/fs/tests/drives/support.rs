use std::path::Path;

use rundos_fs::*;
use tempfile::TempDir;

/// 1991-06-11 13:42:00.
pub const THEN: Timestamp = Timestamp { date: 0x16CB, time: 0x6D40 };

pub fn path(text: &str) -> Vec<ShortName> {
    text.split_terminator('/').map(|name| ShortName::parse(name).unwrap()).collect()
}

pub fn mounted(path: impl AsRef<Path>) -> Box<dyn Drive> {
    mount(path, MountOptions::default()).unwrap()
}

pub fn directory_of(files: &[(&str, &str)]) -> TempDir {
    let directory = TempDir::new().unwrap();
    for (name, text) in files {
        let path = directory.path().join(name);
        std::fs::create_dir_all(path.parent().unwrap()).unwrap();
        std::fs::write(path, text).unwrap();
    }
    directory
}

pub fn creating() -> OpenOptions<'static> {
    let options = OpenOptions::existing(Access::ReadWrite);
    OpenOptions { create: true, if_exists: IfExists::Replace, now: THEN, ..options }
}

pub trait Shortcuts: Drive {
    fn shared(&mut self, name: &str, access: Access, sharing: Sharing) -> FsResult<FileId> {
        Ok(self.open(&path(name), OpenOptions { sharing, ..OpenOptions::existing(access) })?.file)
    }

    fn put(&mut self, name: &str, data: &[u8]) -> FsResult<usize> {
        let file = self.open(&path(name), creating())?.file;
        let count = self.write(file, 0, data)?;
        self.close(file, Some(THEN)).and(Ok(count))
    }

    fn bytes(&mut self, file: FileId, position: u32, length: usize) -> FsResult<Vec<u8>> {
        let mut data = vec![0; length];
        let count = self.read(file, position, &mut data)?;
        data.truncate(count);
        Ok(data)
    }

    fn contents(&mut self, path: &[ShortName]) -> FsResult<Vec<u8>> {
        let opened = self.open(path, OpenOptions::existing(Access::Read))?;
        let data = self.bytes(opened.file, 0, opened.entry.size as usize + 1);
        self.close(opened.file, None).and(data)
    }

    fn text(&mut self, name: &str) -> FsResult<String> {
        Ok(String::from_utf8(self.contents(&path(name))?).unwrap())
    }

    fn entries(&mut self, directory: &[ShortName]) -> FsResult<Vec<Entry>> {
        let (mut entries, mut cursor) = (Vec::new(), Cursor(0));
        while let Some((entry, next)) = self.find(directory, &ShortName::ANY.into(), cursor)? {
            entries.push(entry);
            cursor = next;
        }
        Ok(entries)
    }

    fn names(&mut self, directory: &str) -> Vec<String> {
        let page = rundos_roms::CodePage::Us437;
        let entries = self.entries(&path(directory)).unwrap();
        entries.iter().map(|entry| page.decode_all(&entry.name.dotted())).collect()
    }
}

impl Shortcuts for dyn Drive + '_ {}

/// Runs a host tool that must succeed, and returns its standard output.
pub fn tool(program: &str, args: &[&str]) -> Vec<u8> {
    let search = format!("{}:/usr/sbin:/sbin", std::env::var("PATH").unwrap());
    let output =
        std::process::Command::new(program).args(args).env("PATH", search).output().unwrap();
    let said = String::from_utf8_lossy(&[&output.stdout[..], &output.stderr].concat()).into_owned();
    assert!(output.status.success(), "{program} {args:?}: {said}");
    output.stdout
}

/// A new image made by mkfs.fat.
pub struct Image {
    pub path: String,
    _directory: TempDir,
}

impl Image {
    pub fn new(kibibytes: u32) -> Self {
        let directory = TempDir::new().unwrap();
        let path = directory.path().join("disk.img").to_str().unwrap().to_owned();
        tool("mkfs.fat", &["-C", "-i", "12345678", &path, &kibibytes.to_string()]);
        Self { path, _directory: directory }
    }

    pub fn check(&self) {
        tool("fsck.fat", &["-n", &self.path]);
    }

    pub fn read_with_mtools(&self, name: &str) -> Vec<u8> {
        tool("mtype", &["-i", &self.path, &format!("::{name}")])
    }

    pub fn bytes(&self) -> Vec<u8> {
        std::fs::read(&self.path).unwrap()
    }

    pub fn edit(&self, change: impl FnOnce(&mut Vec<u8>)) {
        let mut bytes = self.bytes();
        change(&mut bytes);
        std::fs::write(&self.path, bytes).unwrap();
    }
}
