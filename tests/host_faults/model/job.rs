//! A random tree of files, a batch file for it, and the tree that each line should leave.

use std::collections::{BTreeMap, BTreeSet};

use fastrand::Rng;

/// Contents by path. A directory has none.
pub type Tree = BTreeMap<String, Option<Vec<u8>>>;

const SHORT_NAMES: [&str; 8] = ["a.c", "b.c", "a.obj", "b.obj", "old.obj", "log", "x", "y"];
/// Some are twins in 8.3, and some match a pattern only by their aliases.
const LONG_NAMES: [&str; 5] =
    ["first_module.c", "first_module_old.c", "first_module.obj", "a.objects", "lexer.tab.obj"];
const DIRECTORIES: [&str; 4] = ["d", "e", "x", "y"];
const PATTERNS: [&str; 4] = ["*.c", "*.obj", "*old.c", "a*.obj"];

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Mode {
    Plain,
    LongNames,
    Build,
}

impl Mode {
    pub fn options(self) -> &'static [&'static str] {
        match self {
            Self::Plain => &[],
            Self::LongNames => &["--long-names"],
            Self::Build => &["--build"],
        }
    }
}

pub struct Job {
    pub mode: Mode,
    pub lines: Vec<String>,
    /// Before the first line, and after each.
    pub states: Vec<Tree>,
    /// The first names of the files that a line appends to.
    pub appended: BTreeSet<String>,
}

fn own_name(path: &str) -> &str {
    path.rsplit('/').next().unwrap()
}

fn is_below(path: &str, directory: &str) -> bool {
    path.strip_prefix(directory).is_some_and(|rest| rest.starts_with('/'))
}

/// A source has LF endings and letters that the code page lacks. All else is binary.
fn random_contents(random: &mut Rng, name: &str) -> Vec<u8> {
    if name.ends_with(".c") {
        return format!("/* {} Renée — 日本 */\nint a;\n", random.u64(..)).into_bytes();
    }
    let length = [20, 5000, 70_000][random.usize(..3)];
    [b'-', 0].into_iter().chain((0..random.usize(8..length)).map(|_| random.u8(32..))).collect()
}

struct Writer<'a> {
    random: &'a mut Rng,
    mode: Mode,
    tree: Tree,
    appends_to: Option<String>,
}

