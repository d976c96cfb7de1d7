//! The blocks that have been fetched of a file which is not mapped. Each lies at its own offset in a reserved range of
//! addresses, so readers see one piece of memory. A block is verified as it arrives, and dropped if it is damaged.
//!
//! Memory is bounded by generations. One ends when its operations have used half the limit. The blocks that it has not
//! used are then dropped, provided that all operations of the generation before have ended. So nobody waits, and no
//! block goes while anybody reads it.
#![allow(unsafe_code)]

use std::collections::BTreeMap;
use std::ops::Range;
use std::ptr::NonNull;
use std::sync::{Arc, Mutex, MutexGuard, OnceLock, PoisonError, Weak};

use super::block_table::BlockTable;
use super::fetcher::{Fetcher, Piece};
use super::{BLOCK_BYTES, blocks_of};
use crate::Result;
use crate::os::mapping::Reserved;

/// From a server, checksums come in pieces of this size. Each serves a thousand times as many bytes.
const CHECKSUM_PIECE_BYTES: u64 = 128 << 10;

pub(super) struct Cache {
    fetcher: Box<dyn Fetcher>,
    memory: Reserved,
    /// The bytes to keep at most, but for those that are lent.
    limit: u64,
    /// Unknown until the directory has been read, and for good in a file of an earlier version.
    table: OnceLock<BlockTable>,
    state: Mutex<State>,
}

/// While it lives, the blocks that its holder uses stay in memory.
pub(crate) type Hold = Arc<()>;

#[derive(Default)]
struct State {
    blocks: BTreeMap<u64, Block>,
    used_blocks: u64,
    generation: Hold,
    generation_before: Weak<()>,
}

#[derive(Default)]
struct Block {
    is_verified: bool,
    /// In this generation.
    is_used: bool,
    /// A caller may hold a reference into it for as long as the file is open.
    is_lent: bool,
}

impl Cache {
    pub fn new(size: u64, fetcher: Box<dyn Fetcher>, limit: u64) -> Result<Self> {
        Ok(Self {
            fetcher,
            memory: Reserved::new(size)?,
            limit,
            table: OnceLock::new(),
            state: Mutex::default(),
        })
    }

    pub fn memory(&self) -> NonNull<[u8]> {
        self.memory.addresses()
    }

    pub fn fetcher(&self) -> &dyn Fetcher {
        &*self.fetcher
    }

    pub fn limit(&self) -> u64 {
        self.limit
    }

    pub fn bytes_held(&mut self) -> u64 {
        self.state.get_mut().unwrap_or_else(PoisonError::into_inner).blocks.len() as u64 * BLOCK_BYTES
    }

    pub fn set_table(&self, table: BlockTable) {
        let _ = self.table.set(table);
    }

    pub fn clear(&mut self) -> Result<()> {
        (self.memory, self.state) = (Reserved::new(self.size())?, Mutex::default());
        Ok(())
    }

    /// Whether a range is present, with the checksums that it still needs. If so, it counts as used.
    pub fn has(&self, range: &Range<u64>) -> bool {
        self.missing(std::slice::from_ref(range)).is_empty()
    }

    /// Makes ranges present, in one round, but for blocks that arrive damaged.
    pub fn fetch(&self, ranges: &[Range<u64>]) -> Result<()> {
        self.fetch_blocks(self.missing(ranges), true)
    }

    /// Fetches a range and its checksums anew, and keeps whatever arrives.
    pub fn fetch_unverified(&self, range: &Range<u64>) -> Result<()> {
        self.fetch_blocks(blocks_of(range).chain(blocks_of(&self.checksums_of(range))).collect(), false)
    }

    /// Verifies the blocks of a range that are present, drops the damaged ones, and tells `on_intact` of the others.
    /// Returns the first that is not intact.
    pub fn verify(&self, range: &Range<u64>, on_intact: impl Fn(u64)) -> Option<u64> {
        let mut state = self.state();
        let failing = blocks_of(range).filter(|&block| {
            let is_intact = self.check(&mut state, block) && state.note_use(block);
            // Under the lock, so that no generation ends in between.
            is_intact.then(|| on_intact(block)).is_none()
        });
        failing.min()
    }

    pub fn keep(&self, pieces: &[Piece], should_verify: bool) {
        let mut state = self.state();
        pieces.iter().for_each(|piece| self.write(&mut state, piece));
        for Piece { start, bytes } in pieces.iter().filter(|_| should_verify) {
            blocks_of(&(*start..start + bytes.len() as u64))
                .for_each(|block| _ = self.check(&mut state, block));
        }
    }

    /// Keeps the blocks of a range for good.
    pub fn lend(&self, range: &Range<u64>) {
        self.state().blocks.range_mut(blocks_of(range)).for_each(|(_, block)| block.is_lent = true);
    }

    /// Whether the file is larger than the limit. Blocks that have no checksums of their own could not be verified
    /// if they came again, so they stay.
    pub fn drops_blocks(&self) -> bool {
        self.size() > self.limit && self.table.get().is_some()
    }

    pub fn hold(&self) -> Hold {
        Arc::clone(&self.state().generation)
    }

