//! Reading the codes back from the file that is being written, for the sections that are made from them.

use super::Context;
use crate::Result;
use crate::format::{BLOCK_ROWS, Kind, Line, Writer};
use crate::os::Pages;
use crate::util::Random;

const BATCH_BYTES: usize = 1 << 20;

/// The codes of up to `count` rows from all over the file, as far as they fit the memory.
pub(super) fn sample(context: &Context, count: usize, rows: usize, writer: &Writer) -> Result<Pages<Line>> {
    let (count, code_length) = (count.min(context.budget.resident_rows / 2), context.code_length());
    let mut sample = Pages::<Line>::zeroed(count * code_length / 64)?;
    let chosen = Random::new(context.options.seed).spread(count, rows);
    for (code, row) in sample.chunks_mut(code_length / 64).zip(chosen) {
        writer.read(Kind::Codes, row as u64 * code_length as u64, code.as_flattened_mut())?;
    }
    Ok(sample)
}

/// Calls `visit` with the first row and the codes of each batch. No block of rows lies in two batches.
pub(super) fn in_batches(
    context: &Context,
    rows: usize,
    writer: &mut Writer,
    mut visit: impl FnMut(usize, &[Line], &mut Writer) -> Result<()>,
) -> Result<()> {
    let (code_length, mut codes) = (context.code_length(), Vec::<Line>::new());
    let batch_rows =
        BATCH_BYTES.min(context.budget.share()).div_ceil(code_length).next_multiple_of(BLOCK_ROWS);
    for first in (0..rows).step_by(batch_rows) {
        codes.resize(batch_rows.min(rows - first) * code_length / 64, [0; 64]);
        writer.read(Kind::Codes, first as u64 * code_length as u64, codes.as_flattened_mut())?;
        visit(first, &codes, writer)?;
    }
    Ok(())
}
