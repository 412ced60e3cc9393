//! A configuration file, up to the search for the program. There is none, so nothing runs.

#![no_main]

use std::fs;

use libfuzzer_sys::Corpus;
use rundos_roms::CodePage;
use toml::de::{DeTable, DeValue};

fn leads_outside(text: &str) -> bool {
    text.contains(['/', '~']) || text.contains("..")
}

/// Whether a value could name a host path outside the file's directory.
fn reaches_outside(value: &DeValue) -> bool {
    match value {
        DeValue::String(text) => leads_outside(text),
        DeValue::Array(array) => array.iter().any(|item| reaches_outside(item.get_ref())),
        DeValue::Table(table) => table
            .iter()
            .any(|(key, item)| leads_outside(key.get_ref()) || reaches_outside(item.get_ref())),
        _ => false,
    }
}

/// A file may pass on the host's variables, and a build would mount the paths in them.
fn forget_variables() {
    for (name, _) in std::env::vars_os() {
        if name != "TMPDIR" && name != "RUST_BACKTRACE" {
            // SAFETY: the fuzzer has started no thread yet.
            unsafe { std::env::remove_var(name) };
        }
    }
}

libfuzzer_sys::fuzz_target!(init: forget_variables(), |file: &[u8]| -> Corpus {
    let text = rundos_dos::text::decode(file, CodePage::default());
    let table = DeTable::parse(&text).map(|table| DeValue::Table(table.into_inner()));
    if table.is_ok_and(|table| reaches_outside(&table)) {
        return Corpus::Reject;
    }
    let directory = tempfile::tempdir().unwrap();
    let path = directory.path();
    fs::create_dir(path.join("bin")).unwrap();
    fs::write(path.join("base.toml"), "cpu = 286\ntext = true\nenv = { A = 'bin' }").unwrap();
    fs::write(path.join("tool.toml"), file).unwrap();
    let mut command = rundos::Command::new("absent.com");
    let error = command.current_dir(path).option("--config=tool.toml").output().unwrap_err();
    assert!(!error.to_string().contains(|it: char| it.is_control() && it != '\n'));
    Corpus::Keep
});
