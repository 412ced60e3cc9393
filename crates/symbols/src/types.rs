//! The types of variables.

use std::ops::Index;

use crate::Language;

/// No declaration nests deeper.
const MAX_DEPTH: usize = 32;
/// No record has more members, counting those of its members.
const MAX_PARTS: u32 = 1 << 16;

/// The default is `void`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct TypeId(pub(crate) u32);

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Type {
    /// Empty for a type that is only spelled out, such as a pointer. A tag has no `struct`.
    pub name: String,
    pub size: u32,
    pub kind: TypeKind,
}

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub enum TypeKind {
    #[default]
    Void,
    /// Bytes with no known meaning.
    Opaque,
    Integer {
        is_signed: bool,
    },
    Character {
        is_signed: bool,
    },
    Boolean,
    /// IEEE, of 4, 8 or 10 bytes.
    Float,
    /// Turbo Pascal's `Real`, of 6 bytes.
    Real48,
    /// A reference, or a Pascal `var` parameter, stands for its target in expressions.
    Pointer {
        target: TypeId,
        reach: Reach,
        is_reference: bool,
    },
    /// `first` is the index of the first element. `count` is 0 if it is not known.
    Array {
        element: TypeId,
        first: i32,
        count: u32,
    },
    Record {
        is_union: bool,
        members: Vec<Member>,
    },
    Enum {
        values: Vec<(String, i64)>,
    },
    /// A byte of length, then the characters.
    PascalString,
    /// Bit `n` says whether the element numbered `first + n` is in it.
    Set {
        element: TypeId,
        first: u32,
    },
    Function {
        returns: TypeId,
    },
    /// A `typedef`.
    Alias(TypeId),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Reach {
    /// An offset of 2 or 4 bytes: in the data segment, or for a function in the code segment.
    Near,
    /// An offset, then a segment.
    Far,
    /// A segment alone, as `_seg`.
    Segment,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Member {
    pub name: String,
    pub ty: TypeId,
    pub offset: u32,
    pub bits: Option<Bits>,
    /// The part that a class inherits, under the name of that base class.
    pub is_base: bool,
}

impl Member {
    pub(crate) const fn new(name: String, ty: TypeId, offset: u32) -> Self {
        Self { name, ty, offset, bits: None, is_base: false }
    }
}

/// A bit field, counted from the lowest bit of the byte at the member's offset.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Bits {
    pub shift: u8,
    pub count: u8,
}

/// No type contains itself, but through a pointer or a function. Sizes and counts are as the file
/// had them, and so may be huge.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Types(Vec<Type>);

impl Default for Types {
    fn default() -> Self {
        Self(vec![Type { name: "void".to_owned(), ..Type::default() }])
    }
}

impl Index<TypeId> for Types {
    type Output = Type;

    fn index(&self, id: TypeId) -> &Type {
        &self.0[id.0 as usize]
    }
}

impl Types {
    pub fn add(&mut self, ty: Type) -> TypeId {
        self.0.push(ty);
        TypeId(self.0.len() as u32 - 1)
    }

    pub(crate) fn set(&mut self, id: TypeId, ty: Type) {
        self.0[id.0 as usize] = ty;
    }

    /// Works out the sizes of aliases and the lengths of arrays, from the inside out. What is left
    /// over contains itself or is beyond belief, and becomes opaque.
    pub(crate) fn settle(&mut self) {
        let mut part_counts: Vec<Option<u32>> = vec![None; self.0.len()];
        for _ in 0..MAX_DEPTH {
            let known = part_counts.clone();
            for index in (0..self.0.len()).filter(|&index| known[index].is_none()) {
                let parts = self.0[index].parts();
                part_counts[index] = parts.iter().try_fold(1, |sum, part| {
                    Some(sum + known[part.0 as usize]?).filter(|&sum| sum <= MAX_PARTS)
                });
                if let (Some(_), Some(&inner)) = (part_counts[index], parts.first()) {
                    let inner_size = self[inner].size;
                    self.0[index].measure(inner_size);
                }
            }
            if known == part_counts {
                break;
            }
        }
        for (ty, _) in self.0.iter_mut().zip(part_counts).filter(|(_, count)| count.is_none()) {
            ty.kind = TypeKind::Opaque;
        }
    }

    pub fn iter(&self) -> impl Iterator<Item = (TypeId, &Type)> {
        (0..).map(TypeId).zip(&self.0)
    }

    /// The type behind any aliases.
    pub fn resolve(&self, mut id: TypeId) -> &Type {
        while let TypeKind::Alias(target) = self[id].kind {
            id = target;
        }
        &self[id]
    }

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
    pub(crate) const fn new(size: u32, kind: TypeKind) -> Self {
        Self { name: String::new(), size, kind }
    }

    pub(crate) const fn pointer(size: u32, reach: Reach, target: TypeId) -> Self {
        Self::new(size, TypeKind::Pointer { target, reach, is_reference: false })
    }

    /// An array that starts at 0 and fills `size` bytes.
    pub(crate) const fn array(size: u32, element: TypeId) -> Self {
        Self::new(size, TypeKind::Array { element, first: 0, count: 0 })
    }

    /// Gives a type that the file leaves nameless the name that it has in a 16-bit compiler.
    pub(crate) fn or_built_in_name(mut self, language: Language) -> Self {
        use TypeKind::{Boolean, Character, Float, Integer, Real48, Void};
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

    /// Whether a function returns such a value in AL, AX, DX:AX or EAX.
    pub const fn is_returned_in_accumulator(&self) -> bool {
        use TypeKind::{Boolean, Character, Enum, Integer, Pointer};
        let is_scalar = matches!(
            self.kind,
            Integer { .. } | Character { .. } | Boolean | Pointer { .. } | Enum { .. }
        );
        is_scalar && self.size <= 4
    }

    /// The types that a value of this one holds.
    pub(crate) fn parts(&self) -> Vec<TypeId> {
        match &self.kind {
            TypeKind::Record { members, .. } => members.iter().map(|member| member.ty).collect(),
            TypeKind::Array { element, .. } | TypeKind::Set { element, .. } => vec![*element],
            TypeKind::Alias(target) => vec![*target],
            _ => Vec::new(),
        }
    }

    fn measure(&mut self, inner_size: u32) {
        match &mut self.kind {
            TypeKind::Alias(_) => self.size = inner_size,
            TypeKind::Array { count: count @ 0, .. } => {
                *count = self.size.checked_div(inner_size).unwrap_or(0);
            }
            TypeKind::Array { count, .. } => self.size = count.saturating_mul(inner_size),
            _ => {}
        }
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
