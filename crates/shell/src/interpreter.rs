//! The work that the shell has in hand, as a stack, and the loop that does it.

use std::ops::ControlFlow;
use std::sync::Arc;

use rundos_dos::tables::Psp;

use crate::batch::Batch;
use crate::dos::{Dos, STDIN};
use crate::editor::{self, History};
use crate::environment::Environment;
use crate::errexit::Failed;
use crate::failure::{Failure, Recover, Result, sentence};
use crate::pipe::{self, Stage, Writing};
use crate::redirection::Saved;
use crate::syntax::{self, after_keyword, skip_delimiters};
use crate::{commands, prompt};

pub const MAX_BATCH_NESTING: usize = 200;
const MAX_TASKS: usize = 2000;
const INTERRUPTED: u8 = 130;

#[derive(Clone)]
pub enum Task {
    /// Take commands from the user. EXIT does not end a permanent prompt.
    Prompt {
        permanent: bool,
    },
    Batch(Batch),
    /// A line as it was typed.
    Line(Arc<[u8]>),
    Stage {
        stage: Arc<Stage>,
        piped: bool,
    },
    /// A command without redirections. If `called`, a batch file returns to the present one.
    Command {
        text: Arc<[u8]>,
        called: bool,
    },
    For(commands::Loop),
    /// Look whether the stage that has just run could write all that it had.
    CheckPipe,
    Restore(Saved),
    DeletePipe(Arc<[u8]>),
}

impl Task {
    /// Whether it must be done even when the work around it is given up.
    fn cleans_up(&self) -> bool {
        matches!(self, Self::Restore(_) | Self::DeletePipe(_))
    }
}

#[derive(Clone)]
pub struct State {
    /// The last is done first.
    pub tasks: Vec<Task>,
    /// The process whose environment holds the variables.
    pub owner: Psp,
    pub echo: bool,
    pub error_level: u8,
    /// What the shell will exit with.
    pub status: u8,
    /// A built-in command that fails outside a batch file sets the status. MS-DOS never does that,
    /// and makefiles count on it, so this is only for a line that came from the host.
    pub strict: bool,
    /// Only under `--errexit`.
    pub failed: Option<Failed>,
    /// What the last CD was given, if that was not there.
    pub missed_directory: Option<Arc<str>>,
    pub history: History,
    /// The standard handles that CTTY has put aside.
    pub displaced: Vec<Saved>,
}

impl State {
    pub fn new(owner: Psp, tasks: Vec<Task>) -> Self {
        let (history, displaced) = Default::default();
        Self {
            tasks,
            owner,
            echo: true,
            error_level: 0,
            status: 0,
            strict: false,
            failed: None,
            missed_directory: None,
            history,
            displaced,
        }
    }

    /// Does all the tasks, and returns the exit status.
    pub fn run(self, dos: &mut Dos) -> Result<u8> {
        dos.repeat(self, |dos, state| {
            let Some(task) = state.tasks.pop() else {
                commands::release_device(dos, state).optional()?;
                return Ok(ControlFlow::Break(state.status));
            };
            if let Err(failure) = state.step(dos, task).caught()? {
                state.report(dos, failure)?;
            }
            Ok(ControlFlow::Continue(()))
        })
    }

    fn step(&mut self, dos: &mut Dos, task: Task) -> Result<()> {
        if self.tasks.len() > MAX_TASKS && !task.cleans_up() {
            return Err(Failure::Fatal("Commands are nested too deeply".into()));
        }
        match task {
            Task::Prompt { .. } => self.take_from_user(dos, task),
            Task::Batch(batch) => self.take_from_batch(dos, batch),
            Task::Line(line) => {
                let line = self.expand(dos, &line, None)?;
                self.schedule(dos, skip_delimiters(&line).strip_prefix(b"@").unwrap_or(&line))
            }
            Task::Stage { stage, piped } => {
                // A pipeline has the status of its last command.
                self.failed = None;
                self.tasks.extend(Saved::input(dos, &stage)?.map(Task::Restore));
                self.tasks.extend(Saved::output(dos, &stage)?.map(Task::Restore));
                let feeds_pipe = matches!(stage.output, Some((_, Writing::Pipe)));
                if feeds_pipe && dos.services().scratch_drive.is_some() {
                    self.tasks.push(Task::CheckPipe);
                }
                self.execute(dos, &stage.command, piped)
            }
            Task::Command { text, called } => self.execute(dos, &text, called),
            Task::For(_) if self.failed.is_some() => Ok(()),
            Task::For(items) => items.step(dos, self),
            Task::CheckPipe => {
                pipe::check_room(dos).caught()?.inspect_err(|_| self.abandon_pipeline())
            }
            Task::Restore(saved) => {
                self.files_may_change();
                commands::end_redirection(dos, self, saved)
            }
            Task::DeletePipe(path) => dos.delete(&path),
        }
    }

    fn report(&mut self, dos: &mut Dos, failure: Failure) -> Result<()> {
        let message = match failure {
            Failure::Flow(_) => return Err(failure),
            Failure::Break => return self.interrupt(dos),
            Failure::Dos(error) => return self.report(dos, Failure::Message(sentence(error))),
            Failure::Message(message) if dos.shell_services().errexit && self.batch().is_some() => {
                return self.report(dos, Failure::NotRun(1, message));
            }
            Failure::Message(message) | Failure::Needless(message) => {
                if self.strict && self.batch().is_none() {
                    self.status = 1;
                }
                message
            }
            Failure::NotRun(status, message) => {
                self.status = status;
                self.note_status(dos, Failed::Unseen);
                message
            }
            Failure::Fatal(message) => {
                self.status = 1;
                self.abandon_from(0);
                message
            }
        };
        dos.complain(&message)
    }

