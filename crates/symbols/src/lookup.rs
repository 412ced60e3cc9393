//! From names to addresses and back.

use crate::{Address, DebugInfo, Function, Global, Label, Language, Line, Segment, Span, Variable};

/// How far a label reaches when nothing says where its segment ends.
const SEGMENT_SIZE: u32 = 0x1_0000;

/// The name of a source file without its drive and directories.
pub fn base_name(path: &str) -> &str {
    path.rsplit(['\\', '/', ':']).next().unwrap_or(path)
}

/// Of items that are in order and do not overlap, the one that covers `address`.
fn covering<T>(items: &[T], address: Address, span: impl Fn(&T) -> Span) -> Option<&T> {
    let before = items.partition_point(|item| span(item).start <= address);
    items[..before].last().filter(|item| span(item).contains(address))
}

/// The best match: exact, then a C name without its underscore, then in any letter case, then a
/// C++ name without its arguments.
fn best<'a, T: 'a>(
    items: impl Iterator<Item = &'a T> + Clone,
    name: impl Fn(&T) -> &str,
    wanted: &str,
) -> Option<&'a T> {
    let tests: [fn(&str, &str) -> bool; 5] = [
        |name, wanted| name == wanted,
        |name, wanted| [name.strip_prefix('_'), name.strip_suffix('_')].contains(&Some(wanted)),
        |name, wanted| name.eq_ignore_ascii_case(wanted),
        |name, wanted| {
            let name = name.strip_prefix('_').unwrap_or(name);
            name.split('(').next().is_some_and(|name| name.eq_ignore_ascii_case(wanted))
        },
        |name, wanted| wanted.strip_prefix('_') == Some(name),
    ];
    tests.iter().find_map(|test| items.clone().find(|item| test(name(item), wanted)))
}

impl DebugInfo {
    /// The address of a label or a segment.
    pub fn find(&self, name: &str) -> Option<Address> {
        let all = self.labels.iter().chain(self.segments.iter().map(|segment| &segment.label));
        best(all, |label| &label.name, name).map(|label| label.address)
    }

    pub fn find_function(&self, name: &str) -> Option<&Function> {
        best(self.functions.iter(), |function| &function.name, name)
    }

    /// Prefers what `module` defines, then what every module sees.
    pub fn find_global(&self, name: &str, module: Option<usize>) -> Option<&Global> {
        let own = self.globals.iter().filter(|global| module.is_some() && global.module == module);
        let public = self.globals.iter().filter(|global| !global.is_static);
        best(own.chain(public).chain(&self.globals), |global| &global.variable.name, name)
    }

    /// The code of that line, or of the next one that has any, in order of address. The file is
    /// matched by its base name, in any letter case.
    pub fn find_lines(&self, file: &str, number: u32) -> Vec<&Line> {
        let is_wanted = |path: &String| base_name(path).eq_ignore_ascii_case(base_name(file));
        let wanted: Vec<bool> = self.files.iter().map(is_wanted).collect();
        let later = self.lines.iter().filter(|line| wanted[line.file] && line.number >= number);
        let number = later.clone().map(|line| line.number).min();
        later.filter(|line| Some(line.number) == number).collect()
    }

    /// The nearest name at or before `address` in the same segment.
    pub fn label_at(&self, address: Address) -> Option<&Label> {
        let before = self.labels.partition_point(|label| label.address <= address);
        let label = self.labels[..before].last();
        if let Some(segment) = self.segment_at(address) {
            let own = &segment.label;
            return label.filter(|label| label.address >= own.address).or(Some(own));
        }
        let is_past_a_segment = |label: &Label| self.segment_at(label.address).is_some();
        let span = |label: &Label| Span { start: label.address, size: SEGMENT_SIZE };
        label.filter(|label| span(label).contains(address) && !is_past_a_segment(label))
    }

    pub fn segment_at(&self, address: Address) -> Option<&Segment> {
        covering(&self.segments, address, Segment::span)
    }

    pub fn function_at(&self, address: Address) -> Option<&Function> {
        covering(&self.functions, address, |function| function.span)
    }

    pub fn line_at(&self, address: Address) -> Option<&Line> {
        covering(&self.lines, address, |line| line.span)
    }

    /// An index into [`Self::modules`].
    pub fn module_at(&self, address: Address) -> Option<usize> {
        self.function_at(address).map(|function| function.module).or_else(|| {
            self.modules.iter().position(|it| it.code.iter().any(|span| span.contains(address)))
        })
    }

    pub fn language_at(&self, address: Address) -> Language {
        self.module_at(address).map_or_else(Language::default, |at| self.modules[at].language)
    }
}

impl Function {
    /// The locals that the code at `address` sees, those of inner blocks first.
    pub fn locals_at(&self, address: Address) -> impl Iterator<Item = &Variable> {
        let scopes = self.scopes.iter().rev().filter(move |scope| scope.span.contains(address));
        scopes.flat_map(|scope| &scope.locals).chain(&self.locals)
    }

    /// Where a breakpoint on the function belongs.
    pub fn body(&self) -> Address {
        self.span.start.plus(self.prologue_size)
    }
}
