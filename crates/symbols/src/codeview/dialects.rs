//! What Microsoft's compilers of BASIC and FORTRAN mean by their symbols, beyond what these say.

use std::cmp::Reverse;
use std::collections::HashMap;

use crate::{DebugInfo, Frame, Function, Language, Place, Span, Type, TypeKind, Types, Variable};

/// BASIC's names end in one of these, for their type.
const SUFFIXES: [char; 6] = ['%', '&', '!', '#', '$', '@'];

/// A name loses its suffix, unless only that tells it from another.
fn drop_suffixes<'a>(variables: impl Iterator<Item = &'a mut Variable>) {
    let mut by_stem = HashMap::<_, Vec<_>>::new();
    for variable in variables {
        by_stem
            .entry(variable.name.trim_end_matches(SUFFIXES).to_owned())
            .or_default()
            .push(variable);
    }
    for (stem, mut alike) in by_stem.into_iter().filter(|(_, alike)| alike.len() == 1) {
        alike[0].name = stem;
    }
}

fn is_internal(variable: &Variable) -> bool {
    variable.name.starts_with("__")
}

/// Arguments are passed by reference, from the first to the last.
fn settle_arguments(types: &mut Types, parameters: &mut [Variable]) {
    parameters.sort_by_key(|it| Reverse(if let Place::Frame(at) = it.place { at } else { 0 }));
    for parameter in parameters {
        let &Type { size, ref kind, .. } = &types[parameter.ty];
        if let &TypeKind::Pointer { target, reach, .. } = kind {
            let kind = TypeKind::Pointer { target, reach, is_reference: true };
            parameter.ty = types.add(Type::new(size, kind));
        }
    }
}

pub(super) fn settle(info: &mut DebugInfo) {
    let DebugInfo { modules, functions, globals, labels, lines, types, .. } = info;
    let is_of = |module: usize, language| modules[module].language == language;
    let is_dialect = |module| is_of(module, Language::Basic) || is_of(module, Language::Fortran);
    let mut starts: Vec<_> = lines.iter().map(|line| line.span.start).collect();
    starts.sort();
    let first_line = |span: Span| {
        starts
            .get(starts.partition_point(|&it| it < span.start))
            .copied()
            .filter(|&it| span.contains(it))
    };
    for function in functions.iter_mut().filter(|it| is_dialect(it.module)) {
        function.locals.retain(|it| !is_internal(it));
        function.scopes.iter_mut().for_each(|scope| scope.locals.retain(|it| !is_internal(it)));
        settle_arguments(types, &mut function.parameters);
        // FORTRAN passes the place for a function's result as one more.
        let results = function.parameters.extract_if(.., |it| it.name == function.name);
        function.locals.extend(results);
        if is_of(function.module, Language::Basic) {
            function.name = function.name.trim_end_matches(SUFFIXES).to_owned();
            drop_suffixes(function.parameters.iter_mut().chain(&mut function.locals));
        } else if let Some(first) = first_line(function.span) {
            // FORTRAN gives the prologue no line.
            function.prologue_size = first.distance_from(function.span.start).unwrap_or(0);
        }
    }
    globals.retain(|it| !(it.module.is_some_and(is_dialect) && is_internal(&it.variable)));
    let mut is_first = true;
    for (module, own) in
        modules.iter().enumerate().filter(|(module, _)| is_of(*module, Language::Basic))
    {
        let of_module = globals.iter_mut().filter(|it| it.module == Some(module));
        drop_suffixes(of_module.map(|global| &mut global.variable));
        // The code outside all procedures has no symbol, and runs only in the first module.
        let code = own.code.first().copied().filter(|_| std::mem::take(&mut is_first));
        if let Some((code, start)) = code.zip(code.and_then(first_line)) {
            let span = Span { start, size: code.end().distance_from(start).unwrap_or(0) };
            let (name, frame) = ("main".to_owned(), Frame::Unknown);
            functions.push(Function { name, span, module, frame, ..Function::default() });
        }
    }
    // The libraries have constants, which the linker lists as if they were in the first segment.
    let mut code: Vec<_> =
        functions.iter().filter(|it| is_dialect(it.module)).map(|it| it.span).collect();
    code.sort_by_key(|span| span.start);
    labels.retain(|label| {
        let span = code[..code.partition_point(|span| span.start <= label.address)].last();
        span.is_none_or(|span| span.start == label.address || !span.contains(label.address))
    });
}
