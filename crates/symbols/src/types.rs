//! The types of variables.

use std::ops::Index;

/// No declaration nests deeper.
pub(crate) const MAX_DEPTH: usize = 32;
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
}

impl Type {
    /// The names of the records that describe BASIC's strings, `length` and `text`, and its arrays.
    /// An array's `data`, `rank` and `size` are followed by a count and a lower bound for each
    /// dimension, from the last to the first.
    pub const BASIC_STRING: &str = "STRING$";
    pub const BASIC_ARRAY: &str = "ARRAY$";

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
}
