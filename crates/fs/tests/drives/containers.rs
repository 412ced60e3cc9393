//! ZIP files, CD images and track images, made by real tools, and then damaged.

use std::time::{Duration, Instant};

use rundos_fs::*;
use tempfile::{NamedTempFile, TempDir};

use crate::support::*;

const FILES: [(&str, &str); 4] = [
    ("README", "first\r\n"),
    ("inc/stdio.h", "again and again and again and again and again and again\r\n"),
    ("A long directory/A long name.text", "third"),
    ("empty", ""),
];

/// What a shell command makes of [`FILES`], which are in the current directory.
fn made_by(command: &str) -> Vec<u8> {
    let (files, out) = (directory_of(&FILES), TempDir::new().unwrap());
    let script = format!("cd \"$1\" && OUT=\"$2/out.zip\" && {{ {command}; }} >&2 && cat \"$OUT\"");
    let [files, out] = [&files, &out].map(|directory| directory.path().to_str().unwrap());
    tool("sh", &["-c", &script, "sh", files, out])
}

fn zip() -> Vec<u8> {
    made_by("TZ=UTC touch -d '1991-06-11 13:42' README && TZ=UTC zip -r \"$OUT\" .")
}

fn iso(options: &str) -> Vec<u8> {
    made_by(&format!("xorriso -as mkisofs -no-pad -V DISC {options} -o \"$OUT\" ."))
}

fn floppy(format: &str) -> Vec<u8> {
    made_by(&format!(
        "mformat -C -f 360 -i \"$OUT.img\" && mcopy -s -i \"$OUT.img\" * :: &&
        dsktrans -itype raw -format ibm360 \"$OUT.img\" -otype {format} \"$OUT\""
    ))
}

fn mount_bytes(bytes: &[u8]) -> Result<Box<dyn Drive>, MountError> {
    let file = NamedTempFile::new().unwrap();
    std::fs::write(&file, bytes).unwrap();
    mount(&file, MountOptions { read_only: true, ..Default::default() })
}

fn refusal(bytes: &[u8]) -> String {
    mount_bytes(bytes).err().expect("it mounted").to_string()
}

fn by_long_name(drive: &mut dyn Drive, name: &str) -> FsResult<Vec<u8>> {
    let mut path = Vec::new();
    for long in name.split('/') {
        path.push(drive.short_name(&path, &LongName::stored(long), Lookup::Existing)?);
    }
    drive.contents(&path)
}

fn find(bytes: &[u8], text: &[u8]) -> usize {
    bytes.windows(text.len()).position(|found| found == text).unwrap()
}

/// A ZIP file whose members hold "123456789" by that method, and claim that size.
fn zip_of(names: &[&str], method: u16, packed: &[u8], size: u32) -> Vec<u8> {
    let (mut bytes, mut central) = (Vec::new(), Vec::new());
    for name in names {
        let mut header = [10, 0, method, 0, 0x21].map(u16::to_le_bytes).concat();
        header.extend([0xCBF4_3926, packed.len() as u32, size].map(u32::to_le_bytes).concat());
        header.extend((name.len() as u32).to_le_bytes());
        let offset = (bytes.len() as u32).to_le_bytes();
        central.extend(
            [&b"PK\x01\x02\x0A\0"[..], &header, &[0; 10], &offset, name.as_bytes()].concat(),
        );
        bytes.extend([b"PK\x03\x04", &header[..], name.as_bytes(), packed].concat());
    }
    let place = [names.len() * 0x1_0001, central.len(), bytes.len()].map(|it| it as u32);
    [&bytes[..], &central, b"PK\x05\x06\0\0\0\0", &place.map(u32::to_le_bytes).concat(), &[0; 2]]
        .concat()
}

fn stored(names: &[&str]) -> Vec<u8> {
    zip_of(names, 0, b"123456789", 9)
}

