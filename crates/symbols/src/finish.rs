//! Puts what a reader has gathered in the order, and the state, that the model promises.

use std::collections::{BTreeSet, HashMap};

use crate::regions::Locator;
use crate::{
    Address, DebugInfo, Format, Function, Label, Language, Place, Region, Span, TypeKind, Variable,
    base_name,
};

/// How far `start` is from the first of the sorted `edges` after it.
fn room(edges: &[Address], start: Address) -> Option<u32> {
    edges.get(edges.partition_point(|&edge| edge <= start))?.distance_from(start)
}

fn sorted(addresses: impl Iterator<Item = Address>) -> Vec<Address> {
    let mut addresses: Vec<_> = addresses.collect();
    addresses.sort();
    addresses
}

/// The size of `push bp; mov bp,sp` or `enter`, with what reserves locals and saves registers.
fn frame_setup_size(code: &[u8]) -> usize {
    let rest = match code {
        [0x55, 0x8B, 0xEC, rest @ ..] | [0x55, 0x89, 0xE5, rest @ ..] => rest,
        [0xC8, _, _, 0, rest @ ..] => rest,
        _ => return 0,
    };
    let rest = match rest {
        [0x83, 0xEC | 0xC4, _, rest @ ..] | [0x81, 0xEC | 0xC4, _, _, rest @ ..] => rest,
        _ => rest,
    };
    code.len() - rest.len() + rest.iter().take_while(|byte| matches!(byte, 0x56 | 0x57)).count()
}

impl DebugInfo {
    /// `image` is the program's code, as far as it is at hand.
    pub(crate) fn finish(mut self, image: &[u8]) -> Self {
        self.types.settle();
        self.segments.sort_by_key(|segment| segment.label.address);
        self.measure_functions();
        self.complete_labels();
        self.measure_lines();
        for index in 0..self.functions.len() {
            let prologue_size = self.prologue_size(&self.functions[index], image);
            let function = &mut self.functions[index];
            function.prologue_size = prologue_size.min(function.span.size - 1);
            function.absorb_body_scope();
            if let TypeKind::Function { returns } = self.types[function.returns].kind {
                function.returns = returns;
            }
        }
        self.complete_regions();
        self
    }

    fn ends(&self) -> impl Iterator<Item = Address> {
        let code = self.modules.iter().flat_map(|module| &module.code).map(|span| span.end());
        code.chain(self.segments.iter().map(|segment| segment.span().end()))
    }

    /// A function whose size is not known reaches to the next name, or to the end of its module.
    fn measure_functions(&mut self) {
        self.functions.sort_by_key(|function| function.span.start);
        self.functions.dedup_by_key(|function| function.span.start);
        let starts = sorted(self.functions.iter().map(|function| function.span.start));
        let edges = sorted(self.ends().chain(starts.iter().copied()));
        let labels = sorted(self.labels.iter().map(|label| label.address));
        for Function { span, module, .. } in &mut self.functions {
            let is_compiled = self.modules[*module].language != Language::Assembly;
            let to_label = room(&labels, span.start).filter(|_| is_compiled);
            span.size = match span.size {
                0 => room(&edges, span.start).into_iter().chain(to_label).min().unwrap_or(1),
                size => size.min(room(&starts, span.start).unwrap_or(size)),
            };
        }
    }

    fn complete_labels(&mut self) {
        let key = |name: &str, at: Address| {
            (name.trim_matches('_').to_ascii_lowercase(), at.region, at.position())
        };
        let variables = self.globals.iter().filter_map(|global| match &global.variable {
            Variable { name, place: Place::Static(address), .. } => Some((name, *address)),
            _ => None,
        });
        let functions = self.functions.iter().map(|function| (&function.name, function.span.start));
        let own = self.labels.iter().map(|label| (&label.name, label.address));
        let mut labels = HashMap::new();
        for (name, address) in own.chain(functions).chain(variables) {
            labels
                .entry(key(name, address))
                .or_insert_with(|| Label { name: name.clone(), address });
        }
        // Code that has no name must not pass for part of the module before.
        let named: BTreeSet<_> = labels.values().map(|label| label.address).collect();
        for module in &self.modules {
            for address in
                module.code.iter().map(|span| span.start).filter(|it| !named.contains(it))
            {
                let name = base_name(&module.name).split('.').next().unwrap_or_default().to_owned();
                labels.insert(key(&name, address), Label { name, address });
            }
        }
        self.labels = labels.into_values().filter(|label| !label.name.is_empty()).collect();
        // Of several names for one address, the last here is shown.
        self.labels.sort_by(|a, b| (a.address, &b.name).cmp(&(b.address, &a.name)));
    }

