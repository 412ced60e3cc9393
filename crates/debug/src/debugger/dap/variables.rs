//! Scopes, the trees of variables in them, and watches.

use std::collections::HashSet;
use std::rc::Rc;

use serde_json::{Value as Json, json};

use super::{Adapter, Answer, text};
use crate::registers::Register;
use crate::value::{Context, Named, Notation, Parts, Term, Twin, Value};

/// So many elements are given to an editor that does not ask for them by pages.
const MAX_ELEMENTS: u64 = 10_000;
/// A value that can be opened is cut to so many characters.
const SUMMARY: usize = 100;

#[derive(Clone)]
enum Subject {
    Locals,
    Globals,
    Registers,
    /// With an expression for it, and the copy of the machine if it is the result of a call.
    Value(Value, String, Option<Rc<Twin>>),
}

/// Something that the editor can open.
#[derive(Clone)]
pub(super) struct Node {
    depth: usize,
    subject: Subject,
}

/// The fields that a variable and the result of a watch have alike.
fn describe(
    context: &Context,
    nodes: &mut Vec<Node>,
    depth: usize,
    value: &Value,
    path: &str,
) -> Json {
    let (parts, mut summary) = (context.parts(value), context.show(value, false));
    let mut shown = json!({"variablesReference": 0, "evaluateName": path});
    if parts != Parts::None {
        let subject = Subject::Value(value.clone(), path.to_owned(), context.twin());
        nodes.push(Node { depth, subject });
        shown["variablesReference"] = nodes.len().into();
        if let Some((end, _)) = summary.char_indices().nth(SUMMARY) {
            summary.replace_range(end.., "...");
        }
    }
    if let Parts::Elements(count) = parts {
        shown["indexedVariables"] = count.min(i32::MAX as u32).into();
    }
    if let Value::Variable(..) = value {
        shown["type"] = context.type_name(value).into();
    }
    if let Some(at) = context.memory_of(value).filter(|_| context.twin().is_none()) {
        shown["memoryReference"] = super::memory::reference(at.linear()).into();
    }
    shown["value"] = summary.into();
    shown
}

fn registers(context: &Context) -> Json {
    let (cpu, values) = (context.cpu(), context.registers(Notation::Source));
    let is_wide = crate::pointer::Pointer::code(cpu, values).is_wide;
    let has_high_half =
        |it: &Register| it.size == 4 && it.name != "EFLAGS" && it.get(values) > 0xFFFF;
    let is_wide = is_wide || Register::all().any(|it| has_high_half(&it));
    let has_wide_form = |it: &Register| Register::named(&format!("E{}", it.name)).is_some();
    let wanted = Register::all().filter(|register| match register.size {
        4 => is_wide,
        2 => !is_wide || !has_wide_form(register),
        size => size == 0,
    });
    let each = wanted.map(|register @ Register { name, size, .. }| {
        let value = register.get(values);
        let value = if size == 0 { value.to_string() } else { format!("0x{value:00$X}", size * 2) };
        json!({"name": name, "value": value, "evaluateName": format!("${name}"), "variablesReference": 0})
    });
    each.collect()
}

