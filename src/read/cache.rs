//! The blocks that have been fetched of a file which is not mapped. Each lies at its own offset in a reserved range of
//! addresses, so readers see one piece of memory.
#![allow(unsafe_code)]

use std::ops::Range;
use std::ptr::NonNull;
use std::sync::{Mutex, MutexGuard, PoisonError};

use super::{BLOCK_BYTES, blocks_of};
use crate::Result;
use crate::os::DiskFile;
use crate::os::mapping::Reserved;
use crate::util::AtomicBits;

/// Something that hands out ranges of a file.
pub(crate) trait Origin: Send + Sync {
    /// The bytes of each range. They ascend, do not touch, and lie within the file.
    fn fetch(&self, ranges: &[Range<u64>]) -> Result<Vec<Vec<u8>>>;

    /// Whether it lies across a network.
    fn is_remote(&self) -> bool {
        false
    }
}

impl Origin for DiskFile {
    fn fetch(&self, ranges: &[Range<u64>]) -> Result<Vec<Vec<u8>>> {
        let read = |range: &Range<u64>| {
            let mut bytes = vec![0; (range.end - range.start) as usize];
            self.read_at(range.start, &mut bytes).map(|()| bytes)
        };
        ranges.iter().map(read).collect()
    }
}

pub(super) struct Cache {
    origin: Box<dyn Origin>,
    memory: Reserved,
    present: AtomicBits,
    state: Mutex<State>,
}

#[derive(Default)]
struct State {
    /// The blocks that the next fetch brings along.
    announced: Vec<u64>,
    bytes_held: usize,
}

impl Cache {
    pub fn new(size: u64, origin: Box<dyn Origin>) -> Result<Self> {
        let (memory, present) = (Reserved::new(size)?, AtomicBits::new(size.div_ceil(BLOCK_BYTES) as usize));
        Ok(Self { origin, memory, present, state: Mutex::default() })
    }

    pub fn memory(&self) -> NonNull<[u8]> {
        self.memory.addresses()
    }

    pub fn is_remote(&self) -> bool {
        self.origin.is_remote()
    }

    pub fn bytes_held(&self) -> usize {
        self.state().bytes_held
    }

    pub fn clear(&mut self) -> Result<()> {
        (self.memory, self.state) = (Reserved::new(self.size())?, Mutex::default());
        self.present.clear();
        Ok(())
    }

    pub fn announce(&self, ranges: &mut dyn Iterator<Item = Range<u64>>) {
        let missing: Vec<_> = ranges.flat_map(|range| self.missing(&range)).collect();
        self.state().announced.extend(missing);
    }

    pub fn fetch(&self, ranges: &[Range<u64>]) -> Result<()> {
        let mut blocks: Vec<_> = ranges.iter().flat_map(|range| self.missing(range)).collect();
        if blocks.is_empty() {
            return Ok(());
        }
        blocks.append(&mut self.state().announced);
        blocks.retain(|&block| !self.present.get(block as usize));
        blocks.sort_unstable();
        let range_of =
            |run: &[u64]| run[0] * BLOCK_BYTES..self.size().min((run[run.len() - 1] + 1) * BLOCK_BYTES);
        let runs: Vec<_> = blocks.chunk_by(|a, b| b - a <= 1).map(range_of).collect();
        for (run, bytes) in runs.iter().zip(self.origin.fetch(&runs)?) {
            self.keep(run, &bytes);
        }
        Ok(())
    }

    /// The bytes of a range, which are not kept.
    pub fn read_through(&self, range: Range<u64>) -> Result<Vec<u8>> {
        Ok(self.origin.fetch(&[range])?.pop().unwrap_or_default())
    }

    fn keep(&self, run: &Range<u64>, bytes: &[u8]) {
        assert_eq!(bytes.len() as u64, run.end - run.start, "an origin gives whole ranges");
        let mut state = self.state();
        for (block, bytes) in blocks_of(run).zip(bytes.chunks(BLOCK_BYTES as usize)) {
            if !self.present.get(block as usize) {
                // SAFETY: the block lies within the memory. The lock keeps other writers away, and what a reader gets
                // of a block that is not present is thrown away.
                unsafe {
                    let place = self.memory().cast::<u8>().add((block * BLOCK_BYTES) as usize);
                    place.as_ptr().copy_from_nonoverlapping(bytes.as_ptr(), bytes.len());
                }
                self.present.set(block as usize);
                state.bytes_held += bytes.len();
            }
        }
    }

    fn missing(&self, range: &Range<u64>) -> impl Iterator<Item = u64> + use<'_> {
        blocks_of(&(range.start..range.end.min(self.size())))
            .filter(|&block| !self.present.get(block as usize))
    }

    fn size(&self) -> u64 {
        self.memory().len() as u64
    }

    fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
