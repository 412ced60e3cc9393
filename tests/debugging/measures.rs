use std::process::Command;

use crate::assert_in_order;
use crate::source::{lines, overlay};
use crate::support::{Scratch, tool};

fn text(scratch: &Scratch, name: &str) -> String {
    String::from_utf8(scratch.read(name)).unwrap()
}

#[test]
fn coverage_counts_lines_and_functions_over_all_runs() {
    let scratch = lines();
    scratch.write("go.bat", "@lines\n@lines");
    let run = scratch.run(&["--coverage", "../lcov.info", "go.bat"]);
    assert_eq!((run.status, run.stderr.as_str()), (0, ""));
    let parts = [
        "/src/Lines.Asm\n",
        "FN:12,_twice\n",
        "FNDA:6,_dive\nFNDA:2,_main\nFNDA:6,_twice\nFNDA:0,_unused\nFNF:4\nFNH:3\n",
        "DA:4,2\nDA:5,6\n",
        "DA:17,4\n",
        "DA:22,0\nLF:15\nLH:14\nend_of_record\n",
    ];
    assert_in_order(&text(&scratch, "../lcov.info"), &parts);
    let mut genhtml = Command::new("genhtml");
    let said = tool(genhtml.current_dir(scratch.path("..")).args(["lcov.info", "-o", "html"]));
    assert_in_order(&String::from_utf8_lossy(&said), &["14 of 15 lines", "3 of 4 functions"]);
}

#[test]
fn coverage_follows_an_overlay() {
    let scratch = overlay();
    scratch.run(&["--coverage", "../lcov.info", "overlay"]);
    assert_in_order(&text(&scratch, "../lcov.info"), &["SF:work.c\n", "DA:1,3\nDA:2,3\nDA:3,3\n"]);
}

#[test]
fn coverage_without_lines_says_so() {
    let run = Scratch::new().com("p.com", "ret").run(&["--coverage", "../lcov.info", "p"]);
    assert_in_order(&run.stderr, &["P.COM has no symbols", "the coverage is empty"]);
}

#[test]
fn the_profile_file_has_lines_and_the_call_graph() {
    let scratch = lines();
    scratch.run(&["--profile-file", "../out", "--clock", "1991-06-11T13:42:00", "lines"]);
    assert_in_order(
        &text(&scratch, "../out"),
        &[") _twice\ncalls=3 12\n5 9\n", ") _twice\n12 3\n13 3\n14 3\n"],
    );
    let mut annotate = Command::new("callgrind_annotate");
    let said =
        tool(annotate.args(["--inclusive=yes", "--tree=caller"]).arg(scratch.path("../out")));
    let parts = ["Lines.Asm:_main (3x)", "Lines.Asm:_twice", "twice:  inc word [count]"];
    assert_in_order(&String::from_utf8_lossy(&said), &parts);
}

#[test]
fn a_file_that_cannot_be_written_is_reported() {
    let run = lines().run(&["--coverage", "/dev/full", "lines"]);
    assert!(run.status == 125 && run.stderr.contains("cannot write the coverage"), "{run:?}");
}
