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
    /// Of where it leads, or of the variable that it uses.
    pub operand: Option<String>,
}

impl Names {
    pub fn at(symbols: &Symbols, at: Pointer) -> Self {
        let line = symbols.locate(at.linear()).and_then(|site| site.file_and_line());
        Self { symbol: symbols.nearest_code(at).map(with_distance), line, operand: None }
    }
}

impl fmt::Display for Names {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let known: Vec<_> = self.symbol.iter().chain(&self.line).map(String::as_str).collect();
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
        let Names { symbol, line: source, operand } = &self.names;
        for (key, name) in [("symbol", symbol), ("line", source), ("operand", operand)] {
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

impl fmt::Display for Line {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} {} ", self.process, self.at)?;
        if let (Category::Cpu, Status::Returned(changes)) = (self.category, &self.status) {
            let operand = self.names.operand.as_ref().map(|name| format!(" <{name}>"));
            let code = self.name.clone() + &operand.unwrap_or_default();
            let text = format!("{code:<31} {}", listed(changes, " ", 0));
            return write!(f, "{}{}", text.trim_end(), self.names);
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
        self.places.iter().try_for_each(|place| write!(f, "  [{}]", printable(&place.host)))?;
        write!(f, "{}", self.names)
    }
}
