//! Commands for source text, frames and variables.

use std::path::PathBuf;
use std::rc::Rc;
use std::sync::atomic::Ordering::Relaxed;

use rundos_cpu::Registers;
use rundos_symbols::base_name;

use super::{Debugger, Reply, decimal, file_name, no_arguments};
use crate::Debuggee;
use crate::frames::{Frames, StackFrame};
use crate::symbols::{Image, Site, file_and_line};
use crate::value::Context;

const LISTED_LINES: u32 = 10;
/// A backtrace of runaway recursion is cut to so many frames.
const SHOWN_FRAMES: usize = 200;

/// The frames of one moment, and the one that the user has chosen.
pub(super) struct Selection {
    moment: (u64, Registers, u64),
    frames: Rc<Frames>,
    depth: usize,
}

/// A line of a file of a program.
#[derive(Clone)]
pub(super) struct Bookmark(Image, usize, u32);

impl Debugger<'_> {
    fn moment(&self) -> (u64, Registers, u64) {
        let run = &self.timeline.run;
        (run.now(), run.machine.cpu().regs, run.symbols().edits)
    }

    fn selection(&mut self) -> &mut Selection {
        let moment = self.moment();
        self.selection.take_if(|old| old.moment != moment);
        self.selection.get_or_insert_with(|| {
            self.interrupt.store(false, Relaxed);
            let frames = self.timeline.frames(&mut || self.interrupt.swap(false, Relaxed));
            Selection { moment, frames: frames.into(), depth: 0 }
        })
    }

    pub(super) fn depth(&self) -> usize {
        let current = self.selection.as_ref().filter(|it| it.moment == self.moment());
        current.map_or(0, |selection| selection.depth)
    }

    /// The chosen frame. The innermost is mostly known without running the past again.
    pub(super) fn frame(&mut self) -> StackFrame {
        let (run, depth) = (&self.timeline.run, self.depth());
        let innermost = StackFrame::innermost(run.machine.cpu(), run.symbols());
        if depth == 0 && !innermost.is_unlinked(run.machine.cpu()) {
            return innermost;
        }
        self.selection().frames.list[depth].clone()
    }

    /// What names mean in the chosen frame. In a prologue, [`Self::frame`] has to come first.
    pub(super) fn context(&self) -> Context<'_> {
        let run = &self.timeline.run;
        let context = match self.selection.as_ref().filter(|it| it.moment == self.moment()) {
            Some(chosen) => Context::new(run, &chosen.frames.list[chosen.depth]),
            None => Context::innermost(run),
        };
        match self.called.clone().filter(|_| self.is_after_call) {
            Some(twin) => context.after(twin),
            None => context,
        }
    }

    pub(super) fn frames(&mut self) -> Rc<Frames> {
        self.selection().frames.clone()
    }

    pub(super) fn backtrace(&mut self, limit: &str) -> Reply {
        let limit = if limit.is_empty() { SHOWN_FRAMES } else { decimal(limit)? as usize };
        let frames = self.frames();
        Ok(frames.backtrace(&self.timeline.run, limit))
    }

    pub(super) fn select(&mut self, depth: &str) -> Reply {
        let depth = if depth.is_empty() { self.depth() } else { decimal(depth)? as usize };
        let frame = self.choose_frame(depth)?;
        self.next_line = None;
        let line = self.source_line(frame.site.as_ref());
        Ok(format!("#{depth:<2} {}\n{line}", frame.describe(&self.timeline.run)))
    }

    pub(super) fn choose_frame(&mut self, depth: usize) -> Result<StackFrame, String> {
        let selection = self.selection();
        let outermost = selection.frames.list.len() - 1;
        let frame = selection.frames.list.get(depth).cloned();
        let frame =
            frame.ok_or(format!("there is no frame {depth}; the outermost is {outermost}"))?;
        selection.depth = depth;
        Ok(frame)
    }

    /// Towards the callers, or with `is_up` false towards the innermost frame.
    pub(super) fn climb(&mut self, count: &str, is_up: bool) -> Reply {
        let (count, from) = (super::count(count)? as usize, self.depth());
        let outermost = self.selection().frames.list.len() - 1;
        let to = if is_up {
            from.saturating_add(count).min(outermost)
        } else {
            from.saturating_sub(count)
        };
        if to == from && count > 0 {
            return Err(format!(
                "this is the {} frame",
                if is_up { "outermost" } else { "innermost" }
            ));
        }
        self.select(&to.to_string())
    }

    fn bookmark(&self, site: &Site) -> Option<Bookmark> {
        let (image, line) = (self.timeline.run.symbols().image_with(&site.info)?, site.line()?);
        Some(Bookmark(image.clone(), line.file, line.number))
    }

    /// The text of the line at a site, with its number, if the file can be found.
    pub(super) fn source_line(&mut self, site: Option<&Site>) -> String {
        let line =
            site.and_then(|site| self.bookmark(site)).and_then(|Bookmark(image, file, number)| {
                let text = self.timeline.run.source_text(&image, file)?;
                Some(numbered(number, text.get(number.checked_sub(1)? as usize)?, false))
            });
        line.unwrap_or_default()
    }

    pub(super) fn require_lines(&self) -> Result<(), String> {
        let mut images = self.timeline.run.symbols().images();
        images.any(|image| !image.info.lines.is_empty()).then_some(()).ok_or_else(|| {
            "no program in memory has line numbers; build it with debug information".to_owned()
        })
    }

    /// `LINE`, `FILE:LINE`, `FILE` or a function. With nothing, the line in hand.
    fn find_bookmark(&mut self, text: &str, here: Option<&Bookmark>) -> Result<Bookmark, String> {
        self.require_lines()?;
        let symbols = self.timeline.run.symbols();
        let start_of = |name| {
            let site = symbols.find_sites(name).into_iter().next()?;
            let start = site.function().map_or(site.address, |function| function.span.start);
            self.bookmark(&Site { address: start, ..site })
        };
        let in_file = |(name, number): (&str, u32)| {
            symbols.images().find_map(|image| {
                let is_it = |own: &String| base_name(own).eq_ignore_ascii_case(base_name(name));
                Some(Bookmark(image.clone(), image.info.files.iter().position(is_it)?, number))
            })
        };
        let any = || {
            let first =
                |image: &Image| self.bookmark(&image.site(image.info.lines.first()?.span.start));
            let known = self.next_line.clone().filter(|_| !text.is_empty());
            known
                .or(here.cloned())
                .or_else(|| start_of("main"))
                .or_else(|| symbols.images().find_map(first))
        };
        let found = match text.parse() {
            _ if text.is_empty() => any(),
            Ok(number) => any().map(|Bookmark(image, file, _)| Bookmark(image, file, number)),
            Err(_) => start_of(text)
                .filter(|_| file_and_line(text).is_none())
                .or_else(|| in_file(file_and_line(text).unwrap_or((text, 1)))),
        };
        found.ok_or_else(|| format!("`{text}` is no source file, and no function that has lines"))
    }

    pub(super) fn list(&mut self, text: &str) -> Reply {
        let here = self.frame().site.and_then(|site| self.bookmark(&site));
        let (place, last) = match text.split_once(',') {
            Some((place, last)) => (place.trim(), Some(decimal(last)?.min(u32::MAX.into()) as u32)),
            None => (text, None),
        };
        let (Bookmark(image, file, number), before) = match self.next_line.clone() {
            Some(next) if text.is_empty() => (next, 0),
            _ => (
                self.find_bookmark(place, here.as_ref())?,
                if last.is_some() { 0 } else { LISTED_LINES / 2 },
            ),
        };
        let name = &image.info.files[file];
        let lines = self.timeline.run.source_text(&image, file);
        let lines = lines.ok_or(format!("cannot find {name}; `directory` says where to look"))?;
        let first = number.saturating_sub(before).max(1);
        if first as usize > lines.len() {
            return Ok(format!("{} has {} lines.\n", base_name(name), lines.len()));
        }
        let last = last.unwrap_or(first + LISTED_LINES - 1).min(lines.len() as u32);
        let here = here.filter(|here| Rc::ptr_eq(&here.0.info, &image.info) && here.1 == file);
        let shown = (first..=last).map(|number| {
            numbered(
                number,
                &lines[number as usize - 1],
                here.as_ref().is_some_and(|it| it.2 == number),
            )
        });
        let text = shown.collect();
        self.next_line = Some(Bookmark(image, file, last + 1));
        Ok(text)
    }

    pub(super) fn add_directory(&mut self, path: &str) -> Reply {
        let path = PathBuf::from(file_name(path)?);
        if !path.is_dir() {
            return Err(format!("{} is no directory", path.display()));
        }
        self.timeline.run.sources.add_directory(path);
        Ok(String::new())
    }

    pub(super) fn locals(&mut self, arguments: &str) -> Reply {
        no_arguments(arguments)?;
        let frame = self.frame();
        let locals = Context::new(&self.timeline.run, &frame).locals();
        let locals =
            locals.ok_or("no debug information covers this routine; `up` goes to its caller")?;
        Ok(if locals.is_empty() { "None are known.".to_owned() } else { locals.join("\n") } + "\n")
    }
}

fn numbered(number: u32, line: &str, is_current: bool) -> String {
    let marker = if is_current { "=>" } else { "" };
    format!("{marker:<2}{number:>4}  {line}").trim_end().to_owned() + "\n"
}
