//! Seeing to it that text which was shown in the code page does not take its original's place.

use rundos_fs::text;
use rundos_fs::{Access, Drive, FsResult, IfExists, Intent, OpenOptions, Recoded, ShortName};

use crate::launch::Drives;

/// A larger file is not searched for converted lines.
const LARGEST: u32 = 64 << 20;

fn contents(drive: &mut dyn Drive, path: &[ShortName]) -> FsResult<Vec<u8>> {
    let exact = OpenOptions { intent: Intent::Copy, ..OpenOptions::existing(Access::Read) };
    let opened = drive.open(path, exact)?;
    let mut bytes = vec![0; opened.entry.size.min(LARGEST) as usize];
    let count = drive.read(opened.file, 0, &mut bytes);
    drive.close(opened.file, None).and(count).map(|_| bytes)
}

fn replace(drive: &mut dyn Drive, path: &[ShortName], bytes: &[u8]) -> FsResult<bool> {
    let entry = drive.entry(path)?;
    let options = OpenOptions {
        if_exists: IfExists::Replace,
        attributes: entry.attributes,
        now: entry.modified,
        ..OpenOptions::existing(Access::Write)
    };
    let file = drive.open(path, options)?.file;
    let count = drive.write(file, 0, bytes);
    drive.close(file, None).and(count).map(|count| count == bytes.len())
}

/// Whether a file that the run wrote has one of these lines.
fn is_left_in_output(drives: &mut Drives, lines: &[Vec<u8>]) -> bool {
    let mut files = drives.workspace().usage().files().to_vec();
    files.retain(|file| file.written);
    let lines: std::collections::HashSet<&[u8]> = lines.iter().map(Vec::as_slice).collect();
    files.iter().any(|file| {
        let bytes = drives.quietly(file.drive, |drive| contents(drive, &file.names).ok());
        let has = |line: &[u8]| lines.contains(line.trim_ascii());
        bytes.unwrap_or_default().split(|byte| b"\n\x1A".contains(byte)).any(has)
    })
}

/// Whether the file has all its characters, after it has been put back into UTF-8 if need be.
fn keeps_characters(drives: &mut Drives, file: &Recoded) -> bool {
    let path = drives.location_in(file.drive, &file.path).map(|at| at.names);
    let Some(drive) = drives.get(file.drive) else { return true };
    let now = path.and_then(|path| Some((contents(drive, &path).ok()?, path)));
    let lossy: Vec<_> = file.text.lossy_lines(file.page).into_iter().map(|(.., l)| l).collect();
    let Some((bytes, path)) = now else {
        return lossy.is_empty() || !is_left_in_output(drives, &lossy);
    };
    let plain = text::unmarked(&bytes);
    let is_unicode = !plain.is_ascii() && str::from_utf8(&plain).is_ok();
    if is_unicode || bytes.starts_with(&file.text.bytes) {
        return true;
    }
    if !lossy.is_empty() && bytes.contains(&b'?') {
        return false;
    }
    let is_text = !bytes.iter().copied().any(text::is_binary);
    let utf8 = file.page.decode_all(&bytes).into_bytes();
    !is_text || utf8 == bytes || replace(drive, &path, &utf8) == Ok(true)
}

/// Comes before a build's files are published. Says why they must not be, if characters would be lost.
pub fn restore(drives: &mut Drives) -> Option<String> {
    let recoded: Vec<_> = drives.workspace().usage().recoded().cloned().collect();
    let lost = recoded.iter().find(|file| !keeps_characters(drives, file))?;
    Some(format!(
        "cannot write {}: it would lose the characters that code page {} lacks, which --crlf none keeps",
        rundos_fs::printable(&lost.path),
        lost.page.number()
    ))
}
