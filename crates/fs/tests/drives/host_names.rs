//! Host names, the live view and confinement.

use std::ffi::OsStr;
use std::fs;
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::symlink;
use std::sync::Mutex;

use rundos_fs::*;

use crate::support::*;

#[test]
fn awkward_names_are_listed_and_open() {
    let names = [
        "readme.txt",
        "README.TXT",
        "ReadMe.txt",
        "two words.c",
        "a.b.tar.gz",
        ".profile",
        "longname-b.text",
        "longname-a.text",
        "longna~1.tex",
        "café",
        "über.txt",
        "日本.txt",
        "aux.c",
        "...",
        "a+b",
    ];
    let root = directory_of(&names.map(|name| (name, name)));
    fs::write(root.path().join(OsStr::from_bytes(b"bad\xFF")), "invalid").unwrap();
    let mut drive = mounted(&root);
    let listed = drive.entries(&[]).unwrap();
    let shown = drive.names("").into_iter().zip(listed).map(|(name, entry)| {
        // A new mount finds each file without having listed the directory.
        let text = mounted(&root).contents(&[entry.name]).unwrap();
        format!("{name}={}", String::from_utf8(text).unwrap())
    });
    let expected = "ABTAR~1.GZ=a.b.tar.gz AUX~1.C=aux.c A_B~1=a+b BAD_~1=invalid CAFE=café \
        LONGNA~1.TEX=longna~1.tex LONGNA~2.TEX=longname-a.text LONGNA~3.TEX=longname-b.text \
        PROFIL~1=.profile README.TXT=readme.txt README~1.TXT=README.TXT README~2.TXT=ReadMe.txt \
        TWOWOR~1.C=two words.c __~1.TXT=日本.txt _~1=... ÜBER.TXT=über.txt";
    assert_eq!(shown.collect::<Vec<_>>().join(" "), expected);
    assert_eq!(mounted(&root).plan_path(&[], "./ReadMe.txt".as_ref()), Ok(path("readme~2.txt")));
}

#[test]
fn aliases_stay_while_the_host_changes() {
    let root = directory_of(&[("long name b", "b"), ("long name c", "c")]);
    let mut drive = mounted(&root);
    assert_eq!(drive.names(""), ["LONGNA~1", "LONGNA~2"]);
    fs::remove_file(root.path().join("long name b")).unwrap();
    fs::write(root.path().join("long name a"), "a").unwrap();
    assert_eq!(drive.text("longna~1"), Err(FsError::FileNotFound));
    assert_eq!(drive.text("longna~2").unwrap(), "c");
    assert_eq!(drive.text("longna~3").unwrap(), "a");
}

#[test]
fn host_changes_show_at_once() {
    let root = directory_of(&[("Sub/x", "")]);
    let mut drive = mounted(&root);
    for round in 0..50 {
        assert_eq!(drive.text(&format!("sub/mixed{round}")), Err(FsError::FileNotFound));
        fs::write(root.path().join(format!("Sub/Mixed{round}")), "new").unwrap();
        assert_eq!(drive.text(&format!("sub/mixed{round}")).unwrap(), "new");
    }
    fs::rename(root.path().join("Sub"), root.path().join("sUB")).unwrap();
    assert_eq!(drive.text("sub/mixed1").unwrap(), "new");
    fs::remove_dir_all(root.path().join("sUB")).unwrap();
    assert_eq!(drive.text("sub/mixed1"), Err(FsError::PathNotFound));
}

#[test]
fn new_files_are_lower_case_and_old_ones_keep_their_names() {
    let root = directory_of(&[("Old.Txt", "old")]);
    let mut drive = mounted(&root);
    for name in ["OLD.TXT", "NEW.TXT", "EA DATA.SF"] {
        drive.put(name, b"x").unwrap();
    }
    for name in ["Old.Txt", "new.txt", "ea data.sf"] {
        assert_eq!(fs::read(root.path().join(name)).unwrap(), b"x");
    }
    assert_eq!(drive.names("").len(), 3);
    assert_eq!(mounted(&root).text("EA DATA.SF").unwrap(), "x");
}

#[test]
fn saving_as_an_editor_does_keeps_the_long_name() {
    let root = directory_of(&[("Long name.text", "old")]);
    let mut drive = mounted(&root);
    drive.put("longna~1.$$$", b"new").unwrap();
    drive.rename(&path("longna~1.tex"), &path("longna~1.bak"), Details::NONE).unwrap();
    drive.rename(&path("longna~1.$$$"), &path("longna~1.tex"), Details::NONE).unwrap();
    assert_eq!(drive.text("longna~1.tex").unwrap(), "new");
    assert_eq!(fs::read(root.path().join("Long name.text")).unwrap(), b"new");
}

#[test]
fn links_work_only_inside_the_drive() {
    let root = directory_of(&[("secret", "secret"), ("c/sub/file", "inside")]);
    let links = [("in", "sub/file"), ("out", "../secret"), ("up", ".."), ("void", "../new")];
    for (name, target) in links {
        symlink(target, root.path().join("c").join(name)).unwrap();
    }
    let mut drive = mounted(root.path().join("c"));
    assert_eq!(drive.names(""), ["IN", "SUB"]);
    assert_eq!(drive.text("in").unwrap(), "inside");
    assert_eq!(drive.text("out"), Err(FsError::AccessDenied));
    assert!(drive.take_notices()[0].contains("--drive"));
    assert_eq!(drive.text("up/secret"), Err(FsError::PathNotFound));
    assert_eq!(drive.put("void", b"x"), Err(FsError::AccessDenied));
    assert!(drive.rename(&path("sub/file"), &path("up/file"), Details::NONE).is_err());
    for name in [ShortName::DOT_DOT, ShortName(*b"../SECRET  "), ShortName(*b"SUB/FILE   ")] {
        assert!(drive.entry(&[name]).is_err() && drive.open(&[name], creating()).is_err());
    }
    assert_eq!(fs::read_dir(&root).unwrap().count(), 2);
}

struct Scans(Mutex<Vec<String>>);

impl log::Log for Scans {
    fn enabled(&self, _: &log::Metadata) -> bool {
        true
    }

    fn log(&self, record: &log::Record) {
        if record.target().starts_with("rundos_fs") {
            self.0.lock().unwrap().push(record.args().to_string());
        }
    }

    fn flush(&self) {}
}

#[test]
fn a_large_directory_is_not_read_for_each_open() {
    static SCANS: Scans = Scans(Mutex::new(Vec::new()));
    log::set_logger(&SCANS).unwrap();
    log::set_max_level(log::LevelFilter::Debug);
    let root = directory_of(&[("first", "")]);
    for number in 1..5000 {
        let name = root.path().join(format!("a long name {number}"));
        fs::hard_link(root.path().join("first"), name).unwrap();
    }
    let location = root.path().to_str().unwrap();
    let scans = || SCANS.0.lock().unwrap().iter().filter(|line| line.contains(location)).count();
    let mut drive = mounted(&root);
    drive.text("first").unwrap();
    assert_eq!(scans(), 0);
    for number in 0..500 {
        assert_eq!(drive.text(&format!("no{number}")), Err(FsError::FileNotFound));
        drive.put(&format!("new{number}"), b"x").unwrap();
        assert_eq!(drive.text(&format!("new{number}")).unwrap(), "x");
    }
    let names: std::collections::HashSet<_> = drive.names("").into_iter().collect();
    assert_eq!(names.len(), 5500);
    assert!((1..50).contains(&scans()), "{} scans", scans());
}