impl Adapter<'_> {
    pub(super) fn scopes(&mut self, arguments: &Json) -> Answer {
        let depth = self.enter(&arguments["frameId"])?;
        let context = self.debugger.context();
        let scopes = [
            context.local_values().map(|_| ("Locals", "locals", Subject::Locals)),
            context.has_globals().then_some(("Globals", "globals", Subject::Globals)),
            Some(("Registers", "registers", Subject::Registers)),
        ];
        let each = scopes.into_iter().flatten().map(|(name, hint, subject)| {
            self.nodes.push(Node { depth, subject });
            json!({"name": name, "presentationHint": hint, "variablesReference": self.nodes.len(), "expensive": false})
        });
        Ok(json!({"scopes": each.collect::<Json>()}))
    }

    pub(super) fn variables(&mut self, arguments: &Json) -> Answer {
        let index = arguments["variablesReference"].as_u64().unwrap_or(0).wrapping_sub(1);
        let node = self.nodes.get(index as usize).cloned();
        let Node { depth, subject } = node.ok_or("the machine has moved since that was shown")?;
        self.debugger.choose_frame(depth)?;
        let mut context = self.debugger.context();
        let (mut all, whole) = match subject {
            Subject::Registers => return Ok(json!({"variables": registers(&context)})),
            Subject::Locals => (context.local_values().unwrap_or_default(), String::new()),
            Subject::Globals => (context.global_values(), String::new()),
            Subject::Value(value, path, twin) => {
                if let Some(twin) = twin {
                    context = context.after(twin);
                }
                let count = match (context.parts(&value), arguments["filter"].as_str()) {
                    (Parts::Members(count), None | Some("named"))
                    | (Parts::Elements(count), None | Some("indexed")) => count.into(),
                    _ => 0,
                };
                let start = arguments["start"].as_u64().unwrap_or(0);
                let asked =
                    arguments["count"].as_u64().filter(|&it| it > 0).unwrap_or(MAX_ELEMENTS);
                let range = (start..count).take(asked.min(MAX_ELEMENTS) as usize);
                (range.filter_map(|index| context.part(&value, index as u32)).collect(), path)
            }
        };
        // The variable of an inner block comes first, and hides the others of its name.
        let mut seen = HashSet::new();
        all.retain(|named| !whole.is_empty() || seen.insert(named.name.clone()));
        let each = all.into_iter().map(|Named { name, value }| {
            let (name, path) = match name.as_str() {
                "^" => ("*".to_owned(), format!("(*{whole})")),
                "." => ("<unnamed>".to_owned(), whole.clone()),
                _ if name.starts_with('<') => (name, whole.clone()),
                _ => (name.trim_start_matches('.').to_owned(), format!("{whole}{name}")),
            };
            let mut shown = match &value {
                Ok(value) => describe(&context, &mut self.nodes, depth, value, &path),
                Err(_) => {
                    json!({"value": context.show_outcome(&value, true), "variablesReference": 0})
                }
            };
            shown["name"] = name.into();
            shown
        });
        Ok(json!({"variables": each.collect::<Json>()}))
    }

    /// The expression for the part `name` of `variablesReference`. It chooses that frame.
    pub(super) fn path_of(&mut self, arguments: &Json) -> Result<String, String> {
        let name = text(arguments, "name")?;
        let mut page = json!({"variablesReference": arguments["variablesReference"]});
        let index = arguments["variablesReference"].as_u64().unwrap_or(0).wrapping_sub(1);
        match self.nodes.get(index as usize).map(|node| &node.subject) {
            Some(Subject::Value(_, _, Some(_))) => {
                return Err("that is the result of a call".into());
            }
            // An element may be beyond the first page.
            Some(Subject::Value(_, whole, _)) if name.starts_with('[') => {
                let path = format!("{whole}{name}");
                page["count"] = 1.into();
                return self.variables(&page).map(|_| path);
            }
            _ => {}
        }
        let all = self.variables(&page)?;
        let found = all["variables"].as_array().into_iter().flatten().find(|it| it["name"] == name);
        let path = found.and_then(|found| found["evaluateName"].as_str());
        path.map(str::to_owned).ok_or_else(|| format!("there is no `{name}` here"))
    }

    /// In the chosen frame.
    fn value_of(&mut self, expression: &str) -> Answer {
        let (term, depth) = (Term::parse(expression)?, self.debugger.depth());
        let context = self.debugger.context();
        let value = context.evaluate(&term, Notation::Source)?;
        let path =
            if term.spelling().is_some() { expression.into() } else { format!("({expression})") };
        let shown = describe(&context, &mut self.nodes, depth, &value, &path);
        self.client.messenger.say(&self.debugger.take_printed());
        Ok(shown)
    }

    pub(super) fn evaluate(&mut self, arguments: &Json) -> Answer {
        self.enter(&arguments["frameId"])?;
        let mut shown = self.value_of(text(arguments, "expression")?)?;
        shown["result"] = shown["value"].clone();
        Ok(shown)
    }

    fn assign(&mut self, path: &str, arguments: &Json) -> Answer {
        let (value, depth) = (text(arguments, "value")?, self.debugger.depth());
        // The cast makes the number decimal, as for a variable.
        let cast = if path.starts_with('$') { "(unsigned long)" } else { "" };
        let is_number = value.starts_with(|first: char| first.is_ascii_digit());
        self.debugger.assign(&format!("{path} = {}{value}", if is_number { cast } else { "" }))?;
        self.debugger.choose_frame(depth)?;
        self.value_of(path)
    }

    pub(super) fn set_variable(&mut self, arguments: &Json) -> Answer {
        let path = self.path_of(arguments)?;
        self.assign(&path, arguments)
    }

    pub(super) fn set_expression(&mut self, arguments: &Json) -> Answer {
        self.enter(&arguments["frameId"])?;
        self.assign(text(arguments, "expression")?, arguments)
    }
}
