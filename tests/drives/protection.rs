//! Dot names, what the host later obeys, and permissions.

use std::fs::{self, Permissions};
use std::os::unix::fs::{PermissionsExt, symlink};

use crate::*;

#[test]
fn a_dot_name_hides_from_patterns_but_answers_to_its_name() {
    let scratch = Scratch::new();
    scratch.write("d/.env", "secret").write("d/.cache/x", "").write("d/a", "").write("o/x", "");
    let run = |line| scratch.run(&["-c", line]).stdout;
    assert_eq!([run("dir /b d"), run("dir /b /ah d")], ["A\n", "CACHE~1\nENV~1\n"]);
    for line in [r"copy d\*.* o", r"xcopy /s /e d o", r"echo y|del d\*.*", r"deltree /y d\*.*"] {
        run(line);
    }
    assert_eq!(run("dir /b /a o"), "A\nX\n");
    assert_eq!(run(r"type d\.env"), "secret");
    run(r"echo new> d\env~1");
    run(r"copy d\.env o");
    run(r"del d\.env");
    assert!(scratch.read("o/.env") == b"new\r\n" && !scratch.path("d/.env").exists());
}

#[test]
fn a_drive_that_was_not_asked_for_has_only_the_dot_names_that_were_given() {
    let scratch = Scratch::new();
    scratch.write("../home/.netrc", "secret").write("../home/.ssh/key", "secret");
    let lines = "@echo off\ntype d:.netrc\ntype d:netrc~1\ntype d:.ssh\\key\ndir /b /a d:\ntype %1";
    scratch.write("../home/t.bat", lines).write("../home/.given", "given");
    assert_eq!(scratch.run(&["../home/t.bat"]).stdout, "T.BAT\n");
    assert_eq!(
        scratch.write("../home/.t.bat", "@echo run").run(&["../home/.t.bat"]).stdout,
        "run\n"
    );
    let built = scratch.run(&["--build", "../home/t.bat", "../home/.given"]).stdout;
    assert!(built.ends_with("given") && !built.contains("secret"), "{built}");
    assert!(scratch.run(&["--drive", "D=../home", "../home/t.bat"]).stdout.starts_with("secret"));
}

#[test]
fn git_and_the_configuration_cannot_be_changed() {
    let kept = [".git/config", "sub/.git", "conf/a.toml", "conf/inner.toml"];
    for option in ["--long-names", "--build"] {
        for line in [
            r"echo x> .git\config",
            r"echo x>> link\config",
            r"copy x .git\hook",
            r"move .git\config y",
            r"move x link",
            r"ren sub\.git y",
            r"echo x> sub\.git",
            r"attrib +r .git\config",
            r"deltree /y .git",
            r"md conf\.GIT",
            r"move .git y",
            r"copy x conf\a.toml",
            r"del conf\inner.toml",
            r"echo x> hard",
            r"move conf other",
        ] {
            let scratch = Scratch::new();
            let text = |name| if name == "conf/a.toml" { "config = 'inner.toml'" } else { "#" };
            kept.iter().for_each(|&name| _ = scratch.write(name, text(name)));
            symlink(".git", scratch.path("link")).unwrap();
            fs::hard_link(scratch.path("conf/a.toml"), scratch.path("hard")).unwrap();
            scratch.write("x", "").write("t.bat", line);
            let outcome = scratch.run(&["--config", "conf/a.toml", option, "t"]);
            assert!(outcome.stderr.contains("rundos: "), "{line}: {outcome:?}");
            assert_eq!(
                kept.map(|name| scratch.read(name)),
                kept.map(|name| Vec::from(text(name))),
                "{line}"
            );
            assert_eq!(fs::read_dir(scratch.path(".git")).unwrap().count(), 1, "{line}");
        }
    }
    let scratch = Scratch::new();
    scratch.write(".git/config", "").run(&["--drive", "G=.git", "-c", "echo x>g:config"]);
    assert_eq!(scratch.read(".git/config"), b"x\r\n");
}

#[test]
fn a_copy_has_the_permissions_of_its_source() {
    let modes = [("s/key", 0o600, 0o600), ("s/run", 0o700, 0o700), ("s/ro", 0o400, 0o600)];
    for option in ["--text", "--build"] {
        for line in ["copy s o", "xcopy /e s o", r"move s\*.* d:"] {
            let scratch = Scratch::new();
            scratch.write("o/key", "old").write("s/sub/x", "").write("t.bat", line);
            for (name, mode, _) in modes {
                let path = scratch.write(name, name).path(name);
                fs::set_permissions(path, Permissions::from_mode(mode)).unwrap();
            }
            fs::set_permissions(scratch.path("s/sub"), Permissions::from_mode(0o700)).unwrap();
            scratch.run(&[option, "--drive", "D=o", "t"]);
            let mode_of =
                |name: &str| scratch.path(name).metadata().unwrap().permissions().mode() & 0o777;
            for (name, _, mode) in modes {
                assert_eq!(mode_of(&name.replace("s/", "o/")), mode, "{option} {line}: {name}");
            }
            assert!(!line.starts_with('x') || mode_of("o/sub") == 0o700, "{option}");
        }
    }
}
