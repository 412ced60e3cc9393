//! The summary of the files that a run read, wrote and did not find.

use std::collections::BTreeMap;

use serde_json::json;

use super::Format;
use super::line::Place;
use crate::escape::printable;

#[derive(Default)]
struct Usage {
    host: String,
    read: Option<u64>,
    written: Option<u64>,
    missed: Option<u64>,
}

/// By DOS path.
#[derive(Default)]
pub(super) struct FileSummary(BTreeMap<String, Usage>);

impl FileSummary {
    pub fn named(&mut self, place: &Place) {
        self.0.entry(place.dos.clone()).or_default().host.clone_from(&place.host);
    }

    pub fn read(&mut self, path: String, count: usize) {
        *self.0.entry(path).or_default().read.get_or_insert(0) += count as u64;
    }

    pub fn written(&mut self, path: String, count: usize) {
        *self.0.entry(path).or_default().written.get_or_insert(0) += count as u64;
    }

    pub fn missed(&mut self, path: String) {
        *self.0.entry(path).or_default().missed.get_or_insert(0) += 1;
    }

    pub fn lines(&self, format: Format) -> Vec<String> {
        if format == Format::Json {
            let used = self.0.iter().filter(|(_, u)| u.read.or(u.written).or(u.missed).is_some());
            let object = |(dos, usage): (_, &Usage)| {
                let Usage { host, read, written, missed } = usage;
                json!({"kind": "files", "dos": dos, "host": host,
                    "read": read, "written": written, "not_found": missed})
            };
            return used.map(|file| object(file).to_string()).collect();
        }
        let mut lines = self.group("Files read:", "byte", |usage| usage.read);
        lines.extend(self.group("Files written:", "byte", |usage| usage.written));
        lines.extend(self.group("Files not found:", "attempt", |usage| usage.missed));
        lines
    }

    fn group(&self, heading: &str, unit: &str, amount: fn(&Usage) -> Option<u64>) -> Vec<String> {
        let files = self.0.iter().filter_map(|(dos, usage)| {
            let (amount, dos, host) = (amount(usage)?, printable(dos), printable(&usage.host));
            let unit = format!("{unit}{}", if amount == 1 { "" } else { "s" });
            let host = if host.is_empty() { host } else { format!("  [{host}]") };
            Some(format!("{amount:>10} {unit:<8} {dos}{host}"))
        });
        let mut lines: Vec<_> = [heading.to_owned()].into_iter().chain(files).collect();
        if lines.len() == 1 {
            lines[0].push_str(" none");
        }
        lines
    }
}
