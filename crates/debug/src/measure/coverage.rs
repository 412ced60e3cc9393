//! Counts how often each line and function is reached, and writes that in lcov's format.

use std::collections::BTreeMap;
use std::rc::Rc;

use rundos_cpu::{DebugControl, Stop};
use rundos_symbols::{Address, DebugInfo};

use crate::escape::printable;
use crate::run::{Events, Run};
use crate::symbols::{Image, Symbols};

/// The symbols of one program, however often it runs.
struct Unit {
    image: Image,
    /// The start of each line and function, in order, and how often it was reached.
    counts: Vec<(Address, u64)>,
}

#[derive(Default)]
pub(super) struct Coverage {
    units: Vec<Unit>,
    /// A linear address, a unit and an index into its counts, in order.
    points: Vec<(u32, usize, usize)>,
}

#[derive(Default)]
struct FileRecord {
    /// The first line and the count.
    functions: BTreeMap<String, (u32, u64)>,
    lines: BTreeMap<u32, u64>,
}

/// A map has no functions, but a name at the start of a line is as good as one.
fn functions(info: &DebugInfo) -> Vec<(&str, Address)> {
    let starts_line = |address| info.line_at(address).is_some_and(|it| it.span.start == address);
    let labels =
        info.labels.iter().filter(|it| info.functions.is_empty() && starts_line(it.address));
    let own = info.functions.iter().map(|function| (&*function.name, function.span.start));
    own.chain(labels.map(|label| (&*label.name, label.address))).collect()
}

impl Unit {
    fn new(image: &Image) -> Self {
        let lines = image.info.lines.iter().map(|line| line.span.start);
        let starts = functions(&image.info).into_iter().map(|(_, start)| start);
        let starts = starts.filter(|&start| image.info.line_at(start).is_some());
        let mut counts: Vec<_> = lines.chain(starts).map(|address| (address, 0)).collect();
        counts.sort();
        counts.dedup();
        Self { image: image.clone(), counts }
    }

    fn count(&self, address: Address) -> u64 {
        let index = self.counts.binary_search_by_key(&address, |(address, _)| *address);
        index.map_or(0, |index| self.counts[index].1)
    }

    fn add_to(&self, records: &mut BTreeMap<String, FileRecord>, run: &mut Run) {
        let info = &self.image.info;
        // Of the runs of code that one line has, such as the parts of a `for`, the busiest counts.
        let mut files = BTreeMap::<usize, FileRecord>::new();
        for line in info.lines.iter().filter(|line| line.number > 0) {
            let count = files.entry(line.file).or_default().lines.entry(line.number).or_default();
            *count = self.count(line.span.start).max(*count);
        }
        for (name, start) in functions(info) {
            let Some(line) = info.line_at(start).filter(|line| line.number > 0) else { continue };
            let functions = &mut files.entry(line.file).or_default().functions;
            // Commas separate lcov's fields, and its tools take a name to mean one function.
            let mut name = name.replace(',', ";");
            if functions.contains_key(&name) {
                name += &format!(":{}", line.number);
            }
            functions.insert(name, (line.number, self.count(start)));
        }
        for (file, own) in files {
            let record = records.entry(printable(&run.source_name(&self.image, file))).or_default();
            for (number, count) in own.lines {
                *record.lines.entry(number).or_default() += count;
            }
            for (name, (number, count)) in own.functions {
                record.functions.entry(name).or_insert((number, 0)).1 += count;
            }
        }
    }
}

impl FileRecord {
    fn text(&self, path: &str) -> String {
        let (functions, lines) = (&self.functions, &self.lines);
        let mut text = format!("TN:\nSF:{path}\n");
        text.extend(functions.iter().map(|(name, (line, _))| format!("FN:{line},{name}\n")));
        text.extend(functions.iter().map(|(name, (_, count))| format!("FNDA:{count},{name}\n")));
        let entered = functions.values().filter(|(_, count)| *count > 0).count();
        text += &format!("FNF:{}\nFNH:{entered}\n", functions.len());
        text.extend(lines.iter().map(|(number, count)| format!("DA:{number},{count}\n")));
        let reached = lines.values().filter(|&&count| count > 0).count();
        text + &format!("LF:{}\nLH:{reached}\nend_of_record\n", lines.len())
    }
}

impl Coverage {
    /// To be called whenever programs or overlays have changed.
    pub fn add_stops(&mut self, symbols: &Symbols, control: &mut DebugControl) {
        self.points.clear();
        for image in symbols.images() {
            let known = self.units.iter().position(|it| Rc::ptr_eq(&it.image.info, &image.info));
            let unit = known.unwrap_or_else(|| {
                self.units.push(Unit::new(image));
                self.units.len() - 1
            });
            let counts = self.units[unit].counts.iter().zip(0..);
            let place = |((address, _), index): (&(Address, u64), usize)| {
                Some((image.place(*address)?.linear(), unit, index))
            };
            self.points.extend(counts.filter_map(place));
        }
        self.points.sort_unstable();
        control.breakpoints.extend(self.points.iter().map(|(linear, ..)| linear));
    }

    pub fn note(&mut self, run: &Run, events: &Events) {
        if events.stops.contains(&Stop::Breakpoint)
            && let Ok(found) = self.points.binary_search_by_key(&run.pc().linear(), |it| it.0)
        {
            let (_, unit, index) = self.points[found];
            self.units[unit].counts[index].1 += 1;
        }
    }

    pub fn lcov(&self, run: &mut Run) -> String {
        let mut records = BTreeMap::new();
        self.units.iter().for_each(|unit| unit.add_to(&mut records, run));
        if records.is_empty() {
            run.report.push("the coverage is empty, because no program had line numbers".into());
        }
        records.iter().map(|(path, record)| record.text(path)).collect()
    }
}
