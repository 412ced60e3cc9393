//! Internal to rundos: the built-in COMMAND.COM.
