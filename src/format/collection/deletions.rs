//! A deletion set: a file with a bit for each row of a segment.

use std::io;
use std::sync::Arc;

use byteorder::{LE, ReadBytesExt};
use zerocopy::IntoBytes;

use super::frame::{Frame, require};
use super::manifest::{Deletions, Entry};
use crate::Result;
use crate::util::bits::lowest;

const FRAME: Frame = Frame { name: "deletion set", magic: *b"\x89KHD\r\n\x1a\n", newest: 1 };

pub(crate) fn encode(bitmap: &[u64]) -> Vec<u8> {
    FRAME.wrap(1, bitmap.as_bytes())
}

/// What the manifest says of a bitmap that the commit `generation` writes.
pub(crate) fn describe(bitmap: &[u64], generation: u64) -> Deletions {
    let rows = bitmap.iter().map(|word| word.count_ones()).sum();
    Deletions { generation, rows, checksum: crc32fast::hash(bitmap.as_bytes()) }
}

/// The bitmap in `file`, if it is the one that `entry` names.
pub(crate) fn decode(file: &[u8], entry: &Entry) -> Result<Arc<[u64]>> {
    FRAME.parse(file, |_, input| {
        let words = (entry.rows as usize).div_ceil(64);
        require(input.len() == 8 * words, "its size does not fit its segment")?;
        let bitmap: Arc<[u64]> = (0..words).map(|_| input.read_u64::<LE>()).collect::<io::Result<_>>()?;
        let last_rows = lowest(entry.rows as usize - 64 * (words - 1));
        require(bitmap[words - 1] & !last_rows == 0, "it deletes rows past the last")?;
        let is_named = describe(&bitmap, entry.deletions.generation) == entry.deletions;
        require(is_named, "it is not the one that the manifest names").map(|()| bitmap)
    })
}
