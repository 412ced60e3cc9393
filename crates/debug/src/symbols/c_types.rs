//! C's own types, for casts in a program that has only a map, or no symbols at all.

use rundos_symbols::{DebugInfo, Type, TypeKind};

/// Adds those that the program lacks.
pub(crate) fn with_c_types(mut info: DebugInfo) -> DebugInfo {
    let int = if info.is_32_bit { 4 } else { 2 };
    let [signed, unsigned] = [true, false].map(|is_signed| TypeKind::Integer { is_signed });
    let [char, byte] = [true, false].map(|is_signed| TypeKind::Character { is_signed });
    for (name, size, kind) in [
        ("char", 1, &char),
        ("unsigned char", 1, &byte),
        ("short", 2, &signed),
        ("unsigned short", 2, &unsigned),
        ("int", int, &signed),
        ("unsigned", int, &unsigned),
        ("unsigned int", int, &unsigned),
        ("long", 4, &signed),
        ("unsigned long", 4, &unsigned),
        ("float", 4, &TypeKind::Float),
        ("double", 8, &TypeKind::Float),
    ] {
        if !info.types.iter().any(|(_, ty)| ty.name == name) {
            info.types.add(Type { name: name.into(), size, kind: kind.clone() });
        }
    }
    info
}
