//! Internal to rundos: the DOS kernel.
