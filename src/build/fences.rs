//! Choosing each column's fences from a sample of the rows.

use super::Context;
use super::spill::{Spill, fields};
use crate::format::{Datum, Fences, Key, MAX_FENCES};
use crate::util::Random;
use crate::{ColumnType, Result, Schema};

/// Rows for each fence. More fences would leave fewer rows to test by value, but cost more than they save.
const ROWS_PER_FENCE: usize = 8;
/// For the samples of all columns together.
const SAMPLE_BYTES: usize = 4 << 20;
/// Any text will do as a fence, so a long one is cut.
const LONGEST_TEXT: usize = 60;

/// The fences of one column.
pub(super) struct OwnedFences {
    pub kind: ColumnType,
    words: Vec<i64>,
    text: Vec<u8>,
}

impl OwnedFences {
    pub fn view(&self) -> Fences<'_> {
        Fences { words: self.words[..].into(), text: self.text[..].into() }
    }

    pub fn bucket(&self, datum: Datum) -> u16 {
        self.view().bucket(datum.key(self.kind))
    }

    fn push(&mut self, key: Key) {
        match key {
            Key::Number(number) => self.words.push(number),
            Key::Text(text) => {
                self.text.extend_from_slice(&text[..text.len().min(LONGEST_TEXT)]);
                self.words.push(self.text.len() as i64);
            }
        }
    }

    fn sorted(&self) -> Self {
        let mut keys: Vec<Key> =
            (0..self.words.len()).filter_map(|at| self.view().key(self.kind, at)).collect();
        keys.sort_unstable();
        keys.dedup();
        let mut sorted = Self { kind: self.kind, words: Vec::with_capacity(keys.len()), text: Vec::new() };
        keys.into_iter().for_each(|key| sorted.push(key));
        sorted
    }
}

fn sample_row_bytes(schema: &Schema) -> usize {
    schema
        .stored_types()
        .iter()
        .map(|&kind| if kind == ColumnType::Text { 8 + LONGEST_TEXT } else { 8 })
        .sum()
}

fn sample_rows(schema: &Schema, rows: usize) -> usize {
    rows.div_ceil(ROWS_PER_FENCE).min(MAX_FENCES).min(SAMPLE_BYTES / sample_row_bytes(schema))
}

/// The most memory that the fences of all columns take.
pub(super) fn most_bytes(schema: &Schema, rows: usize) -> usize {
    sample_rows(schema, rows) * sample_row_bytes(schema)
}

/// The fences of each stored column. Lists have no order, and so no fences.
pub(super) fn choose(context: &Context, spill: &Spill) -> Result<Vec<OwnedFences>> {
    let count = sample_rows(context.schema, spill.rows);
    let empty = |kind| OwnedFences { kind, words: Vec::with_capacity(count), text: Vec::new() };
    let mut samples: Vec<_> = context.schema.stored_types().into_iter().map(empty).collect();
    let mut chosen = Random::new(context.options.seed).spread(count, spill.rows).peekable();
    spill.for_each_record(|position, record| {
        if chosen.next_if_eq(&position).is_some() {
            for (sample, datum) in
                samples.iter_mut().zip(fields(record)).filter(|(sample, _)| !sample.kind.is_list())
            {
                datum.key(sample.kind).into_iter().for_each(|key| sample.push(key));
            }
        }
        context.reporter.tick(position)
    })?;
    Ok(samples.into_iter().map(|sample| sample.sorted()).collect())
}
