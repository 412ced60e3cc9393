//! Aliases, and the names that outputs get.

use crate::*;

fn compile(scratch: &Scratch, args: &[&str]) -> Outcome {
    build(scratch, &[&["../tools/compile"], args].concat())
}

fn object_has(scratch: &Scratch, object: &str, text: &str) -> bool {
    String::from_utf8_lossy(&scratch.read(object)).contains(&format!("{text}\r\n$"))
}

#[test]
fn outputs_get_the_stem_of_their_source() {
    let scratch = example_project();
    let stems = [
        "main_program",
        "main_prog",
        "Parser",
        "twin",
        "Twin",
        "two.dots",
        "aux",
        "日本語",
        "café",
    ];
    for (index, stem) in stems.iter().enumerate() {
        scratch.write(&format!("in/{stem}.src"), format!("print {index}\n"));
    }
    // The second time each output is there already, and so are the others.
    for _ in 0..2 {
        for stem in stems {
            let outcome = compile(&scratch, &[&format!("in/{stem}.src")]);
            assert_eq!(outcome.status, 0, "{stem}: {outcome:?}");
        }
        for (index, stem) in stems.iter().enumerate() {
            assert!(object_has(&scratch, &format!("{stem}.obj"), &index.to_string()), "{stem}");
        }
    }
    let objects = names_in(scratch.path("")).into_iter().filter(|name| name.ends_with(".obj"));
    assert_eq!(objects.count(), stems.len());
}

#[test]
fn an_output_that_is_named_gets_exactly_that_name() {
    let scratch = example_project();
    scratch.write("a.src", "print a\n").write("long_out.obj", "not this one");
    for name in ["long_output_name.obj", "Mixed.Obj", "a.b.c.o", "a.object", "with blank.obj"] {
        assert_eq!(compile(&scratch, &[&format!("/Fo./{name}"), "a.src"]).status, 0);
        assert!(object_has(&scratch, name, "a"), "{name}");
    }
    assert_eq!(scratch.read("long_out.obj"), b"not this one");
}

#[test]
fn an_alias_does_not_depend_on_its_neighbours() {
    let scratch = Scratch::new();
    let alias = || build(&scratch, &["--dos-path", "main_program.c"]).stdout;
    let before = alias();
    scratch.write("main_program.c", "").write("main_process.c", "").write("main_a_first.c", "");
    assert_eq!(alias(), before);
    // Debug information has it, so a later run that is no build must find the source.
    assert!(scratch.run(&["--host-path", before.trim()]).stdout.ends_with("/main_program.c\n"));
}

#[test]
fn a_name_that_the_tool_cuts_finds_the_file_that_the_source_names() {
    let scratch = example_project();
    scratch
        .write("string_utilities.inc", "print right\n")
        .write("string_unused.inc", "print wrong\n");
    scratch.write("a.src", "include string_utilities.inc\n");
    assert_eq!(compile(&scratch, &["a.src"]).status, 0);
    assert!(object_has(&scratch, "a.obj", "right"));

    scratch.write("b.src", "include string_unknown.inc\n");
    assert_eq!(compile(&scratch, &["b.src"]).status, 1);
    scratch.write("c.src", "include string_utilities.inc\ninclude string_unused.inc\n");
    let outcome = compile(&scratch, &["c.src"]);
    assert!(outcome.status == 1 && outcome.stderr.contains("string_unused.inc or"), "{outcome:?}");
}

#[test]
fn a_name_that_the_tool_gives_whole_means_no_other() {
    let scratch = Scratch::new();
    scratch.write("one/string_utils.h", "wrong").write("two/string_utilities.h", "right");
    scratch.write("a.c", "#include \"string_utils.h\"\n#include \"string_utilities.h\"\n");
    let probe = "PATH 3D00h, 'a.c'\n PATH 3D00h, 'one\\string_utilities.h'\n CHECK 'one'
        PATH 3D00h, 'two\\string_utilities.h'\n DOS 3F00h, [r_ax], 5, buf\n DOS 4000h, 1, 5, buf";
    assert_eq!(build(scratch.probe("p.com", probe), &["p"]).stdout, "one: error 0002\nright");
}

#[test]
fn a_long_word_in_a_switch_names_the_output_in_its_own_case() {
    for made in ["MY_LONG_.EXE", "MY_LONG_PROGRAM.EXE"] {
        let scratch = Scratch::new();
        build(scratch.probe("p.com", &make_file(made, "x")), &["p", "-eMy_Long_Program"]);
        assert_eq!(names_in(scratch.path("")), ["My_Long_Program.exe", "p.com"]);
    }
}

#[test]
fn a_tool_that_knows_long_names_gets_stems_back_too() {
    let scratch = Scratch::new();
    scratch.write("main_program.c", "");
    let alias = &build(&scratch, &["--dos-path", "main_program.c"]).stdout[3..11];
    let calls = [("o", 0x12), ("o", 0x01), ("c.depends", 0x12), ("c.depends", 0x01)].map(
        |(end, action)| {
            format!("STR si, '{alias}.{end}'\n DOS 716Ch, 2, 0, {action}\n CHECK 'open'\n")
        },
    );
    let outcome = build(scratch.probe("p.com", &calls.concat()), &["p", "main_program.c"]);
    assert_eq!(outcome.stdout, "open: ok\n".repeat(4));
    assert_eq!(
        names_in(scratch.path("")),
        ["main_program.c", "main_program.c.depends", "main_program.o", "p.com"]
    );
}
