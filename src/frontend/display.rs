//! Chooses where the screen is shown, and moves it there when a program's needs change.

use std::os::fd::BorrowedFd;
use std::time::Duration;
use std::{env, io};

use rundos_pc::Screen;
use rundos_roms::CodePage;

use super::descriptor::Kind;
use super::events::Events;
use super::options::{DisplayMode, FrontendOptions, StandardStreams};
use super::terminal::Terminal;
use super::watchdog::Watchdog;
use super::window::{Controllers, Window};

pub struct Display {
    mode: DisplayMode,
    title: String,
    pub terminal: Terminal,
    pub window: Option<Window>,
    /// A run that is only a stream has nobody at the controls.
    pub controllers: Option<Controllers>,
    may_draw: bool,
    /// Whether the first graphics mode still has to be met with a window, or a message.
    awaits_graphics: bool,
    saves_screen: bool,
    /// Whether the screen has been shown, so that its last state belongs in the scrollback.
    has_shown: bool,
    /// The terminal is with the debugger's prompt.
    pub is_lent: bool,
    pub problem: Option<String>,
}

impl Display {
    pub fn new(options: &FrontendOptions, kinds: [Kind; 3]) -> io::Result<Self> {
        let is_process = matches!(options.streams, StandardStreams::Process);
        let mode = if is_process { options.display } else { DisplayMode::Stream };
        let [reads_terminal, writes_terminal, _] = kinds.map(|kind| kind == Kind::Terminal);
        let is_capable = || env::var_os("TERM").is_none_or(|name| name != "dumb");
        let mut display = Self {
            mode,
            title: options.title.clone(),
            terminal: Terminal::new(reads_terminal, writes_terminal),
            window: None,
            controllers: (mode != DisplayMode::Stream).then(Controllers::default),
            may_draw: match mode {
                DisplayMode::Auto | DisplayMode::Window => writes_terminal && is_capable(),
                DisplayMode::Stream => false,
                DisplayMode::Terminal => true,
            },
            awaits_graphics: matches!(mode, DisplayMode::Auto | DisplayMode::Terminal),
            saves_screen: options.screenshot.is_some() || options.screen_text.is_some(),
            has_shown: false,
            is_lent: false,
            problem: None,
        };
        match mode {
            DisplayMode::Terminal if !display.terminal.open_controlling() => {
                return Err(io::Error::other(
                    "--display terminal needs a terminal; without one, use --screen-text",
                ));
            }
            DisplayMode::Window => display.problem = display.open_window().err(),
            _ => {}
        }
        Ok(display)
    }

    fn open_window(&mut self) -> Result<(), String> {
        let window = Window::open(&self.title).map_err(|cause| {
            format!("no window: {cause}; --screenshot FILE.png saves the picture")
        })?;
        self.terminal.release();
        (self.window, self.has_shown) = (Some(window), true);
        Ok(())
    }

    /// Whether a display was asked for by name, and so stands for the console from the start.
    pub fn is_console(&self) -> bool {
        self.mode == DisplayMode::Terminal || self.window.is_some()
    }

    /// Whether console output is seen on the screen, and must not be printed as well.
    pub fn shows_screen(&self) -> bool {
        self.has_shown || self.mode == DisplayMode::Terminal
    }

    pub fn present(&mut self, screen: &Screen<'_>, watchdog: &Watchdog) {
        if self.awaits_graphics && screen.is_graphics() {
            self.awaits_graphics = false;
            let problem = match self.mode {
                DisplayMode::Auto => self.open_window().err(),
                _ => Some("graphics need --display window, or --screenshot FILE.png".into()),
            };
            self.problem = problem.filter(|_| !self.saves_screen);
        }
        if let Some(window) = &mut self.window {
            window.present(screen);
        } else if self.wants_terminal(screen)
            && !self.is_lent
            && self.terminal.start_drawing(watchdog)
        {
            self.has_shown = true;
            self.terminal.draw(screen, watchdog);
        }
    }

    fn wants_terminal(&self, screen: &Screen<'_>) -> bool {
        self.may_draw && (self.shows_screen() || screen.is_addressed())
    }

    /// The guest has nothing to do until a key comes.
    pub fn want_keys(&mut self) {
        if self.window.is_none() && !self.is_lent {
            self.terminal.take_keys();
        }
    }

    pub fn has_keyboard(&self) -> bool {
        self.window.is_some() || self.terminal.has_keyboard()
    }

    pub fn collect(&mut self, code_page: CodePage, events: &mut Events) {
        self.terminal.collect(code_page, events);
        if self.terminal.needs_quit_hint() {
            self.problem = Some("Ctrl-C goes to the program; Ctrl-\\ quits".into());
        }
        if let Some(window) = &mut self.window {
            window.collect(code_page, events);
        }
    }

    pub fn key_source(&self) -> Option<BorrowedFd<'_>> {
        self.terminal.key_source()
    }

    /// How long a wait may last before the display needs attention.
    pub fn patience(&self) -> Option<Duration> {
        self.window.as_ref().map(Window::patience).or(self.terminal.patience())
    }

    /// Closes the display. Returns whether the screen is dealt with: shown, or left in a terminal.
    pub fn close(&mut self, screen: &Screen<'_>, watchdog: &Watchdog) -> bool {
        self.terminal.release();
        let had_window = self.window.take().is_some();
        let wants_terminal = self.wants_terminal(screen);
        if wants_terminal && !(had_window && screen.is_graphics()) {
            self.terminal.print_screen(screen, watchdog);
        }
        wants_terminal || had_window
    }
}
