//! The editor's breakpoints. Each request gives all those of one kind, or of one file, anew.

use rundos_symbols::base_name;
use serde_json::{Value, json};

use super::{Adapter, Answer, text};
use crate::escape::printable;
use crate::run::Run;
use crate::timeline::Trigger;
use crate::value::{Context, Notation, Term};

pub(super) struct Placed {
    number: u32,
    /// The path of a file, or the kind of breakpoint.
    group: String,
    /// The `reason` of a stop there.
    reason: &'static str,
    is_verified: bool,
}

/// How many hits pass before `3`, `>= 3` or `> 2` holds.
fn ignores(condition: &str) -> Result<u64, String> {
    let digits = condition.trim_start_matches(['>', '=', ' ']);
    let count: u64 = digits.trim().parse().or(Err("a hit count is N, >= N or > N"))?;
    Ok(if condition.contains('>') && !condition.contains('=') {
        count
    } else {
        count.saturating_sub(1)
    })
}

impl Adapter<'_> {
    /// `add` appends the breakpoint that the editor describes to the debugger's list.
    fn replace(
        &mut self,
        (group, reason): (&str, &'static str),
        arguments: &Value,
        add: impl Fn(&mut Self, &Value) -> Result<(), String>,
    ) -> Value {
        let old: Vec<_> =
            self.placed.extract_if(.., |it| it.group == group).map(|it| it.number).collect();
        self.debugger.timeline.breakpoints.list.retain(|it| !old.contains(&it.number));
        let mut place = |wanted: &Value| {
            let given = |key| wanted[key].as_str().filter(|it| !it.trim().is_empty());
            let condition = given("condition").map(Term::parse).transpose()?;
            let ignores = given("hitCondition").map_or(Ok(0), ignores)?;
            add(self, wanted)?;
            let new = self.debugger.timeline.breakpoints.list.last_mut().ok_or("it was not set")?;
            (new.condition, new.ignores) = (condition.or(new.condition.take()), ignores);
            new.is_enabled = self.settings["noDebug"] != true;
            if let Some(message) = given("logMessage").map(str::to_owned) {
                let messenger = self.client.messenger.clone();
                new.logger = Some(Box::new(move |run| messenger.say(&interpolate(&message, run))));
            }
            let number = new.number;
            let shown = self.describe(number);
            let is_verified = shown["verified"] == true;
            self.placed.push(Placed { number, group: group.to_owned(), reason, is_verified });
            Ok(shown)
        };
        let refusal =
            |problem: String| json!({"verified": false, "reason": "failed", "message": problem});
        let wanted = arguments["breakpoints"].as_array().into_iter().flatten();
        json!({"breakpoints": wanted.map(|it| place(it).unwrap_or_else(refusal)).collect::<Value>()})
    }

    fn describe(&mut self, number: u32) -> Value {
        let timeline = &self.debugger.timeline;
        let mut shown = json!({"id": number, "verified": true});
        let Some(Trigger::Symbol(name)) = timeline.breakpoints.get(number).map(|it| &it.trigger)
        else {
            return shown;
        };
        let symbols = timeline.run.symbols();
        if !symbols.has_ever_had(name) {
            let message = "No program in memory has code there.";
            return json!({"id": number, "verified": false, "reason": "pending", "message": message});
        }
        let site = symbols.find_sites(name).into_iter().next();
        if let Some((source, line)) = site.and_then(|site| self.source(&site)) {
            (shown["source"], shown["line"]) = (source, line.into());
        }
        shown
    }

    /// Tells the editor of those whose program has been loaded since.
    pub(super) fn update_breakpoints(&mut self) {
        for index in 0..self.placed.len() {
            let Placed { number, is_verified: false, .. } = self.placed[index] else { continue };
            let shown = self.describe(number);
            if shown["verified"] == true {
                self.placed[index].is_verified = true;
                self.client
                    .messenger
                    .event("breakpoint", json!({"reason": "changed", "breakpoint": shown}));
            }
        }
    }

    pub(super) fn set_line_breakpoints(&mut self, arguments: &Value) -> Answer {
        let path = text(&arguments["source"], "path")?;
        Ok(self.replace((path, "breakpoint"), arguments, |this, wanted| {
            let line = wanted["line"].as_i64().ok_or("`line` is missing")?;
            let line = line.saturating_add(1 - this.client.origin.get().0);
            let place = format!("{}:{line}", base_name(path));
            let description = printable(&place);
            this.debugger.timeline.breakpoints.add(Trigger::Symbol(place), None, description);
            Ok(())
        }))
    }

    /// The name is whatever `break` takes.
    pub(super) fn set_function_breakpoints(&mut self, arguments: &Value) -> Value {
        self.replace(("functions", "function breakpoint"), arguments, |this, wanted| {
            this.debugger.add_breakpoint(text(wanted, "name")?, false).map(drop)
        })
    }

    pub(super) fn set_instruction_breakpoints(&mut self, arguments: &Value) -> Value {
        self.replace(("instructions", "instruction breakpoint"), arguments, |this, wanted| {
            let linear = super::memory::address(wanted, "instructionReference")?;
            this.debugger.add_breakpoint(&format!("*0x{linear:X}"), false).map(drop)
        })
    }

    /// The id of data is its range, as `watch` takes that.
    pub(super) fn data_breakpoint_info(&mut self, arguments: &Value) -> Answer {
        let name = text(arguments, "name")?;
        let path = match arguments["variablesReference"].as_u64() {
            Some(1..) => self.path_of(arguments)?,
            _ => self.enter(&arguments["frameId"]).map(|_| name.to_owned())?,
        };
        Ok(match Term::parse(&path).and_then(|term| self.debugger.context().extent(&term)) {
            Ok((at, size)) => json!({
                "dataId": format!("*0x{:X} L 0x{:X}", at.linear(), size.max(1)),
                "description": path,
                "accessTypes": ["write", "read", "readWrite"],
            }),
            Err(problem) => json!({"dataId": null, "description": problem}),
        })
    }

    pub(super) fn set_data_breakpoints(&mut self, arguments: &Value) -> Value {
        self.replace(("data", "data breakpoint"), arguments, |this, wanted| {
            let access = wanted["accessType"].as_str().unwrap_or("write");
            let range = text(wanted, "dataId")?;
            this.debugger.add_watchpoint(range, access != "write", access != "read").map(drop)
        })
    }

    /// The event for a stop at the breakpoints that have just been hit.
    pub(super) fn report_hit(&self) -> Value {
        let fired = &self.debugger.fired;
        let placed = self.placed.iter().find(|placed| fired.contains(&placed.number));
        json!({"reason": placed.map_or("breakpoint", |it| it.reason), "hitBreakpointIds": fired})
    }
}

/// The line of a log point, which has `{EXPRESSION}` for a value.
fn interpolate(mut message: &str, run: &Run) -> String {
    let (context, mut shown) = (Context::innermost(run), String::new());
    while let Some((before, rest)) = message.split_once('{')
        && let Some((expression, after)) = rest.split_once('}')
    {
        let value = Term::parse(expression).and_then(|it| context.evaluate(&it, Notation::Source));
        shown.extend([before, &context.show_outcome(&value, false)]);
        message = after;
    }
    shown + message + "\n"
}
