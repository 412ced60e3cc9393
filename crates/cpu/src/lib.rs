//! Internal to rundos: a real-mode x86 processor and its memory.
