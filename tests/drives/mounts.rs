//! Mount points, links between drives, archives, CDs, and changing disks.

use std::fs;
use std::io::Write;
use std::os::unix::fs::symlink;

use crate::support::{Outcome, Scratch};
use crate::{WAIT, disk_tool, start_waiting};

fn shell(scratch: &Scratch, options: &[&str], lines: &str) -> (String, String) {
    scratch.write("t.bat", format!("@echo off\n{lines}"));
    let outcome = scratch.run(&[options, &["t.bat"]].concat());
    (outcome.stdout, outcome.stderr)
}

/// Floppies `../1.img` and so on, whose file DISK has their number.
fn floppies(scratch: &Scratch, count: u32) {
    for number in 1..=count {
        let image = format!("../{number}.img");
        scratch.write("../disk", format!("{number}\r\n"));
        disk_tool(scratch, "mformat", &["-C", "-f", "360", "-i", &image]);
        disk_tool(scratch, "mcopy", &["-i", &image, "../disk", "::"]);
    }
}

#[test]
fn a_directory_is_mounted_at_any_depth_and_covers_what_was_there() {
    let scratch = Scratch::new();
    scratch.write("../tc/a.h", "mounted\r\n").write("tc/a.h", "covered").write("../out/old", "");
    let options =
        ["--drive", r"C:\TC=../tc,ro", "--drive", "c:/x/y=../out", "--drive", r"T:\U=../tc"];
    let lines = "type tc\\a.h\ndir /b /ad\ndir /b t:\\\ncd x\\y\necho new> new\ndel ..\\..\\tc\\a.h
        del old\nmove new \\ > nul\ncd \\\nrd x\\y\nren tc td\ndir /b x";
    assert_eq!(shell(&scratch, &options, lines).0, "mounted\nTC\nX\nU\nY\n");
    assert_eq!(
        (scratch.read("new"), scratch.read("tc/a.h")),
        (b"new\r\n".into(), b"covered".into())
    );
    assert!(scratch.path("../tc/a.h").exists() && !scratch.path("x").exists());
    assert_eq!(fs::read_dir(scratch.path("../out")).unwrap().count(), 0);
}

#[test]
fn host_paths_lead_through_mount_points() {
    let scratch = Scratch::new();
    scratch.write("../tc/a.h", "mounted").write("tc/b.h", "covered");
    let run = |args: &[&str]| scratch.run(&[&["--drive", r"C:\TC=../tc"], args].concat()).stdout;
    assert_eq!(run(&["--dos-path", "../tc/a.h"]), "C:\\TC\\A.H\n");
    assert_eq!(run(&["--dos-path", "tc/b.h"]), "D:\\B.H\n");
    let real = scratch.path("../tc/a.h").canonicalize().unwrap();
    assert_eq!(run(&["--host-path", r"c:\tc\a.h"]), format!("{}\n", real.display()));
    run(&["--build", "--depfile", "d", "-c", r"copy c:\tc\a.h out"]);
    assert!(String::from_utf8(scratch.read("d")).unwrap().contains("../tc/a.h"));
}

#[test]
fn wrong_mounts_are_refused() {
    let scratch = Scratch::new();
    for (options, cause) in [
        (&["--drive", r"C:\..=."][..], "no 8.3 name"),
        (&["--drive", r"C:\NUL=."], "no 8.3 name"),
        (&["--drive", r"C:\A=.", "--drive", "c:/a/=."], r"C:\A twice"),
        (&["--next-disk", "A=."], "--drive A=PATH"),
        (&["--drive", "A=.", "--next-disk", "A=none"], "cannot mount none as A:"),
    ] {
        let outcome = scratch.run(&[options, &["-c", "ver"]].concat());
        assert!(outcome.status == 125 && outcome.stderr.contains(cause), "{outcome:?}");
    }
}

#[test]
fn a_link_gives_no_more_than_the_drive_that_it_leads_to() {
    for mode in [&[][..], &["--build"]] {
        let scratch = Scratch::new();
        scratch
            .write("../ro/a", "found\r\n")
            .write("../rw/.git/config", "")
            .write("../secret", "s");
        for (target, name) in
            [("../ro", "ro"), ("../rw", "rw"), ("../rw/.git", "git"), ("../ro/a", "a")]
        {
            symlink(scratch.path(target), scratch.path(name)).unwrap();
        }
        symlink("../secret", scratch.path("../rw/out")).unwrap();
        symlink(".git", scratch.path("../rw/inner")).unwrap();
        let options = [mode, &["--drive", "R=../ro,ro", "--drive", "W=../rw"]].concat();
        let lines = "type ro\\a\ntype a\ntype rw\\out\necho x> rw\\new\necho x> a\necho x> ro\\new
            del ro\\a\nmove ro\\a rw > nul\necho x> git\\config\necho x> rw\\inner\\config";
        assert_eq!(shell(&scratch, &options, lines).0, "found\nfound\n");
        assert_eq!(scratch.read("../rw/new"), b"x\r\n");
        assert_eq!(scratch.read("../ro/a"), b"found\r\n");
        assert_eq!(scratch.read("../rw/.git/config"), b"");
        assert!(!scratch.path("../ro/new").exists());

        symlink("../rw/new", scratch.path("link")).unwrap();
        shell(&scratch, &options, "ren link other\ndel other");
        assert!(scratch.path("../rw/new").exists());
        assert!(!scratch.path("link").is_symlink() && !scratch.path("other").is_symlink());
    }
}

