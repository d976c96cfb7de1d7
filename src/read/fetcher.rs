//! Where a cache gets its blocks.

use std::ops::Range;

use crate::Result;

/// Bytes of a file. They start where a block does, and end where a block or the file does.
pub struct Piece {
    /// Their offset.
    pub start: u64,
    /// What is there.
    pub bytes: Vec<u8>,
}

/// Something that hands out ranges of one file.
pub trait Fetcher: Send + Sync {
    /// Pieces that cover the ranges, and perhaps more. The ranges are runs of blocks, and ascend.
    fn fetch(&self, ranges: &[Range<u64>]) -> Result<Vec<Piece>>;

    /// Whether it lies across a network.
    fn is_remote(&self) -> bool;

    /// These bytes may be damaged, so no copy of them is to be handed out again.
    fn forget(&self, _range: Range<u64>) {}
}

/// A file that a host has opened.
pub struct HostedFile {
    /// In bytes.
    pub size: u64,
    /// Its first blocks, if opening has brought them along.
    pub start: Vec<u8>,
    /// Gives the rest.
    pub fetcher: Box<dyn Fetcher>,
    /// The bytes of it to keep in memory at most.
    pub memory: u64,
}

/// A range in parts of `bytes` each, but for a shorter last one.
pub(crate) fn parts(range: Range<u64>, bytes: u64) -> impl Iterator<Item = Range<u64>> {
    range.clone().step_by(bytes as usize).map(move |start| start..range.end.min(start + bytes))
}
