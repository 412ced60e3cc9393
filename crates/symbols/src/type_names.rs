//! Types as the source would write them.

use crate::types::MAX_DEPTH;
use crate::{Language, Type, TypeId, TypeKind, Types};

impl Types {
    /// The type as a cast would have it: `struct entry far *`, `array[1..3] of Integer`.
    pub fn spell(&self, id: TypeId, language: Language) -> String {
        let (mut before, mut after) = (String::new(), String::new());
        let mut ty = &self[id];
        for _ in 0..MAX_DEPTH {
            let is_pascal = language == Language::Pascal;
            ty = &self[match ty.kind {
                _ if !ty.name.is_empty() => break,
                TypeKind::Alias(target) => target,
                TypeKind::Pointer { target, is_reference, .. } if is_pascal => {
                    before += if is_reference { "var " } else { "^" };
                    target
                }
                TypeKind::Array { element, first, count } if is_pascal => {
                    let last = i64::from(first) + i64::from(count) - 1;
                    before += &format!("array[{first}..{last}] of ");
                    element
                }
                TypeKind::Set { element, .. } => {
                    before += "set of ";
                    element
                }
                TypeKind::Pointer { target, reach, is_reference } => {
                    let reach = ["", "far ", "_seg "][reach as usize];
                    after = format!("{reach}{}{after}", if is_reference { '&' } else { '*' });
                    if matches!(
                        self[target].kind,
                        TypeKind::Array { .. } | TypeKind::Function { .. }
                    ) {
                        after = format!("({after})");
                    }
                    target
                }
                TypeKind::Array { element, count, .. } => {
                    after += &format!("[{count}]");
                    element
                }
                TypeKind::Function { returns } if !is_pascal => {
                    after += "()";
                    returns
                }
                _ => break,
            }];
        }
        format!("{before}{} {after}", ty.title(language)).trim_end().to_owned()
    }
}

impl Type {
    /// Gives a type that the file leaves nameless the name that it has in a 16-bit compiler.
    pub(crate) fn or_built_in_name(mut self, language: Language) -> Self {
        use TypeKind::{Boolean, Character, Float, Integer, Real48, Void};
        let own = match (language, &self.kind, self.size) {
            _ if !self.name.is_empty() => return self,
            (Language::Basic, Integer { .. }, size) => {
                (if size == 4 { "LONG" } else { "INTEGER" }).into()
            }
            (Language::Basic, Float, size) => (if size == 4 { "SINGLE" } else { "DOUBLE" }).into(),
            (Language::Fortran, Integer { .. }, size) => format!("INTEGER*{size}"),
            (Language::Fortran, Float, size) => format!("REAL*{size}"),
            (Language::Fortran, Boolean, size) => format!("LOGICAL*{size}"),
            (Language::Fortran, Character { .. }, _) => "CHARACTER".into(),
            _ => String::new(),
        };
        self.name = own;
        let [in_c, in_pascal] = match (&self.kind, self.size) {
            _ if !self.name.is_empty() => return self,
            (Void, _) => ["void", "void"],
            (Character { is_signed: true }, _) => ["char", "Char"],
            (Character { is_signed: false }, _) => ["unsigned char", "Char"],
            (Integer { is_signed: true }, 1) => ["signed char", "ShortInt"],
            (Integer { is_signed: true }, 2) => ["int", "Integer"],
            (Integer { is_signed: true }, 4) => ["long", "LongInt"],
            (Integer { is_signed: true }, _) => ["long long", "Comp"],
            (Integer { .. }, 1) => ["unsigned char", "Byte"],
            (Integer { .. }, 2) => ["unsigned int", "Word"],
            (Integer { .. }, 4) => ["unsigned long", "LongWord"],
            (Integer { .. }, _) => ["unsigned long long", "QWord"],
            (Boolean, _) => ["bool", "Boolean"],
            (Float, 4) => ["float", "Single"],
            (Float, 8) => ["double", "Double"],
            (Float, _) => ["long double", "Extended"],
            (Real48, _) => ["real", "Real"],
            _ => return self,
        };
        self.name = if language == Language::Pascal { in_pascal } else { in_c }.to_owned();
        self
    }

    fn title(&self, language: Language) -> String {
        let keyword = match (&self.kind, language) {
            (_, Language::Pascal | Language::Cpp) if !self.name.is_empty() => "",
            (TypeKind::Record { .. }, Language::Pascal) => "record",
            (TypeKind::Function { .. }, _) => "procedure",
            (TypeKind::PascalString, _) => return format!("string[{}]", self.size.max(1) - 1),
            (TypeKind::Record { is_union: true, .. }, _) => "union",
            (TypeKind::Record { .. }, _) => "struct",
            (TypeKind::Enum { .. }, _) => "enum",
            _ if self.name.is_empty() => "?",
            _ => "",
        };
        format!("{keyword} {}", self.name).trim().to_owned()
    }
}