    fn interrupt(&mut self, dos: &mut Dos) -> Result<()> {
        let ask = self.batch().is_some() && matches!(dos.is_console(STDIN).caught()?, Ok(true));
        if !(ask && matches!(dos.confirm(b"\r\nTerminate batch job").caught()?, Ok(false))) {
            self.status = INTERRUPTED;
            self.abandon_from(0);
        }
        Ok(())
    }

    /// Gives up the tasks from `first` up, short of the prompt and of cleaning up.
    pub fn abandon_from(&mut self, first: usize) {
        for task in self.tasks.split_off(first).into_iter().rev() {
            match task {
                Task::Batch(batch) => self.echo = batch.outer_echo,
                Task::Prompt { .. } | Task::Restore(_) | Task::DeletePipe(_) => {
                    self.tasks.insert(first, task)
                }
                _ => {}
            }
        }
    }

    /// Gives up the commands to the right of the present one in its pipeline.
    pub fn abandon_pipeline(&mut self) {
        let is_own =
            |task: &Task| matches!(task, Task::Stage { .. } | Task::CheckPipe | Task::Restore(_));
        self.abandon_from(self.tasks.iter().rposition(|task| !is_own(task)).map_or(0, |at| at + 1));
    }

    pub fn batch_index(&self) -> Option<usize> {
        self.tasks.iter().rposition(|task| matches!(task, Task::Batch(_)))
    }

    pub fn batches(&mut self) -> impl Iterator<Item = &mut Batch> {
        self.tasks.iter_mut().rev().filter_map(|task| match task {
            Task::Batch(batch) => Some(batch),
            _ => None,
        })
    }

    /// The innermost batch file.
    pub fn batch(&mut self) -> Option<&mut Batch> {
        self.batches().next()
    }

    pub fn files_may_change(&mut self) {
        self.batches().for_each(|batch| batch.stale = true);
    }

    pub fn environment(&self, dos: &mut Dos) -> Result<Environment> {
        Environment::of(dos, self.owner)
    }

    fn expand(&self, dos: &mut Dos, line: &[u8], arguments: Option<&[Vec<u8>]>) -> Result<Vec<u8>> {
        let (environment, page) = (self.environment(dos)?, dos.code_page()?);
        syntax::expand(line, arguments, |name| environment.get(page.upper(name)))
    }

    fn take_from_user(&mut self, dos: &mut Dos, task: Task) -> Result<()> {
        self.failed = None;
        // The prompt outlives Ctrl-C, but not output that fails.
        let shown = if self.echo { prompt::text(dos, self.owner) } else { Ok(Vec::new()) };
        let line = shown.and_then(|shown| editor::read_command(dos, &shown, &self.history));
        match line {
            Err(Failure::Break) => self.tasks.push(task),
            Ok(Some(line)) => {
                self.history.add(&line);
                self.tasks.extend([task, Task::Line(line.into())]);
            }
            Ok(None) => dos.print_line("")?,
            Err(failure) => return Err(failure),
        }
        Ok(())
    }

    fn take_from_batch(&mut self, dos: &mut Dos, mut batch: Batch) -> Result<()> {
        let line = match self.ends_at_failure(dos, &batch).caught()? {
            Ok(true) => Ok(None),
            Ok(false) => batch.next_line(dos).caught()?,
            Err(failure) => Err(failure),
        };
        if matches!(line, Ok(None)) {
            self.echo = batch.outer_echo;
            return Ok(());
        }
        self.tasks.push(Task::Batch(batch.clone()));
        let line = self.expand(dos, &line?.unwrap_or_default(), Some(batch.arguments()))?;
        let line = self.echo_line(dos, &line)?;
        self.schedule(dos, line)
    }

    /// Shows a line of a batch file, unless it starts with `@`. Returns it without that.
    pub fn echo_line<'l>(&self, dos: &mut Dos, line: &'l [u8]) -> Result<&'l [u8]> {
        if let Some(quiet) = skip_delimiters(line).strip_prefix(b"@") {
            return Ok(quiet);
        }
        if self.echo {
            let prompt = prompt::text(dos, self.owner)?;
            dos.print_line([&prompt[..], line].concat())?;
        }
        Ok(line)
    }

    /// Turns a line into tasks.
    pub fn schedule(&mut self, dos: &mut Dos, line: &[u8]) -> Result<()> {
        // `REM > FILE` empties the file, but an arrow in a real remark must not.
        let remark = after_keyword(line, "REM").map(skip_delimiters);
        if remark.is_some_and(|text| !text.starts_with(b">"))
            || skip_delimiters(line).starts_with(b":")
        {
            return Ok(());
        }
        // The redirections of a loop belong to each of its rounds.
        if after_keyword(line, "FOR").is_some() {
            return self.execute(dos, line, false);
        }
        let mut stages = pipe::stages(dos, line)?;
        let piped = stages.len() > 1;
        if stages.len() > MAX_BATCH_NESTING {
            return Err("Too many pipes".into());
        }
        for index in 1..stages.len() {
            let environment = self.environment(dos)?;
            let path = dos.once(|dos| pipe::create(dos, &environment))?;
            self.tasks.push(Task::DeletePipe(path.as_slice().into()));
            stages[index - 1].output.get_or_insert((path.clone(), Writing::Pipe));
            stages[index].input.get_or_insert(path);
        }
        self.tasks.extend(
            stages.into_iter().rev().map(|stage| Task::Stage { stage: stage.into(), piped }),
        );
        Ok(())
    }
}
