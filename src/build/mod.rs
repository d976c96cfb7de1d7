//! Building a file within a memory budget: spill the rows, grow the tree, write the rows in its order, then
//! link them level by level.

mod budget;
mod centre;
mod centres;
mod changes;
mod cluster_order;
mod clusters;
mod column_file;
mod columns;
mod copies;
mod dictionary;
mod encode;
mod fences;
mod graph;
mod options;
mod original;
mod outlines;
mod points;
mod postings;
mod progress;
mod read_back;
mod record;
mod rounding;
mod shapes;
mod sorter;
mod spill;
#[cfg(test)]
mod tests;
mod tree;
mod vectors;
mod words;

use std::fmt;
use std::ops::ControlFlow;
use std::path::{Path, PathBuf};

pub(crate) use changes::{Cell, ChangeLog, Place};
pub(crate) use column_file::ColumnBuild;
pub use options::BuildOptions;
pub(crate) use progress::Callback;
pub use progress::{Phase, Progress};
pub(crate) use spill::datum_in;
#[cfg(feature = "internals")]
pub(crate) use {points::Ties, tree::Turn};

use crate::format::{Kind, Line, Metadata, Outlines, OwnedQuantizer, Quantizer, Record, Writer};
use crate::os::{self, Lock, Replacement};
use crate::{ColumnType, Error, Result, Schema, Store, Value, limits};
use budget::Budget;
use original::OriginalCodes;
use progress::{Reporter, TICK_ROWS};
use rounding::Rounder;
use spill::Spill;

/// One file on its way from a stream of rows. [`Builder`](crate::Builder) says what its methods promise.
pub(crate) struct Build {
    output: Replacement,
    schema: Schema,
    options: BuildOptions,
    scratch: PathBuf,
    spill: Spill,
    rounder: Rounder,
    /// For codes, unless the rounder has one.
    offered_quantizers: Vec<OwnedQuantizer>,
    original_codes: OriginalCodes,
    reporter: Reporter,
    /// The id of the first row, where ids are positions.
    first_position: i64,
    /// A write failed, so the spill may hold part of a row.
    is_broken: bool,
}

/// What every step of a build needs.
struct Context<'a> {
    schema: &'a Schema,
    options: &'a BuildOptions,
    scratch: &'a Path,
    budget: Budget,
    reporter: &'a Reporter,
    /// For computing only: all I/O stays on the caller's thread.
    pool: rayon::ThreadPool,
}

impl Build {
    /// `output` starts the file, once the rest has been found acceptable.
    pub fn new(
        schema: Schema,
        mut options: BuildOptions,
        output: impl FnOnce() -> Result<Replacement>,
    ) -> Result<Self> {
        schema.validate()?;
        options.validate()?;
        options.memory = Some(options.memory_budget());
        let rows = options.expected_rows.unwrap_or(0);
        if rows > limits::ROWS {
            return Err(Error::invalid(format!("one file holds at most {} rows, not {rows}", limits::ROWS)));
        }
        Budget::new(&schema, &options, rows as usize, 0)?;
        let output = output()?;
        let scratch = options.temp_dir.as_deref().unwrap_or(os::folder_of(output.target())).to_owned();
        let (spill, reporter) = (Spill::new(&scratch, &schema)?, Reporter::new(options.expected_rows));
        let rounder = Rounder::new(options.store, None);
        let builder = Self {
            output,
            schema,
            options,
            scratch,
            spill,
            rounder,
            offered_quantizers: Vec::new(),
            original_codes: OriginalCodes::default(),
            reporter,
            first_position: 0,
            is_broken: false,
        };
        builder.require_space(rows, 0)?;
        Ok(builder)
    }

    pub fn on_progress(&mut self, callback: impl FnMut(&Progress) -> ControlFlow<()> + Send + 'static) {
        self.reporter.set_callback(Box::new(callback));
    }

    pub fn push(&mut self, vector: &[f32], values: &[Value]) -> Result<()> {
        self.push_at(vector, values, self.first_position + self.spill.rows as i64)
    }

    pub fn push_batch(&mut self, vectors: &[f32], values: &[Value]) -> Result<()> {
        let (dimensions, columns) = (self.schema.dimensions(), self.schema.columns().len());
        let rows = vectors.len() / dimensions;
        if vectors.len() != rows * dimensions || values.len() != rows * columns {
            let (components, values) = (vectors.len(), values.len());
            let message = format!(
                "{components} components and {values} values are no equal number of rows of {dimensions} and {columns}"
            );
            return Err(Error::invalid(message).at_row(self.spill.rows as u64));
        }
        let mut batch = vectors.chunks_exact(dimensions).enumerate();
        batch.try_for_each(|(row, vector)| self.push(vector, &values[row * columns..][..columns]))
    }

    pub fn rows(&self) -> usize {
        self.spill.rows
    }

