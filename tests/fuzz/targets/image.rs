//! A FAT image, which is read and then changed. One that was sound must stay so.

#![no_main]

use rundos_fs::{
    Access, Attributes, Details, Drive, Entry, FsResult, Kind, LongName, Lookup, OpenOptions,
    Property, ShortName, Timestamp,
};
use rundos_fuzz::disk::{Image, Path, creating, name, read_all};

/// Room for FAT16.
const DISK_SIZE: usize = 4 << 20;

fn write(drive: &mut dyn Drive, path: &[ShortName], options: OpenOptions) -> FsResult<()> {
    let opened = drive.open(path, options)?;
    _ = drive.write(opened.file, opened.entry.size, &[b'x'; 1500]);
    _ = drive.set_size(opened.file, 600);
    drive.close(opened.file, None)
}

fn add_long_name(drive: &mut dyn Drive, directory: &[ShortName]) -> FsResult<()> {
    let long = LongName::stored("A name that takes three records.text");
    let short = drive.short_name(directory, &long, Lookup::OrNew)?;
    let details = &Details { long: Some(long), ..Details::default() };
    write(drive, &[directory, &[short]].concat(), OpenOptions { details, ..creating() })
}

fn change(drive: &mut dyn Drive, entries: &[(Path, Entry)]) {
    _ = drive.set(&[], Property::Label(Some(name("LABEL"))));
    _ = drive.create_directory(&[name("NEW")], Timestamp::EPOCH, Details::NONE);
    _ = add_long_name(drive, &[]);
    for (index, (path, entry)) in entries.iter().enumerate().rev() {
        _ = drive.set(path, Property::Attributes(Attributes::ARCHIVE));
        _ = match (index % 3, entry.is_directory()) {
            (0, true) => add_long_name(drive, path),
            (0, false) => write(drive, path, OpenOptions::existing(Access::ReadWrite)),
            (1, true) => drive.remove(path, Kind::Directory),
            (1, false) => drive.remove(path, Kind::File),
            _ => drive.rename(path, &[name("NEW"), entry.name], Details::NONE),
        };
    }
}

libfuzzer_sys::fuzz_target!(|start: &[u8]| {
    // An odd length stands for an image that is cut short.
    let image = Image::new(start, if start.len().is_multiple_of(2) { DISK_SIZE } else { 0 });
    let writable = image.mount(false);
    let was_sound = writable.is_ok();
    let Ok(mut drive) = writable.or_else(|_| image.mount(true)) else { return };
    let entries = read_all(drive.as_mut());
    change(drive.as_mut(), &entries);
    _ = drive.flush();
    drop(drive);
    if was_sound && let Err(error) = image.mount(false) {
        panic!("after the changes, {error}");
    }
});
