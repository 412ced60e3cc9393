//! The routines that a name stands for: every overload, instance of a template and static.

use rundos_symbols::{Address, DebugInfo, Function, base_name};

/// Cuts `FILE:` off a name. The colons of `Class::member` and of a drive are not that one.
pub(crate) fn file_and_name(text: &str) -> Option<(&str, &str)> {
    let is_single = |&(at, _): &(usize, _)| {
        !text[..at].ends_with(':') && !text[at + 1..].starts_with([':', '\\', '/'])
    };
    let (at, _) = text.match_indices(':').rfind(is_single)?;
    Some((&text[..at], &text[at + 1..])).filter(|(file, _)| file.len() > 1 && file.contains('.'))
}

/// `W?area$:Box$n(i)i` of Watcom and `?area@Box@@QACHH@Z` of Microsoft are `Box::area`.
fn demangled(name: &str) -> Option<String> {
    let (mut parts, special): (Vec<_>, _) = if let Some(rest) = name.strip_prefix("W?") {
        let special = ["$ct", "$dt"].iter().position(|code| rest.starts_with(code));
        let mut parts = rest[special.map_or(0, |_| 3)..].split('$');
        let own = special.is_none().then(|| parts.next()).flatten();
        (own.into_iter().chain(parts.map_while(|it| it.strip_prefix(':'))).collect(), special)
    } else {
        let rest = name.strip_prefix('?')?;
        let special = ["?0", "?1"].iter().position(|code| rest.starts_with(code));
        (rest[special.map_or(0, |_| 2)..].split_once("@@")?.0.split('@').collect(), special)
    };
    let special =
        special.map(|index| format!("::{}{}", ["", "~"][index], parts.first().unwrap_or(&"")));
    parts.reverse();
    Some(parts.join("::") + &special.unwrap_or_default())
}

/// Without the arguments of a function or of templates, and with `::` for Pascal's dot.
fn plain(name: &str) -> String {
    let (scope, operator) = name.split_at(name.find("operator").unwrap_or(name.len()));
    let (mut text, mut depth) = (String::new(), 0u32);
    for character in scope.chars() {
        match character {
            '<' | '(' => depth += 1,
            '>' | ')' => depth = depth.saturating_sub(1),
            _ if depth > 0 => {}
            '.' => text += "::",
            _ => text.push(character),
        }
    }
    let end = operator.rfind('(').filter(|&at| !operator[..at].trim_end().ends_with("operator"));
    let text =
        text.trim_end_matches(" const").to_owned() + &operator[..end.unwrap_or(operator.len())];
    text.replace(' ', "")
}

/// How well a name fits, from 0 for best. Only the best are taken, so that `Foo` hides `foo`.
fn rank(name: &str, wanted: &str, is_decorated: bool) -> Option<u8> {
    let short = (name.contains(['<', '(', '.', ' ']) && !is_decorated).then(|| plain(name));
    let short = demangled(name).or(short);
    let short = short.as_deref().unwrap_or(name);
    let forms = [name, short, short.strip_prefix('_').unwrap_or(short)];
    // A member also goes by its own name, and a class by its name within a namespace.
    let members = short.match_indices("::").map(|(at, _)| &short[at + 2..]);
    let mut forms = forms.into_iter().chain(members);
    let is_alike = |form: &str| form.eq_ignore_ascii_case(wanted);
    if forms.clone().any(|form| form == wanted) {
        Some(0)
    } else {
        (forms.any(is_alike) || short.strip_suffix('_').is_some_and(is_alike)).then_some(1)
    }
}

fn best<'a, T>(items: impl Iterator<Item = (&'a str, T)>, wanted: &str) -> Vec<T> {
    // With arguments, the name means one overload or instance.
    let is_decorated = plain(wanted).len() < wanted.replace(' ', "").len();
    let own = if is_decorated { wanted.to_owned() } else { plain(wanted) };
    let ranked = items.filter_map(|(name, item)| Some((rank(name, &own, is_decorated)?, item)));
    let ranked: Vec<_> = ranked.collect();
    let least = ranked.iter().map(|(rank, _)| *rank).min();
    ranked.into_iter().filter(|(rank, _)| Some(*rank) == least).map(|(_, item)| item).collect()
}

fn is_in_file(info: &DebugInfo, address: Address, file: &str) -> bool {
    let stem = |path| base_name(path).split('.').next().unwrap_or_default();
    match (info.line_at(address), info.module_at(address)) {
        (Some(line), _) => base_name(&info.files[line.file]).eq_ignore_ascii_case(base_name(file)),
        (_, module) => {
            module.is_some_and(|at| stem(&info.modules[at].name).eq_ignore_ascii_case(stem(file)))
        }
    }
}

/// The functions of that name that have debug information.
pub(crate) fn functions<'a>(info: &'a DebugInfo, text: &str) -> Vec<&'a Function> {
    let (file, name) = file_and_name(text).map_or((None, text), |(file, name)| (Some(file), name));
    let all = info.functions.iter();
    let own = all.filter(|it| file.is_none_or(|file| is_in_file(info, it.span.start, file)));
    best(own.map(|function| (&*function.name, function)), name)
}

/// The same among the linker's names.
pub(super) fn labels(info: &DebugInfo, text: &str) -> Vec<Address> {
    let (file, name) = file_and_name(text).map_or((None, text), |(file, name)| (Some(file), name));
    let all = info.labels.iter();
    let own = all.filter(|it| file.is_none_or(|file| is_in_file(info, it.address, file)));
    let mut found = best(own.map(|label| (&*label.name, label.address)), name);
    found.dedup();
    if found.is_empty() { info.find(text).into_iter().collect() } else { found }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_name_takes_every_overload_instance_and_member() {
        let names = [
            "max(int,int)",
            "max(long,long)",
            "max<char>",
            "Box::max",
            "Max",
            "Stack<int>::push(int)",
            "Stack<long>::push",
            "Box::operator <(Box&)",
            "Box::operator()(int)",
            "TBox.Area",
            "_main",
            "puts_",
            "W?size$:List$n(i)i",
            "?size@List@@QACHH@Z",
            "W?$ct:List$n()_",
            "??1List@@QAC@XZ",
        ];
        for (wanted, expected) in [
            ("max", &[0, 1, 2, 3][..]),
            ("Max", &[4]),
            ("max(long,long)", &[1]),
            ("Box::max", &[3]),
            ("Stack::push", &[5, 6]),
            ("Stack<long>::push", &[6]),
            ("Box::operator<", &[7]),
            ("operator()", &[8]),
            ("tbox.area", &[9]),
            ("TBox::Area", &[9]),
            ("main", &[10]),
            ("puts", &[11]),
            ("List::size", &[12, 13]),
            ("List::List", &[14]),
            ("List::~List", &[15]),
            ("ax", &[]),
        ] {
            assert_eq!(best(names.into_iter().zip(0..), wanted), expected, "{wanted}");
        }
    }

    #[test]
    fn a_file_is_told_from_a_class_and_a_segment() {
        assert_eq!(file_and_name("C:\\A\\b.cpp:Box::area"), Some(("C:\\A\\b.cpp", "Box::area")));
        assert_eq!([file_and_name("Box::area"), file_and_name("cs:start")], [None, None]);
    }
}
