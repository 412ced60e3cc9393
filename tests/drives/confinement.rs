//! No route leads out of a drive, and none changes a read-only one.

use std::fs;
use std::os::unix::fs::{MetadataExt, symlink};
use std::os::unix::net::UnixListener;
use std::path::Path;

use crate::*;

const SECRET: &str = "classified";

/// Every name, content, mode and change time under `path`.
fn snapshot(path: &Path) -> String {
    let metadata = fs::symlink_metadata(path).unwrap();
    let inside = if metadata.is_dir() {
        let mut entries: Vec<_> =
            fs::read_dir(path).unwrap().map(|entry| entry.unwrap().path()).collect();
        entries.sort();
        entries.iter().map(|entry| snapshot(entry)).collect()
    } else if metadata.is_symlink() {
        fs::read_link(path).unwrap().display().to_string()
    } else {
        fs::read(path).unwrap().escape_ascii().to_string()
    };
    format!(
        "{path:?} {:o} {}.{} {inside}\n",
        metadata.mode(),
        metadata.ctime(),
        metadata.ctime_nsec()
    )
}

/// C: with links to the directory `outside` beside it.
fn beside_a_secret() -> Scratch {
    let scratch = Scratch::new();
    scratch
        .write("../outside/secret", SECRET)
        .write("../outside/hidden.nam", "")
        .write("own", "own");
    fs::create_dir(scratch.path("../outside/empty")).unwrap();
    let absolute = scratch.path("../outside").canonicalize().unwrap();
    for (name, target) in [("up", ".."), ("out", "../outside"), ("file", "../outside/secret")] {
        symlink(target, scratch.path(name)).unwrap();
    }
    symlink("../outside/new", scratch.path("void")).unwrap();
    symlink("out", scratch.path("chain")).unwrap();
    symlink(absolute, scratch.path("abs")).unwrap();
    scratch
}

const WAYS_OUT: [&str; 9] = [
    "..\\outside\\",
    "../outside/",
    "c:\\..\\outside\\",
    "...\\outside\\",
    "nul\\..\\..\\outside\\",
    "\\dev\\..\\..\\outside\\",
    "up\\outside\\",
    "chain\\",
    "abs\\",
];

const MODES: [&[&str]; 3] = [&[], &["--long-names"], &["--build"]];

/// Probe code in which every call must fail: all that can change `file`, `directory` or `new`.
fn changes(file: &str, directory: &str, new: &str) -> String {
    let rename = |from: &str, to: &str| format!("STR di, '{to}'\n PATH 5600h, '{from}'");
    let calls = [
        format!("PATH 3D01h, '{file}'"),
        format!("PATH 3C00h, '{file}'"),
        format!("STR si, '{file}'\n DOS 6C00h, 0, 0, 12h"),
        format!("PATH 4100h, '{file}'"),
        format!("PATH 4301h, '{file}', 3"),
        format!("PATH 3A00h, '{directory}'"),
        format!("PATH 3C00h, '{new}'"),
        format!("PATH 5B00h, '{new}'"),
        format!("PATH 3900h, '{new}'"),
        rename(file, "taken"),
        rename("own", new),
    ];
    calls.map(|call| format!("{call}\n CHECK 'call'\n")).concat()
}

fn assert_all_fail(scratch: &Scratch, options: &[&str], probe: &str) {
    let outcome = scratch.probe("probe.com", probe).run(&[options, &["probe.com"]].concat());
    let failures =
        outcome.stdout.lines().filter(|line| line.contains("error") || line.ends_with("FF"));
    let calls = probe.matches("CHECK").count() + probe.matches("VALUE").count();
    assert_eq!(failures.count(), calls, "{probe}\n{outcome:?}");
}

/// Probe code for an FCB call on a name of eleven characters, with a second one for renaming.
fn fcb_call(function: u8, name: &str, second: &str) -> String {
    format!(
        "STR dx, 0, '{name:11}', 0, 0, 0, 0, 0, '{second:11}', '{:16}'\n DOS {function} * 256
        VALUE 'fcb', [r_ax], 0FFh\n",
        ""
    )
}

