//! The editor's end of the protocol: messages in and out, and the session before and after the run.

use std::cell::{Cell, RefCell};
use std::collections::VecDeque;
use std::io::{BufRead, BufReader, Read, Write};
use std::path::PathBuf;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::mpsc::{self, Receiver, RecvTimeoutError, Sender, TryRecvError};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Duration;
use std::{fmt, thread};

use serde::Deserialize;
use serde_json::{Value, json};

const MAX_MESSAGE: u64 = 16 << 20;
const MAX_HEADER: u64 = 1024;
/// A DOS program has one.
pub(super) const THREAD: u32 = 1;

/// Gives what the program has printed since it was last asked, by the protocol's categories.
pub type Printed = Box<dyn FnMut() -> Vec<(&'static str, String)> + Send>;
pub(super) type Answer = Result<Value, String>;

#[derive(Clone, Debug, Default, Deserialize)]
#[serde(default)]
pub(super) struct Request {
    seq: i64,
    pub command: String,
    pub arguments: Value,
}

/// The arguments of `launch`.
#[derive(Debug, Default, Deserialize)]
#[serde(default, rename_all = "camelCase")]
pub struct Launch {
    pub program: Option<String>,
    pub args: Vec<String>,
    pub cwd: Option<PathBuf>,
    pub options: Vec<String>,
    pub stdin: Option<PathBuf>,
}

struct Outbox {
    output: Box<dyn Write + Send>,
    printed: Printed,
    seq: i64,
}

/// Any thread may send. What the program has printed goes before each message.
#[derive(Clone)]
pub struct Messenger(Arc<Mutex<Outbox>>);

impl Messenger {
    fn send(&self, message: Option<Value>) {
        let mut outbox = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        let printed = (outbox.printed)().into_iter().map(|(category, text)| {
            json!({"type": "event", "event": "output", "body": {"category": category, "output": text}})
        });
        for mut message in printed.chain(message) {
            outbox.seq += 1;
            message["seq"] = outbox.seq.into();
            let text = message.to_string();
            let framed = format!("Content-Length: {}\r\n\r\n{text}", text.len());
            // An editor that has gone is noticed at the end of its requests.
            outbox.output.write_all(framed.as_bytes()).and_then(|()| outbox.output.flush()).ok();
        }
    }

    pub fn pass_on_output(&self) {
        self.send(None);
    }

    pub(super) fn event(&self, name: &str, body: Value) {
        self.send(Some(json!({"type": "event", "event": name, "body": body})));
    }

    pub(super) fn say(&self, text: &str) {
        if !text.is_empty() {
            self.event("output", json!({"category": "console", "output": text}));
        }
    }

    pub(super) fn respond(&self, request: &Request, answer: Answer) {
        let Request { seq, command, .. } = request;
        let mut response = json!({
            "type": "response", "request_seq": seq, "command": command, "success": answer.is_ok(),
        });
        match answer {
            Ok(body) => response["body"] = if body.is_null() { json!({}) } else { body },
            Err(problem) => (response["message"], response["body"]) = (problem.into(), json!({})),
        }
        self.send(Some(response));
    }
}

/// `None` at the end of input. After a bad header, there is no finding the next message.
fn read_message(input: &mut impl BufRead) -> Result<Option<Vec<u8>>, String> {
    let mut length = None;
    loop {
        let mut line = String::new();
        match input.take(MAX_HEADER).read_line(&mut line).map_err(|error| error.to_string())? {
            0 => return Ok(None),
            _ if line.trim().is_empty() => break,
            _ => {}
        }
        let (name, value) = line.split_once(':').ok_or("a header has no colon")?;
        if name.trim().eq_ignore_ascii_case("Content-Length") {
            length = value.trim().parse().ok().filter(|&length| length <= MAX_MESSAGE);
        }
    }
    let length = length.ok_or(format!("Content-Length is missing, or above {MAX_MESSAGE}"))?;
    let mut bytes = Vec::new();
    input.take(length).read_to_end(&mut bytes).map_err(|error| error.to_string())?;
    Ok(Some(bytes))
}

/// Reads requests, and answers those that need not wait for the machine to stop.
struct Listener {
    messenger: Messenger,
    requests: Sender<Request>,
    is_running: Arc<AtomicBool>,
    /// Lines for the program's standard input.
    typed: Sender<String>,
}

impl Listener {
    fn listen(self, input: impl Read) {
        let mut input = BufReader::new(input);
        let complain = |problem: &dyn fmt::Display| {
            self.messenger.say(&format!("rundos: that is no request: {problem}\n"));
        };
        while let Ok(Some(bytes)) = read_message(&mut input).inspect_err(|it| complain(it)) {
            match serde_json::from_slice(&bytes) {
                Ok(request) => self.take(request),
                Err(problem) => complain(&problem),
            }
        }
    }

    fn take(&self, request: Request) {
        let arguments = &request.arguments;
        let body = match (request.command.as_str(), arguments["expression"].as_str()) {
            ("threads", _) => json!({"threads": [{"id": THREAD, "name": "DOS"}]}),
            ("evaluate", Some(line))
                if arguments["context"] == "repl" && self.is_running.load(Relaxed) =>
            {
                self.typed.send(format!("{line}\n")).ok();
                json!({"result": "", "variablesReference": 0})
            }
            _ => return drop(self.requests.send(request)),
        };
        self.messenger.respond(&request, Ok(body));
    }
}

pub struct Client {
    pub messenger: Messenger,
    requests: Receiver<Request>,
    /// Those that came while the machine was running.
    backlog: RefCell<VecDeque<Request>>,
    pub(super) is_running: Arc<AtomicBool>,
    /// Until it has been answered.
    pub(super) launch: RefCell<Option<Request>>,
    /// The request that has ended the run. It is answered when the files are safe.
    pub(super) farewell: RefCell<Option<Request>>,
    /// The numbers of the first line and the first column.
    pub(super) origin: Cell<(i64, i64)>,
}

impl fmt::Debug for Client {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Client").finish_non_exhaustive()
    }
}

