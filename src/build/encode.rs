//! Putting the rows in tree order, and writing every section but the graphs.

use rayon::prelude::*;
use zerocopy::IntoBytes;

use super::Context;
use super::columns::ColumnWriter;
use super::fences::OwnedFences;
use super::sorter::{Sorter, take_u32};
use super::spill::{Spill, fields};
use crate::format::{BLOCK_ROWS, Datum, Kind, Line, Quantizer, Signs, Writer, code};
use crate::kernel::Kernel;
use crate::os::Pages;
use crate::schema::vector;
use crate::{Error, Metric, Result};

/// Bytes of rows between writes. More would gain nothing.
const BATCH_BYTES: usize = 8 << 20;
/// Row numbers between writes.
const ORDER_BATCH: usize = 16_384;

/// The passes over the rows that [`write_rows`] reports.
pub(super) const PASSES: usize = 3;

/// `rows` gives each row's number in tree order, by its position in the input.
pub(super) fn write_rows(
    context: &Context,
    spill: Spill,
    rows: Sorter,
    fences: &[OwnedFences],
    quantizer: Quantizer,
    writer: &mut Writer,
) -> Result<()> {
    let (count, id_column) = (spill.rows, context.schema.stored_id());
    let id_bytes = spill.text_bytes[id_column] + 16 * count as u64;
    let in_tree_order = sort_rows(context, spill, rows, writer)?;

    let batch_bytes = (context.budget.share() / 2).min(BATCH_BYTES);
    let mut ids = Sorter::new(context, context.budget.working / 4, count, id_bytes)?;
    let mut vectors = VectorWriter::new(context, quantizer, count, batch_bytes)?;
    let mut columns: Vec<_> =
        fences.iter().enumerate().map(|(column, fences)| ColumnWriter::new(column, fences)).collect();
    let mut unwritten = 0;
    in_tree_order.drain(|mut key, payload| {
        let (position, rest) = payload.split_at(4);
        let (vector, record) = rest.split_at(4 * context.schema.dimensions());
        vectors.push(vector, writer)?;
        for (place, (column, datum)) in columns.iter_mut().zip(fields(record)).enumerate() {
            column.push(datum);
            if place == id_column {
                push_id(&mut ids, datum, &[key, position])?;
            }
        }
        unwritten += record.len();
        if unwritten > batch_bytes {
            columns.iter_mut().try_for_each(|column| column.flush(writer))?;
            unwritten = 0;
        }
        context.reporter.tick(take_u32(&mut key) as usize)
    })?;
    vectors.flush(writer)?;
    columns.into_iter().try_for_each(|column| column.finish(writer))?;
    write_id_order(context, ids, writer)
}

/// Joins the spill with its rows' numbers, which are also the section of the input order.
fn sort_rows<'a>(
    context: &'a Context,
    spill: Spill,
    rows: Sorter,
    writer: &mut Writer,
) -> Result<Sorter<'a>> {
    let mut sorted = Sorter::new(context, context.budget.working / 2, spill.rows, spill.bytes())?;
    let (mut vectors, mut attributes, mut order) =
        (spill.vectors.reader(), spill.attributes.reader(), Vec::new());
    rows.drain(|mut position, mut row| {
        let vector = vectors.next(spill.vectors.file())?.unwrap_or_default();
        sorted
            .push(row, &[position, vector, attributes.next(spill.attributes.file())?.unwrap_or_default()])?;
        push_row(&mut order, take_u32(&mut row), Kind::InputOrder, writer)?;
        context.reporter.tick(take_u32(&mut position) as usize)
    })?;
    writer.append(Kind::InputOrder, &order)?;
    Ok(sorted)
}

fn push_row(order: &mut Vec<u32>, row: u32, kind: Kind, writer: &mut Writer) -> Result<()> {
    order.push(row);
    if order.len() == ORDER_BATCH { writer.append(kind, order.drain(..).as_slice()) } else { Ok(()) }
}

/// A number has its sign bit flipped, so that it sorts by its bytes.
fn push_id(ids: &mut Sorter, id: Datum, payload: &[&[u8]]) -> Result<()> {
    match id {
        Datum::Number(number) => ids.push(&(number ^ i64::MIN).to_be_bytes(), payload),
        Datum::Text(text) => ids.push(text, payload),
        Datum::Null => unreachable!("the spill takes no null id"),
    }
}

