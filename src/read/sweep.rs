//! A pass over much of a file.

use std::cell::Cell;

use super::Source;
use crate::os::mapping::{Map, ReadAhead};

/// The pages are given back after this many bytes. Doing so takes about a millisecond.
const RESIDENT_BYTES: usize = 16 << 20;

/// It reads ahead, and keeps a map from becoming resident in this process; the pages stay in the system's cache.
pub(crate) struct Sweep<'a> {
    map: Option<&'a Map>,
    read: Cell<usize>,
    _ahead: Option<ReadAhead>,
}

impl<'a> Sweep<'a> {
    pub fn new(source: &'a Source) -> Self {
        Self { map: source.as_map(), read: Cell::new(0), _ahead: source.read_ahead() }
    }

    /// Notes that `count` more bytes were read.
    #[inline]
    pub fn advance(&self, count: usize) {
        self.read.set(self.read.get() + count);
        if self.read.get() >= RESIDENT_BYTES {
            self.read.set(0);
            self.map.into_iter().for_each(Map::release);
        }
    }
}
