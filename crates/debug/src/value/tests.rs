//! Each language's variables, described by hand over the memory of a program that has just started.

use rundos_symbols::{
    Address, Bits, Function, Global, Member, Module, Place, Reach, Region, Span, Type, TypeKind,
    Variable,
};

use super::*;
use crate::debugger::Debugger;
use crate::testing::{NO_SHELL, config, fuzz, sandbox};
use crate::timeline::Timeline;
use crate::{Setup, Source};

/// Two entries at 200h, a string at 220h, reals at 230h, a set at 240h, and a frame at 300h.
const MEMORY: &str = "e 200 'tea' 0 0ff 0ff 0ff 0ff 0c 2 0d 7 'pie' 0 70 11 1 0 0 0 0 0
    e 220 2 'hi!'\n e 230 81 0 0 0 0 40 0 0 0c0 3f\n e 240 5\n e 2fe 2a 0 0 0 0 0 0 2\n r bp 300\n r si 9";

fn info(language: Language) -> DebugInfo {
    let mut info = DebugInfo { regions: vec![Region::default()], ..DebugInfo::default() };
    let mut add = |name: &str, size, kind| info.types.add(Type { name: name.into(), size, kind });
    let char = add("char", 1, TypeKind::Character { is_signed: true });
    let int = add("int", 2, TypeKind::Integer { is_signed: true });
    let long = add("long", 4, TypeKind::Integer { is_signed: true });
    let kind =
        add("kind", 1, TypeKind::Enum { values: vec![("IN_".into(), 0), ("OUT".into(), 7)] });
    let name = add("", 4, TypeKind::Array { element: char, first: 0, count: 4 });
    let near =
        |target, is_reference| TypeKind::Pointer { target, reach: Reach::Near, is_reference };
    let text = add("", 2, near(char, false));
    let member = |name: &str, ty, offset, bits| Member {
        name: name.into(),
        ty,
        offset,
        bits,
        is_base: false,
    };
    let members = vec![
        member("name", name, 0, None),
        member("amount", long, 4, None),
        member("note", text, 8, None),
        member("rank", int, 10, Some(Bits { shift: 1, count: 3 })),
        member("kind", kind, 11, None),
    ];
    let entry = add("entry", 12, TypeKind::Record { is_union: false, members });
    let first = i32::from(language == Language::Pascal);
    let globals = [
        ("book", add("", 24, TypeKind::Array { element: entry, first, count: 2 }), 0x200),
        ("title", add("string", 4, TypeKind::PascalString), 0x220),
        ("real", add("real", 6, TypeKind::Real48), 0x230),
        ("single", add("float", 4, TypeKind::Float), 0x236),
        ("digits", add("", 1, TypeKind::Set { element: int, first: 8 }), 0x240),
    ];
    let variable = |name: &str, ty, place| Variable { name: name.into(), ty, place };
    let function = Function {
        name: "sum".into(),
        span: Span { start: Address::new(0, 0x100), size: 0x20 },
        parameters: vec![variable("e", add("", 2, near(entry, false)), Place::Frame(4))],
        locals: vec![
            variable("a", int, Place::Frame(-2)),
            variable("i", int, Place::Register(Register::General(6))),
            variable("same", add("", 2, near(entry, true)), Place::Frame(4)),
        ],
        ..Function::default()
    };
    let globals =
        globals.map(|(name, ty, at)| variable(name, ty, Place::Static(Address::new(0, at))));
    info.globals =
        globals.map(|variable| Global { variable, module: None, is_static: false }).into();
    DebugInfo {
        functions: vec![function],
        modules: vec![Module { language, ..Module::default() }],
        ..info
    }
}

fn with_debugger(language: Language, test: impl FnOnce(&mut dyn FnMut(&str) -> String)) {
    with_symbols(info(language), |execute| {
        MEMORY.lines().for_each(|line| assert_eq!(execute(line), ""));
        test(execute);
    });
}

pub(super) fn with_symbols(info: DebugInfo, test: impl FnOnce(&mut dyn FnMut(&str) -> String)) {
    let mut world = sandbox();
    let source = Source::Live { config: &config(), plugins: NO_SHELL, record_to: None };
    let setup = Setup { source, trace: None, reversible: true };
    let mut timeline = Timeline::new(Run::new(&mut world, setup));
    let program = timeline.run.symbols().programs.list[0].clone();
    timeline.run.watcher.symbols.assign(&program, Some(info));
    timeline.run.symbols_changed();
    let mut debugger = Debugger::new(timeline, Default::default());
    test(&mut |line| {
        debugger.execute(line, true).unwrap_or_else(|error| error).trim_end().to_owned()
    });
}

#[track_caller]
fn assert_values(language: Language, cases: &[(&str, &str)]) {
    with_debugger(language, |execute| {
        for (expression, expected) in cases {
            let shown = execute(&format!("value {expression}"));
            assert_eq!(
                shown.strip_prefix(&format!("{expression} = ")).unwrap_or(&shown),
                *expected
            );
        }
    });
}