#[test]
fn a_program_runs_from_a_zip_file_and_sources_there_are_converted() {
    let scratch = Scratch::new();
    scratch.write("a.c", "a\nb\n");
    scratch.probe("p.com", "PATH 3D00h, 'a.c'\n DOS 3F00h, [r_ax], 99, buf\n CHECK 'read', [r_ax]");
    disk_tool(&scratch, "zip", &["-m", "t.zip", "p.com", "a.c"]);
    for (crlf, count) in [("none", 4), ("auto", 6)] {
        let outcome = scratch.run(&["--drive", r"C:\T=t.zip", "--cwd", "t", "--crlf", crlf, "p"]);
        assert_eq!(outcome.stdout, format!("read: ok {count:04}\n"));
    }
}

#[test]
fn disks_take_turns() {
    let scratch = Scratch::new();
    floppies(&scratch, 2);
    scratch.write("../3/disk", "3\r\n");
    let keys = "/W1 NextDisk Enter ".repeat(3);
    let disks = ["--drive", "A=../1.img", "--next-disk", "A=../2.img", "--next-disk", "A=../3"];
    let lines = format!("md a:sub\ncd a:sub\n{}dir /b a:", "pause > nul\ntype a:disk\n".repeat(3));
    let (out, said) = shell(&scratch, &[&disks[..], &["--keys", &keys]].concat(), &lines);
    assert_eq!(out, "2\n3\n1\nDISK\nSUB\n");
    assert!(said.contains("A: now has ../2.img"), "{said}");
}

#[test]
fn the_change_line_is_reported_once_and_open_files_stay_with_their_disk() {
    let scratch = Scratch::new();
    floppies(&scratch, 2);
    let ask = "mov ah, 16h\n xor dx, dx\n int 13h\n call save\n VALUE 'line', [r_ax], 0FF00h\n";
    let read = "DOS 3F00h, [h1], 1, buf\n BYTES 'byte', buf, 1";
    let probe = format!("PATH 3D00h, 'a:disk'\n KEEP h1\n {ask} DOS 0800h\n {ask} {ask} {read}");
    let disks = ["--drive", "A=../1.img", "--next-disk", "A=../2.img"];
    let args =
        [&disks[..], &["--clock", "1991-06-11T13:42:00", "--keys", "/W9 NextDisk Enter", "p"]];
    let outcome = scratch.probe("p.com", &probe).run(&args.concat());
    assert_eq!(outcome.stdout, "line: 0000\nline: 0600\nline: 0000\nbyte: 31\n");
}

#[test]
fn an_overwritten_image_is_another_disk_and_gets_nothing_of_the_old_one() {
    for mode in [&[][..], &["--build"]] {
        let scratch = Scratch::new();
        floppies(&scratch, 2);
        let probe = format!(
            "PATH 3D02h, 'a:disk'\n KEEP h1\n {WAIT}\n DOS 4000h, [h1], 3, buf\n CHECK 'old'
            PATH 3D00h, 'a:disk'\n DOS 3F00h, [r_ax], 1, buf\n BYTES 'new', buf, 1"
        );
        scratch.probe("p.com", &probe);
        let mut child = start_waiting(&scratch, &[mode, &["--drive", "A=../1.img", "p"]].concat());
        // The host's timestamps are coarse.
        std::thread::sleep(std::time::Duration::from_millis(20));
        scratch.write("../1.img", scratch.read("../2.img"));
        child.stdin.take().unwrap().write_all(b"\n").unwrap();
        let out = Outcome::from(child.wait_with_output().unwrap()).stdout;
        assert!(out.starts_with("old: error") && out.ends_with("new: 32\n"), "{out}");
        assert!(scratch.read("../1.img") == scratch.read("../2.img"));
    }
}

#[test]
fn a_cd_answers_to_mscdex_and_to_its_driver() {
    let scratch = Scratch::new();
    scratch.write("../cd/sub/a.txt", "text");
    disk_tool(&scratch, "xorriso", &["-as", "mkisofs", "-V", "DISC", "-o", "../cd.iso", "../cd"]);
    let probe = r"%macro CD 3
            mov ax, %1
            mov bx, %2
            mov cx, %3
            int 2Fh
            call save
        %endmacro
        sector equ 4000h
        CD 1500h, 0, 0
        BYTES 'count and first', r_bx, 4
        CD 150Bh, 0, 4
        VALUE 'mark', [r_bx]
        xor dx, dx
        CD 1505h, sector, 4
        CHECK 'descriptor', [r_ax]
        BYTES 'label', sector+40, 4
        CD 1505h, sector, 2
        CHECK 'no CD'
        STR bx, '\SUB\A.TXT'
        mov si, cs
        mov di, buf
        CD 150Fh, bx, 4
        CHECK 'size', [buf+10]
        xor si, si
        mov di, [buf+2]
        mov dx, 1
        CD 1508h, sector, 4
        TEXT 'sector', sector
        PATH 3D00h, 'MSCD001'
        mov byte [buf2], 7
        DOS 4402h, [r_ax], 4, buf2
        CHECK 'sector size', [buf2+2]
        DOS 4409h, 5
        CHECK 'remote', [r_dx]";
    let outcome = scratch.probe("p.com", probe).run(&["--drive", "E=../cd.iso", "p"]);
    let expected = "count and first: 01000400\nmark: ADAD\ndescriptor: ok 0001\nlabel: 44495343
no CD: error 000F\nsize: ok 0004\nsector: text\nsector size: ok 0800\nremote: ok 1000\n";
    assert_eq!(outcome.stdout, expected);
    assert!(scratch.run(&["p"]).stdout.starts_with("count and first: 00000000"));
}
