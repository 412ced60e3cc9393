//! The profile in Callgrind's format, for callgrind_annotate and KCachegrind.

use std::collections::{BTreeMap, HashMap};
use std::rc::Rc;

use super::profile::Profile;
use crate::escape::printable;
use crate::run::Run;

pub(super) fn text(profile: &Profile, run: &mut Run) -> String {
    let mut paths = HashMap::new();
    let files = profile.routines.iter().map(|routine| match &routine.source {
        Some((image, file, _)) => {
            let key = (Rc::as_ptr(&image.info), *file);
            paths.entry(key).or_insert_with(|| printable(&run.source_name(image, *file))).clone()
        }
        None => "???".to_owned(),
    });
    let files: Vec<String> = files.collect();
    // Each name has a number, since one that starts with a bracket would be taken for a number.
    let names = |number: usize, [object, file, function]: [&str; 3]| {
        let (routine, id) = (&profile.routines[number], number + 1);
        // The tools tell routines apart by file and name alone.
        let is_taken = |other: &super::profile::Routine| {
            other.name == routine.name && other.program != routine.program
        };
        let is_ambiguous = routine.source.is_none() && profile.routines.iter().any(is_taken);
        let suffix = if is_ambiguous { format!(" in {}", routine.program) } else { String::new() };
        let (program, path, name) = (&routine.program, &files[number], &routine.name);
        format!(
            "{object}=({id}) {program}\n{file}=({id}) {path}\n{function}=({id}) {name}{suffix}\n"
        )
    };
    let callees: Vec<_> = (0..files.len()).map(|it| names(it, ["cob", "cfi", "cfn"])).collect();
    let mut bodies = BTreeMap::<usize, String>::new();
    for (&(routine, line), count) in profile.own.iter().collect::<BTreeMap<_, _>>() {
        *bodies.entry(routine).or_default() += &format!("{line} {count}\n");
    }
    for (&((routine, line), callee), cost) in profile.edges.iter().collect::<BTreeMap<_, _>>() {
        let start = profile.routines[callee].source.as_ref().map_or(0, |(.., line)| *line);
        *bodies.entry(routine).or_default() += &format!(
            "{}calls={} {start}\n{line} {}\n",
            callees[callee], cost.calls, cost.instructions
        );
    }
    let command = run.header.program.clone() + &run.header.tail;
    let total: u64 = profile.own.values().sum();
    let header = format!(
        "# callgrind format\nversion: 1\ncreator: rundos\ncmd: {}\npositions: line\nevents: Ir\n\
         summary: {total}\n",
        printable(&command)
    );
    let sections =
        bodies.iter().map(|(&it, body)| format!("\n{}{body}", names(it, ["ob", "fl", "fn"])));
    header + &sections.collect::<String>() + &format!("\ntotals: {total}\n")
}