    /// Ends the generation if it is time. `on_end` has to see to it that each block's next use comes to `verify`.
    pub fn make_room(&self, on_end: impl FnOnce()) {
        let mut state = self.state();
        if 2 * state.used_blocks * BLOCK_BYTES < self.limit || state.generation_before.strong_count() > 0 {
            return;
        }
        on_end();
        state.blocks.retain(|_, block| std::mem::take(&mut block.is_used) || block.is_lent);
        let mut start = 0;
        for end in state.blocks.keys().map(|block| block * BLOCK_BYTES).chain([self.size()]) {
            if start < end {
                // SAFETY: no running operation has used these blocks, and none is lent.
                unsafe { self.memory.discard(start as usize..end as usize) };
            }
            start = end + BLOCK_BYTES;
        }
        state.generation_before = Arc::downgrade(&std::mem::take(&mut state.generation));
        state.used_blocks = 0;
    }

    /// The blocks that these ranges lack, those of their checksums too. The others count as used.
    fn missing(&self, ranges: &[Range<u64>]) -> Vec<u64> {
        let (mut state, mut missing) = (self.state(), Vec::new());
        for block in ranges.iter().flat_map(|range| blocks_of(&(range.start..range.end.min(self.size())))) {
            missing.extend((!state.note_use(block)).then_some(block));
            let checksum = self.checksums_of(&self.range_of(block));
            let is_verified = state.blocks.get(&block).is_some_and(|known| known.is_verified);
            if !is_verified && !blocks_of(&checksum).all(|block| state.note_use(block)) {
                let piece = if self.fetcher.is_remote() { CHECKSUM_PIECE_BYTES } else { BLOCK_BYTES };
                let start = checksum.start / piece * piece;
                let around = blocks_of(&(start..self.size().min(start + piece)));
                missing.extend(around.filter(|block| !state.blocks.contains_key(block)));
            }
        }
        missing
    }

    fn fetch_blocks(&self, mut blocks: Vec<u64>, should_verify: bool) -> Result<()> {
        blocks.sort_unstable();
        let range_of = |run: &[u64]| run[0] * BLOCK_BYTES..self.range_of(run[run.len() - 1]).end;
        let runs: Vec<_> = blocks.chunk_by(|a, b| b - a <= 1).map(range_of).collect();
        if !runs.is_empty() {
            self.keep(&self.fetcher.fetch(&runs)?, should_verify);
        }
        Ok(())
    }

    /// A block that is present keeps its bytes, since somebody may be reading them. Checksums are read only under the
    /// lock and cannot be verified themselves, so the newest copy of them counts.
    fn write(&self, state: &mut State, Piece { start, bytes }: &Piece) {
        let table = self.table.get().map_or(u64::MAX, |table| table.offset);
        for (block, bytes) in (start / BLOCK_BYTES..).zip(bytes.chunks(BLOCK_BYTES as usize)) {
            let range = self.range_of(block);
            assert_eq!(range.start + bytes.len() as u64, range.end, "a fetcher gives whole blocks");
            let from = if state.note_use(block) { table.clamp(range.start, range.end) } else { range.start };
            let bytes = &bytes[(from - range.start) as usize..];
            // SAFETY: the bytes lie within the memory. The lock keeps other writers away, and what a reader gets of
            // a block that is not present is thrown away.
            unsafe {
                let place = self.memory().cast::<u8>().add(from as usize);
                place.as_ptr().copy_from_nonoverlapping(bytes.as_ptr(), bytes.len());
            }
            state.blocks.entry(block).or_default();
            state.note_use(block);
        }
    }

    /// Whether a block is present and intact. If it fails its checksum, it is dropped.
    fn check(&self, state: &mut State, block: u64) -> bool {
        let Some(table) = self.table.get().filter(|table| block * BLOCK_BYTES < table.offset) else {
            return false;
        };
        let range = block * BLOCK_BYTES..self.range_of(block).end.min(table.offset);
        let checksum = table.place_of(&range);
        let has_checksum = state.blocks.contains_key(&(checksum.start / BLOCK_BYTES));
        let Some(known) = state.blocks.get_mut(&block) else { return false };
        if known.is_verified || !has_checksum {
            return known.is_verified;
        }
        // SAFETY: both ranges are present, and the lock keeps writers away.
        let [bytes, stored] = [&range, &checksum].map(|range| unsafe {
            let start = self.memory().cast::<u8>().add(range.start as usize);
            std::slice::from_raw_parts(start.as_ptr(), (range.end - range.start) as usize)
        });
        known.is_verified = table.matches(bytes, stored);
        let is_intact = known.is_verified;
        if !is_intact {
            state.blocks.remove(&block);
            [range, checksum].into_iter().for_each(|range| self.fetcher.forget(range));
        }
        is_intact
    }

    fn checksums_of(&self, range: &Range<u64>) -> Range<u64> {
        self.table.get().map_or(0..0, |table| table.place_of(&(range.start..range.end.min(table.offset))))
    }

    fn range_of(&self, block: u64) -> Range<u64> {
        block * BLOCK_BYTES..self.size().min((block + 1) * BLOCK_BYTES)
    }

    fn size(&self) -> u64 {
        self.memory().len() as u64
    }

    fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl State {
    /// Says whether the block is present.
    fn note_use(&mut self, block: u64) -> bool {
        let Some(block) = self.blocks.get_mut(&block) else { return false };
        self.used_blocks += u64::from(!std::mem::replace(&mut block.is_used, true));
        true
    }
}
