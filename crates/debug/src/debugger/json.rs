//! Replies as JSON, one object a line, for programs that drive the debugger.

use rundos_cpu::Cpu;
use serde_json::{Map, Value, json};

use super::commands::{self, Kind};
use super::{Debugger, Reply};
use crate::frames::StackFrame;
use crate::registers::Register;
use crate::symbols::Site;
use crate::timeline::{Cause, FINDING, GUEST_BREAK, Halt, Hit};
use crate::{Debuggee, Ending};

/// What the command in hand has found. There are none unless replies are JSON.
#[derive(Default)]
pub(super) struct Facts(pub Option<Map<String, Value>>);

impl Facts {
    pub fn are_wanted(&self) -> bool {
        self.0.is_some()
    }

    pub fn add(&mut self, key: &str, fact: impl FnOnce() -> Value) {
        if let Some(facts) = &mut self.0 {
            facts.insert(key.to_owned(), fact());
        }
    }
}

pub(super) fn registers(cpu: &Cpu) -> Value {
    let each = Register::all().map(|it| (it.name.to_lowercase(), Value::from(it.get(&cpu.regs))));
    each.collect()
}

fn frame(frame: &StackFrame) -> Value {
    let site = frame.site.as_ref();
    let line = site.and_then(|site| site.line().map(|it| (&site.info.files[it.file], it.number)));
    json!({
        "address": frame.pc.to_string(),
        "linear": frame.pc.linear(),
        "function": site.and_then(Site::nearest).map(|(name, _)| name),
        "file": line.map(|(file, _)| file),
        "line": line.map(|(_, number)| number),
    })
}

fn stop(halt: &Halt) -> Value {
    match halt {
        Halt::Reached => json!({"reason": "reached"}),
        Halt::Hit(Hit { cause: Cause::Fault(vector), .. }) => {
            json!({"reason": "fault", "vector": vector})
        }
        Halt::Hit(hit) if hit.number == FINDING => json!({"reason": "check"}),
        Halt::Hit(hit) if hit.number == GUEST_BREAK => json!({"reason": "int3"}),
        Halt::Hit(hit) => json!({"reason": "breakpoint", "number": hit.number}),
        Halt::Interrupted => json!({"reason": "interrupted"}),
        Halt::StartOfHistory => json!({"reason": "start"}),
        Halt::Ended(Ending::Exited(exit)) => json!({"reason": "exited", "code": exit.code}),
        Halt::Ended(_) => json!({"reason": "stopped"}),
    }
}

impl Debugger<'_> {
    pub(super) fn switch_json(&mut self, state: &str) -> Reply {
        self.facts.0 = match state.to_ascii_lowercase().as_str() {
            "on" | "" => Some(Map::new()),
            "off" => None,
            _ => return Err("say `json on` or `json off`".to_owned()),
        };
        Ok(String::new())
    }

    /// The line for a command that has just run.
    pub(super) fn json_reply(&mut self, line: &str, reply: &Reply) -> String {
        let mut facts = self.facts.0.replace(Map::new()).unwrap_or_default();
        let command = commands::find(line).ok().filter(|_| reply.is_ok() && self.open.is_empty());
        let more = command.map_or(Value::Null, |(it, _)| self.state_after(it.names[0], it.kind));
        let own = match reply {
            Ok(text) => json!({"command": line, "text": text}),
            Err(error) => json!({"command": line, "error": error}),
        };
        for part in [own, more] {
            facts.extend(part.as_object().cloned().unwrap_or_default());
        }
        // JSON leaves DEL and the C1 controls as they are, and a terminal would obey them.
        let escape =
            |it: char| if it.is_control() { format!("\\u{:04x}", it as u32) } else { it.into() };
        Value::from(facts).to_string().chars().map(escape).chain(["\n".to_owned()]).collect()
    }

    fn state_after(&mut self, name: &str, kind: Kind) -> Value {
        let run = &self.timeline.run;
        let (cpu, instructions) = (run.machine.cpu(), run.now());
        match (name, kind) {
            ("quit" | "detach", _) => Value::Null,
            (_, Kind::Moves | Kind::Steps) => json!({
                "stop": stop(&self.halt),
                "frame": frame(&StackFrame::innermost(cpu, run.symbols())),
                "registers": registers(cpu),
                "instructions": instructions,
            }),
            ("registers" | "flags", _) => json!({"registers": registers(cpu)}),
            ("when", _) => json!({"instructions": instructions}),
            ("break" | "tbreak" | "watch" | "rwatch" | "awatch", _) => {
                json!({"number": self.timeline.breakpoints.list.last().map(|it| it.number)})
            }
            ("backtrace", _) => {
                json!({"frames": self.frames().list.iter().map(frame).collect::<Value>()})
            }
            ("frame" | "up" | "down", _) => json!({"frame": frame(&self.frame())}),
            ("locals", _) => {
                let context = self.context();
                // An inner block's variable comes first, and hides the others of its name.
                let all = context.local_values().into_iter().flatten().rev();
                let each =
                    all.map(|it| (it.name, it.value.map_or(Value::Null, |it| context.json(&it))));
                json!({"locals": each.collect::<Value>()})
            }
            _ => Value::Null,
        }
    }
}