    /// Has the positions start at `first` rather than at 0.
    pub fn count_from(&mut self, first: i64) {
        self.first_position = first;
    }

    /// Sets the precision of the vectors, before the first row. Codes are made with `quantizer` if there is one, and
    /// otherwise with one that is fitted to the rows.
    pub fn store_as(&mut self, store: Store, quantizer: Option<Quantizer>) {
        self.options.store = store;
        self.rounder = Rounder::new(store, quantizer.filter(|_| store == Store::Codes).map(Into::into));
    }

    /// Has the next rows take the codes of these segments' live rows. They store only codes, and share a quantizer.
    #[cfg(feature = "internals")]
    pub fn copy_codes(&mut self, segments: &[crate::format::Segment]) {
        self.store_as(Store::Codes, segments.first().map(|segment| segment.file.quantizer()));
        self.original_codes.segments = segments.to_vec().into();
    }

    /// Has codes made with the first of these that suits the rows, so that a later merge can copy them.
    pub fn offer_quantizers<'a>(&mut self, quantizers: impl Iterator<Item = Quantizer<'a>>) {
        if self.options.store == Store::Codes {
            self.offered_quantizers = quantizers.map(Into::into).collect();
        }
    }

    /// The quantizer that [`store_as`](Self::store_as) has fixed.
    pub fn quantizer(&self) -> Option<Quantizer<'_>> {
        self.rounder.quantizer.as_ref().map(OwnedQuantizer::view)
    }

    /// `position` is the row's id if the schema names no id column.
    pub fn push_at(&mut self, vector: &[f32], values: &[Value], position: i64) -> Result<()> {
        if let Some((code, length)) = self.original_codes.next()? {
            return self.push_code(vector, (&code, length), values, position);
        }
        self.check(vector, values, position)?;
        let record = self.rounder.round(&self.schema, vector);
        let record = record.map_err(|problem| Error::invalid(problem).at_row(self.spill.rows as u64))?;
        self.spill.keep(record).inspect_err(|_| self.is_broken = true)
    }

    /// As [`push_at`](Self::push_at), for a vector that was decoded from a code of this build's
    /// [quantizer](Self::quantizer). The code is kept as it is, and so is the length that came with it.
    pub fn push_code(
        &mut self,
        vector: &[f32],
        (code, length): (&[u8], f32),
        values: &[Value],
        position: i64,
    ) -> Result<()> {
        self.check(vector, values, position)?;
        self.spill.keep(&[code, &length.to_le_bytes()].concat()).inspect_err(|_| self.is_broken = true)
    }

    fn check(&mut self, vector: &[f32], values: &[Value], position: i64) -> Result<()> {
        if self.spill.rows.is_multiple_of(TICK_ROWS) {
            self.reporter.set_rows(self.spill.rows)?;
        }
        self.spill.check(&self.schema, vector, values, position)
    }

    /// Builds the file and puts it in place. No other writer replaces it while the caller holds the lock.
    pub fn finish(mut self) -> Result<Option<Lock>> {
        if self.is_broken {
            return Err(Error::invalid("the build cannot finish after a write has failed")
                .in_file(self.output.target()));
        }
        let rows = self.spill.rows;
        self.reporter.set_rows(rows)?;
        self.spill.flush()?;
        let budget = Budget::new(&self.schema, &self.options, rows, self.spill.largest_row)?;
        self.require_space(rows as u64, self.spill.text_bytes.iter().sum())?;

        let pool = rayon::ThreadPoolBuilder::new().num_threads(budget.threads(&self.options, rows)).build();
        let pool = pool.map_err(|cause| {
            Error::io("start threads", self.output.target(), std::io::Error::other(cause))
        })?;
        let Self { output, schema, options, scratch, spill, rounder, offered_quantizers, reporter, .. } =
            self;
        write(
            &Context {
                schema: &schema,
                options: &options,
                scratch: &scratch,
                budget,
                reporter: &reporter,
                pool,
            },
            spill,
            rounder.quantizer,
            offered_quantizers,
            &output,
        )?;

        reporter.begin(Phase::Syncing, 1.0)?;
        output.sync()?;
        reporter.advance(1.0)?;
        output.commit_and_keep_lock()
    }

    /// Checks for room for the file, and for the scratch files that are alive beside it and not yet written.
    fn require_space(&self, rows: u64, text_bytes: u64) -> Result<()> {
        let (dimensions, columns) =
            (self.schema.dimensions() as u64, self.schema.stored_types().len() as u64);
        let (code_length, degree) =
            (Quantizer::code_length(self.schema.dimensions()) as u64, self.options.degree as u64);
        let (spilled, stored) = match self.options.store {
            Store::F32 => (4 * dimensions, 4 * dimensions),
            Store::F16 => (2 * dimensions, 2 * dimensions),
            Store::Codes => (4 * dimensions, 0),
        };
        let attributes = rows * (10 * columns + 16) + text_bytes;
        let as_given = attributes + rows * spilled;
        let file = attributes + rows * (stored + code_length * 11 / 8 + 12 * degree + 56);
        // The sorted rows, or later the lists of a node with two or three copies of it in clusters.
        let scratch = as_given.max(rows * (3 * code_length + 40 * degree));
        let scratch = if 2 * scratch < self.options.memory_budget() { as_given } else { scratch };
        let scratch = scratch.saturating_sub(self.spill.bytes());
        let folder = os::folder_of(self.output.target());
        os::require_space(folder, if self.options.temp_dir.is_none() { file + scratch } else { file })?;
        os::require_space(&self.scratch, scratch)
    }
}