impl Client {
    /// `keyboard` gets the lines that are typed in the editor's console while the program runs.
    pub fn connect(
        input: impl Read + Send + 'static,
        output: impl Write + Send + 'static,
        printed: Printed,
        mut keyboard: impl Write + Send + 'static,
    ) -> Self {
        let outbox = Outbox { output: Box::new(output), printed, seq: 0 };
        let (messenger, is_running) = (Messenger(Arc::new(Mutex::new(outbox))), Arc::default());
        let ((sender, requests), (typed, lines)) = (mpsc::channel(), mpsc::channel::<String>());
        let listener = Listener {
            messenger: messenger.clone(),
            requests: sender,
            is_running: Arc::clone(&is_running),
            typed,
        };
        thread::spawn(move || listener.listen(input));
        thread::spawn(move || lines.iter().try_for_each(|it| keyboard.write_all(it.as_bytes())));
        let (backlog, launch, farewell) = Default::default();
        Self { messenger, requests, backlog, is_running, launch, farewell, origin: (1, 1).into() }
    }

    /// An editor that has gone counts as one that disconnects.
    pub(super) fn next_request(&self, patience: Duration) -> Option<Request> {
        let waiting = self.backlog.borrow_mut().pop_front();
        waiting.or_else(|| match self.requests.recv_timeout(patience) {
            Err(RecvTimeoutError::Disconnected) => {
                Some(Request { command: "disconnect".to_owned(), ..Request::default() })
            }
            request => request.ok(),
        })
    }

    /// Whether a request of such a kind waits.
    pub(super) fn has_request(&self, is_urgent: impl Fn(&str) -> bool) -> bool {
        let mut backlog = self.backlog.borrow_mut();
        loop {
            match self.requests.try_recv() {
                Ok(request) => backlog.push_back(request),
                Err(TryRecvError::Disconnected) => return true,
                Err(TryRecvError::Empty) => return backlog.iter().any(|it| is_urgent(&it.command)),
            }
        }
    }

    /// `None` if the editor leaves first.
    pub fn await_launch(&self) -> Option<Launch> {
        loop {
            let Some(request) = self.next_request(Duration::MAX) else { continue };
            let answer = match request.command.as_str() {
                "initialize" => {
                    let first = |key| i64::from(request.arguments[key] != false);
                    self.origin.set((first("linesStartAt1"), first("columnsStartAt1")));
                    Ok(super::capabilities())
                }
                "launch" => match Launch::deserialize(&request.arguments) {
                    Ok(launch) => {
                        self.launch.replace(Some(request));
                        return Some(launch);
                    }
                    Err(problem) => Err(format!("the launch configuration is wrong: {problem}")),
                },
                "disconnect" => {
                    self.messenger.respond(&request, Ok(Value::Null));
                    return None;
                }
                _ => Err("no program has been launched".to_owned()),
            };
            self.messenger.respond(&request, answer);
        }
    }

    /// Reports the exit status, or why there is none, and waits for the editor to leave.
    pub fn conclude(&self, outcome: Result<u8, String>) {
        match (outcome, self.launch.take()) {
            (Err(problem), Some(launch)) => self.messenger.respond(&launch, Err(problem)),
            (Err(problem), None) => self.messenger.say(&format!("rundos: {problem}\n")),
            (Ok(code), launch) => {
                launch.inspect(|launch| self.messenger.respond(launch, Ok(Value::Null)));
                self.messenger.event("exited", json!({"exitCode": code}));
            }
        }
        self.messenger.event("terminated", json!({}));
        let mut last = self.farewell.take();
        // The signals that would end this process are the run's, so it must not wait for ever.
        while let Some(request) = last.take().or_else(|| self.next_request(Duration::from_secs(5)))
        {
            let is_farewell = ["disconnect", "terminate"].contains(&request.command.as_str());
            let answer = is_farewell.then_some(Value::Null).ok_or("the run has ended".to_owned());
            self.messenger.respond(&request, answer);
            if request.command == "disconnect" {
                break;
            }
        }
    }
}