    fn measure_lines(&mut self) {
        // Of several lines at one address, only the last has code.
        self.lines.reverse();
        self.lines.retain(|line| line.span.size > 0);
        self.lines.sort_by_key(|line| line.span.start);
        self.lines.dedup_by_key(|line| line.span.start);
        // Microsoft C 5 starts the only line of a function at its epilogue.
        for &Function { span, .. } in &self.functions {
            let first = self.lines.partition_point(|line| line.span.start < span.start);
            if let Some(line) = self.lines.get_mut(first).filter(|it| span.contains(it.span.start))
            {
                let gap = line.span.start.distance_from(span.start).unwrap_or(0);
                line.span = Span { start: span.start, size: line.span.size.saturating_add(gap) };
            }
        }
        // In a map, a label after a line's start belongs to code that has no line numbers.
        let labels = self.labels.iter().filter(|_| self.format == Format::Map);
        let functions = self.functions.iter().flat_map(|it| [it.span.start, it.span.end()]);
        let starts = self.lines.iter().map(|line| line.span.start);
        let edges = self.ends().chain(functions).chain(starts);
        let edges = sorted(edges.chain(labels.map(|label| label.address)));
        for Span { start, size } in self.lines.iter_mut().map(|line| &mut line.span) {
            *size = room(&edges, *start)
                .unwrap_or(if *size == u32::MAX { 1 } else { *size })
                .min(*size);
        }
    }

    /// A compiler gives the prologue a line of its own. An assembler need not.
    fn prologue_size(&self, function: &Function, image: &[u8]) -> u32 {
        let start = function.span.start;
        let next = self.lines.get(self.lines.partition_point(|line| line.span.start <= start));
        let is_compiled = self.modules[function.module].language != Language::Assembly;
        match next.and_then(|line| line.span.start.distance_from(start)) {
            _ if function.prologue_size > 0 => function.prologue_size,
            Some(size) if size < function.span.size && is_compiled => size,
            _ if start.region != 0 => 0,
            _ => image.get(start.position() as usize..).map_or(0, frame_setup_size) as u32,
        }
    }

    /// Gives every address a region, even if it is one that is never found.
    fn complete_regions(&mut self) {
        let functions = self.functions.iter();
        let locals = functions.clone().flat_map(|function| {
            let scoped = function.scopes.iter().flat_map(|scope| &scope.locals);
            scoped.chain(&function.locals).chain(&function.parameters)
        });
        let variables = locals.chain(self.globals.iter().map(|global| &global.variable));
        let statics = variables.filter_map(|variable| match variable.place {
            Place::Static(address) => Some(address),
            _ => None,
        });
        let all = (self.ends().chain(statics))
            .chain(functions.map(|function| function.span.start))
            .chain(self.labels.iter().map(|label| label.address))
            .chain(self.lines.iter().map(|line| line.span.start));
        let count = all.map(|address| usize::from(address.region) + 1).max().unwrap_or(1);
        if self.regions.is_empty() {
            self.regions.push(Region::default());
        }
        let unknown = Region { locator: Locator::Unknown, extent: 0..0 };
        self.regions.resize(count.max(self.regions.len()), unknown);
    }
}

impl Function {
    /// Most compilers make a block of the function's body. There they name the parameters again,
    /// with the registers that they have been moved to.
    fn absorb_body_scope(&mut self) {
        let (own, body) = (self.span, self.body());
        self.scopes.retain(|scope| own.contains(scope.span.start));
        if self.scopes.first().is_some_and(|scope| scope.span.start <= body) {
            self.locals.append(&mut self.scopes.remove(0).locals);
        }
        self.scopes.retain(|scope| !scope.locals.is_empty());
        let numbers: HashMap<_, _> =
            self.parameters.iter().map(|it| it.name.clone()).zip(0..).collect();
        for local in self.locals.extract_if(.., |local| numbers.contains_key(&local.name)) {
            let number: usize = numbers[&local.name];
            self.parameters[number] = local;
        }
    }
}