#[test]
fn handle_calls_stay_inside() {
    let scratch = beside_a_secret();
    let before = snapshot(&scratch.path("../outside"));
    let reads = |path: &str| {
        [0x3D00, 0x4300, 0x4E00, 0x4B03]
            .map(|ax| format!("PATH {ax}, '{path}', 16h\n CHECK 'call'\n"))
            .concat()
    };
    for way in WAYS_OUT {
        let [file, directory, new] = ["secret", "empty", "new"].map(|name| format!("{way}{name}"));
        let others = format!(
            "PATH 4E00h, '{way}*.*', 16h\n CHECK 'list'\n PATH 3B00h, '{directory}'\n CHECK 'enter'
            STR dx, '{way}', 0, '             '\n DOS 5A00h, 0, 0\n CHECK 'temporary'"
        );
        let probe = changes(&file, &directory, &new) + &reads(&file) + &others;
        for options in MODES {
            assert_all_fail(&scratch, options, &probe);
        }
    }
    for options in MODES {
        assert_all_fail(&scratch, options, &(changes("file", "out", "void") + &reads("file")));
    }
    assert_eq!(snapshot(&scratch.path("../outside")), before);
}

/// Probe code in which every call must fail: the functions 71xxh on `file`, `directory` and `new`.
fn long_calls(file: &str, directory: &str, new: &str) -> String {
    let open = |path, action| format!("STR si, '{path}'\n DOS 716Ch, 2, 0, {action}");
    let with_di = |ax, path: &str, di| format!("STR di, '{di}'\n PATH {ax}, '{path}'");
    let calls = [
        open(file, 0x01),
        open(file, 0x12),
        open(new, 0x10),
        format!("xor si, si\n PATH 7141h, '{file}'"),
        format!("mov bx, 0\n PATH 7143h, '{file}'"),
        format!("mov bx, 1\n PATH 7143h, '{file}', 1"),
        format!("mov bx, 3\n mov di, 21h\n PATH 7143h, '{file}'"),
        format!("mov di, buf\n mov si, 1\n PATH 714Eh, '{file}', 16h"),
        format!("mov di, buf\n mov si, 1\n PATH 714Eh, '{directory}\\*', 16h"),
        format!("PATH 7139h, '{new}'"),
        format!("PATH 713Ah, '{directory}'"),
        format!("PATH 713Bh, '{directory}'"),
        with_di("7156h", file, "taken long"),
        with_di("7156h", "own", new),
    ];
    calls.map(|call| format!("{call}\n CHECK 'call'\n")).concat()
}

#[test]
fn long_name_calls_stay_inside() {
    let scratch = beside_a_secret();
    symlink("../outside", scratch.path("a long way out")).unwrap();
    symlink("../outside/secret", scratch.path("a long link")).unwrap();
    symlink("../outside/new", scratch.path("a long void")).unwrap();
    let before = snapshot(&scratch.path("../outside"));
    for options in &MODES[1..] {
        let served = "STR si, 'own'\n DOS 716Ch, 0, 0, 1\n CHECK 'open'";
        let outcome = scratch.probe("p.com", served).run(&[options, &["p"][..]].concat());
        assert_eq!(outcome.stdout, "open: ok\n");
        for way in WAYS_OUT.into_iter().chain(["a long way out\\", "A LONG WAY OUT/"]) {
            let [file, directory, new] =
                ["secret", "empty", "a new name"].map(|name| format!("{way}{name}"));
            assert_all_fail(&scratch, options, &long_calls(&file, &directory, &new));
        }
        assert_all_fail(
            &scratch,
            options,
            &long_calls("a long link", "a long way out", "a long void"),
        );
    }
    assert_eq!(snapshot(&scratch.path("../outside")), before);
}

#[test]
fn the_scratch_drive_leads_nowhere() {
    let scratch = beside_a_secret();
    let before = snapshot(&scratch.path("../outside"));
    // The host has the drive three directories below its temporary one, and a build's private
    // files just above it.
    for up in ["..\\", "..\\..\\..\\outside\\", "tmp\\..\\..\\..\\..\\outside\\", "....\\outside\\"]
    {
        let [file, directory, new] = ["secret", "empty", "new"].map(|name| format!("y:{up}{name}"));
        let probe = changes(&file, &directory, &new) + &long_calls(&file, &directory, &new);
        let mut command = scratch.probe("p.com", &probe).command(&["--build", "p"]);
        let printed = tool(command.env("TMPDIR", scratch.path("..")));
        let printed = String::from_utf8(printed).unwrap();
        assert_eq!(printed.matches("error").count(), probe.matches("CHECK").count(), "{printed}");
    }
    assert_eq!(snapshot(&scratch.path("../outside")), before);
}

