//! One write to a collection: under its lease, write new files beside the old, then swap the manifest.

use std::ops::{ControlFlow, Range};
use std::path::Path;
use std::sync::{Arc, Mutex, PoisonError};

use super::columns;
use super::ids::{self, SortedIds};
use super::lease::Lease;
use super::merge;
use super::part::Part;
use super::reader::Reader;
use super::selection::Selection;
use super::tiers::{self, Size};
use super::vectors;
use crate::build::{Build, Callback};
use crate::format::collection::{
    Bounds, COUNTER_END, Deletions, Entry, Manifest, OwnedKey, deletions, names,
};
use crate::format::{Quantizer, Segment};
use crate::os::Lock;
use crate::snapshot::{self, Snapshot};
use crate::{BuildOptions, Error, ErrorKind, Filter, Progress, Result, Schema};

/// Bitmaps of deleted rows up to this size fit in what the builder leaves to the program around it.
const FREE_BITMAP_BYTES: u64 = 1 << 20;

/// What a transaction did.
pub(crate) struct Committed {
    pub snapshot: Snapshot,
    pub added: u64,
    pub removed: u64,
}

/// Dropped without a commit, it removes what it wrote.
pub(crate) struct Transaction {
    /// The manifest that it started from.
    pub base: Manifest,
    schema: Arc<Schema>,
    /// As in the manifest, but some may have got values since.
    untyped: Vec<usize>,
    options: BuildOptions,
    progress: Option<Arc<Mutex<Callback>>>,
    /// Whether it merges the segments that are due.
    pub may_merge: bool,
    pub(super) parts: Vec<Part>,
    next_segment: u64,
    next_position: u64,
    pub(super) added: u64,
    pub(super) removed: u64,
    /// Dropped after the parts, since Windows cannot remove a file that is mapped.
    pub lease: Lease,
}

impl Transaction {
    pub fn begin(lease: Lease, options: &BuildOptions) -> Result<Self> {
        options.validate()?;
        let base = lease.manifest()?.clone();
        let segments = snapshot::open_segments(lease.folder(), &base, None)
            .map_err(|error| lease.workspace().explain(error))?;
        let parts =
            base.entries.iter().cloned().zip(segments).map(|(entry, segment)| Part { entry, segment });
        Ok(Self {
            schema: Arc::new(base.schema.clone()),
            untyped: base.untyped.clone(),
            options: options.clone(),
            progress: None,
            may_merge: true,
            parts: parts.collect(),
            next_segment: base.next_segment,
            next_position: base.next_position,
            added: 0,
            removed: 0,
            base,
            lease,
        })
    }

    pub fn schema(&self) -> &Schema {
        &self.schema
    }

    /// Gives the collection the columns and types that rows of the schema `batch` need.
    ///
    /// `untyped` names all the columns whose type is a stand-in from now on. Without it, those that are stay so until
    /// their type changes.
    pub fn take_columns(&mut self, batch: &Schema, untyped: Option<&[String]>) -> Result<()> {
        let grown = columns::grow(&mut self.parts, &self.schema, batch)
            .map_err(|error| error.in_file(self.lease.folder()))?;
        match untyped {
            Some(names) => self.untyped = columns::places(names, &grown),
            None => self.untyped.retain(|&at| grown.columns()[at] == self.schema.columns()[at]),
        }
        self.schema = grown;
        Ok(())
    }

    /// Has `callback` hear of every later build.
    pub fn on_progress(&mut self, callback: impl FnMut(&Progress) -> ControlFlow<()> + Send + 'static) {
        self.progress = Some(Arc::new(Mutex::new(Box::new(callback))));
    }

    /// For one build.
    pub fn callback(&self) -> Option<Callback> {
        let shared = self.progress.clone()?;
        Some(Box::new(move |progress| shared.lock().unwrap_or_else(PoisonError::into_inner)(progress)))
    }

    pub fn report_on(&self, builder: &mut Build) {
        self.callback().into_iter().for_each(|callback| builder.on_progress(callback));
    }

    /// The options of one build.
    pub(super) fn build_options(&self, expected_rows: Option<u64>) -> BuildOptions {
        BuildOptions { memory: Some(self.memory()), expected_rows, ..self.options.clone() }
    }

    /// The folder for scratch files.
    pub(super) fn scratch(&self) -> &Path {
        self.options.temp_dir.as_deref().unwrap_or(self.lease.folder())
    }

    /// The number of a segment that is yet to be written.
    pub fn reserve(&mut self) -> u64 {
        self.next_segment += 1;
        self.next_segment - 1
    }

