//! Which writes are appends.
//!
//! DOS has no append mode: a program seeks to the end and writes. Another process can add to the
//! file in between, so a write at the end that its handle last saw goes to wherever the end is now.

use std::rc::{Rc, Weak};

use super::cache::Descriptor;

#[derive(Default)]
pub struct Ends(Vec<(Weak<Descriptor>, u32)>);

impl Ends {
    pub fn note_seen(&mut self, file: &Rc<Descriptor>, end: u32) {
        self.0.retain(|(own, _)| own.upgrade().is_some_and(|own| !Rc::ptr_eq(&own, file)));
        self.0.push((Rc::downgrade(file), end));
    }

    pub fn is_end(&self, file: &Rc<Descriptor>, position: u32) -> bool {
        self.0.iter().any(|(own, end)| own.as_ptr() == Rc::as_ptr(file) && *end == position)
    }

    /// Within a run, handles overwrite each other as in DOS.
    pub fn note_changed(&mut self, file: &Descriptor) {
        self.0.retain(|(own, _)| own.upgrade().is_some_and(|own| own.inode != file.inode));
    }
}
