//! Kinds of images, their limits, and damage.

use std::time::{Duration, Instant};

use rundos_fs::*;

use crate::support::*;

fn refusal(image: &Image) -> String {
    let before = image.bytes();
    let error = mount(&image.path, MountOptions::default()).err().expect("it mounted");
    assert!(image.bytes() == before);
    error.to_string()
}

fn read_only() -> MountOptions {
    MountOptions { read_only: true, ..Default::default() }
}

#[test]
fn floppies_of_dos_1_need_no_parameter_block() {
    for (kibibytes, media, clusters) in
        [(160, 0xFE, 313), (180, 0xFC, 351), (320, 0xFF, 315), (360, 0xFD, 354)]
    {
        let image = Image::new(360);
        image.edit(|bytes| {
            *bytes = vec![0; kibibytes * 1024];
            for fat in [512, if media >= 0xFE { 1024 } else { 1536 }] {
                bytes[fat..fat + 3].copy_from_slice(&[media, 0xFF, 0xFF]);
            }
        });
        let mut drive = mounted(&image.path);
        assert_eq!(drive.free_clusters(), Ok(clusters));
        drive.put("a.txt", &[b'a'; 3000]).unwrap();
        drive.set(&[], Property::Label(ShortName::parse("old"))).unwrap();
        drive.flush().unwrap();
        assert_eq!(image.read_with_mtools("a.txt"), [b'a'; 3000]);
        assert_eq!(image.bytes()[..512], [0; 512]);
    }
}

#[test]
fn a_partitioned_disk_has_real_sectors() {
    let image = Image::new(20_000);
    image.edit(|bytes| {
        let mut start = vec![0; 63 * 512];
        start[0x1CE + 4] = 6;
        start[0x1CE + 8] = 63;
        start[0x1CE + 12..0x1CE + 16].copy_from_slice(&40_000_u32.to_le_bytes());
        start[0x1FE..0x200].copy_from_slice(&[0x55, 0xAA]);
        bytes.splice(..0, start);
    });
    let mut drive = mounted(&image.path);
    let volume = drive.volume();
    assert_eq!(
        (volume.removable, volume.disk_sectors, volume.serial),
        (false, 40_063, 0x1234_5678)
    );
    drive.put("a", b"first").unwrap();
    assert_eq!(drive.entry(&path("a")).unwrap().first_cluster, 2);
    let (data, mut sector) = (63 + volume.geometry.data_sector(), [0; 512]);
    drive.read_sectors(data, &mut sector).unwrap();
    assert!(sector.starts_with(b"first"));
    drive.write_sectors(data, &[b'x'; 512]).unwrap();
    assert_eq!(drive.text("a").unwrap(), "xxxxx");
    assert_eq!(drive.read_sectors(40_063, &mut sector), Err(FsError::SectorNotFound));
    drop(drive);
    image.edit(|bytes| _ = bytes.drain(..63 * 512));
    image.check();
    assert_eq!(image.read_with_mtools("a"), b"xxxxx");
}

#[test]
fn labels_long_names_and_odd_letters_leave_a_sound_image() {
    let image = Image::new(1440);
    let source = directory_of(&[("x", "text")]);
    for name in ["::A long name.txt", "::Another long name.txt"] {
        tool("mcopy", &["-i", &image.path, source.path().join("x").to_str().unwrap(), name]);
    }
    let mut drive = mounted(&image.path);
    drive.set(&[], Property::Label(Some(ShortName(*b"MY DISK    ")))).unwrap();
    assert_eq!(drive.names(""), ["ALONGN~1.TXT", "ANOTHE~1.TXT"]);
    drive.remove(&path("alongn~1.txt"), Kind::File).unwrap();
    drive.rename(&path("anothe~1.txt"), &[ShortName(*b"\xE5          ")], Details::NONE).unwrap();
    assert_eq!(drive.names(""), ["σ"]);
    drive.flush().unwrap();
    image.check();
    assert!(
        String::from_utf8(tool("mlabel", &["-i", &image.path, "-s", "::"]))
            .unwrap()
            .contains("MY DISK")
    );
    drive.set(&[], Property::Label(None)).unwrap();
    assert_eq!(drive.volume().label, None);
    drop(drive);
    image.check();
}

