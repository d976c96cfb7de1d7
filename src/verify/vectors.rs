//! The rules of the vectors: each is acceptable, and its code and sign bits stand for it.
//!
//! Those are derived again and compared loosely, since another writer may round in its own way.

use super::{Checked, Pass};
use crate::format::{BLOCK_ROWS, Kind, Line, SignRow, Signs, Vectors, code};
use crate::kernel::Kernel;
use crate::schema::vector;
use crate::util::squared_length;
use crate::{Metric, Store};

/// A 16-bit float may be off by a 128th.
const RELATIVE_ERROR: f64 = 0.01;
/// Below this, squares underflow in 32 bits.
const ABSOLUTE_ERROR: f64 = 1e-15;

impl Pass<'_> {
    pub(super) fn vectors(&self) -> Checked {
        let (file, schema, code_length) = (self.file, &self.file.metadata.schema, self.file.code_length());
        let (vectors, codes, signs, quantizer) =
            (file.vectors(), file.codes(), file.signs(), file.quantizer());
        let mut rotated = Vec::new();
        for row in 0..file.rows() {
            let stored = vectors.get(row as u32);
            let (vector, stored_bytes) =
                (Kernel::get().vector(vectors.store, &quantizer, stored), stored.bytes.len());
            if stored.length.is_some_and(|length| !(length.is_finite() && length > 0.0)) {
                let problem = format!("the length of stored row {row} is not a positive number");
                return Err(self.broken::<f32>(Kind::Lengths, row, problem));
            }
            if let Err(problem) = vector::check("vector", &vector, schema) {
                let problem = format!("stored row {row}: {problem}");
                return Err(self.broken::<u8>(Vectors::kind(vectors.store), row * stored_bytes, problem));
            }
            if vectors.store == Store::Codes {
                rotated.clear();
                rotated.extend(code::decode(codes.get(row as u32)));
            } else {
                Kernel::get().rotate(
                    &quantizer,
                    &vector,
                    vector::factor(schema.metric(), &vector),
                    &mut rotated,
                );
            }
            let step = code::scale_for(&rotated);
            if !code_fits(codes.get(row as u32), &rotated, step) {
                let problem = format!("the code of stored row {row} is not that of its vector");
                return Err(self.broken::<u8>(Kind::Codes, row * code_length, problem));
            }
            if !signs_fit(&signs.row(row), &rotated, step, schema.metric()) {
                let problem = format!("the sign bits of stored row {row} are not those of its vector");
                return Err(self.broken::<Line>(
                    Kind::Signs,
                    row / BLOCK_ROWS * Signs::lines_per_block(code_length),
                    problem,
                ));
            }
            self.sweep.advance(stored_bytes + code_length + code_length / 8);
        }
        Ok(())
    }
}

fn is_close(stored: f32, derived: f64) -> bool {
    (f64::from(stored) - derived).abs() <= RELATIVE_ERROR * derived + ABSOLUTE_ERROR
}

fn code_fits(code: &[Line], rotated: &[f32], step: f32) -> bool {
    let (scale, length) = code::factors(code);
    let decoded: Vec<f32> = code::decode(code).collect();
    let limit = step + ABSOLUTE_ERROR as f32;
    // No early exit, so that it vectorises.
    let is_near = decoded
        .iter()
        .zip(rotated)
        .fold(true, |all, (stored, value)| all & ((stored - value).abs() <= limit));
    is_near && is_close(scale, step.into()) && is_close(length, squared_length(&decoded))
}

pub(super) fn signs_fit(signs: &SignRow, rotated: &[f32], step: f32, metric: Metric) -> bool {
    let (mut magnitudes, mut wrong) = ([0.0; 8], 0);
    for (byte, eight) in signs.bytes().zip(rotated.as_chunks::<8>().0) {
        let bits = |test: fn(f32, f32) -> bool| {
            eight.iter().rev().fold(0, |bits, &value| bits << 1 | u8::from(test(value, step)))
        };
        wrong |= bits(|value, step| value > step) & !byte | bits(|value, step| value < -step) & byte;
        magnitudes.iter_mut().zip(eight).for_each(|(sum, value)| *sum += f64::from(value.abs()));
    }
    let (squared, magnitudes) = (squared_length(rotated), magnitudes.iter().sum::<f64>());
    wrong == 0
        && is_close(signs.weight, if magnitudes > 0.0 { squared / magnitudes } else { 0.0 })
        && is_close(signs.length, if metric == Metric::Dot { 0.0 } else { squared })
}
