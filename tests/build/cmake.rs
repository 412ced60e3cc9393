//! The toolchain file for Watcom, with stand-ins for its tools.

use std::time::Duration;

use crate::*;

const PROJECT: &str = "cmake_minimum_required(VERSION 3.20)
project(card C)
enable_testing()
include_directories(include)
add_subdirectory(library)
add_executable(greeting_card main_program.c)
target_link_libraries(greeting_card message_library)
add_test(NAME card COMMAND greeting_card)
set_tests_properties(card PROPERTIES PASS_REGULAR_EXPRESSION \"main\none\nheader\nabove\ntwo\")
";

fn builds_tests_and_rebuilds(generator: &str, build_directory: &str) {
    let (scratch, root) = (Scratch::new(), Path::new(env!("CARGO_MANIFEST_DIR")));
    fs::create_dir_all(scratch.path("../wat com/binw")).unwrap();
    for (role, name) in [("-DCOMPILER", "wcc386"), ("-DLIBRARIAN", "wlib"), ("-DLINKER", "wlink")] {
        let mut bcc = Command::new("bcc");
        bcc.args(["-ansi", "-Md", role]).arg(root.join("tests/build/watcom.c")).arg("-o");
        tool(bcc.arg(scratch.path(format!("../wat com/binw/{name}.com"))));
    }
    let library = "add_library(message_library first_message.c second_message.c)";
    scratch
        .write("CMakeLists.txt", PROJECT)
        .write("main_program.c", "main\n")
        .write("above.h", "above\n")
        .write("include/message_header.h", "header\n#include \"../above.h\"\n")
        .write("library/CMakeLists.txt", library)
        .write("library/first_message.c", "one\n#include \"message_header.h\"\n")
        .write("library/second_message.c", "two\n");
    let run = |program: &str, args: &[&str]| {
        let mut command = Command::new(program);
        command.current_dir(scratch.path("")).env_remove("MAKEFLAGS");
        String::from_utf8(tool(command.args(args))).unwrap()
    };
    let toolchain = format!("-DCMAKE_TOOLCHAIN_FILE={}/cmake/watcom.cmake", root.display());
    let watcom = format!("-DWATCOM={}", scratch.path("../wat com").display());
    let rundos = format!("-DRUNDOS={}", support::RUNDOS);
    run("cmake", &["-G", generator, "-B", build_directory, &toolchain, &watcom, &rundos]);
    let compiled = || -> Vec<String> {
        let printed = run("cmake", &["--build", build_directory]);
        let lines = printed.lines().filter(|line| line.contains("Building"));
        lines.filter_map(|line| Some(line.rsplit_once('/')?.1.to_owned())).collect()
    };
    assert_eq!(compiled().len(), 3);
    assert!(run("ctest", &["--test-dir", build_directory]).contains("0 tests failed out of 1"));
    assert!(compiled().is_empty());
    let header = fs::File::open(scratch.path("above.h")).unwrap();
    header.set_modified(scratch.file_time() + Duration::from_secs(1)).unwrap();
    assert_eq!(compiled(), ["first_message.c.obj"]);
}

#[test]
fn a_project_builds_with_make() {
    builds_tests_and_rebuilds("Unix Makefiles", "build");
}

#[test]
fn a_project_builds_with_ninja() {
    builds_tests_and_rebuilds("Ninja", "../build");
}
