//! The other built-in commands.

use crate::*;

#[test]
fn directories_are_made_entered_and_removed() {
    let scratch = Scratch::new();
    let text =
        "md a\nmkdir a\\b\ncd a\\b\\\ncd\ncd..\ncd\ncd\\\ncd c:\nrd a\\b\nz:\ncd\ntruename c:x";
    assert_eq!(output(batch(&scratch, text)), "C:\\A\\B\nC:\\A\nC:\\\nZ:\\\nC:\\X\n");
    assert!(scratch.path("a").is_dir() && !scratch.path("a/b").exists());
    assert_fails(line(&scratch, "cd nowhere"), 1, "Invalid directory");
    assert_fails(line(&scratch, "md a"), 1, "Unable to create directory");
    assert_fails(line(&scratch, "q:"), 1, "Invalid drive");
}

#[test]
fn dir_has_the_layout_of_ms_dos() {
    let scratch = Scratch::new();
    scratch.write(
        "t.bat",
        "@echo off\nmd d\nmd d\\sub\necho hello>d\\b.txt\nrem>d\\sub\\a.txt\ndir d\\b",
    );
    let listing = output(scratch.run(&["--clock", "1991-06-11T13:42:00", "t"]));
    let expected = "\n Volume in drive C has no label\n Volume Serial Number is 1981-0812\n \
        Directory of C:\\D\n\nB        TXT         7 06-11-91   1:42p\n        1 file(s)          7 bytes\n";
    assert!(listing.starts_with(expected) && listing.ends_with(" bytes free\n"), "{listing}");
    for (command, expected) in [
        ("dir/b d", "B.TXT\nSUB\n"),
        ("dir /b /l /og d", "sub\nb.txt\n"),
        ("dir /b /a:-d d", "B.TXT\n"),
        ("dir /s/b .txt", "C:\\D\\B.TXT\nC:\\D\\SUB\\A.TXT\n"),
    ] {
        assert_eq!(output(line(&scratch, command)), expected, "{command}");
    }
    assert!(output(line(&scratch, "dir /w d")).contains("[..]            B.TXT           [SUB]\n"));
    assert_fails(line(&scratch, "dir *.no"), 1, "File not found");
}

#[test]
fn ren_moves_a_file_of_the_current_directory() {
    let scratch = Scratch::new();
    scratch.write("a.exe", "new").write("b.exe", "new").write("dist/b.exe", "old");
    output(line(&scratch, "ren a.exe dist\\a.exe"));
    assert!(scratch.read("dist/a.exe") == b"new" && !scratch.path("a.exe").exists());
    assert_fails(line(&scratch, "ren b.exe dist\\b.exe"), 1, "Duplicate file name");
    assert_fails(line(&scratch, "ren dist\\a.exe dist\\c.exe"), 1, "only one of the names");
    assert_eq!(scratch.read("dist/b.exe"), b"old");
}

#[test]
fn del_and_ren_take_wildcards() {
    let scratch = Scratch::new();
    for name in ["d/a.c", "d/b.c", "d/b.h", "d/c"] {
        scratch.write(name, name);
    }
    assert_fails(line(&scratch, "ren d\\*.c *.h"), 1, "Duplicate file name");
    assert_eq!(output(batch(&scratch, "del d\\*\ndir /b d")), "A.H\nB.C\nB.H\n");
    assert!(output(line(&scratch, "del d")).contains("Are you sure (Y/N)?"));
    assert_eq!(scratch.read("d/a.h"), b"d/a.c");
    output(line(&scratch, "echo y| del d\\*.*"));
    assert_fails(line(&scratch, "dir /b d"), 1, "File not found");
    assert_eq!(std::fs::read_dir(scratch.path("")).unwrap().count(), 2, "a pipe's file is left");
}

#[test]
fn text_ends_at_ctrl_z() {
    let scratch = Scratch::new();
    scratch.write("a", "one\r\n\x1Ajunk").write("b", "one\r\n\x1A");
    assert_eq!(output(batch(&scratch, "type a\necho two>>b")), "one\n");
    assert_eq!(scratch.read("b"), b"one\r\ntwo\r\n");
}

#[test]
fn settings_are_shown_and_changed() {
    let scratch = Scratch::new();
    for (text, expected) in [
        ("path=a;b\npath\npath ;\npath", "PATH=A;B\nNo Path\n"),
        ("set comspec=\nset path=\nset tmp=\nset temp=\nset blaster=\nset x=a=b\nset", "X=a=b\n"),
        ("ver", "\nrundos, as MS-DOS Version 5.00\n"),
        ("chcp 850\nchcp\ncls", "Active code page: 850\n"),
        ("break on\nbreak\nverify", "BREAK is on\nVERIFY is off\n"),
        ("date 6/11/91\ndate", "Current date is Tue 06-11-1991\nEnter new date (mm-dd-yy): \n"),
        ("time 1:42p\ntime", "Current time is 13:42:"),
    ] {
        let printed = output(batch(&scratch, text));
        assert!(printed.starts_with(expected), "{text}: {printed}");
    }
    assert_fails(line(&scratch, "date 2-30-91"), 1, "Invalid date");
    assert_fails(line(&scratch, "chcp 1"), 1, "Invalid code page");
}

#[test]
fn keystack_types_for_the_next_program() {
    let scratch = Scratch::new();
    scratch.com("key.com", "xor ah, ah\n int 16h\n mov ah, 4Ch\n int 21h");
    assert_eq!(batch(&scratch, "keystack \"A\"\nkey").status, 65);
    assert_fails(line(&scratch, "keystack Entre"), 1, "Entre");
}
