//! `-C`, `--env NAME`, `--dos-path`, `--host-path` and `--depfile`.

use crate::*;

#[test]
fn a_run_starts_in_the_host_directory() {
    let scratch = Scratch::new();
    scratch.write("sub/deeper/x", "x");
    let start = |args: &[&str]| scratch.run(&[args, &["-c", "cd"]].concat()).stdout;
    assert_eq!(start(&["--drive", "C=.."]), "C:\\\n");
    assert_eq!(start(&["--build", "--drive", "C=.."]), "C:\\C\n");
    assert_eq!(start(&["-C", "sub/deeper", "--drive", "C=.."]), "C:\\DEEPER\n");
    assert_eq!(scratch.run(&["-C", "sub/deeper", "-c", "type x"]).stdout, "x");
    let outcome = scratch.run(&["-C", "nowhere", "-c", "rem"]);
    assert!(outcome.status == 125 && outcome.stderr.contains("-C nowhere"), "{outcome:?}");

    let mut command = rundos::Command::shell("type x");
    assert_eq!(
        command.current_dir(scratch.path("sub")).option("-Cdeeper").output().unwrap().stdout,
        b"x"
    );
}

#[test]
fn a_variable_is_passed_by_its_name() {
    let scratch = Scratch::new();
    let mut command = scratch.command(&["--env", "one", "--env", "UNSET", "-c", "set"]);
    let printed = tool(command.env("one", "1").env("TWO", "2").env_remove("UNSET"));
    assert!(printed.ends_with(b"P330 T6\r\nONE=1\r\n"), "{}", printed.escape_ascii());
}

#[test]
fn paths_are_printed_as_the_other_side_sees_them() {
    let scratch = Scratch::new();
    scratch.write("long directory/größe.txt", "").write("../d/x", "");
    let print = |args: &[&str]| scratch.run(&[&["--drive", "D=../d"], args].concat());
    assert_eq!(
        print(&["--dos-path", "long directory/größe.txt"]).stdout,
        "C:\\LONGDI~1\\GRÖßE.TXT\n"
    );
    assert_eq!(print(&["--dos-path", "../d/new.c", "--dos-path", "."]).stdout, "D:\\NEW.C\nC:\\\n");
    let root = scratch.path("..").canonicalize().unwrap().display().to_string();
    for dos in ["longdi~1\\größe.txt", "c:/long directory/GRÖßE.TXT"] {
        assert_eq!(
            print(&["--host-path", dos]).stdout,
            format!("{root}/c/long directory/größe.txt\n")
        );
    }
    assert_eq!(print(&["--host-path", "D:NEW.C"]).stdout, format!("{root}/d/new.c\n"));
    for wrong in [
        "--dos-path=/",
        "--dos-path=missing_long_name.c",
        "--host-path=Q:X",
        "--host-path=Z:\\",
        "--host-path=..\\x",
    ] {
        let outcome = print(&[wrong]);
        assert!(outcome.status == 125 && outcome.stdout.is_empty(), "{wrong}: {outcome:?}");
    }
}

#[test]
fn a_depfile_has_the_paths_as_they_were_given() {
    let scratch = example_project();
    scratch.write("a $#b.src", "include welcome_message.inc\n");
    let object = scratch.path("a.obj").display().to_string();
    let compile = [
        "--depfile",
        "a.d",
        "../tools/compile",
        "/Iinclude-files",
        &format!("/Fo{object}"),
        "./a $#b.src",
    ];
    assert_eq!(build(&scratch, &compile).status, 0);
    let rules = String::from_utf8(scratch.read("a.d")).unwrap();
    let (rule, others) = rules.split_once(".inc\n").unwrap();
    assert!(rule.starts_with(&format!("{object}: ")), "{rules}");
    assert!(rule.ends_with(": \\\n a\\ $$\\#b.src \\\n include-files/welcome_message"), "{rules}");
    assert!(others.ends_with("include-files/welcome_message.inc:\n"), "{rules}");

    // The old object is still there, so its old reasons to be rebuilt must be too.
    scratch.write("include-files/welcome_message.inc", "oops\n");
    assert_eq!(build(&scratch, &compile).status, 1);
    assert_eq!(scratch.read("a.d"), rules.as_bytes());
}

#[test]
#[cfg_attr(feature = "posix", ignore = "POSIX cannot name the file behind standard output")]
fn a_depfile_needs_no_build() {
    let scratch = Scratch::new();
    scratch.write("in", "x");
    scratch.run(&["--depfile", "d", "-c", "type in | sort > out"]);
    assert_eq!(scratch.read("d"), b"out: \\\n in\nin:\n");
    let redirected = fs::File::create(scratch.path("printed")).unwrap();
    tool(scratch.command(&["--depfile", "d", "-c", "type in"]).stdout(redirected));
    assert_eq!(scratch.read("d"), b"printed: \\\n in\nin:\n");
    let outcome = scratch.run(&["--depfile", "nowhere/d", "-c", "rem"]);
    assert!(outcome.status == 125 && outcome.stderr.contains("nowhere/d"), "{outcome:?}");
}

#[test]
fn ninja_takes_the_depfile_of_a_tool_with_several_outputs() {
    let scratch = Scratch::new();
    let rule = format!(
        "rule cc\n  command = '{}' --build --depfile $out.d -c 'cc \"a $$#[1].h\"'\n  \
         depfile = $out.d\nbuild a.obj: cc\n",
        support::RUNDOS
    );
    let outputs = make_file("A.LST", "x") + &make_file("A.OBJ", "x");
    scratch.write("build.ninja", rule).write("a $#[1].h", "");
    scratch.probe("cc.com", &(read("a $#[1].h") + &outputs));
    let ninja = || String::from_utf8(tool(Command::new("ninja").current_dir(scratch.path(""))));
    assert!(ninja().unwrap().contains("[1/1]"));
    assert!(scratch.read("a.obj.d").starts_with(b"a.obj: \\\n"));
    assert!(scratch.read("a.obj.d").ends_with(b"a\\ $$\\#[1].h:\n"));
    assert!(ninja().unwrap().contains("no work to do"));
    scratch.run(&["--depfile", "none.d", "-c", "rem"]);
    assert_eq!(scratch.read("none.d"), b"");
}
