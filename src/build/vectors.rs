//! Writing the vectors, their codes and their sign bits, as the rows arrive in tree order.

use rayon::prelude::*;

use super::Context;
use crate::format::{BLOCK_ROWS, Kind, Line, Quantizer, Signs, Vectors, Writer, code};
use crate::kernel::Kernel;
use crate::os::Pages;
use crate::schema::vector;
use crate::util::squared_length;
use crate::{Metric, Result, Store};

/// Writes a batch of whole blocks at a time.
pub(super) struct VectorWriter<'a> {
    context: &'a Context<'a>,
    quantizer: Quantizer<'a>,
    /// What the [rounder](super::rounding::Rounder) made of each vector.
    records: Pages<u8>,
    codes: Pages<Line>,
    signs: Pages<Line>,
    rows: usize,
}

impl<'a> VectorWriter<'a> {
    pub fn new(
        context: &'a Context,
        quantizer: Quantizer<'a>,
        rows: usize,
        batch_bytes: usize,
    ) -> Result<Self> {
        let code_length = context.code_length();
        let blocks = rows.min(batch_bytes / (4 * code_length)).div_ceil(BLOCK_ROWS).max(1);
        Ok(Self {
            context,
            quantizer,
            records: Pages::zeroed(blocks * BLOCK_ROWS * context.vector_bytes())?,
            codes: Pages::zeroed(blocks * BLOCK_ROWS * code_length / 64)?,
            signs: Pages::zeroed(blocks * Signs::lines_per_block(code_length))?,
            rows: 0,
        })
    }

    pub fn push(&mut self, record: &[u8], writer: &mut Writer) -> Result<()> {
        self.records[self.rows * record.len()..][..record.len()].copy_from_slice(record);
        self.rows += 1;
        if self.rows * record.len() == self.records.len() { self.flush(writer) } else { Ok(()) }
    }

    pub fn flush(&mut self, writer: &mut Writer) -> Result<()> {
        let (context, rows) = (self.context, std::mem::take(&mut self.rows));
        let (store, metric) = (context.options.store, context.schema.metric());
        let (record_bytes, code_length) = (context.vector_bytes(), context.code_length());
        let (per_code, per_block) = (code_length / 64, Signs::lines_per_block(code_length));
        let records = &self.records[..rows * record_bytes];
        let (codes, signs) =
            (&mut self.codes[..rows * per_code], &mut self.signs[..rows.div_ceil(BLOCK_ROWS) * per_block]);
        let blocks = (
            records.par_chunks(BLOCK_ROWS * record_bytes),
            codes.par_chunks_mut(BLOCK_ROWS * per_code),
            signs.par_chunks_mut(per_block),
        );
        let coder =
            || Coder { store, metric, quantizer: self.quantizer, vector: Vec::new(), rotated: Vec::new() };
        context.pool.install(|| {
            blocks.into_par_iter().for_each_init(coder, |coder, (records, codes, block)| {
                block.fill([0; 64]);
                for (lane, (record, code)) in
                    records.chunks(record_bytes).zip(codes.chunks_mut(per_code)).enumerate()
                {
                    let rotated = coder.write_code(record, code);
                    let length = if metric == Metric::Dot { 0.0 } else { squared_length(rotated) as f32 };
                    Signs::encode(rotated, length, lane, block);
                }
            });
        });
        if store != Store::Codes {
            writer.append(Kind::Vectors, records)?;
        }
        if Vectors::has_lengths(store, metric) {
            let lengths = records.chunks(record_bytes).flat_map(|record| &record[code_length..]);
            writer.append(Kind::Lengths, &lengths.copied().collect::<Vec<u8>>())?;
        }
        writer.append(Kind::Codes, codes)?;
        writer.append(Kind::Signs, signs)
    }
}

/// What one thread needs to make codes.
struct Coder<'a> {
    store: Store,
    metric: Metric,
    quantizer: Quantizer<'a>,
    vector: Vec<f32>,
    rotated: Vec<f32>,
}

impl Coder<'_> {
    /// Writes the code of a record, and returns the rotated vector that its sign bits stand for.
    fn write_code(&mut self, record: &[u8], code: &mut [Line]) -> &[f32] {
        let Self { store, metric, quantizer, vector, rotated } = self;
        if *store == Store::Codes {
            code.copy_from_slice(record.as_chunks().0);
            rotated.clear();
            rotated.extend(code::decode(code));
        } else {
            Kernel::get().decode(*store, quantizer, record, None, vector);
            Kernel::get().rotate(quantizer, vector, vector::factor(*metric, vector), rotated);
            code::encode(rotated, code);
        }
        rotated
    }
}