fn write_id_order(context: &Context, ids: Sorter, writer: &mut Writer) -> Result<()> {
    let (mut order, mut last_id, mut last_position, mut seen) = (Vec::new(), Vec::new(), 0, 0);
    ids.drain(|id, mut payload| {
        let (row, position) = (take_u32(&mut payload), take_u32(&mut payload));
        if seen > 0 && id == last_id {
            let shown = match id.first_chunk().filter(|_| !context.has_text_ids()) {
                Some(&bytes) => (i64::from_be_bytes(bytes) ^ i64::MIN).to_string(),
                None => format!("{:?}", String::from_utf8_lossy(id)),
            };
            let message =
                format!("the id {shown} is repeated: row {} has it too", position.min(last_position));
            return Err(Error::invalid(message).at_row(position.max(last_position).into()));
        }
        id.clone_into(&mut last_id);
        (last_position, seen) = (position, seen + 1);
        push_row(&mut order, row, Kind::IdOrder, writer)?;
        context.reporter.tick(seen)
    })?;
    writer.append(Kind::IdOrder, &order)
}

/// Writes the vectors in their three precisions, a batch of whole blocks at a time.
struct VectorWriter<'a> {
    context: &'a Context<'a>,
    quantizer: Quantizer<'a>,
    vectors: Pages<f32>,
    codes: Pages<Line>,
    signs: Pages<Line>,
    rows: usize,
}

impl<'a> VectorWriter<'a> {
    fn new(context: &'a Context, quantizer: Quantizer<'a>, rows: usize, batch_bytes: usize) -> Result<Self> {
        let (dimensions, code_length) = (context.schema.dimensions(), context.code_length());
        let blocks = rows.min(batch_bytes / (4 * code_length)).div_ceil(BLOCK_ROWS).max(1);
        Ok(Self {
            context,
            quantizer,
            vectors: Pages::zeroed(blocks * BLOCK_ROWS * dimensions)?,
            codes: Pages::zeroed(blocks * BLOCK_ROWS * code_length / 64)?,
            signs: Pages::zeroed(blocks * Signs::lines_per_block(code_length))?,
            rows: 0,
        })
    }

    fn push(&mut self, vector: &[u8], writer: &mut Writer) -> Result<()> {
        let batch = self.vectors.as_mut_bytes();
        batch[self.rows * vector.len()..][..vector.len()].copy_from_slice(vector);
        self.rows += 1;
        if self.rows * vector.len() == batch.len() { self.flush(writer) } else { Ok(()) }
    }

    fn flush(&mut self, writer: &mut Writer) -> Result<()> {
        let (dimensions, code_length, metric) =
            (self.context.schema.dimensions(), self.context.code_length(), self.context.schema.metric());
        let (rows, per_code, per_block) =
            (std::mem::take(&mut self.rows), code_length / 64, Signs::lines_per_block(code_length));
        let vectors = &self.vectors[..rows * dimensions];
        let (codes, signs) =
            (&mut self.codes[..rows * per_code], &mut self.signs[..rows.div_ceil(BLOCK_ROWS) * per_block]);
        let blocks = (
            vectors.par_chunks(BLOCK_ROWS * dimensions),
            codes.par_chunks_mut(BLOCK_ROWS * per_code),
            signs.par_chunks_mut(per_block),
        );
        self.context.pool.install(|| {
            blocks.into_par_iter().for_each_init(Vec::new, |rotated, (vectors, codes, block)| {
                block.fill([0; 64]);
                for (lane, (vector, code)) in
                    vectors.chunks(dimensions).zip(codes.chunks_mut(per_code)).enumerate()
                {
                    Kernel::get().rotate(&self.quantizer, vector, vector::factor(metric, vector), rotated);
                    code::encode(rotated, code);
                    Signs::encode(rotated, metric != Metric::Dot, lane, block);
                }
            });
        });
        writer.append(Kind::Vectors, vectors)?;
        writer.append(Kind::Codes, codes)?;
        writer.append(Kind::Signs, signs)
    }
}
