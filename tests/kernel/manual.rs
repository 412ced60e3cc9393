//! The table of calls in the manual is made from their declarations.

use rundos_dos::calls::{CALLS, Call, Parameter};

use crate::support::tests_dir;

const HEADING: &str =
    "| Function | Name in traces | Takes | Gives | Status |\n| --- | --- | --- | --- | --- |\n";

fn listed(parameters: &[Parameter]) -> String {
    let each = parameters.iter().map(|parameter| {
        let registers = format!("{:?}", parameter.place).to_uppercase();
        let (first, second) = registers.split_at(2);
        format!("{} {first}{}{second}", parameter.name, if second.is_empty() { "" } else { ":" })
    });
    each.collect::<Vec<_>>().join(", ")
}

fn row(call: &Call) -> String {
    let status = if call.note.is_empty() { "Complete" } else { call.note };
    let (takes, gives) = (listed(call.arguments), listed(call.results));
    format!("| {}h | `{}` | {takes} | {gives} | {status} |\n", call.number(), call.name)
}

#[test]
fn the_table_of_calls_is_current() {
    let path = tests_dir().join("../docs/calls.md");
    let page = std::fs::read_to_string(&path).unwrap();
    let (prose, _) = page.split_once(HEADING).unwrap();
    let current = format!("{prose}{HEADING}{}", CALLS.iter().map(row).collect::<String>());
    if std::env::var_os("UPDATE_DOCS").is_some() {
        return std::fs::write(path, &current).unwrap();
    }
    assert!(page == current, "run this test with UPDATE_DOCS=1 to rewrite docs/calls.md");
}

#[test]
fn every_declaration_can_be_reached() {
    for call in CALLS {
        let found =
            Call::find(u16::from_le_bytes([call.subfunction.unwrap_or(0xEE), call.function]));
        assert!(found.is_some_and(|found| std::ptr::eq(found, call)), "{}", call.number());
    }
}