#[test]
fn a_full_image_writes_short_and_loses_nothing() {
    let image = Image::new(360);
    let mut drive = mounted(&image.path);
    drive.create_directory(&path("sub"), THEN, Details::NONE).unwrap();
    let room = drive.free_clusters().unwrap()
        * u32::from(drive.volume().geometry.sectors_per_cluster)
        * 512;
    assert_eq!(drive.put("sub/big", &vec![1; 400_000]), Ok(room as usize));
    assert_eq!(
        drive.create_directory(&path("more"), THEN, Details::NONE),
        Err(FsError::DirectoryFull)
    );
    let full = (0..).find_map(|number| drive.put(&format!("f{number}"), b"x").err());
    assert_eq!(full, Some(FsError::DirectoryFull));
    assert_eq!(
        drive.rename(&path("sub/big"), &path("big"), Details::NONE),
        Err(FsError::DirectoryFull)
    );
    drive.rename(&path("f0"), &path("renamed"), Details::NONE).unwrap();
    drive.flush().unwrap();
    image.check();
    assert_eq!(image.read_with_mtools("sub/big").len(), room as usize);
}

#[test]
fn an_image_has_one_writer_or_many_readers() {
    let image = Image::new(360);
    let writer = mounted(&image.path);
    assert!(refusal(&image).contains("in use"));
    let mut around = mounted(std::path::Path::new(&image.path).parent().unwrap());
    assert_eq!(around.put("disk.img", b""), Err(FsError::SharingViolation));
    assert_eq!(around.remove(&path("disk.img"), Kind::File), Err(FsError::SharingViolation));
    drop(writer);
    let mut readers = [(); 2].map(|()| mount(&image.path, read_only()).unwrap());
    assert_eq!(readers[0].put("a", b""), Err(FsError::WriteProtected));
    assert_eq!(readers[1].write_sectors(0, &[0; 512]), Err(FsError::WriteProtected));
    assert!(refusal(&image).contains("in use"));
}

/// A floppy with two files and a directory, and the offset of its root.
fn sample() -> (Image, usize) {
    let image = Image::new(360);
    let mut drive = mounted(&image.path);
    drive.put("a", &[b'a'; 5000]).unwrap();
    drive.put("b", b"b").unwrap();
    drive.create_directory(&path("sub"), THEN, Details::NONE).unwrap();
    drive.put("sub/c", b"c").unwrap();
    let root = drive.volume().geometry.root_sector() as usize * 512;
    (image, root)
}

#[test]
fn damage_is_named_and_the_image_left_alone() {
    let (image, root) = sample();
    let sound = image.bytes();
    for (offset, value, cause) in [
        (13, 3, "no valid parameter block"),
        (12, 32, "8192 bytes"),
        (20, 0x70, "contradict"),
        (512 + 40, 1, "copies of its FAT differ"),
        (root + 27, 0x7F, "A has a broken chain"),
        (root + 30, 1, "A is longer than its chain"),
        (root + 32 + 26, 2, "B shares a cluster"),
    ] {
        image.edit(|bytes| {
            bytes.clone_from(&sound);
            bytes[offset] = value;
        });
        assert!(refusal(&image).contains(cause), "{}", refusal(&image));
    }
    image.edit(|bytes| *bytes = sound[..100_000].to_vec());
    assert!(refusal(&image).contains("cut short"));
    let mut rescue = mount(&image.path, read_only()).unwrap();
    assert_eq!(rescue.text("b").unwrap(), "b");
    assert!(rescue.take_notices()[0].contains("damaged"));
}

#[test]
fn files_are_not_written_after_a_program_wrecks_the_fat() {
    let (image, _) = sample();
    let mut drive = mounted(&image.path);
    drive.write_sectors(1, &[0; 512]).unwrap();
    assert_eq!(drive.put("new", b"x"), Err(FsError::Io));
    assert!(drive.take_notices()[0].contains("damaged"));
}

