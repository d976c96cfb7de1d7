//! Choosing how each column is stored: how narrow its numbers can be, and whether a dictionary pays.

use super::Context;
use super::dictionary::Dictionary;
use super::spill::{Spill, fields};
use crate::Result;
use crate::format::{ColumnShape, Datum, LONGEST_ENTRY, Packing};

/// A dictionary costs each read one more step, so it has to make its column this many times smaller.
const LEAST_GAIN: u64 = 2;

/// The shape of each stored column, and the bytes of its section of text.
pub(super) fn choose(context: &Context, spill: &Spill) -> Result<(Vec<ColumnShape>, Vec<u64>)> {
    let start = |(column, &text_bytes): (usize, &u64)| {
        let may_repeat = text_bytes > 0 && column != context.schema.stored_id();
        let dictionary = may_repeat.then(|| Dictionary::new(context, spill, column)).transpose()?;
        Ok(Survey { numbers: None, text_bytes, dictionary })
    };
    let mut surveys: Vec<_> = spill.text_bytes.iter().enumerate().map(start).collect::<Result<_>>()?;
    spill.for_each_record(|position, record| {
        surveys.iter_mut().zip(fields(record)).for_each(|(survey, datum)| survey.add(datum));
        context.reporter.tick(position)
    })?;
    Ok(surveys.into_iter().map(|survey| survey.shape(spill.rows as u64)).unzip())
}

/// What a column's values have in common.
struct Survey {
    numbers: Option<Numbers>,
    text_bytes: u64,
    dictionary: Option<Dictionary>,
}

#[derive(Clone, Copy)]
struct Numbers {
    low: i64,
    high: i64,
    /// The greatest divisor of all their differences. It is large for 32-bit floats, and for round times.
    step: u64,
}

impl Survey {
    fn add(&mut self, datum: Datum) {
        match datum {
            Datum::Null => {}
            Datum::Number(number) => {
                let Numbers { low, high, step } =
                    self.numbers.unwrap_or(Numbers { low: number, high: number, step: 0 });
                let step = if step == 1 { 1 } else { greatest_common_divisor(number.abs_diff(low), step) };
                self.numbers = Some(Numbers { low: low.min(number), high: high.max(number), step });
            }
            Datum::Text(text) if text.len() > LONGEST_ENTRY => self.dictionary = None,
            Datum::Text(text) => self.dictionary.iter_mut().for_each(|dictionary| _ = dictionary.enter(text)),
        }
    }

    fn shape(self, rows: u64) -> (ColumnShape, u64) {
        let up_to = |high: u64| Packing::narrowest(0, high.cast_signed(), 1);
        let packing = match self.numbers {
            Some(Numbers { low, high, step }) => Packing::narrowest(low, high, step),
            None if rows == 0 => Packing::PLAIN,
            None => up_to(self.text_bytes),
        };
        let with_dictionary = self.dictionary.map(|Dictionary { entries, text_bytes, .. }| {
            (ColumnShape { packing: up_to(entries as u64 - 1), entries }, text_bytes)
        });
        let without = (ColumnShape { packing, entries: 0 }, self.text_bytes);
        let size = |&(shape, text_bytes): &(ColumnShape, u64)| {
            rows * shape.packing.width as u64 + 8 * shape.entries as u64 + text_bytes
        };
        with_dictionary.filter(|with| LEAST_GAIN * size(with) <= size(&without)).unwrap_or(without)
    }
}

fn greatest_common_divisor(a: u64, b: u64) -> u64 {
    if b == 0 { a } else { greatest_common_divisor(b, a % b) }
}
