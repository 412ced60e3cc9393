//! Internal to rundos: traces, debugger, GDB server and recordings.
