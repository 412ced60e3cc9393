//! What expressions keep from one command to the next.

use std::cell::RefCell;
use std::collections::BTreeMap;
use std::rc::Rc;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use rundos_symbols::DebugInfo;

use super::{Context, Outcome, Value, register};

#[derive(Default)]
pub(crate) struct Session {
    /// By name, with the `$`.
    pub variables: BTreeMap<String, Kept>,
    /// The instruction count at the program's first instruction.
    pub entry: u64,
    /// Set by Ctrl-C.
    pub interrupt: Arc<AtomicBool>,
    /// What called functions have printed, until it is shown.
    pub printed: RefCell<Vec<u8>>,
}

/// The value of a script's variable, with the symbols that its type belongs to.
pub(crate) struct Kept(Value, Rc<DebugInfo>);

/// Whether a script may give this name a value.
pub(super) fn is_variable_name(word: &str) -> bool {
    let is_own = ["$pc", "$status", "$image"].iter().any(|own| own.eq_ignore_ascii_case(word));
    let starts_well = |rest: &str| rest.starts_with(|it: char| it.is_alphabetic() || it == '_');
    word.strip_prefix('$').is_some_and(starts_well) && !is_own && register(word).is_none()
}

impl Context<'_> {
    pub(super) fn keep(&self, value: Value) -> Outcome<Kept> {
        Ok(Kept(self.scalar(value)?, self.info.clone()))
    }

    pub(super) fn script_variable(&self, name: &str) -> Option<Value> {
        Some(match self.session.variables.get(name)? {
            Kept(Value::Pointer(at, _), info) if !Rc::ptr_eq(info, &self.info) => {
                Value::address(*at)
            }
            Kept(value, _) => value.clone(),
        })
    }
}