#[test]
fn c_values() {
    let cases = [
        ("*e", "{name = \"tea\", amount = -1, note = 0x020C \"pie\", rank = -2, kind = OUT}"),
        ("e[1].amount / 10 + a * i", "7378"),
        ("book[1].note", "NULL"),
        ("same.name[1]", "101 'e'"),
        ("&book[1] - e == 1 && e->kind == OUT && e->note == \"pie\"", "1"),
        ("sizeof(entry) + sizeof a + 0x10", "30"),
        ("single * 2", "3.0"),
        ("((struct entry *)0x20C)->amount", "70000"),
        ("(char)(a + 256)", "42 '*'"),
        ("a ^ 1 | bp", "811"),
        ("e->cost", "struct entry has no member `cost`"),
        ("*book[1].note", "the pointer is null"),
        ("a[0]", "int is no array or pointer"),
        ("b", "there is no variable `b` here"),
        ("&i", "that is in a register"),
    ];
    assert_values(Language::C, &cases);
}

#[test]
fn pascal_values() {
    let cases = [
        ("Book[2]", "(name: 'pie'; amount: 70000; note: nil; rank: 0; kind: IN_)"),
        ("E^.Amount", "-1"),
        ("(Title = 'hi') and not (A <> $2A)", "True"),
        ("Title[2]", "'i'"),
        ("Real / 2 + A div 4 mod 3", "1.75"),
        ("Digits", "[8, 10]"),
        ("I in Digits", "False"),
        ("@Book[1] = E", "True"),
    ];
    assert_values(Language::Pascal, &cases);
}

#[test]
fn other_commands_take_variables_too() {
    with_debugger(Language::C, |execute| {
        assert!(execute("bt").ends_with(": sum(e = 0x0200)"));
        for assignment in ["a = 10", "i = -a", "e->rank = 3", "real := 0.25", "e->name = \"ale\""] {
            assert_eq!(execute(&format!("set {assignment}")), "");
        }
        assert!(
            execute("locals").starts_with("e = 0x0200\na = 10\ni = -10\nsame = {name = \"ale\"")
        );
        assert_eq!(execute("assert a == 10 && e->rank == 3 && e->kind == 7 && real == 0.25"), "");
        assert_eq!(execute("assert a == 16"), "assertion failed: a == 16 (the left side is 10)");
        assert_eq!(execute("set e->rank = 8"), "8 does not fit 3 bits");
        assert!(execute("watch e[1].amount").ends_with(":0210 L4."));
    });
}

#[test]
fn a_name_wins_over_a_number() {
    with_debugger(Language::C, |execute| {
        for (command, expected) in [
            ("print a", "a = 42"),
            ("p a + 10", "a + 10 = 52"),
            ("p 0a + b", "15h (21)"),
            ("p e == &book[0]", "e == &book[0] = 1"),
            ("p e == book + 1", "e == book + 1 = 0"),
            ("p [a] + 10", "3Ah (58)"),
            ("p byte [ds:200] == e->name[0]", "byte [ds:200] == e->name[0] = 1"),
            ("p p+1:0 == cs:10 && $image == cs", "1h (1)"),
            ("p a == b", "there is no variable `b` here"),
            ("set ax = a", ""),
            ("r ax", "AX=002A"),
        ] {
            assert_eq!(execute(command), expected, "{command}");
        }
        assert!(execute("x/s e->note").ends_with(":020C: \"pie\""));
        assert!(execute("d e[1].name L 2").contains(":020C  70 69  "));
    });
}

#[test]
fn numbers_registers_and_memory() {
    with_debugger(Language::C, |execute| {
        for line in
            ["r ax 1234", "r ds 5000", "r ss 6000", "r bp=10", "e 4 44, 33 22 (1) 0", "e bp+4 7"]
        {
            assert_eq!(execute(line), "");
        }
        for (text, expected) in [
            ("10 + #10 + 0x10 + 10h + 0n1", "3Bh"),
            ("2+3*4 == 0e && !(1 > 2)", "1h"),
            ("$AH << 4 | al & 0f", "124h"),
            ("'B' - 'A' + 'A'", "42h"),
            ("[4] + byte [ds:6] ^ [6]^[6]", "3366h"),
            ("dword [*50004]", "1223344h"),
            ("[bp+4]", "7h"),
            ("100:10 == 101:0", "1h"),
            ("1 || 1/0", "1h"),
            ("ds-1:ax+1", "4FFF:1235,"),
            ("far [4]", "0122:3344,"),
            ("(1", "`)` is missing"),
            ("1/0", "division by zero"),
            ("main", "`main` is no register"),
            ("$count", "`$count` has not been set"),
            ("[200000]", "200000h is beyond the memory"),
            (&"(".repeat(99), "an expression may nest"),
        ] {
            let shown = execute(&format!("print {text}"));
            assert!(shown.starts_with(expected), "{text}: {shown}");
        }
    });
}

#[test]
fn fuzz_expressions() {
    let seeds = [
        "value &book[1] - e == 1 && e->note == \"p\"",
        "set e[a].rank = (char)i << 2",
        "value E^.name[-1] in digits",
        "watch *(entry *)9.5",
        "printf \"%-8.3s %#lx %g\", e->name, a, single",
        "a 400 mov word es:[bx+si-2],5; jz 400; shl eax,1; fadd st1; mov ax,[ebx+ecx*4]",
    ];
    with_debugger(Language::C, |execute| {
        fuzz(&seeds.map(Vec::from), 3000, |bytes, _| {
            let text = String::from_utf8_lossy(bytes);
            if ["value ", "set ", "watch ", "printf ", "a 400 "]
                .iter()
                .any(|name| text.starts_with(name))
            {
                assert!(!execute(&text).replace(['\n', '\t'], "").contains(char::is_control));
            }
        });
    });
}
