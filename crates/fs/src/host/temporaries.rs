//! Runs that use one name for a temporary file each get their own.
