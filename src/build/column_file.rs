//! Writing a column file: one column of a segment anew, for rows that keep their order, their vectors and their graphs.

use std::path::{Path, PathBuf};

use super::budget::Budget;
use super::columns::{ColumnWriter, DictionaryWriter};
use super::progress::{Callback, Phase, Reporter, TICK_ROWS};
use super::sorter::Sorter;
use super::spill::{Spill, fields};
use super::{BuildOptions, Context, fences, postings, shapes};
use crate::format::{ColumnShape, Datum, Kind, Metadata, Writer};
use crate::os::Replacement;
use crate::{Column, Error, Result, Schema};

/// Bytes of values between writes.
const BATCH_BYTES: usize = 256 << 10;
/// Those for the shape, the fences and the sections.
const PASSES: usize = 3;

/// Takes the value of each row of a segment, in the order of the rows.
pub(crate) struct ColumnBuild {
    /// Its fences and shapes are still to be chosen.
    metadata: Metadata,
    scratch: PathBuf,
    spill: Spill,
    reporter: Reporter,
}

impl ColumnBuild {
    /// `segment` is the metadata of the segment's own file.
    pub fn new(
        column: &Column,
        segment: &Metadata,
        scratch: &Path,
        callback: Option<Callback>,
    ) -> Result<Self> {
        let (metadata, reporter) =
            (segment.for_column_file(column), Reporter::new(Some(segment.rows as u64)));
        callback.into_iter().for_each(|callback| reporter.set_callback(callback));
        Ok(Self {
            spill: Spill::new(scratch, &metadata.schema)?,
            metadata,
            scratch: scratch.into(),
            reporter,
        })
    }

    pub fn rows(&self) -> usize {
        self.spill.rows
    }

    pub fn push(&mut self, datum: Datum) -> Result<()> {
        if self.spill.rows.is_multiple_of(TICK_ROWS) {
            self.reporter.set_rows(self.spill.rows)?;
        }
        self.spill.keep_value(datum)
    }

    pub fn finish(self, options: &BuildOptions, output: Replacement) -> Result<()> {
        let Self { mut metadata, scratch, mut spill, reporter } = self;
        spill.flush()?;
        let schema = metadata.schema.clone();
        let budget = Budget::new(&schema, options, spill.rows, spill.largest_row)?;
        // The other half is for the reader of the old values.
        let budget = Budget { working: budget.working / 2, ..budget };
        let context = &Context::for_columns(&schema, options, &scratch, budget, &reporter)?;
        reporter.begin(Phase::Encoding, (PASSES * spill.rows) as f64)?;

        let (shapes, text_bytes) = shapes::choose(context, &spill)?;
        let fences = fences::choose(context, &spill)?.swap_remove(0);
        let postings = sort_postings(context, &spill)?;
        (metadata.shapes[0], metadata.fences[0]) = (shapes[0], fences.view().words.len() as u32);
        let sections = metadata.column_file_sections();
        let mut writer =
            Writer::of_sections(&output.file, &metadata, sections, |section| match section.kind {
                Kind::FenceText => fences.view().text.len() as u64,
                Kind::Text => text_bytes[0],
                _ => postings.as_ref().map_or(0, |postings| postings.section_bytes(section)),
            })?;
        postings.map_or(Ok(()), |postings| postings.write(context, &mut writer))?;
        write_values(context, &spill, ColumnWriter::new(0, &fences, shapes[0]), shapes[0], &mut writer)?;
        writer.finish()?;
        output.commit()
    }
}

impl<'a> Context<'a> {
    /// For work on attributes alone, which one thread does.
    pub(super) fn for_columns(
        schema: &'a Schema,
        options: &'a BuildOptions,
        scratch: &'a Path,
        budget: Budget,
        reporter: &'a Reporter,
    ) -> Result<Self> {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(1).build();
        let pool = pool.map_err(|cause| Error::io("start threads", scratch, std::io::Error::other(cause)))?;
        Ok(Self { schema, options, scratch, budget, reporter, pool })
    }
}

fn sort_postings(context: &Context, spill: &Spill) -> Result<Option<postings::SortedPostings>> {
    if !context.schema.columns()[0].kind.is_list() {
        return Ok(None);
    }
    // The values came in the order of the rows, so each is its own number.
    let mut numbers = Sorter::new(context, context.budget.working / 4, spill.rows, 8 * spill.rows as u64)?;
    (0..spill.rows as u32).map(u32::to_be_bytes).try_for_each(|row| numbers.push(&row, &[&row]))?;
    Ok(postings::sort(context, spill, numbers)?.1)
}

fn write_values(
    context: &Context,
    spill: &Spill,
    mut column: ColumnWriter,
    shape: ColumnShape,
    writer: &mut Writer,
) -> Result<()> {
    let (mut dictionary, mut unwritten) = (DictionaryWriter::new(context, spill, &[shape])?, 0);
    spill.for_each_record(|row, record| {
        column.push(fields(record).next().unwrap_or(Datum::Null), &mut dictionary.push(record, writer)?);
        unwritten += record.len();
        if unwritten > BATCH_BYTES {
            column.flush(writer)?;
            unwritten = 0;
        }
        context.reporter.tick(row)
    })?;
    dictionary.flush(writer)?;
    column.finish(writer)
}
