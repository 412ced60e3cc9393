//! Traces of DOS calls, BIOS calls, ports and instructions.

mod cpu;
pub(crate) mod dos;
pub(crate) mod dpmi;
mod files;
mod line;
mod range;
pub(crate) mod services;

use std::io::{self, Write};
use std::ops::Range;

use rundos_cpu::Registers;
use rundos_dos::calls::{CALLS, CallOutcome, CallSite};
use rundos_dos::{DosError, DpmiNotice, Location};
use rundos_fs::matches_glob;
use rundos_pc::PortAccess;
use rundos_roms::CodePage;

use self::files::FileSummary;
use self::line::{Field, Line, Names, Place, Status};
pub use self::range::TraceRange;
use crate::Debuggee;
use crate::pointer::Pointer;
use crate::symbols::{Symbols, dos_path};
use crate::traffic::Passage;

/// Calls nest this deep only when a guest abandons them.
const MAX_PENDING: usize = 64;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Category {
    Dos,
    Bios,
    Port,
    Cpu,
    Files,
    Dpmi,
}

impl Category {
    pub const ALL: [Self; 6] =
        [Self::Dos, Self::Bios, Self::Dpmi, Self::Port, Self::Cpu, Self::Files];

    pub fn name(self) -> &'static str {
        match self {
            Self::Dos => "dos",
            Self::Bios => "bios",
            Self::Dpmi => "dpmi",
            Self::Port => "port",
            Self::Cpu => "cpu",
            Self::Files => "files",
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Format {
    Text,
    Json,
}

pub struct TraceOptions {
    pub categories: Vec<Category>,
    pub format: Format,
    /// Patterns for the names of the calls to show; one that starts with `!` hides calls.
    pub calls: Vec<String>,
    pub failures_only: bool,
    /// If there are any, only processes with names that fit them are shown.
    pub processes: Vec<String>,
    /// Text has positions, buffers, memory operands and relative addresses, as JSON always has.
    pub is_verbose: bool,
    /// The data of reads and writes is not cut short.
    pub has_all_data: bool,
    /// If there are any, only the instructions in them are shown.
    pub ranges: Vec<TraceRange>,
    pub output: Box<dyn Write>,
    /// The guest writes to the same place, so each line must go out in its turn.
    pub shares_output: bool,
}

/// Whether any DOS, BIOS or DPMI call has a name that fits `pattern`.
pub fn names_a_call(pattern: &str) -> bool {
    let pattern = pattern.strip_prefix('!').unwrap_or(pattern);
    let dos = CALLS.iter().map(|call| call.name).chain(["unknown"]).map(str::to_owned);
    let dpmi = rundos_extended::dpmi_notice_names().map(str::to_owned);
    dos.chain(services::names()).chain(dpmi).any(|name| matches_glob(pattern, &name))
}

/// A call that has not returned, and the registers that it was made with.
struct Pending {
    vector: u8,
    registers: Registers,
    line: Line,
}

pub(crate) struct Tracer {
    options: TraceOptions,
    pending: Vec<Pending>,
    summary: Option<FileSummary>,
    page: CodePage,
    unwritten: String,
    /// The linear addresses of the ranges, and whether each has ever had any.
    ranges: Vec<Range<u32>>,
    resolved: Vec<bool>,
    looks_at_all: bool,
    /// The last DOS call came from a process that is shown.
    is_counting: bool,
    /// It was switched on at the debugger's prompt.
    pub is_prompted: bool,
}

impl Tracer {
    pub fn new(options: TraceOptions) -> Self {
        let summary = options.categories.contains(&Category::Files).then(FileSummary::default);
        let resolved = vec![false; options.ranges.len()];
        let (pending, page, unwritten, ranges, looks_at_all) = Default::default();
        let (is_counting, is_prompted) = (true, false);
        Self {
            options,
            pending,
            summary,
            page,
            unwritten,
            ranges,
            resolved,
            looks_at_all,
            is_counting,
            is_prompted,
        }
    }

    /// One that shows nothing yet, on standard error.
    pub fn for_prompt() -> Self {
        Self::new(TraceOptions {
            categories: Vec::new(),
            format: Format::Text,
            calls: Vec::new(),
            failures_only: false,
            processes: Vec::new(),
            is_verbose: true,
            has_all_data: false,
            ranges: Vec::new(),
            output: Box::new(io::stderr()),
            shares_output: true,
        })
    }

    pub fn categories(&self) -> &[Category] {
        &self.options.categories
    }

    /// Shows these from now on. The summary of files, once begun, goes on to the end.
    pub fn switch_to(&mut self, categories: Vec<Category>, has_all_data: bool) {
        if categories.contains(&Category::Files) {
            self.summary.get_or_insert_default();
        }
        self.options.has_all_data |= has_all_data;
        (self.options.categories, self.is_prompted) = (categories, true);
    }

    /// A pattern that starts with `!` hides names.
    fn passes(patterns: &[String], name: &str) -> bool {
        let mut hiding = patterns.iter().filter_map(|pattern| pattern.strip_prefix('!'));
        let mut showing = patterns.iter().filter(|pattern| !pattern.starts_with('!')).peekable();
        !hiding.any(|pattern| matches_glob(pattern, name))
            && (showing.peek().is_none() || showing.any(|pattern| matches_glob(pattern, name)))
    }

    fn shows_current_process(&self, machine: &dyn Debuggee, symbols: &Symbols) -> bool {
        let patterns = &self.options.processes;
        patterns.is_empty()
            || Self::passes(patterns, &symbols.process_name(machine, machine.current_psp()))
    }

    pub fn shows(&self, category: Category) -> bool {
        self.options.categories.contains(&category)
    }

    pub fn has_unwritten(&self) -> bool {
        !self.unwritten.is_empty()
    }

    /// Writes the lines so far. `flush_guest` is called first if the guest's output must precede them.
    pub fn write(&mut self, flush_guest: impl FnOnce()) -> io::Result<()> {
        if self.options.shares_output {
            flush_guest();
        }
        self.options.output.write_all(std::mem::take(&mut self.unwritten).as_bytes())
    }

    /// A failure shows again at the next write.
    pub fn flush(&mut self) {
        self.options.output.flush().ok();
    }

    /// Writes the calls that never returned, and the summary.
    pub fn close(mut self, flush_guest: impl FnOnce()) -> io::Result<()> {
        for pending in std::mem::take(&mut self.pending) {
            self.emit(&pending.line);
        }
        for line in self.summary.iter().flat_map(|summary| summary.lines(self.options.format)) {
            self.unwritten.extend([&line, "\n"]);
        }
        self.write(flush_guest)?;
        self.options.output.flush()
    }

    fn passes_filters(&self, line: &Line) -> bool {
        let is_call = matches!(line.category, Category::Dos | Category::Bios | Category::Dpmi);
        let is_wanted = || line.has_failed() || !self.options.failures_only;
        Self::passes(&self.options.processes, &line.process)
            && (!is_call || is_wanted() && Self::passes(&self.options.calls, &line.name))
    }

    fn emit(&mut self, line: &Line) {
        if self.shows(line.category) && self.passes_filters(line) {
            let text = match self.options.format {
                Format::Text if self.options.is_verbose => format!("{line:#}"),
                Format::Text => line.to_string(),
                Format::Json => line.to_json().to_string(),
            };
            self.unwritten.extend([&text, "\n"]);
        }
    }

    fn begin(&mut self, vector: u8, registers: Registers, line: Line) {
        // A call made from the place of an earlier one shows that the earlier will not return.
        let abandoned = self.take_pending(vector, &registers);
        let oldest = (self.pending.len() == MAX_PENDING).then(|| self.pending.remove(0));
        for pending in abandoned.into_iter().chain(oldest) {
            self.emit(&pending.line);
        }
        self.pending.push(Pending { vector, registers, line });
    }

    fn take_pending(&mut self, vector: u8, registers: &Registers) -> Option<Pending> {
        let is_it = |p: &Pending| p.vector == vector && p.registers.ss_sp() == registers.ss_sp();
        self.pending.iter().rposition(is_it).map(|at| self.pending.remove(at))
    }

    pub fn call_entered(&mut self, machine: &dyn Debuggee, symbols: &Symbols, site: &CallSite) {
        self.page = machine.code_page();
        self.is_counting = self.shows_current_process(machine, symbols);
        if (self.shows(Category::Dos) || self.summary.is_some()) && self.is_counting {
            self.begin(0x21, site.registers, dos::entered(machine, symbols, site));
        }
    }

    pub fn call_finished(
        &mut self,
        machine: &dyn Debuggee,
        site: &CallSite,
        outcome: &CallOutcome,
        passage: Option<Passage>,
    ) {
        let Some(Pending { mut line, .. }) = self.take_pending(0x21, &site.registers) else {
            return;
        };
        dos::finish(&mut line, machine, site, outcome);
        if let Some(passage) = passage {
            dos::add_passage(&mut line, machine, site, &passage, self.options.has_all_data);
        }
        if let Some(summary) = &mut self.summary {
            use DosError::{FileNotFound, NoMoreFiles, PathNotFound};
            let named = line.places.first().map(|place| place.dos.clone());
            let given = || dos::file_name(machine, site, site.call?.arguments.first()?);
            let function = site.registers.ah();
            match outcome {
                // These go on with a search that has found something already.
                _ if matches!(function, 0x12 | 0x4F) => {}
                CallOutcome::Failed(FileNotFound | PathNotFound | NoMoreFiles) => {
                    let path = named.or_else(given).filter(|path| !path.is_empty());
                    path.into_iter().for_each(|path| summary.missed(path));
                }
                CallOutcome::Returned(_) if matches!(function, 0x16 | 0x3C | 0x5B) => {
                    named.into_iter().for_each(|path| summary.written(path, 0));
                }
                _ => {}
            }
        }
        self.emit(&line);
    }

    pub fn interrupt_entered(&mut self, machine: &dyn Debuggee, symbols: &Symbols, vector: u8) {
        if self.shows(services::category(vector)) && rundos_pc::resumed_service(vector).is_none() {
            self.begin(vector, machine.cpu().regs, services::entered(machine, symbols, vector));
        }
    }

    pub fn interrupt_finished(&mut self, machine: &dyn Debuggee, vector: u8) {
        let vector = rundos_pc::resumed_service(vector).unwrap_or(vector);
        if let Some(at) = self.pending.iter().rposition(|pending| pending.vector == vector)
            && !services::is_waiting(machine, vector)
        {
            let Pending { registers, mut line, .. } = self.pending.remove(at);
            line.status = services::status(machine, vector, &registers);
            self.emit(&line);
        }
    }

    pub fn dpmi(&mut self, machine: &dyn Debuggee, symbols: &Symbols, notice: &DpmiNotice) {
        if self.shows(Category::Dpmi) {
            self.emit(&dpmi::line(machine, symbols, notice));
        }
    }

    pub fn path_resolved(&mut self, location: &Location, host: &str) {
        let Some(pending) = self.pending.iter_mut().rfind(|pending| pending.vector == 0x21) else {
            return;
        };
        if host.is_empty() {
            return;
        }
        let place = Place { dos: dos_path(location, self.page), host: host.to_owned() };
        if let Some(summary) = &mut self.summary {
            summary.named(&place);
        }
        if !pending.line.places.contains(&place) {
            pending.line.places.push(place);
        }
    }

    pub fn file_read(&mut self, location: &Location, count: usize) {
        if let Some(summary) = self.summary.as_mut().filter(|_| self.is_counting) {
            summary.read(dos_path(location, self.page), count);
        }
    }

    pub fn file_written(&mut self, location: &Location, count: usize) {
        if let Some(summary) = self.summary.as_mut().filter(|_| self.is_counting) {
            summary.written(dos_path(location, self.page), count);
        }
    }

    /// The processor has just run the instruction that made `access`.
    pub fn port_accessed(&mut self, machine: &dyn Debuggee, symbols: &Symbols, access: PortAccess) {
        let PortAccess { port, value, write } = access;
        let port = Field::clear("port", format!("{port:04X}h"), port);
        let value = Field::clear("value", format!("{value:02X}h"), value);
        let (name, arguments, results) = match write {
            true => ("out", vec![port, value], Vec::new()),
            false => ("in", vec![port], vec![value]),
        };
        let at = Pointer::pc(machine.cpu());
        self.emit(&Line {
            category: Category::Port,
            instruction: machine.cpu().instructions(),
            process: symbols.process_name(machine, machine.current_psp()),
            at,
            names: Names::at(symbols, at),
            name: name.to_owned(),
            arguments,
            status: Status::Returned(results),
            places: Vec::new(),
            details: Vec::new(),
        });
    }
}