/// Without a `quantizer`, one of those `offered` is chosen, or one is fitted to the rows.
fn write(
    context: &Context,
    mut spill: Spill,
    quantizer: Option<OwnedQuantizer>,
    offered: Vec<OwnedQuantizer>,
    output: &Replacement,
) -> Result<()> {
    let rows = spill.rows;
    // Its passes: the shapes, the fences, the points, the tree.
    context.reporter.begin(Phase::Partitioning, 4.0 * rows as f64)?;
    let (shapes, text_bytes) = shapes::choose(context, &spill)?;
    let fences = fences::choose(context, &spill)?;
    let quantizer = quantizer.map_or_else(|| choose_quantizer(context, &mut spill, offered), Ok)?;
    let (tree, row_numbers) = tree::grow(context, &spill, &fences)?;
    let (row_numbers, postings) = postings::sort(context, &spill, row_numbers)?;
    let (row_numbers, words) = words::sort(context, &spill, row_numbers)?;

    context.reporter.begin(Phase::Encoding, ((encode::PASSES + 1) * rows) as f64)?;
    let metadata = Metadata {
        clusters: clusters::count(rows),
        rows,
        nodes: tree.nodes().len(),
        parameters: context.options.parameters(),
        schema: context.schema.clone(),
        fences: fences.iter().map(|fences| fences.view().words.len() as u32).collect(),
        shapes,
        levels: graph::stored_levels(context, &tree),
    };
    let axes = outlines::axis_count(rows, context.code_length());
    let mut writer = Writer::new(&output.file, &metadata, |section| match section.kind {
        Kind::FenceText => fences[section.index as usize].view().text.len() as u64,
        Kind::Record if record::is_needed(rows) => size_of::<Record>() as u64,
        Kind::Record | Kind::Copies => 0,
        Kind::Axes => (axes * context.code_length()) as u64,
        Kind::Outlines => Outlines::lines(rows, axes) as u64 * size_of::<Line>() as u64,
        Kind::Text => text_bytes[section.index as usize],
        Kind::Items | Kind::ItemText | Kind::PostingEnds | Kind::Postings => {
            postings.as_ref().map_or(0, |postings| postings.section_bytes(section))
        }
        kind => words.as_ref().map_or(0, |words| words.section_bytes(kind)),
    })?;
    writer.append_quantizer(&quantizer.view())?;
    writer.append(Kind::Tree, tree.nodes())?;
    postings.map_or(Ok(()), |postings| postings.write(context, &mut writer))?;
    words.map_or(Ok(()), |words| words.write(context, &mut writer))?;
    encode::write_rows(
        context,
        spill,
        row_numbers,
        &fences,
        &metadata.shapes,
        quantizer.view(),
        &mut writer,
    )?;
    clusters::write(context, &metadata, &mut writer)?;
    outlines::write(context, rows, &mut writer)?;
    copies::write(context, rows, &mut writer)?;

    graph::build_graphs(context, &tree, &metadata.levels, &mut writer)?;
    if record::is_needed(rows) {
        record::write(context, &mut writer)?;
    }
    writer.finish()
}

/// Also makes the codes that have had to wait for it.
fn choose_quantizer(
    context: &Context,
    spill: &mut Spill,
    offered: Vec<OwnedQuantizer>,
) -> Result<OwnedQuantizer> {
    let quantizer = centre::choose_quantizer(context, spill, offered)?;
    if context.options.store == Store::Codes {
        spill.round_to_codes(context, Rounder::new(Store::Codes, Some(quantizer.view().into())))?;
    }
    Ok(quantizer)
}

impl Context<'_> {
    /// The size of the record of each vector, once it is rounded.
    fn vector_bytes(&self) -> usize {
        rounding::record_bytes(self.options.store, self.schema.dimensions())
    }

    /// The components of each code.
    fn code_length(&self) -> usize {
        Quantizer::code_length(self.schema.dimensions())
    }

    fn has_text_ids(&self) -> bool {
        self.schema.stored_types()[self.schema.stored_id()] == ColumnType::Text
    }
}

impl fmt::Debug for Build {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Builder")
            .field("path", &self.output.target())
            .field("rows", &self.spill.rows)
            .finish_non_exhaustive()
    }
}