    /// Those of the segments that store only codes.
    pub fn quantizers(&self) -> impl Iterator<Item = Quantizer<'_>> {
        self.parts.iter().filter_map(|part| vectors::quantizer_of_codes(&part.segment.file))
    }

    /// Starts a new segment, and tells its number.
    pub fn build(&mut self, expected_rows: Option<u64>) -> Result<(u64, Build)> {
        let number = self.reserve();
        let options = self.build_options(expected_rows);
        let (name, lease) = (names::segment_name(number), &self.lease);
        let path = lease.folder().join(&name);
        let output = || Ok(lease.write(&name)?.holding(Lock::acquire(&path)?));
        let mut builder = Build::new(self.schema().clone(), options, output)
            .map_err(|error| lease.workspace().explain(error))?;
        builder.offer_quantizers(self.quantizers());
        builder.count_from(self.next_position.cast_signed());
        self.report_on(&mut builder);
        Ok((number, builder))
    }

    /// Takes in the finished segments with these numbers. Their rows replace older ones with the same ids.
    pub fn adopt(&mut self, numbers: &[u64], is_pinned: bool) -> Result<()> {
        let mut fresh = Vec::new();
        for &number in numbers {
            fresh.extend(self.open_part(number, is_pinned)?);
        }
        if self.schema().id_column().is_none() {
            self.count_positions(&fresh)?;
        }
        self.put_last(fresh)
    }

    /// Appends new segments, and deletes the rows that they replace.
    fn put_last(&mut self, fresh: Vec<Part>) -> Result<()> {
        let may_repeat = |(place, part): (usize, &Part)| {
            self.parts.iter().chain(&fresh[..place]).any(|other| other.id_bounds().overlaps(part.id_bounds()))
        };
        if fresh.iter().enumerate().any(may_repeat) {
            let memory = self.cache_bytes() / 2;
            let segments: Vec<_> = fresh.iter().map(|part| part.segment.clone()).collect();
            let ids = SortedIds::new(&segments, memory, ErrorKind::InvalidInput)?;
            self.removed += ids::delete(&mut self.parts, ids, memory)?;
            self.refuse_replacing_own_rows()?;
        }
        self.added += fresh.iter().map(|part| u64::from(part.entry.rows)).sum::<u64>();
        self.parts.retain(|part| part.segment.live_rows > 0);
        self.parts.extend(fresh);
        Ok(())
    }

    /// A batch whose columns change midway has several segments, and an id may be in only one of them.
    fn refuse_replacing_own_rows(&self) -> Result<()> {
        let own = self.parts.iter().filter(|part| part.entry.number >= self.base.next_segment);
        for Part { segment, .. } in own {
            if let Some(row) = (0..segment.file.rows() as u32).find(|&row| segment.is_deleted(row)) {
                return Err(Error::invalid(format!("the id {} is repeated", segment.id(row)?.quoted())));
            }
        }
        Ok(())
    }

    pub fn delete(&mut self, mut ids: Vec<OwnedKey>) -> Result<()> {
        ids.sort_unstable();
        let memory = self.cache_bytes();
        self.removed += ids::delete(&mut self.parts, ids.into_iter().map(Ok), memory)?;
        Ok(())
    }

    /// Deletes the rows that pass, of those that were there before.
    pub fn delete_where(&mut self, filter: &Filter) -> Result<()> {
        let selection = self.selection(filter)?;
        for Part { segment, .. } in
            self.parts.iter_mut().filter(|part| part.entry.number < self.base.next_segment)
        {
            self.removed +=
                selection.in_segment(segment)?.rows().filter(|&row| segment.delete(row)).count() as u64;
        }
        Ok(())
    }

    pub(super) fn selection<'a>(&self, filter: &'a Filter) -> Result<Selection<'a>> {
        Selection::new(filter, &self.base.schema, &self.schema)
    }

    /// Merges the newest segments if they have piled up, and rewrites those that are mostly dead.
    pub fn merge_tiers(&mut self) -> Result<()> {
        if !self.may_merge {
            return Ok(());
        }
        self.parts.retain(|part| part.segment.live_rows > 0);
        for start in tiers::due(&self.sizes()) {
            if self.merge_if_room(start..self.parts.len())? {
                break;
            }
        }
        self.rewrite_hollow()
    }

    /// Rewrites each segment that is mostly dead, so that its deleted rows leave the disk.
    pub fn rewrite_hollow(&mut self) -> Result<()> {
        self.parts.retain(|part| part.segment.live_rows > 0);
        for place in 0..self.parts.len() {
            let size = self.parts[place].size();
            if size.is_hollow() && self.merge_if_room(place..place + 1)? {
                self.parts[place].entry.is_pinned = size.is_pinned;
            }
        }
        Ok(())
    }

    pub fn compact(&mut self) -> Result<()> {
        tiers::compaction(&self.sizes()).into_iter().try_for_each(|run| self.merge(run))
    }

    /// Says whether the budget and the disk had room. The change itself must not fail for want of it.
    fn merge_if_room(&mut self, run: Range<usize>) -> Result<bool> {
        let is_full = |cause: &std::io::Error| cause.kind() == std::io::ErrorKind::StorageFull;
        match self.merge(run) {
            Err(error) if error.kind() == ErrorKind::Budget || error.io_error().is_some_and(is_full) => {
                Ok(false)
            }
            outcome => outcome.map(|()| true),
        }
    }

    /// Runs the last steps of the write, then makes it durable and visible, all at once.
    pub fn commit_after(mut self, work: impl FnOnce(&mut Self) -> Result<()>) -> Result<Committed> {
        work(&mut self).and_then(|()| self.commit()).map_err(|error| self.lease.workspace().explain(error))
    }

    /// Without any change, the generation stays.
    fn commit(&mut self) -> Result<Committed> {
        let generation = self.base.generation + 1;
        self.parts.retain(|part| part.segment.live_rows > 0);
        for part in
            self.parts.iter_mut().filter(|part| part.size().deleted != u64::from(part.entry.deletions.rows))
        {
            part.entry.deletions = deletions::describe(&part.segment.deleted, generation);
            if let Some(name) = names::deletions_name(&part.entry) {
                self.lease.write(&name)?.put(&deletions::encode(&part.segment.deleted))?;
            }
        }
        let (entries, segments): (Vec<_>, Vec<_>) =
            self.parts.drain(..).map(|part| (part.entry, part.segment)).unzip();
        let mut manifest = Manifest {
            generation,
            next_segment: self.next_segment,
            next_position: self.next_position,
            has_earlier_segments: segments.iter().any(|segment| segment.file.metadata.schema != *self.schema),
            entries,
            ..Manifest::new(self.schema().clone(), self.base.parameters)
        };
        manifest.untyped = self.untyped.iter().copied().filter(|&at| manifest.is_empty(at)).collect();
        let base = &self.base;
        if (&manifest.entries, &manifest.schema, &manifest.untyped)
            == (&base.entries, &base.schema, &base.untyped)
        {
            manifest = base.clone();
            self.lease.confirm()?;
        } else {
            self.lease.commit(manifest.clone())?;
        }
        self.lease.keep();
        let snapshot =
            Snapshot { folder: self.lease.folder().to_owned(), manifest, segments, is_partial: false };
        Ok(Committed { snapshot, added: self.added, removed: self.removed })
    }

    fn merge(&mut self, run: Range<usize>) -> Result<()> {
        let rows = self.parts[run.clone()].iter().map(|part| part.size().live).sum();
        let (number, mut builder) = self.build(Some(rows))?;
        let (store, quantizer) =
            vectors::common_store(self.parts[run.clone()].iter().map(|part| &*part.segment.file));
        builder.store_as(store, quantizer);
        for part in &self.parts[run.clone()] {
            merge::push_rows(&part.segment, &mut builder, self.cache_bytes())?;
        }
        builder.finish()?;
        let merged = self.open_part(number, false)?;
        self.parts.splice(run, merged);
        Ok(())
    }

    /// Opens and measures a new segment, unless it has no rows.
    pub(super) fn open_part(&self, number: u64, is_pinned: bool) -> Result<Option<Part>> {
        let segment = Segment::open(&self.lease.folder().join(names::segment_name(number)))?;
        let bounds = Reader::new(&segment, 0).bounds()?;
        let (rows, checksum) = (segment.file.rows() as u32, segment.checksum());
        let entry = Entry {
            number,
            checksum,
            rows,
            deletions: Deletions::default(),
            is_pinned,
            bounds,
            columns: Vec::new(),
        };
        Ok((rows > 0).then_some(Part { entry, segment }))
    }

    /// Moves the next position past those of new segments, which may not reuse any.
    fn count_positions(&mut self, fresh: &[Part]) -> Result<()> {
        let free = self.next_position.cast_signed()..COUNTER_END.cast_signed() - 1;
        for part in fresh {
            match *part.id_bounds() {
                Bounds { low: OwnedKey::Number(low), high: OwnedKey::Number(high), .. }
                    if free.contains(&low) && free.contains(&high) =>
                {
                    self.next_position = self.next_position.max(high.cast_unsigned() + 1);
                }
                _ => return Err(Error::invalid(format!("the positions of new rows must lie in {free:?}"))),
            }
        }
        Ok(())
    }

    fn sizes(&self) -> Vec<Size> {
        self.parts.iter().map(Part::size).collect()
    }

    /// The budget, less the bitmaps that the transaction holds.
    fn memory(&self) -> u64 {
        let bitmaps: u64 = self.parts.iter().map(|part| size_of_val(&*part.segment.deleted) as u64).sum();
        self.options.memory_budget().saturating_sub(bitmaps.saturating_sub(FREE_BITMAP_BYTES))
    }

    /// For the readers that are open at once. A builder needs next to nothing while it takes rows.
    pub(super) fn cache_bytes(&self) -> usize {
        usize::try_from(self.memory() / 4).unwrap_or(usize::MAX / 4)
    }
}
