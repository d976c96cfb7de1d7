//! The scan by blocks: the sign bits of every matching row bound its distance, and those that may beat the k-th
//! nearest so far go on to their byte codes. How many do so follows from the error, not from a constant.

use super::shortlist::Shortlist;
use super::sieve::{Pass, Sieve};
use crate::kernel::Block;

/// The blocks of the first round. They are few, since every row passes until there is a k-th distance to beat.
const FIRST_BLOCKS: usize = 8;
/// Each round reads this many times the blocks of the one before, and then tightens the limit.
const GROWTH: usize = 4;

/// Offers the shortlist every row of `blocks` that may belong on it.
#[inline(never)] // Profiles and `fuzz/reach` find it by its name.
pub(super) fn scan_blocks(
    pass: Pass,
    blocks: &[Block],
    k: usize,
    sieve: &mut Sieve,
    shortlist: &mut Shortlist,
) {
    let Pass { kernel, file, query, offset } = pass;
    let (signs, mut start, mut length) = (file.signs(), 0, FIRST_BLOCKS + k / 4);
    file.bytes().announce(blocks.iter().map(|block| signs.block(block.index)));
    while start < blocks.len() {
        let round = &blocks[start..blocks.len().min(start + length)];
        kernel.scan_signs(&query.signs, signs, round, shortlist.limit() - offset, &mut sieve.waiting);
        (start, length) = (start + length, length * GROWTH);
        let best = sieve.promote(k).len();
        sieve.tighten(pass, best, shortlist);
    }
    sieve.finish(pass, shortlist);
}
