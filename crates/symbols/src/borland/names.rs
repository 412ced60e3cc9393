//! From the names that Borland's linker sees to those of the source.

const OPERATORS: [(&str, &str); 24] = [
    ("add", "+"),
    ("sub", "-"),
    ("mul", "*"),
    ("div", "/"),
    ("mod", "%"),
    ("asg", "="),
    ("eql", "=="),
    ("neq", "!="),
    ("lss", "<"),
    ("gtr", ">"),
    ("leq", "<="),
    ("geq", ">="),
    ("lsh", "<<"),
    ("rsh", ">>"),
    ("inc", "++"),
    ("dec", "--"),
    ("not", "!"),
    ("subs", "[]"),
    ("call", "()"),
    ("arow", "->"),
    ("rplu", "+="),
    ("rmin", "-="),
    ("new", " new"),
    ("dele", " delete"),
];

/// `@Box@area$qv` is `Box::area`. Other names stay as they are.
pub(super) fn demangled(name: String) -> String {
    // So TASM marks a name that is local to a procedure.
    if let Some(local) = name.strip_prefix("@@") {
        return local.to_owned();
    }
    let Some(mangled) = name.strip_prefix('@') else { return name };
    let (path, suffix) = mangled.split_once('$').unwrap_or((mangled, ""));
    let mut parts: Vec<String> = path.split('@').map(str::to_owned).collect();
    if parts.pop_if(|last| last.is_empty()).is_some() {
        let class = parts.last().cloned().unwrap_or_default();
        let special = suffix.split('$').next().and_then(|code| code.strip_prefix('b'));
        let operator = OPERATORS.iter().find(|(code, _)| Some(*code) == special);
        parts.push(match (special, operator) {
            (Some("ctr"), _) => class,
            (Some("dtr"), _) => format!("~{class}"),
            (_, Some((_, sign))) => format!("operator{sign}"),
            _ => return name,
        });
    }
    parts.join("::")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn gives_the_names_of_the_source() {
        let mangled = ["@A@f$qv", "@A@$bctr$qii", "@A@$bdtr$qv", "@$bnew$qui", "@A@n", "@A@", "_f"];
        let plain = ["A::f", "A::A", "A::~A", "operator new", "A::n", "@A@", "_f"];
        assert_eq!(mangled.map(|name| demangled(name.to_owned())), plain);
    }
}
