//! What every reader needs to fill in a [`DebugInfo`].

use std::collections::HashMap;

use rundos_roms::CodePage;

use crate::{
    Address, DebugInfo, Error, Format, Frame, Function, Label, Language, Line, Module, Result,
    Span, Type, TypeId, TypeKind, bytes,
};

/// How many bytes of model a byte of the file may make. Records can share a name or a list, so a
/// small damaged file could otherwise fill the host's memory.
const EXPANSION: usize = 100;
/// About the size of one item of the model.
const ITEM_SIZE: usize = 40;

pub(crate) struct Builder {
    pub info: DebugInfo,
    page: CodePage,
    budget: usize,
    files: HashMap<String, usize>,
    /// By a key of the reader's choice.
    type_ids: HashMap<u64, TypeId>,
    undefined_types: Vec<(u64, TypeId)>,
}

impl Builder {
    pub fn new(format: Format, file_size: usize, page: CodePage) -> Self {
        Self {
            info: DebugInfo { format, ..DebugInfo::default() },
            page,
            budget: file_size.saturating_mul(EXPANSION),
            files: HashMap::new(),
            type_ids: HashMap::new(),
            undefined_types: Vec::new(),
        }
    }

    /// Accounts for an item that has `extra` bytes, or for the work of reading as many.
    pub fn spend(&mut self, extra: usize) -> Result<()> {
        let left = self.budget.checked_sub(ITEM_SIZE + extra);
        self.budget = left.ok_or(Error::Damaged("its records repeat without end"))?;
        Ok(())
    }

    pub fn name(&mut self, text: &[u8]) -> Result<String> {
        self.spend(text.len())?;
        Ok(bytes::name(text, self.page))
    }

    pub fn file(&mut self, path: &[u8]) -> Result<usize> {
        let (path, files) = (self.name(path)?, &mut self.info.files);
        Ok(*self.files.entry(path).or_insert_with_key(|path| {
            files.push(path.clone());
            files.len() - 1
        }))
    }

    /// A module that is known only by its source file.
    pub fn module_of_file(&mut self, path: &[u8]) -> Result<usize> {
        let name = self.name(path)?;
        self.info.modules.push(Module {
            language: Language::of_file(&name),
            name,
            code: Vec::new(),
        });
        Ok(self.info.modules.len() - 1)
    }

    /// A function whose variables are not known.
    pub fn bare_function(&mut self, name: &[u8], span: Span, module: usize) -> Result<()> {
        let (name, frame) = (self.name(name)?, Frame::Unknown);
        self.info.functions.push(Function { name, span, module, frame, ..Function::default() });
        Ok(())
    }

    pub fn label(&mut self, name: String, address: Address) {
        self.info.labels.push(Label { name, address });
    }

    /// The line will reach to the next one, or to the end of its function or module.
    pub fn line(&mut self, start: Address, file: usize, number: u32) -> Result<()> {
        self.info.lines.push(Line { span: Span { start, size: u32::MAX }, file, number });
        self.spend(0)
    }

    /// The type that [`Self::define_types`] will ask for under this key.
    pub fn type_id(&mut self, key: impl Into<u64>) -> TypeId {
        *self.type_ids.entry(key.into()).or_insert_with_key(|&key| {
            let id = self.info.types.add(Type::default());
            self.undefined_types.push((key, id));
            id
        })
    }

    pub fn alias(&mut self, name: String, target: TypeId) {
        self.info.types.add(Type { name, size: 0, kind: TypeKind::Alias(target) });
    }

    /// Types refer to each other in circles and long chains, so they are read from a queue. One
    /// that cannot be read is opaque, and costs the user nothing else.
    pub fn define_types(&mut self, mut define: impl FnMut(&mut Self, u64) -> Result<Type>) {
        while let Some((key, id)) = self.undefined_types.pop() {
            let ty = define(self, key).unwrap_or(Type::new(0, TypeKind::Opaque));
            self.info.types.set(id, ty);
        }
    }
}
