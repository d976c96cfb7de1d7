//! A deletion set: a file with a bit for each row of a segment, or with the numbers of a few.

use std::io;
use std::sync::Arc;

use byteorder::{LE, ReadBytesExt};
use zerocopy::IntoBytes;

use super::frame::{Frame, require};
use super::manifest::{Deletions, Entry};
use crate::Result;
use crate::util::bits::{lowest, ones};

const FRAME: Frame = Frame { name: "deletion set", magic: *b"\x89KHD\r\n\x1a\n", newest: LIST };
/// The versions, of which the shorter is written.
const BITMAP: u32 = 1;
const LIST: u32 = 2;

pub(crate) fn encode(bitmap: &[u64]) -> Vec<u8> {
    if 4 * describe(bitmap, 0).rows as usize >= size_of_val(bitmap) {
        return FRAME.wrap(BITMAP, bitmap.as_bytes());
    }
    let rows =
        bitmap.iter().enumerate().flat_map(|(at, &word)| ones(word).map(move |bit| (64 * at + bit) as u32));
    FRAME.wrap(LIST, Vec::from_iter(rows).as_bytes())
}

/// What the manifest says of a bitmap that the commit `generation` writes.
pub(crate) fn describe(bitmap: &[u64], generation: u64) -> Deletions {
    let rows = bitmap.iter().map(|word| word.count_ones()).sum();
    Deletions { generation, rows, checksum: crc32fast::hash(bitmap.as_bytes()) }
}

/// The bitmap in `file`, if it is the one that `entry` names.
pub(crate) fn decode(file: &[u8], entry: &Entry) -> Result<Arc<[u64]>> {
    FRAME.parse(file, |version, input| {
        let words = (entry.rows as usize).div_ceil(64);
        let bytes = if version == LIST { 4 * entry.deletions.rows as usize } else { 8 * words };
        require(input.len() == bytes, "its size does not fit its segment")?;
        let bitmap: Arc<[u64]> = match version {
            LIST => from_list(input, words)?,
            _ => (0..words).map(|_| input.read_u64::<LE>()).collect::<io::Result<_>>()?,
        };
        let last_rows = lowest(entry.rows as usize - 64 * (words - 1));
        require(bitmap[words - 1] & !last_rows == 0, "it deletes rows past the last")?;
        let is_named = describe(&bitmap, entry.deletions.generation) == entry.deletions;
        require(is_named, "it is not the one that the manifest names").map(|()| bitmap)
    })
}

fn from_list(input: &mut &[u8], words: usize) -> io::Result<Arc<[u64]>> {
    let (mut bitmap, mut last) = (vec![0; words], None);
    while !input.is_empty() {
        let row = input.read_u32::<LE>()? as usize;
        require(
            last.replace(row) < Some(row) && row / 64 < words,
            "a row is out of order, or past the last",
        )?;
        bitmap[row / 64] |= 1 << (row % 64);
    }
    Ok(bitmap.into())
}
