//! The project in `examples/project`, which the manual shows.

use std::time::Duration;

use crate::*;

const CARD: &str = "Hello!\nThis program was built by DOS tools.\nGrüße aus dem Café.\nGoodbye.\n";

#[test]
fn a_header_rebuilds_just_what_includes_it() {
    let scratch = example_project();
    let before = names_in(scratch.path(""));
    make(&scratch, &[]);
    assert_eq!(scratch.run(&["--text", "../out/greeting_card.com"]).stdout, CARD);
    assert_eq!(names_in(scratch.path("")), before);
    assert!(!make(&scratch, &[]).contains("--build"));

    let header = fs::File::open(scratch.path("include-files/farewell_message.inc")).unwrap();
    header.set_modified(scratch.file_time() + Duration::from_secs(1)).unwrap();
    let commands = make(&scratch, &[]);
    let compiled: Vec<_> = commands.lines().filter(|line| line.contains("compile.com")).collect();
    assert!(compiled.len() == 1 && compiled[0].contains("main_processing.src"), "{commands}");
    assert!(commands.contains("link.com"), "{commands}");
}

#[test]
fn parallel_builds_equal_the_serial_one() {
    let scratch = example_project();
    let stems: Vec<_> = (0..8).map(|number| format!("part_number_{number}")).collect();
    for stem in &stems {
        scratch.write(&format!("source-files/{stem}.src"), format!("print {stem}\n").repeat(200));
    }
    let objects = stems.iter().map(|stem| format!("../out/{stem}.obj"));
    let targets: Vec<_> = objects.chain(["../out/greeting_card.com".to_owned()]).collect();
    let round = |jobs: &str, clock: &str| {
        fs::remove_dir_all(scratch.path("../out")).ok();
        let rundos = format!("RUNDOS={} {clock}", support::RUNDOS);
        let words = [jobs, &rundos].into_iter().chain(targets.iter().map(String::as_str));
        let words: Vec<_> = words.collect();
        make(&scratch, &words);
        assert!(!make(&scratch, &words).contains("--build"));
        targets.iter().map(|target| scratch.read(target)).collect::<Vec<_>>()
    };
    let serial = round("-j1", "");
    for clock in ["", "--clock 1991-06-11T13:42:00"].repeat(2) {
        assert!(round("-j8", clock) == serial);
    }
}

#[test]
fn the_manual_shows_the_examples_own_rules() {
    let read = |path| fs::read_to_string(Path::new(env!("CARGO_MANIFEST_DIR")).join(path)).unwrap();
    let manual = read("docs/building.md");
    let shown = manual.split("```make\n").nth(1).and_then(|rest| rest.split("```").next()).unwrap();
    assert!(read("examples/project/Makefile").contains(shown));
}

#[test]
fn a_link_may_be_longer_than_a_command_tail() {
    let scratch = example_project();
    let stems: Vec<_> = (0..20).map(|number| format!("part_number_{number}")).collect();
    for stem in &stems {
        scratch.write(&format!("source-files/{stem}.src"), format!("print {stem}\n"));
    }
    make(&scratch, &[&format!("SOURCES={}", stems.join(" "))]);
    let printed = scratch.run(&["--text", "../out/greeting_card.com"]).stdout;
    assert_eq!(printed, stems.join("\n") + "\n");
}
