//! Functions as each compiler makes and describes them.

use rundos_symbols::{
    Address, DebugInfo, Format, Function, Global, Label, Language, Member, Module, Place, Region,
    Span, Type,
};

use super::*;
use crate::value::tests::with_symbols;

const LINK: &str = "push bp; mov bp,sp";

/// A function `f` at 400h. A parameter is its type and its offset from BP.
struct Case<'a> {
    format: Format,
    language: Language,
    returns: &'a str,
    parameters: &'a [(&'a str, i32)],
    code: &'a str,
}

impl Case<'_> {
    fn info(&self) -> DebugInfo {
        let mut info = crate::symbols::with_c_types(DebugInfo::default());
        let find =
            |info: &DebugInfo, name| info.types.iter().find(|(_, ty)| ty.name == name).unwrap().0;
        let int = find(&info, "int");
        let member = |(name, offset): (&str, _)| Member {
            name: name.into(),
            ty: int,
            offset,
            bits: None,
            is_base: false,
        };
        let members = [("a", 0), ("b", 2), ("c", 4)].map(member).into();
        for (name, size, kind) in [
            ("three", 6, TypeKind::Record { is_union: false, members }),
            ("string", 256, TypeKind::PascalString),
            ("real", 6, TypeKind::Real48),
            ("var", 4, TypeKind::Pointer { target: int, reach: Reach::Far, is_reference: true }),
        ] {
            info.types.add(Type { name: name.into(), size, kind });
        }
        let variable =
            |name: &str, ty, place| Variable { name: name.into(), ty: find(&info, ty), place };
        let parameters =
            self.parameters.iter().map(|&(ty, at)| variable("p", ty, Place::Frame(at)));
        let function = Function {
            name: "f".into(),
            span: Span { start: Address::new(0, 0x400), size: 0x80 },
            returns: find(&info, self.returns),
            parameters: parameters.collect(),
            ..Function::default()
        };
        let global = variable("g", "three", Place::Static(Address::new(0, 0x500)));
        DebugInfo {
            format: self.format,
            regions: vec![Region::default()],
            modules: vec![Module { language: self.language, ..Module::default() }],
            labels: vec![Label { name: "exit_".into(), address: Address::new(0, 0x600) }],
            globals: vec![Global { variable: global, module: None, is_static: false }],
            functions: vec![function],
            ..info
        }
    }

    #[track_caller]
    fn gives(&self, expression: &str, expected: &str) {
        with_symbols(self.info(), |execute| {
            execute("e 500 1 0 2 0 3 0");
            let listing = execute(&format!("a 400 {LINK}; {}", self.code));
            let shown = execute(&format!("print {expression}"));
            assert!(shown.ends_with(expected), "{shown}\n{listing}");
        });
    }
}

const C: Case = Case {
    format: Format::Borland,
    language: Language::C,
    returns: "int",
    parameters: &[],
    code: "",
};

#[test]
fn arguments_take_the_types_of_the_parameters() {
    let parameters = &[("char", 4), ("long", 6), ("three", 10)];
    let code = "les ax,[bp+6]; mov dx,es; add ax,[bp+4]; add ax,[bp+0e]; pop bp; ret";
    let case = Case { returns: "long", parameters, code, ..C };
    case.gives("f('A', 70000, g)", "= 70068");
    case.gives("f(1, 2)", "it takes 3 arguments");
    case.gives("f(300, 2, g)", "300 does not fit 8 bits");
}

#[test]
fn a_real_comes_back_in_the_coprocessor_or_in_memory() {
    let case = Case { returns: "float", parameters: &[("double", 4)], ..C };
    let in_st0 = Case { code: "fld qword [bp+4]; fchs; pop bp; ret", ..case };
    in_st0.gives(&format!("{}0", "f(1.5) + ".repeat(9)), "= -13.5");
    for size in ["dword", "qword"] {
        let code = &format!("fld qword [bp+4]; fstp {size} [600]; mov ax,600; pop bp; ret");
        Case { format: Format::CodeView, code, ..case }.gives("f(3)", "= 3.0");
    }
}

#[test]
fn an_untyped_routine_of_watcoms_may_take_registers_or_variable_arguments() {
    let case = Case { format: Format::Watcom, language: Language::Assembly, ..C };
    for code in ["sub ax,dx; pop bp; ret", "mov ax,[bp+4]; sub ax,[bp+6]; pop bp; ret"] {
        Case { code, ..case }.gives("f(7, 2)", "= 5");
    }
}

#[test]
fn a_record_comes_back_in_a_buffer_or_in_a_static_variable() {
    let case = Case { returns: "three", ..C };
    let code = "les di,[bp+4]; mov ax,[bp+8]; stosw; les ax,[bp+4]; mov dx,es; pop bp; ret";
    Case { parameters: &[("int", 8)], code, ..case }.gives("f(7).a", "= 7");
    let code = "mov ax,[bp+4]; mov [602],ax; mov ax,600; pop bp; ret";
    Case { parameters: &[("int", 4)], code, ..case }.gives("f(7).b", "= 7");
    let (format, code) = (Format::Watcom, "mov [si+4],ax; pop bp; ret");
    Case { format, parameters: &[("int", -2)], code, ..case }.gives("f(7).c", "= 7");
}

#[test]
fn pascal_has_strings_var_parameters_and_its_own_reals() {
    let case = Case { language: Language::Pascal, ..C };
    let code =
        "mov si,[bp+6]; les di,[bp+0a]; movsw; movsw; mov al,[bp+4]; mov [di-1],al; pop bp; ret 6";
    let parameters = &[("string", -256), ("char", 4)];
    Case { returns: "string", parameters, code, ..case }.gives("f('abc', 'x')", "= 'abx'");
    let code = "les di,[bp+4]; inc word es:[di]; pop bp; ret 4";
    Case { returns: "void", parameters: &[("var", 4)], code, ..case }.gives("(f(g.b), g.b)", "= 3");
    let code = "mov ax,[bp+4]; mov bx,[bp+6]; mov dx,[bp+8]; inc al; pop bp; ret 6";
    Case { returns: "real", parameters: &[("real", 4)], code, ..case }.gives("f(-1.25)", "= -2.5");
}
