//! How the memory budget is shared out. No share depends on the number of threads, so no byte of the file does.

use super::{BuildOptions, fences, graph, tree};
use crate::format::{Node, Quantizer};
use crate::{Error, ErrorKind, Result, Schema};

const MIB: u64 = 1 << 20;
/// Left to the program around the builder, and to small buffers, beside a sixteenth of the budget.
const PROGRAM_BYTES: u64 = 20 * MIB;
/// A thread's stack and heap, without its bitmap of visited rows.
const THREAD_BYTES: usize = 256 << 10;
/// Threads that fit within [`PROGRAM_BYTES`].
const FREE_THREADS: usize = 4;
/// Below this the buffers of the sorts would be too small to be of use.
const LEAST_WORKING_BYTES: u64 = 4 * MIB;
/// A sort holds several rows at once, in a part of the working memory.
const LARGEST_ROWS_HELD: u64 = 64;

#[derive(Clone, Copy)]
pub(super) struct Budget {
    /// What each phase may use for its own arrays.
    pub working: usize,
    /// The most rows whose graphs are built in memory at once.
    pub resident_rows: usize,
}

impl Budget {
    /// Shares out the budget for `rows` rows, the largest with `largest_row` bytes of attributes.
    pub fn new(schema: &Schema, options: &BuildOptions, rows: usize, largest_row: usize) -> Result<Self> {
        let row_bytes =
            graph::resident_row_bytes(Quantizer::code_length(schema.dimensions()), options.degree);
        let held_throughout =
            (tree::most_nodes(rows, options) * size_of::<Node>() + fences::most_bytes(schema, rows)) as u64;
        let least_working = (graph::least_resident_rows(rows) as u64 * row_bytes as u64 * 16)
            .div_ceil(13)
            .max(LARGEST_ROWS_HELD * (largest_row + 4 * schema.dimensions()) as u64)
            .max(LEAST_WORKING_BYTES);

        let budget = options.memory_budget();
        let working = (budget - budget / 16).saturating_sub(PROGRAM_BYTES + held_throughout);
        if working < least_working {
            let least = ((least_working + PROGRAM_BYTES + held_throughout) * 16).div_ceil(15).div_ceil(MIB);
            let message = format!(
                "a memory budget of {budget} bytes is too small: this build needs at least {least}MiB"
            );
            return Err(Error::new(ErrorKind::Budget, message));
        }
        // The other three sixteenths are for merging sorted runs, for the lists that leave a cluster, and for threads.
        let working = usize::try_from(working).unwrap_or(usize::MAX / 2);
        Ok(Self { working, resident_rows: (working as u128 * 13 / 16 / row_bytes as u128) as usize })
    }

    /// A sixteenth of the working memory.
    pub fn share(self) -> usize {
        self.working / 16
    }

    pub fn threads(self, options: &BuildOptions, rows: usize) -> usize {
        let cores = std::thread::available_parallelism().map_or(1, std::num::NonZero::get);
        let affordable = FREE_THREADS + self.share() / (THREAD_BYTES + rows.min(self.resident_rows) / 8);
        options.threads.unwrap_or(cores).min(affordable).min(8 * cores)
    }
}
