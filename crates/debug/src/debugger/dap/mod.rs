//! The Debug Adapter Protocol, by which editors drive the debugger.

mod breakpoints;
mod client;
mod memory;
mod motion;
mod variables;

use std::collections::HashMap;
use std::path::PathBuf;
use std::rc::Rc;
use std::time::Duration;

use rundos_symbols::base_name;
use serde_json::{Value, json};

use self::breakpoints::Placed;
use self::client::{Answer, Request};
pub use self::client::{Client, Launch, Messenger, Printed};
use self::motion::Motion;
use self::variables::Node;
use super::{Debugger, Departure};
use crate::frames::StackFrame;
use crate::pointer::Pointer;
use crate::run::{Finished, Run};
use crate::symbols::Site;
use crate::timeline::Timeline;

/// How often a debugger that waits looks for signals and at its window.
const PATIENCE: Duration = Duration::from_millis(100);

fn capabilities() -> Value {
    let supported = [
        "ConfigurationDoneRequest",
        "ConditionalBreakpoints",
        "HitConditionalBreakpoints",
        "LogPoints",
        "FunctionBreakpoints",
        "InstructionBreakpoints",
        "DataBreakpoints",
        "EvaluateForHovers",
        "SetVariable",
        "SetExpression",
        "StepBack",
        "SteppingGranularity",
        "DisassembleRequest",
        "ReadMemoryRequest",
        "WriteMemoryRequest",
        "TerminateRequest",
    ];
    supported.into_iter().map(|name| (format!("supports{name}"), true)).collect()
}

fn text<'a>(arguments: &'a Value, key: &str) -> Result<&'a str, String> {
    arguments[key].as_str().ok_or_else(|| format!("`{key}` is missing"))
}

struct Adapter<'w> {
    debugger: Debugger<'w>,
    client: Rc<Client>,
    /// The arguments of `launch`.
    settings: Value,
    /// What the machine is to do when no request waits.
    motion: Option<Motion>,
    placed: Vec<Placed>,
    /// What each `variablesReference` stands for, until the machine moves.
    nodes: Vec<Node>,
    /// The editor has linear addresses. These say which segments the code at those has.
    code_segments: Vec<Pointer>,
    /// By the program, and the name that its symbols have for the file.
    paths: HashMap<(Option<String>, String), Option<PathBuf>>,
}

/// Serves the editor, which has asked for this run, until that ends.
pub fn serve(run: Run, client: Rc<Client>) -> Finished {
    let debugger = Debugger::new(Timeline::new(run), Default::default());
    let Some(launch) = client.launch.borrow_mut().take_if(|_| debugger.timeline.ending.is_none())
    else {
        return debugger.timeline.close(false);
    };
    let (placed, nodes, code_segments, paths) = Default::default();
    let settings = launch.arguments.clone();
    let mut adapter =
        Adapter { debugger, client, settings, motion: None, placed, nodes, code_segments, paths };
    adapter.debugger.timeline.run.rest();
    adapter.client.messenger.respond(&launch, Ok(Value::Null));
    adapter.client.messenger.event("initialized", json!({}));
    while !adapter.debugger.has_departed() {
        let patience = if adapter.motion.is_some() { Duration::ZERO } else { PATIENCE };
        match adapter.client.next_request(patience) {
            Some(request) => adapter.take(request),
            None => adapter.go(),
        }
    }
    let Debugger { timeline, departure, status, .. } = adapter.debugger;
    timeline.run.boundary.outside.reclaim_terminal();
    Finished { status, ..timeline.close(departure == Some(Departure::Detach)) }
}

impl Adapter<'_> {
    fn take(&mut self, request: Request) {
        let arguments = &request.arguments;
        let answer = match request.command.as_str() {
            "disconnect" | "terminate" => {
                self.debugger.departure = Some(Departure::Quit);
                return drop(self.client.farewell.replace(Some(request)));
            }
            "pause" => return self.pause(&request),
            "configurationDone" => return self.start(&request),
            "continue" | "next" | "stepIn" | "stepOut" | "stepBack" | "reverseContinue" => {
                self.plan(&request)
            }
            "setBreakpoints" => self.set_line_breakpoints(arguments),
            "setFunctionBreakpoints" => Ok(self.set_function_breakpoints(arguments)),
            "setInstructionBreakpoints" => Ok(self.set_instruction_breakpoints(arguments)),
            "dataBreakpointInfo" => self.data_breakpoint_info(arguments),
            "setDataBreakpoints" => Ok(self.set_data_breakpoints(arguments)),
            // A fault always stops the program.
            "setExceptionBreakpoints" => Ok(Value::Null),
            "stackTrace" => Ok(self.stack_trace(arguments)),
            "scopes" => self.scopes(arguments),
            "variables" => self.variables(arguments),
            "setVariable" => self.set_variable(arguments),
            "setExpression" => self.set_expression(arguments),
            "evaluate" => return self.evaluate_or_execute(&request),
            "readMemory" => self.read_memory(arguments),
            "writeMemory" => self.write_memory(arguments),
            "disassemble" => self.disassemble(arguments),
            other => Err(format!("rundos has no request `{other}`")),
        };
        self.client.messenger.respond(&request, answer);
    }

    /// Chooses the frame that a request names, and gives its depth.
    fn enter(&mut self, frame_id: &Value) -> Result<usize, String> {
        let depth = frame_id.as_u64().map_or(0, |id| id.saturating_sub(1) as usize);
        self.debugger.choose_frame(depth).map(|_| depth)
    }

    /// The file and the line, as the fields of a frame, a breakpoint or an instruction.
    fn source(&mut self, site: &Site) -> Option<(Value, i64)> {
        let (run, line) = (&mut self.debugger.timeline.run, site.line()?);
        let (image, name) =
            (run.symbols().image_with(&site.info)?.clone(), &site.info.files[line.file]);
        let key = (image.program.as_ref().map(|program| program.name.clone()), name.clone());
        let path = self.paths.entry(key).or_insert_with(|| run.source_path(&image, line.file));
        let path = path.as_ref()?.to_string_lossy();
        let number = i64::from(line.number) - 1 + self.client.origin.get().0;
        Some((json!({"name": base_name(&path), "path": path}), number))
    }

    fn stack_trace(&mut self, arguments: &Value) -> Value {
        let frames = self.debugger.frames();
        let start = arguments["startFrame"].as_u64().unwrap_or(0) as usize;
        let count = arguments["levels"].as_u64().filter(|&count| count > 0).unwrap_or(u64::MAX);
        let wanted = frames.list.iter().zip(1..).skip(start).take(count as usize);
        let shown: Value = wanted.map(|(frame, id)| self.stack_frame(frame, id)).collect();
        json!({"stackFrames": shown, "totalFrames": frames.list.len()})
    }

    fn stack_frame(&mut self, frame: &StackFrame, id: u64) -> Value {
        let symbols = self.debugger.timeline.run.symbols();
        let name = match frame.site.as_ref().and_then(Site::function) {
            Some(function) => function.name.clone(),
            None => symbols.describe_site(frame.pc, frame.site.as_ref()),
        };
        let mut shown = json!({
            "id": id, "name": name, "line": 0, "column": 0,
            "instructionPointerReference": self.code_reference(frame.pc),
        });
        match frame.site.as_ref().and_then(|site| self.source(site)) {
            Some((source, line)) => {
                (shown["source"], shown["line"]) = (source, line.into());
                shown["column"] = self.client.origin.get().1.into();
            }
            None => shown["presentationHint"] = "subtle".into(),
        }
        shown
    }
}