/// The lowest bit comes first.
fn pack_codes(codes: &[u16], width: usize) -> Vec<u8> {
    let bits: Vec<_> =
        codes.iter().flat_map(|code| (0..width).map(move |at| code >> at & 1)).collect();
    bits.chunks(8).map(|byte| byte.iter().rfold(0, |all, &bit| all << 1 | bit as u8)).collect()
}

/// As Teledisk 1 packs an image, by LZW.
fn advanced_teledisk(plain: &[u8]) -> Vec<u8> {
    let mut bytes = [b"td\0\0\x0A", &plain[5..10]].concat();
    let shift = |crc: u16, _| (crc << 1) ^ ((crc >> 15) * 0xA097);
    let crc = bytes.iter().fold(0, |crc, &byte| (0..8).fold(crc ^ u16::from(byte) << 8, shift));
    bytes.extend(crc.to_le_bytes());
    for mut block in plain[12..].chunks(2048) {
        let (mut strings, mut codes) = (Vec::<&[u8]>::new(), Vec::new());
        while let [first, ..] = *block {
            let known = strings.iter().rposition(|string| block.starts_with(string));
            let length = known.map_or(1, |at| strings[at].len());
            codes.push(known.map_or(first.into(), |at| 256 + at as u16));
            strings.extend(block.get(..length + 1));
            block = &block[length..];
        }
        bytes.extend((codes.len() as u16 * 3).to_le_bytes());
        bytes.extend(pack_codes(&codes, 12));
    }
    bytes
}

fn samples() -> [Vec<u8>; 7] {
    let sfx = [&b"MZ"[..], &[0; 600], &zip()].concat();
    let (joliet, rock_ridge, teledisk) = (iso("--norock -J"), iso("-R"), floppy("tele"));
    [zip(), sfx, joliet, rock_ridge, floppy("imd"), advanced_teledisk(&teledisk), teledisk]
}

#[test]
fn every_container_has_its_files_and_takes_no_change() {
    for (index, sample) in samples().iter().enumerate() {
        let mut drive = mount_bytes(sample).unwrap();
        for (name, text) in FILES {
            assert_eq!(by_long_name(&mut *drive, name), Ok(text.into()), "{index} {name}");
        }
        assert_eq!(drive.names("inc"), [".", "..", "STDIO.H"]);
        assert_eq!(drive.text("inc/none"), Err(FsError::FileNotFound));
        assert_eq!(drive.text("readme/none"), Err(FsError::PathNotFound));
        assert_eq!(drive.put("new", b"x"), Err(FsError::WriteProtected));
        assert_eq!(drive.put("readme", b"x"), Err(FsError::AccessDenied));
    }
}

#[test]
fn a_zip_file_has_dates_aliases_and_the_old_methods() {
    assert_eq!(mount_bytes(&zip()).unwrap().entry(&path("readme")).unwrap().modified, THEN);
    let mut drive =
        mount_bytes(&stored(&["long name 2", "long name 1", "a\\b", "/aux.c"])).unwrap();
    assert_eq!(drive.names(""), ["LONGNA~2", "LONGNA~1", "A", "AUX~1.C"]);
    assert_eq!(drive.text("a/b").unwrap(), "123456789");
    let shrunk = pack_codes(&b"123456789".map(u16::from), 9);
    assert_eq!(
        mount_bytes(&zip_of(&["a"], 1, &shrunk, 9)).unwrap().text("a").unwrap(),
        "123456789"
    );
}

