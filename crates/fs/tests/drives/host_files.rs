//! Contents, attributes and times of host files.

use std::fs;
use std::os::unix::fs::PermissionsExt;
use std::time::{Duration, UNIX_EPOCH};

use rundos_fs::*;

use crate::support::*;

#[test]
#[cfg_attr(feature = "posix", ignore = "POSIX has no extended attributes")]
fn attributes_outlast_the_mount() {
    let root = directory_of(&[("a", "text")]);
    let wanted = Attributes::READ_ONLY | Attributes::HIDDEN;
    let mut drive = mounted(&root);
    drive.set(&path("a"), Property::Attributes(wanted)).unwrap();
    assert_eq!(drive.entry(&path("a")).unwrap().attributes, wanted);
    let host = root.path().join("a");
    assert_eq!(fs::metadata(&host).unwrap().permissions().mode() & 0o222, 0);
    assert_eq!(drive.put("a", b""), Err(FsError::AccessDenied));
    assert_eq!(drive.remove(&path("a"), Kind::File), Err(FsError::AccessDenied));
    let mut stored = [0; 8];
    match rustix::fs::getxattr(&host, "user.DOSATTRIB", &mut stored) {
        Ok(length) => {
            assert_eq!(&stored[..length], b"0x2");
            assert_eq!(mounted(&root).entry(&path("a")).unwrap().attributes, wanted);
        }
        Err(error) => assert_eq!(error, rustix::io::Errno::NOTSUP),
    }
}

#[test]
fn times_are_kept_and_clamped() {
    let root = directory_of(&[("old", "")]);
    let old = fs::File::open(root.path().join("old")).unwrap();
    old.set_modified(UNIX_EPOCH + Duration::from_secs(1)).unwrap();
    let mut drive = mounted(&root);
    assert_eq!(drive.entry(&path("old")).unwrap().modified, Timestamp::EPOCH);
    let file = drive.shared("old", Access::Read, Sharing::Compatibility).unwrap();
    drive.close(file, Some(THEN)).unwrap();
    let file = drive.open(&path("new"), creating()).unwrap().file;
    drive.close(file, None).unwrap();
    assert!(drive.entries(&[]).unwrap().iter().all(|entry| entry.modified == THEN));
}

#[test]
fn overlapping_drives_see_each_others_buffered_writes() {
    let root = directory_of(&[("sub/a", "0123456789")]);
    let (mut outer, mut inner) = (mounted(&root), mounted(root.path().join("sub")));
    let reader = outer.shared("sub/a", Access::Read, Sharing::Compatibility).unwrap();
    let writer = inner.shared("a", Access::Write, Sharing::Compatibility).unwrap();
    assert_eq!(outer.bytes(reader, 0, 2).unwrap(), b"01");
    inner.write(writer, 8, b"xyz").unwrap();
    assert_eq!(outer.bytes(reader, 7, 2).unwrap(), b"7x");
    assert_eq!(outer.bytes(reader, 9, 9).unwrap(), b"yz");
}

#[test]
fn writes_reach_the_host_in_order() {
    let root = directory_of(&[]);
    let mut drive = mounted(&root);
    let [data, flag] = ["data", "flag"].map(|name| drive.open(&path(name), creating()).unwrap());
    drive.write(data.file, 0, b"data").unwrap();
    drive.write(flag.file, 0, b"done").unwrap();
    assert_eq!(fs::read(root.path().join("data")).unwrap(), b"data");
    drop(drive);
    assert_eq!(fs::read(root.path().join("flag")).unwrap(), b"done");
}

#[test]
fn crlf_translates_matching_files_and_never_changes_them() {
    let files = [("A.asm", "a\nb\r\nc"), ("b.txt", "a\nb\n"), ("c.inc", "\0\n"), ("d", "a\r\n")];
    let root = directory_of(&files);
    let options = MountOptions { crlf: vec!["*.ASM,*.inc".into()], ..Default::default() };
    let mut drive = mount(&root, options).unwrap();
    assert_eq!(drive.text("a.asm").unwrap(), "a\r\nb\r\nc");
    assert_eq!(drive.entries(&[]).unwrap()[0].size, 7);
    assert_eq!(drive.text("c.inc").unwrap(), "\0\n");
    assert_eq!(drive.text("b.txt").unwrap(), "a\nb\n");

    let file = drive.shared("a.asm", Access::ReadWrite, Sharing::Compatibility).unwrap();
    assert_eq!(drive.size(file), Ok(7));
    assert_eq!(drive.write(file, 0, b"x"), Err(FsError::AccessDenied));
    assert!(drive.take_notices()[0].contains("--crlf"));
    assert_eq!(fs::read(root.path().join("A.asm")).unwrap(), b"a\nb\r\nc");
}

#[test]
fn files_stay_under_two_gibibytes() {
    let root = directory_of(&[]);
    fs::File::create(root.path().join("big")).unwrap().set_len(1 << 31).unwrap();
    let mut drive = mounted(&root);
    assert_eq!(drive.entry(&path("big")).unwrap().size, MAX_FILE_SIZE);
    assert_eq!(drive.text("big"), Err(FsError::AccessDenied));
    assert!(drive.take_notices()[0].contains("too big for DOS"));
    let file = drive.open(&path("new"), creating()).unwrap().file;
    assert_eq!(drive.write(file, MAX_FILE_SIZE - 1, b"ab"), Ok(1));
    assert_eq!(drive.write(file, u32::MAX, b"ab"), Ok(0));
}
