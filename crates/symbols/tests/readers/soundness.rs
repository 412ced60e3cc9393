//! What every reader promises, whatever its input. The guided fuzz targets use this file too.

use rundos_symbols::DebugInfo;

pub fn check_tables(info: &DebugInfo) {
    assert!(info.lines.is_sorted_by(|a, b| a.span.end() <= b.span.start));
    assert!(info.functions.is_sorted_by(|a, b| a.span.end() <= b.span.start));
    assert!(info.lines.iter().all(|line| line.file < info.files.len()));
    assert!(info.functions.iter().all(|function| function.module < info.modules.len()));
    assert!(!info.files.iter().any(|file| file.contains(char::is_control)));
}