#[test]
fn hostile_archives_are_refused() {
    assert!(refusal(&stored(&["a/../../b"])).contains("climbs out"));
    assert!(refusal(&stored(&["..\\b"])).contains("climbs out"));
    assert!(refusal(&stored(&["a", "a/b"])).contains("both a file and a directory"));
    assert!(refusal(&zip_of(&["a"], 8, b"x", 2_000_000_000)).contains("ZIP bomb"));
    let mut overlapping = stored(&["a", "b"]);
    let second_offset = overlapping.len() - 22 - 5;
    overlapping[second_offset] = 0;
    assert!(refusal(&overlapping).contains("overlap"));

    let mut circle = iso("--norock");
    let (root, record) = (circle[0x8000 + 158..][..4].to_vec(), find(&circle, b"\x01\x03INC") - 31);
    circle[record + 2..][..4].copy_from_slice(&root);
    assert!(refusal(&circle).contains("circle"));

    let track = [&[5, 0, 0, 255, 6][..], &[1; 255], &[2; 510]].concat();
    assert!(
        refusal(&[&b"IMD \x1A"[..], &track.repeat(99)].concat()).contains("more than any floppy")
    );
}

#[test]
fn damaged_data_is_an_error_and_never_other_bytes() {
    let mut zip = zip();
    let mut teledisk = floppy("tele");
    for bytes in [&mut zip, &mut teledisk] {
        let at = find(bytes, b"first");
        bytes[at] ^= 1;
    }
    let mut imagedisk = floppy("imd");
    let kind = find(&imagedisk, b"first") - 1;
    imagedisk[kind] = 5;
    for bytes in [zip, teledisk, imagedisk] {
        let mut drive = mount_bytes(&bytes).unwrap();
        assert_eq!(drive.text("readme"), Err(FsError::Io));
        assert_eq!(drive.take_notices().len(), 1);
        assert_eq!(drive.text("inc/stdio.h").unwrap(), FILES[1].1);
    }
}

#[test]
fn other_containers_are_refused_by_name() {
    assert!(refusal(&made_by("tar cf \"$OUT\" .")).contains("a tar archive"));
    assert!(refusal(&made_by("gzip < README > \"$OUT\"")).contains("gzip -d"));
    assert!(refusal(&floppy("copyqm")).contains("a CopyQM image"));
    assert!(refusal(b"MZ, and no archive").contains("self-extracting"));
}

fn read_all(drive: &mut dyn Drive, directory: &[ShortName], budget: &mut u32) {
    for entry in drive.entries(directory).unwrap_or_default() {
        let path = [directory, &[entry.name]].concat();
        *budget = budget.saturating_sub(1);
        if *budget > 0 && entry.name.is_valid() {
            _ = (drive.details(&path), drive.cd_record(&path), drive.host_path(&path));
            if let Ok(opened) = drive.open(&path, OpenOptions::existing(Access::Read)) {
                let read = drive.bytes(opened.file, 0, 5000).map_or(0, |bytes| bytes.len());
                assert!(read <= opened.entry.size as usize);
            }
            read_all(drive, &path, budget);
        }
    }
}

/// RUNDOS_FUZZ_SECONDS makes this run for longer.
#[test]
fn fuzzed_containers_are_read_or_refused() {
    let seconds = std::env::var("RUNDOS_FUZZ_SECONDS").map_or(0, |text| text.parse().unwrap());
    let (deadline, samples) = (Instant::now() + Duration::from_secs(seconds), samples());
    let mut mounted = [0; 2];
    for seed in (0..).take_while(|&seed| seed < 700 || Instant::now() < deadline) {
        let mut random = fastrand::Rng::with_seed(seed);
        let mut bytes = samples[seed as usize % samples.len()].clone();
        for _ in 0..random.usize(1..6) {
            // Most of an image is padding.
            let places = std::iter::repeat_with(|| random.usize(..bytes.len()));
            let at = places.take(2000).find(|&at| !b"\0 ".contains(&bytes[at])).unwrap_or(0);
            bytes[at] = [0, 1, 0xFF, random.u8(..16), random.u8(..)][random.usize(..5)];
        }
        bytes.truncate(random.usize(..bytes.len() * 10));
        let drive = mount_bytes(&bytes).map(|mut drive| read_all(&mut *drive, &[], &mut 50));
        mounted[usize::from(drive.is_ok())] += 1;
    }
    assert!(mounted.iter().all(|&count| count > 50), "{mounted:?}");
}
