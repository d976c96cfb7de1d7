//! Putting the rows in tree order, and writing every section but the graphs.

use super::Context;
use super::columns::{ColumnWriter, DictionaryWriter};
use super::fences::OwnedFences;
use super::sorter::{Sorter, take_u32};
use super::spill::{Spill, fields};
use super::vectors::VectorWriter;
use crate::format::{ColumnShape, Datum, Kind, Quantizer, Writer};
use crate::{Error, Result};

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
    shapes: &[ColumnShape],
    quantizer: Quantizer,
    writer: &mut Writer,
) -> Result<()> {
    let (count, id_column) = (spill.rows, context.schema.stored_id());
    let id_bytes = spill.text_bytes[id_column] + 16 * count as u64;
    let in_tree_order = sort_rows(context, spill, rows, shapes, writer)?;

    let batch_bytes = (context.budget.share() / 2).min(BATCH_BYTES);
    let mut ids = Sorter::new(context, context.budget.working / 4, count, id_bytes)?;
    let mut vectors = VectorWriter::new(context, quantizer, count, batch_bytes)?;
    let mut columns: Vec<_> = fences
        .iter()
        .enumerate()
        .map(|(column, fences)| ColumnWriter::new(column, fences, shapes[column]))
        .collect();
    let (entry_bytes, mut unwritten) = (DictionaryWriter::row_bytes(shapes), 0);
    in_tree_order.drain(|mut key, payload| {
        let (position, rest) = payload.split_at(4);
        let (vector, rest) = rest.split_at(context.vector_bytes());
        let (mut entries, record) = rest.split_at(entry_bytes);
        vectors.push(vector, writer)?;
        for (place, (column, datum)) in columns.iter_mut().zip(fields(record)).enumerate() {
            column.push(datum, &mut entries);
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

/// Joins the spill with its rows' numbers, which are also the section of the input order, and with their entries
/// in the dictionaries.
fn sort_rows<'a>(
    context: &'a Context,
    spill: Spill,
    rows: Sorter,
    shapes: &[ColumnShape],
    writer: &mut Writer,
) -> Result<Sorter<'a>> {
    let bytes = spill.bytes() + spill.rows as u64 * DictionaryWriter::row_bytes(shapes) as u64;
    let mut sorted = Sorter::new(context, context.budget.working / 2, spill.rows, bytes)?;
    let mut dictionaries = DictionaryWriter::new(context, &spill, shapes)?;
    let (mut vectors, mut attributes, mut order) =
        (spill.vectors.reader(), spill.attributes.reader(), Vec::new());
    rows.drain(|mut position, mut row| {
        let vector = vectors.next(spill.vectors.file())?.unwrap_or_default();
        let record = attributes.next(spill.attributes.file())?.unwrap_or_default();
        sorted.push(row, &[position, vector, dictionaries.push(record, writer)?, record])?;
        push_row(&mut order, take_u32(&mut row), Kind::InputOrder, writer)?;
        context.reporter.tick(take_u32(&mut position) as usize)
    })?;
    dictionaries.flush(writer)?;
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
            let repeat = Error::invalid(format!("the id {shown} is repeated"));
            return Err(
                repeat.at_rows(position.min(last_position).into(), position.max(last_position).into())
            );
        }
        id.clone_into(&mut last_id);
        (last_position, seen) = (position, seen + 1);
        push_row(&mut order, row, Kind::IdOrder, writer)?;
        context.reporter.tick(seen)
    })?;
    writer.append(Kind::IdOrder, &order)
}
