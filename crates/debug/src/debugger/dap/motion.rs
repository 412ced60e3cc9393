//! Requests that move the machine, and the events that say where it stopped.

use std::sync::atomic::Ordering::Relaxed;

use serde_json::{Value, json};

use super::client::{Request, THREAD};
use super::{Adapter, Answer, text};
use crate::debugger::commands::{self, Kind};
use crate::debugger::{Console, Departure, Input};
use crate::symbols::Site;
use crate::timeline::{Cause, FINDING, GUEST_BREAK, Halt};
use crate::{Ending, StopCause};

/// A command of the prompt.
#[derive(Clone)]
pub(super) struct Motion {
    line: String,
    /// What the editor is told if it gets where it should.
    reason: &'static str,
    /// It was typed, so its reply is shown.
    is_typed: bool,
}

impl Motion {
    fn of(line: &str, reason: &'static str) -> Self {
        Self { line: line.to_owned(), reason, is_typed: false }
    }

    /// Whether it can be broken off and taken up again, with no difference.
    fn is_resumable(&self) -> bool {
        matches!(self.line.as_str(), "continue" | "c" | "g" | "reverse-continue" | "rc")
    }
}

/// What commands have said.
#[derive(Default)]
struct Transcript(String);

impl Console for Transcript {
    fn read_line(&mut self) -> Option<String> {
        None
    }

    fn write(&mut self, text: &str) {
        self.0 += text;
    }
}

