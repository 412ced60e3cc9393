//! One event of a trace, as text and as JSON.

use std::borrow::Cow;
use std::fmt;

use rundos_dos::DosError;
use serde_json::{Map, Value as Json, json};

use super::Category;
use crate::escape::printable;
use crate::pointer::Pointer;
use crate::symbols::{Symbols, with_distance};

/// An argument or a result, both ways.
#[derive(Clone, Debug)]
pub(crate) struct Field {
    pub name: Cow<'static, str>,
    /// Empty for a field that only JSON has.
    pub text: String,
    pub json: Json,
    /// Whether the text means something without the name.
    pub is_clear: bool,
}

impl Field {
    pub fn clear(name: &'static str, text: impl ToString, json: impl Into<Json>) -> Self {
        Self { name: name.into(), text: text.to_string(), json: json.into(), is_clear: true }
    }

    pub fn named(name: &'static str, text: impl ToString, json: impl Into<Json>) -> Self {
        Self { is_clear: false, ..Self::clear(name, text, json) }
    }

    pub fn register(name: &'static str, value: u16) -> Self {
        Self::named(name, format!("{value:04X}"), value)
    }
}

#[derive(Clone, Debug)]
pub(crate) enum Status {
    /// The run ended first, or the call has yet to be served.
    Unfinished,
    Returned(Vec<Field>),
    Failed(DosError),
    /// A BIOS service set carry.
    Refused(Vec<Field>),
    /// It started or ended a process.
    Left,
    /// It is an event, and no call.
    Noted,
    Interrupted,
}

/// A file or directory that a call named.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Place {
    pub dos: String,
    pub host: String,
}

/// What the program's symbols have to say about an instruction.
#[derive(Clone, Debug, Default)]
pub(crate) struct Names {
    symbol: Option<String>,
    line: Option<String>,
    /// The address, counted from the start of its program.
    relative: Option<String>,
    /// Of where it leads, or of the variable that it uses.
    pub operand: Option<String>,
}

impl Names {
    pub fn at(symbols: &Symbols, at: Pointer) -> Self {
        let line = symbols.locate(at.linear()).and_then(|site| site.file_and_line());
        let program = symbols.program_at(at.linear()).filter(|_| !at.is_protected);
        let relative = program.filter(|it| at.segment >= it.origin()).map(|program| {
            format!("{}+{:04X}:{:04X}", program.name, at.segment - program.origin(), at.offset)
        });
        Self { symbol: symbols.nearest_code(at).map(with_distance), line, relative, operand: None }
    }
}

impl fmt::Display for Names {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let relative = self.relative.iter().filter(|_| f.alternate());
        let known = relative.chain(&self.symbol).chain(&self.line);
        let known: Vec<_> = known.map(String::as_str).collect();
        if known.is_empty() { Ok(()) } else { write!(f, "  <{}>", known.join(", ")) }
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Line {
    pub category: Category,
    pub instruction: u64,
    pub process: String,
    pub at: Pointer,
    pub names: Names,
    pub name: String,
    pub arguments: Vec<Field>,
    pub status: Status,
    pub places: Vec<Place>,
    /// What only a verbose trace has in its text.
    pub details: Vec<Field>,
}

impl Line {
    pub fn has_failed(&self) -> bool {
        matches!(self.status, Status::Failed(_) | Status::Refused(_))
    }

    /// `name(arguments)`.
    pub fn call(&self) -> String {
        format!("{}({})", self.name, listed(&self.arguments, ", ", 1))
    }

    pub fn to_json(&self) -> Json {
        let object = |fields: &[Field]| -> Map<_, _> {
            fields.iter().map(|field| (field.name.to_string(), field.json.clone())).collect()
        };
        let (status, results) = match &self.status {
            Status::Unfinished => ("unfinished", &[][..]),
            Status::Returned(results) => ("ok", &results[..]),
            Status::Failed(_) => ("failed", &[][..]),
            Status::Refused(results) => ("failed", &results[..]),
            Status::Noted => ("ok", &[][..]),
            Status::Left => ("left", &[][..]),
            Status::Interrupted => ("interrupted", &[][..]),
        };
        let mut line = json!({
            "kind": self.category.name(),
            "instruction": self.instruction,
            "process": self.process,
            "at": self.at.to_string(),
            "name": self.name,
            "arguments": object(&self.arguments),
            "status": status,
            "results": object(results),
        });
        for field in &self.details {
            line[&*field.name] = field.json.clone();
        }
        let Names { symbol, line: source, relative, operand } = &self.names;
        let names = [("symbol", symbol), ("line", source), ("operand", operand)];
        for (key, name) in names.into_iter().chain([("relative", relative)]) {
            if let Some(name) = name {
                line[key] = json!(name);
            }
        }
        if let Status::Failed(error) = self.status {
            line["error"] = json!({ "code": error.code(), "text": error.text() });
        }
        if !self.places.is_empty() {
            let paths =
                self.places.iter().map(|place| json!({"dos": place.dos, "host": place.host}));
            line["paths"] = paths.collect();
        }
        line
    }
}

/// Names are left out where they are clear, and from a list no longer than `bare`.
fn listed(fields: &[Field], separator: &str, bare: usize) -> String {
    let shown = || fields.iter().filter(|field| !field.text.is_empty());
    let is_short = shown().count() <= bare;
    let texts = shown().map(|field| match field.is_clear || is_short {
        true => field.text.clone(),
        false => format!("{}={}", field.name, field.text),
    });
    texts.collect::<Vec<_>>().join(separator)
}

/// The alternate form is the verbose one.
impl fmt::Display for Line {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} {} ", self.process, self.at)?;
        let details = if f.alternate() { listed(&self.details, " ", 0) } else { String::new() };
        if let (Category::Cpu, Status::Returned(changes)) = (self.category, &self.status) {
            let operand = self.names.operand.as_ref().map(|name| format!(" <{name}>"));
            let code = self.name.clone() + &operand.unwrap_or_default();
            let results = [listed(changes, " ", 0), details].join(" ");
            f.write_str(format!("{code:<31} {}", results.trim_start()).trim_end())?;
            return fmt::Display::fmt(&self.names, f);
        }
        f.write_str(&self.call())?;
        let bare = usize::from(!matches!(self.category, Category::Bios | Category::Dpmi));
        match &self.status {
            Status::Unfinished => f.write_str(" = ?")?,
            Status::Returned(results) if results.is_empty() => f.write_str(" = ok")?,
            Status::Returned(results) => write!(f, " = {}", listed(results, ", ", bare))?,
            Status::Failed(error) => write!(f, " = error {} ({error})", error.code())?,
            Status::Refused(results) => write!(f, " = error ({})", listed(results, ", ", 0))?,
            Status::Left | Status::Noted => {}
            Status::Interrupted => f.write_str(" = Ctrl-C")?,
        }
        if !details.is_empty() {
            write!(f, "  {details}")?;
        }
        self.places.iter().try_for_each(|place| write!(f, "  [{}]", printable(&place.host)))?;
        fmt::Display::fmt(&self.names, f)
    }
}