#[test]
fn a_path_among_the_arguments_gives_only_its_directory_and_only_to_read() {
    let scratch = beside_a_secret();
    scratch.write("../given/secret", "").write("../given/own", "");
    fs::create_dir(scratch.path("../given/empty")).unwrap();
    symlink("../outside", scratch.path("../given/chain")).unwrap();
    let before = ["../given", "../outside"].map(|path| snapshot(&scratch.path(path)));
    let mut probe = "DOS 0E00h, 0, 0, 3\n PATH 3D00h, 'secret'\n CHECK 'given'\n".to_owned();
    probe += &changes("secret", "empty", "a new name");
    for way in ["..\\outside\\", "chain\\"] {
        probe += &format!("PATH 3D00h, '{way}secret'\n CHECK 'call'\n");
    }
    let outcome = scratch.probe("p.com", &probe).run(&["--build", "p", "../given/secret"]);
    assert!(outcome.stdout.starts_with("given: ok\n"), "{outcome:?}");
    assert_eq!(outcome.stdout.matches("error").count(), probe.matches("CHECK").count() - 1);
    assert_eq!(["../given", "../outside"].map(|path| snapshot(&scratch.path(path))), before);
}

#[test]
fn fcb_calls_stay_inside() {
    let scratch = beside_a_secret();
    scratch.write("../s", SECRET);
    let before = snapshot(&scratch.path("../outside"));
    let mut probe = String::new();
    for name in ["../S", "..\\S", "..", "UP/S", "FILE", "VOID", "/"] {
        for function in [0x0F, 0x11, 0x13, 0x16, 0x17, 0x23] {
            probe += &fcb_call(function, name, "TAKEN");
        }
        probe += &fcb_call(0x17, "OWN", name);
    }
    assert_all_fail(&scratch, &[], &probe);
    assert_eq!(snapshot(&scratch.path("../outside")), before);
    assert_eq!(scratch.read("../s"), SECRET.as_bytes());
}

fn shell_attempts(way: &str) -> String {
    let commands = "copy @secret got|copy @*.* con|copy own @new|copy own @secret|echo x>@new|\
        echo x>>@secret|del @secret|del @s*.*|ren @secret taken|md @new|rd @empty|type @secret|\
        dir /s @|for %%f in (@*.*) do echo %%f|call @secret|command<@secret|set temp=@|";
    format!("@echo off\n{}echo x|rem\n", commands.replace('|', "\n").replace('@', way))
}

#[test]
fn the_shell_stays_inside() {
    let scratch = beside_a_secret();
    let before = snapshot(&scratch.path("../outside"));
    for way in WAYS_OUT {
        let outcome = scratch.write("t.bat", shell_attempts(way) + "dir /s\necho end").run(&["t"]);
        let leaked = outcome.stdout.contains(SECRET) || outcome.stdout.contains("HIDDEN");
        assert!(!leaked && outcome.stdout.ends_with("end\n"), "{outcome:?}");
    }
    assert!(!scratch.path("got").exists());
    assert_eq!(snapshot(&scratch.path("../outside")), before);
}

#[test]
fn a_refused_link_gets_a_hint_without_escapes() {
    let scratch = beside_a_secret();
    symlink("../outside/secret", scratch.path("\x1B[2J")).unwrap();
    let outcome = scratch.run(&["-c", "type __2j~1"]);
    assert!(outcome.stderr.contains("--drive") && !outcome.stderr.contains('\x1B'), "{outcome:?}");
    assert_eq!(scratch.run(&["--drive", "D=out", "-c", "type d:secret"]).stdout, SECRET);
}

