//! Outlines: the sign bits of each row along the few axes in which the rows differ most.
//!
//! They rank the rows nearly as well as all sign bits do, from a fraction of the bytes. But what lies along the other axes
//! is unknown, so their error has no bound, and only the file's record tells how far to trust them.

use super::{BLOCK_ROWS, Codes, Line, Signs};
use crate::read::Array;

#[derive(Clone, Copy)]
pub(crate) struct Outlines<'a> {
    /// A multiple of 64.
    pub count: usize,
    pub axes: Codes<'a>,
    /// Of each row's components along the axes.
    pub signs: Signs<'a>,
}

impl<'a> Outlines<'a> {
    pub const MOST_AXES: usize = 256;

    /// None if there are no axes, or if the sizes do not fit each other.
    pub fn new(
        axes: Array<'a, Line>,
        signs: Array<'a, Line>,
        rows: usize,
        code_length: usize,
    ) -> Option<Self> {
        let count = axes.len() / (code_length / 64);
        let fits = count.is_multiple_of(64) && signs.len() == Self::lines(rows, count);
        (fits && (1..=Self::MOST_AXES).contains(&count)).then(|| Self {
            count,
            axes: Codes::new(axes, code_length),
            signs: Signs::new(signs, count),
        })
    }

    /// Those that the outlines of so many rows take.
    pub fn lines(rows: usize, axes: usize) -> usize {
        if axes == 0 { 0 } else { rows.div_ceil(BLOCK_ROWS) * Signs::lines_per_block(axes) }
    }
}