fn read_everything(drive: &mut (dyn Drive + 'static), directory: &[ShortName], budget: &mut u32) {
    for entry in drive.entries(directory).unwrap_or_default() {
        let path = [directory, &[entry.name]].concat();
        let Some(left) = budget.checked_sub(1) else { return };
        *budget = left;
        if entry.is_directory() {
            read_everything(drive, &path, budget);
        } else if let Ok(opened) = drive.open(&path, OpenOptions::existing(Access::Read)) {
            drive.bytes(opened.file, entry.size.saturating_sub(9000), 9000).ok();
        }
    }
}

/// RUNDOS_FUZZ_SECONDS makes this run for longer.
#[test]
fn fuzzed_images_are_refused_or_stay_sound() {
    let seconds = std::env::var("RUNDOS_FUZZ_SECONDS").map_or(0, |text| text.parse().unwrap());
    let deadline = Instant::now() + Duration::from_secs(seconds);
    let (image, root) = sample();
    let sound = image.bytes();
    let directory = sound.windows(11).position(|name| name == ShortName::DOT.0).unwrap();
    for seed in (0..).take_while(|&seed| seed < 400 || Instant::now() < deadline) {
        let mut random = fastrand::Rng::with_seed(seed);
        let mut bytes = sound.clone();
        for _ in 0..random.usize(1..6) {
            let areas =
                [11..40, 0x1BE..0x200, 512..530, root..root + 130, directory..directory + 130];
            let area = random.choice(areas).unwrap();
            let at = random.usize(area);
            bytes[at] = [0, 1, 0xFF, random.u8(..16), random.u8(..)][random.usize(..5)];
        }
        bytes.copy_within(512..530, 512 + (root - 512) / 2);
        bytes.truncate(random.usize(..sound.len() * 10));
        let copy = tempfile::NamedTempFile::new().unwrap();
        std::fs::write(&copy, &bytes).unwrap();
        if let Ok(mut drive) = mount(&copy, read_only()) {
            drive.volume();
            read_everything(&mut *drive, &[], &mut 100);
        }
        let Ok(mut drive) = mount(&copy, MountOptions::default()) else {
            assert!(std::fs::read(&copy).unwrap() == bytes, "seed {seed}");
            continue;
        };
        drive.put("sub/new", &[7; 3000]).ok();
        drive.rename(&path("sub"), &path("moved"), Details::NONE).ok();
        drive.remove(&path("a"), Kind::File).ok();
        drive.create_directory(&path("more"), THEN, Details::NONE).ok();
        drive.set(&[], Property::Label(ShortName::parse("label"))).ok();
        drop(drive);
        let again = mount(&copy, MountOptions::default());
        assert!(!matches!(again, Err(MountError::Damaged(_))), "seed {seed}: {:?}", again.err());
    }
}

/// The 8.3 name and the details for a new entry.
fn named(drive: &mut dyn Drive, directory: &str, long: &str) -> FsResult<(ShortName, Details)> {
    let short = drive.short_name(&path(directory), &LongName::stored(long), Lookup::OrNew)?;
    Ok((short, Details { long: Some(LongName::stored(long)), ..Details::default() }))
}

fn look_up(drive: &mut dyn Drive, directory: &[ShortName], long: &str) -> FsResult<ShortName> {
    drive.short_name(directory, &LongName::stored(long), Lookup::Existing)
}

fn put_long(drive: &mut dyn Drive, directory: &str, long: &str) -> FsResult<ShortName> {
    let (short, details) = named(drive, directory, long)?;
    let options = OpenOptions { details: &details, ..creating() };
    let file = drive.open(&[path(directory), vec![short]].concat(), options)?.file;
    drive.write(file, 0, long.as_bytes())?;
    drive.close(file, None).and(Ok(short))
}

fn listed_by_mtools(image: &Image) -> String {
    image.check();
    String::from_utf8(tool("mdir", &["-b", "-/", "-i", &image.path])).unwrap().replace("::/", "")
}

#[test]
fn long_names_are_written_as_mtools_reads_them() {
    let image = Image::new(1440);
    let mut drive = mounted(&image.path);
    let (directory, details) = named(&mut *drive, "", "Source Files").unwrap();
    drive.create_directory(&[directory], THEN, &details).unwrap();
    // Around the 13 letters of a part, and across clusters of 16 slots.
    let mut names = [12, 13, 14, 26, 200, 255].map(|length| "n".repeat(length)).to_vec();
    names.extend(["ReadMe.txt", "PLAIN.TXT", ".profile", "a+b.tar.gz", "aux.c"].map(String::from));
    for name in &names {
        let short = put_long(&mut *drive, "source~1", name).unwrap();
        assert_eq!(look_up(&mut *drive, &[directory], &name.to_uppercase()), Ok(short));
        let long = (name != "PLAIN.TXT").then(|| LongName::stored(name));
        assert_eq!(drive.details(&[directory, short]).unwrap().long, long);
    }
    let expected: String = names.iter().map(|name| format!("Source Files/{name}\n")).collect();
    assert_eq!(listed_by_mtools(&image), format!("Source Files/\n{expected}"));
    assert_eq!(drive.names("source~1")[2..4], ["NNNNNN~1", "NNNNNN~2"]);
    for bad in ["", "a*b", "dot.", &"n".repeat(256)] {
        assert_eq!(named(&mut *drive, "", bad), Err(FsError::AccessDenied), "{bad}");
    }
}

#[test]
fn long_names_follow_renames_and_deletions() {
    let image = Image::new(360);
    let mut drive = mounted(&image.path);
    let [first, second, third] = ["first file.c", "second file.c", "third file.c"]
        .map(|name| put_long(&mut *drive, "", name).unwrap());
    let open = drive.open(&[first], OpenOptions::existing(Access::Read)).unwrap().file;
    let (longer, details) = named(&mut *drive, "", "a name that needs more slots.c").unwrap();
    drive.rename(&[first], &[longer], &details).unwrap();
    assert_eq!(drive.bytes(open, 0, 5).unwrap(), b"first");
    let (same, details) = named(&mut *drive, "", "Second File.c").unwrap();
    drive.rename(&[second], &[same], &details).unwrap();
    assert_eq!(drive.rename(&[second], &[second], Details::NONE), Err(FsError::Exists));
    drive.rename(&[third], &path("short.c"), Details::NONE).unwrap();
    drive.flush().unwrap();
    assert_eq!(
        listed_by_mtools(&image),
        "Second File.c\nSHORT.C\na name that needs more slots.c\n"
    );
    drive.remove(&[longer], Kind::File).unwrap();
    drive.flush().unwrap();
    assert_eq!(listed_by_mtools(&image), "Second File.c\nSHORT.C\n");
}

#[test]
fn the_long_names_of_mtools_are_read_unless_they_are_stale() {
    let (image, files) =
        (Image::new(360), directory_of(&[("A long name.text", ""), ("small.c", "")]));
    for name in ["A long name.text", "small.c"] {
        tool("mcopy", &["-i", &image.path, files.path().join(name).to_str().unwrap(), "::"]);
    }
    let mut drive = mounted(&image.path);
    let short = look_up(&mut *drive, &[], "a long name.text").unwrap();
    assert_eq!(drive.details(&[short]).unwrap().long.unwrap().text, "A long name.text");
    assert_eq!(drive.details(&path("small.c")).unwrap().long.unwrap().text, "small.c");
    drop(drive);
    // As a DOS without long names renames.
    image.edit(|bytes| {
        let at = bytes.windows(short.0.len()).position(|name| name == short.0).unwrap();
        bytes[at] = b'B';
    });
    assert_eq!(
        look_up(&mut *mounted(&image.path), &[], "A long name.text"),
        Err(FsError::FileNotFound)
    );
}

#[test]
fn a_long_name_that_does_not_fit_leaves_nothing_behind() {
    let image = Image::new(360);
    let mut drive = mounted(&image.path);
    let slots = drive.volume().geometry.root_entries;
    (2..slots).for_each(|number| _ = drive.put(&number.to_string(), b"").unwrap());
    assert_eq!(put_long(&mut *drive, "", "three slots are needed"), Err(FsError::DirectoryFull));
    put_long(&mut *drive, "", "two will do").unwrap();
    assert!(listed_by_mtools(&image).ends_with("\ntwo will do\n"));
}
