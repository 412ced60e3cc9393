//! Internal to rundos: the debug information of DOS programs.