impl Adapter<'_> {
    fn set_motion(&mut self, motion: Option<Motion>) {
        self.client.is_running.store(motion.is_some(), Relaxed);
        self.motion = motion;
    }

    pub(super) fn start(&mut self, request: &Request) {
        let run = &self.debugger.timeline.run;
        let has_source = |site: &Site| site.line().is_some() || site.function().is_some();
        let is_before_main = run.symbols().find_sites("main").iter().any(has_source)
            && !run.symbols().find_code("main").contains(&run.pc());
        self.set_motion(match self.settings["stopOnEntry"] == true {
            _ if self.settings["noDebug"] == true => Some(Motion::of("continue", "step")),
            true => is_before_main.then(|| Motion::of("continue main", "entry")),
            false => Some(Motion::of("continue", "step")),
        });
        self.client.messenger.respond(request, Ok(Value::Null));
        if self.motion.is_none() {
            self.announce(json!({"reason": "entry"}));
        }
    }

    pub(super) fn plan(&mut self, request: &Request) -> Answer {
        let by_line = request.arguments["granularity"] != "instruction"
            && self.debugger.require_lines().is_ok();
        let line = match (request.command.as_str(), by_line) {
            ("next", true) => "next-line",
            ("next", false) => "next",
            ("stepIn", true) => "step-line",
            ("stepIn", false) => "step",
            ("stepOut", _) => "finish",
            ("stepBack", true) => "reverse-next-line",
            ("stepBack", false) => "reverse-step",
            ("reverseContinue", _) => "reverse-continue",
            _ => "continue",
        };
        self.debugger.selection = None;
        self.set_motion(Some(Motion::of(line, "step")));
        Ok(json!({"allThreadsContinued": true}))
    }

    pub(super) fn pause(&mut self, request: &Request) {
        self.client.messenger.respond(request, Ok(Value::Null));
        if self.motion.is_some() {
            self.announce(json!({"reason": "pause"}));
        }
    }

    /// Runs a command, and those that it brings on.
    fn run(&mut self, line: &str) -> Result<String, String> {
        let mut transcript = Transcript::default();
        self.debugger.queue.push_back(Input::typed(line.to_owned()));
        let outcome = self.debugger.work_off(&mut transcript);
        outcome.map(|()| transcript.0.clone()).map_err(|error| transcript.0 + &error)
    }

    /// Makes the planned move, until it is done or a request cannot wait.
    pub(super) fn go(&mut self) {
        let Some(motion) = self.motion.clone() else { return };
        let (client, is_resumable) = (self.client.clone(), motion.is_resumable());
        let is_urgent =
            move |name: &str| is_resumable || ["pause", "disconnect", "terminate"].contains(&name);
        self.debugger.is_called_away = Box::new(move || client.has_request(is_urgent));
        let had_ended =
            matches!(std::mem::replace(&mut self.debugger.halt, Halt::Reached), Halt::Ended(_));
        self.nodes.clear();
        let said = self.run(&motion.line).unwrap_or_else(|error| error + "\n");
        self.update_breakpoints();
        let first = said.lines().next().unwrap_or_default();
        let stop = match self.debugger.halt.clone() {
            // The request that has called the machine away says what follows.
            Halt::Interrupted if self.client.has_request(is_urgent) => return,
            Halt::Interrupted => json!({"reason": "pause"}),
            Halt::Reached => json!({"reason": motion.reason}),
            Halt::StartOfHistory => json!({"reason": "entry", "description": first}),
            Halt::Hit(hit)
                if matches!(hit.cause, Cause::Fault(_))
                    || [FINDING, GUEST_BREAK].contains(&hit.number) =>
            {
                json!({"reason": "exception", "description": first, "text": first})
            }
            Halt::Hit(_) => self.report_hit(),
            // The user may look at a crash, and go back from it.
            Halt::Ended(Ending::Stopped(StopCause::Exception { .. } | StopCause::Crash, _))
                if !had_ended =>
            {
                json!({"reason": "exception", "description": first, "text": first})
            }
            Halt::Ended(_) => return self.debugger.departure = Some(Departure::Quit),
        };
        if self.settings["noDebug"] == true {
            return;
        } else if motion.is_typed || stop["reason"] == "exception" {
            self.client.messenger.say(&said);
        } else if first.contains("Its condition fails") {
            self.client.messenger.say(&format!("{first}\n"));
        }
        self.announce(stop);
    }

    fn announce(&mut self, mut stop: Value) {
        self.set_motion(None);
        (stop["threadId"], stop["allThreadsStopped"]) = (THREAD.into(), true.into());
        self.client.messenger.event("stopped", stop);
    }

    /// The console takes an expression, or else a command of the prompt. A backquote insists on that.
    pub(super) fn evaluate_or_execute(&mut self, request: &Request) {
        let messenger = self.client.messenger.clone();
        let is_collecting = !self.debugger.open.is_empty() || self.debugger.assembling.is_some();
        let value = self.evaluate(&request.arguments);
        let line = text(&request.arguments, "expression").unwrap_or_default();
        let (line, insists) = line.strip_prefix('`').map_or((line, is_collecting), |it| (it, true));
        let command = commands::find(line).ok().map(|(command, _)| command);
        if request.arguments["context"] != "repl"
            || !insists && (value.is_ok() || command.is_none())
        {
            return messenger.respond(request, value);
        }
        let result = |text: &str| json!({"result": text.trim_end(), "variablesReference": 0});
        let kind = command.filter(|_| !is_collecting).map(|command| command.kind);
        if let Some(Kind::Moves | Kind::Steps) = kind {
            self.set_motion(Some(Motion { is_typed: true, ..Motion::of(line, "step") }));
            messenger.respond(request, Ok(result("")));
            return messenger.event("continued", json!({"threadId": THREAD}));
        }
        let client = self.client.clone();
        self.debugger.is_called_away = Box::new(move || client.has_request(|it| it == "pause"));
        let (before, reply) = (self.debugger.timeline.now(), self.run(line));
        messenger.respond(request, reply.map(|text| result(&text)));
        if self.debugger.timeline.now() != before {
            self.nodes.clear();
            self.announce(json!({"reason": "step"}));
        } else if kind == Some(Kind::Changes) {
            messenger.event("invalidated", json!({"areas": ["all"]}));
        }
    }
}
