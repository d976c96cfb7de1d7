//! The checksums of a file's blocks, and where they lie.

use std::ops::Range;

use super::{BLOCK_BYTES, blocks_of};

/// Each block before `offset` has its checksum there.
#[derive(Clone, Copy)]
pub(crate) struct BlockTable {
    pub offset: u64,
    pub salt: u32,
}

/// `salt` identifies the file, so that a block of another fails even beside its own checksum, as after a download that
/// was resumed when the file had changed.
pub(crate) fn block_checksum(block: &[u8], salt: u32) -> [u8; 4] {
    (crc32fast::hash(block) ^ salt).to_le_bytes()
}

/// The size of the table for so many bytes.
pub(crate) fn block_checksum_bytes(bytes: u64) -> u64 {
    4 * bytes.div_ceil(BLOCK_BYTES)
}

impl BlockTable {
    /// Where the checksums of a range lie in the file.
    pub(super) fn place_of(self, range: &Range<u64>) -> Range<u64> {
        let blocks = blocks_of(range);
        self.offset + 4 * blocks.start..self.offset + 4 * blocks.end
    }

    pub(super) fn matches(self, block: &[u8], stored: &[u8]) -> bool {
        block_checksum(block, self.salt) == stored
    }
}