#[test]
fn nothing_changes_a_read_only_drive() {
    let scratch = Scratch::new();
    scratch.write("../kept/secret", SECRET).write("../kept/own", "own");
    fs::create_dir(scratch.path("../kept/empty")).unwrap();
    floppy(&scratch);
    disk_tool(
        &scratch,
        "mcopy",
        &["-si", "../disk.img", "../kept/secret", "../kept/own", "../kept/empty", "::"],
    );
    let mut probe = "DOS 0E00h, 0, 0, 3\n".to_owned() + &changes("secret", "empty", "new");
    probe += &[0x13, 0x16, 0x17].map(|function| fcb_call(function, "SECRET", "TAKEN")).concat();
    probe += "PATH 3D00h, 'secret'\n KEEP h1\n DOS 4000h, [h1], 0, buf\n CHECK 'truncate'
        DOS 5701h, [h1], 0, 21h\n DOS 3E00h, [h1]\n DOS 6901h, 4, 0, buf\n CHECK 'serial'
        mov al, 3\n mov cx, 1\n xor dx, dx\n mov bx, buf\n int 26h\n call save\n pop ax\n CHECK 'sector'
        STR dx, 0, 'SECRET     ', '                         '\n DOS 0F00h\n DOS 1500h\n DOS 1000h\n";
    for target in ["../kept", "../disk.img"] {
        let (before, drive) = (snapshot(&scratch.path(target)), format!("D={target},ro"));
        assert_all_fail(&scratch, &["--drive", &drive], &probe);
        let outcome = scratch.write("t.bat", shell_attempts("d:")).run(&["--drive", &drive, "t"]);
        assert!(outcome.stdout.contains(SECRET), "{outcome:?}");
        assert_eq!(snapshot(&scratch.path(target)), before);
    }
}

#[test]
fn device_names_never_reach_host_files() {
    let scratch = Scratch::new();
    scratch.write("nul", "host").write("con.txt", "host");
    scratch
        .write("t.bat", "@echo off\necho x>nul\necho y>con.txt\ndel nul\ntype nul\ntype con~1.txt");
    assert_eq!(scratch.run(&["t"]).stdout, "y\nhost");
    assert_eq!([scratch.read("nul"), scratch.read("con.txt")], [b"host"; 2]);
}

#[test]
fn a_fifo_or_socket_is_refused_at_once() {
    let scratch = Scratch::new();
    tool(Command::new("mkfifo").arg(scratch.path("fifo.com")));
    let _listener = UnixListener::bind(scratch.path("socket")).unwrap();
    for line in ["type fifo.com", "echo x>fifo.com", "copy socket x", "fifo"] {
        let outcome = scratch.run(&["-c", line]);
        assert!(
            [1, 127].contains(&outcome.status) && outcome.stderr.contains("FIFO"),
            "{outcome:?}"
        );
    }
    assert_eq!(scratch.run(&["--drive", "D=fifo.com", "-c", "rem"]).status, 125);
    assert_ne!(scratch.run(&["fifo.com"]).status, 0);
}

#[test]
fn a_wildcard_deletes_only_what_it_lists() {
    for by_fcb in [false, true] {
        let scratch = beside_a_secret();
        let names = ["a.tmp", "Long Name.tmp", "b.tmpl", "a.tmp.keep", ".tmp", "h.tmp", "d.tmp/x"];
        for name in names {
            scratch.write(name, "");
        }
        symlink("../outside/secret", scratch.path("link.tmp")).unwrap();
        scratch
            .probe("hide.com", "PATH 4301h, 'h.tmp', 2")
            .probe("fcb.com", &fcb_call(0x13, "????????TMP", ""));
        let delete = if by_fcb { "fcb>nul" } else { "del *.tmp" };
        scratch
            .write("t.bat", format!("@echo off\nhide\nfor %%f in (*.tmp) do echo %%f\n{delete}"));
        assert_eq!(scratch.run(&["t"]).stdout, "A.TMP\nLONGNA~1.TMP\n");
        assert_eq!(
            names.map(|name| scratch.path(name).exists()),
            // `*.tmp` does not mean `b.tmpl`, whatever its alias.
            [false, false, true, true, true, true, true]
        );
        assert!(scratch.path("link.tmp").exists());
    }
}