impl Writer<'_> {
    fn existing(&mut self, is_file: bool) -> Option<String> {
        let paths = self.tree.iter().filter(|(_, contents)| contents.is_some() == is_file);
        self.random.choice(paths.map(|(path, _)| path.clone()).collect::<Vec<_>>())
    }

    /// With a slash, unless it is the root.
    fn directory(&mut self) -> String {
        let directory = self.existing(false).filter(|_| self.random.bool());
        directory.map_or(String::new(), |path| path + "/")
    }

    fn name(&mut self, may_be_long: bool) -> &'static str {
        let names: &[_] =
            if may_be_long && self.random.bool() { &LONG_NAMES } else { &SHORT_NAMES };
        names[self.random.usize(..names.len())]
    }

    fn is_directory(&self, path: &str) -> bool {
        self.tree.get(path) == Some(&None)
    }

    /// A file, or the place for one.
    fn target(&mut self) -> Option<String> {
        let path = self.directory() + self.name(self.mode != Mode::Plain);
        (!self.is_directory(&path)).then_some(path)
    }

    fn new_directory(&mut self) -> Option<String> {
        let path = self.directory() + self.random.choice(DIRECTORIES)?;
        (!self.tree.contains_key(&path) && path.len() < 8).then_some(path)
    }

    /// A file that no mode would show to a program in another form.
    fn binary(&mut self) -> Option<(String, Vec<u8>)> {
        let path = self.existing(true)?;
        let contents = self.tree[&path].clone().filter(|contents| contents.contains(&0))?;
        Some((path, contents))
    }

    fn matching(&mut self) -> Option<(String, Vec<String>)> {
        let (directory, pattern) = (self.directory(), self.random.choice(PATTERNS)?);
        let (start, end) = pattern.split_once('*')?;
        let is_match =
            |name: &str| !name.contains('/') && name.starts_with(start) && name.ends_with(end);
        let paths =
            self.tree.keys().filter(|path| path.strip_prefix(&directory).is_some_and(is_match));
        let paths: Vec<_> = paths.cloned().collect();
        (!paths.is_empty()).then(|| (directory + pattern, paths))
    }

    fn transfer(&mut self, from: &str, to: String, keeps_source: bool) -> Option<()> {
        let contents =
            if keeps_source { self.tree[from].clone() } else { self.tree.remove(from)? };
        (from != to && self.tree.insert(to, contents) != Some(None)).then_some(())
    }

    fn copy_or_move(&mut self, keeps_source: bool) -> Option<String> {
        let command = if keeps_source { "copy" } else { "move" };
        if self.random.bool() {
            let (from, to) = (self.existing(true)?, self.target()?);
            self.transfer(&from, to.clone(), keeps_source)?;
            return Some(format!("{command} {from} {to} > nul"));
        }
        let one = self.existing(true).filter(|_| self.random.bool());
        let (given, paths) =
            one.map(|path| (path.clone(), vec![path])).or_else(|| self.matching())?;
        let directory = self.existing(false)?;
        for path in paths {
            self.transfer(&path, format!("{directory}/{}", own_name(&path)), keeps_source)?;
        }
        Some(format!("{command} {given} {directory} > nul"))
    }

    fn change_directory(&mut self) -> Option<String> {
        let from = self.existing(false)?;
        let below = self.tree.keys().filter(|path| **path == from || is_below(path, &from));
        let paths: Vec<_> = below.cloned().collect();
        let choice = self.random.u8(..3);
        if choice == 0 {
            self.tree.retain(|path, _| !paths.contains(path));
            let command = if paths.len() == 1 { "rd" } else { "deltree |y" };
            return Some(format!("{command} {from} > nul"));
        }
        let to = match choice {
            1 => format!(
                "{}{}",
                from.strip_suffix(own_name(&from))?,
                self.random.choice(DIRECTORIES)?
            ),
            _ => self.new_directory().filter(|to| !is_below(to, &from))?,
        };
        if self.tree.contains_key(&to) {
            return None;
        }
        for path in paths {
            self.transfer(&path, format!("{to}{}", &path[from.len()..]), choice == 2)?;
        }
        Some(match choice {
            1 => format!("move {from} {to} > nul"),
            _ => format!("md {to}\r\nxcopy {from} {to} |s |e |q > nul"),
        })
    }

    /// In the line `/` separates names and `|` starts a switch. `None` if the choices do not fit.
    fn line(&mut self) -> Option<String> {
        let text = format!("line {}.", self.random.u32(..));
        Some(match self.random.u8(..16) {
            0 => {
                let path = self.target()?;
                self.tree.insert(path.clone(), Some(format!("{text}\r\n").into()));
                format!("echo {text}> {path}")
            }
            1 => {
                let path = self.target()?;
                let contents =
                    self.tree.entry(path.clone()).or_insert(Some(Vec::new())).as_mut()?;
                contents.extend(format!("{text}\r\n").bytes());
                self.appends_to = Some(path.clone());
                format!("echo {text}>> {path}")
            }
            2..6 => {
                let keeps_source = self.random.bool();
                self.copy_or_move(keeps_source)?
            }
            6 | 7 => {
                let (from, name) = (self.existing(true)?, self.name(self.mode != Mode::Plain));
                let to = format!("{}{name}", from.strip_suffix(own_name(&from))?);
                if self.tree.contains_key(&to) {
                    return None;
                }
                self.transfer(&from, to, false)?;
                format!("ren {from} {name}")
            }
            8 => {
                let path = self.existing(true)?;
                self.tree.remove(&path);
                format!("del {path}")
            }
            9 => {
                let (pattern, paths) = self.matching()?;
                self.tree.retain(|path, _| !paths.contains(path));
                format!("del {pattern}")
            }
            10 | 11 => {
                let ((from, _), to) = (self.binary()?, self.target()?);
                self.transfer(&from, to.clone(), true)?;
                format!("t:pack < {from} > {to}")
            }
            12 => {
                let (path, mut contents) = self.binary()?;
                contents[0] = b'!';
                self.tree.insert(path.clone(), Some(contents));
                format!("t:patch {path}")
            }
            13 => {
                let path = self.new_directory()?;
                self.tree.insert(path.clone(), None);
                format!("md {path}")
            }
            _ => self.change_directory()?,
        })
    }
}

impl Job {
    pub fn random(random: &mut Rng, mode: Mode) -> Self {
        let mut writer = Writer { random, mode, tree: Tree::new(), appends_to: None };
        for _ in 0..3 {
            let path = writer.new_directory();
            writer.tree.extend(path.map(|path| (path, None)));
        }
        for _ in 0..10 {
            let path = writer.directory() + writer.name(true);
            let contents = random_contents(writer.random, &path);
            writer.tree.entry(path).or_insert(Some(contents));
        }
        let (lines, appended) = Default::default();
        let mut job = Self { mode, lines, states: vec![writer.tree.clone()], appended };
        for _ in 0..writer.random.usize(2..14) {
            let line = loop {
                writer.tree.clone_from(&job.states[job.states.len() - 1]);
                if let Some(line) = writer.line() {
                    break line;
                }
            };
            // Its directory may have had another name.
            if let Some(path) = writer.appends_to.take() {
                let alike = job.states[0].keys().filter(|old| own_name(old) == own_name(&path));
                job.appended.extend(alike.cloned());
            }
            job.lines.push(line.replace('/', "\\").replace('|', "/"));
            job.states.push(writer.tree.clone());
        }
        job
    }
}
