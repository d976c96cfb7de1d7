//! The manifest: the one file that says what a collection consists of.

use std::collections::HashSet;
use std::io;

use byteorder::{LE, ReadBytesExt};

use super::bounds::Bounds;
use super::frame::{Frame, put_bytes, require, take_bytes, take_flag};
use crate::format::{ColumnShape, Metadata, Parameters, VERSION};
use crate::{ColumnType, Result, Schema, limits};

const FRAME: Frame = Frame { name: "manifest", magic: *b"\x89KHM\r\n\x1a\n", newest: VERSION };
/// From this version on, there are flags and the untyped columns after the entries.
const CHANGING_COLUMNS_VERSION: u32 = 2;
/// From this version on, an entry names column files.
const COLUMN_FILES_VERSION: u32 = 3;
const HAS_EARLIER_SEGMENTS: u8 = 1;
/// Writers of version 2 set it for their own use.
const UNUSED_FLAG: u8 = 2;
/// No counter gets this far, so none can overflow.
pub(crate) const COUNTER_END: u64 = 1 << 62;

#[derive(Clone, Debug)]
pub(crate) struct Manifest {
    /// The number of commits since the collection was created.
    pub generation: u64,
    pub next_segment: u64,
    /// The id of the next row, where ids are positions.
    pub next_position: u64,
    pub schema: Schema,
    pub parameters: Parameters,
    /// Oldest first.
    pub entries: Vec<Entry>,
    /// Some segments were written before the columns changed.
    pub has_earlier_segments: bool,
    /// The places of the columns that hold only nulls and whose type is a stand-in, ascending.
    pub untyped: Vec<usize>,
}

/// What the manifest says of one segment.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Entry {
    pub number: u64,
    /// The checksum of the file's directory, which identifies the file.
    pub checksum: u32,
    pub rows: u32,
    pub deletions: Deletions,
    /// It covers one partition of the attribute space, so only a compaction merges.
    pub is_pinned: bool,
    /// For each stored column.
    pub bounds: Vec<Bounds>,
    /// Ascending by their columns.
    pub columns: Vec<ColumnEntry>,
}

/// Names a column file.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct ColumnEntry {
    /// The place of its column among the collection's.
    pub column: usize,
    /// The commit that wrote it.
    pub generation: u64,
    /// That of its directory.
    pub checksum: u32,
}

/// Names a segment's deletion set. All zero where it has none.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Deletions {
    /// The commit that wrote it.
    pub generation: u64,
    pub rows: u32,
    /// The checksum of its bitmap.
    pub checksum: u32,
}

impl Manifest {
    pub fn new(schema: Schema, parameters: Parameters) -> Self {
        let (entries, untyped, has_earlier_segments) = Default::default();
        Self {
            generation: 0,
            next_segment: 0,
            next_position: 0,
            schema,
            parameters,
            entries,
            has_earlier_segments,
            untyped,
        }
    }

    /// Whether a column holds only nulls, in deleted rows too.
    pub fn is_empty(&self, column: usize) -> bool {
        self.entries.iter().all(|entry| entry.bounds[column].is_all_null())
    }

    pub fn encode(&self) -> Vec<u8> {
        let mut body =
            [self.generation, self.next_segment, self.next_position].map(u64::to_le_bytes).concat();
        let without_rows = Metadata {
            clusters: 0,
            rows: 0,
            nodes: 1,
            parameters: self.parameters,
            schema: self.schema.clone(),
            fences: vec![0; self.schema.stored_types().len()],
            shapes: vec![ColumnShape::PLAIN; self.schema.stored_types().len()],
            levels: Vec::new(),
        };
        put_bytes(&without_rows.encode(), &mut body);
        body.extend((self.entries.len() as u32).to_le_bytes());
        self.entries.iter().for_each(|entry| entry.encode(&mut body));
        body.push(u8::from(self.has_earlier_segments) * HAS_EARLIER_SEGMENTS);
        body.extend(self.untyped.iter().flat_map(|&column| (column as u32).to_le_bytes()));
        FRAME.wrap(VERSION, &body)
    }

    pub fn decode(file: &[u8]) -> Result<Self> {
        FRAME.parse(file, |stated_version, input| {
            let (generation, next_segment, next_position) =
                (counter(input)?, counter(input)?, counter(input)?);
            let metadata = Metadata::decode(take_bytes(input)?)?;
            let Metadata { rows, schema, parameters, fences, shapes, levels, clusters, .. } = metadata;
            let is_empty =
                rows == 0 && clusters == 0 && levels.is_empty() && fences.iter().all(|&count| count == 0);
            require(is_empty, "its schema comes with rows, clusters, fences or levels")?;
            require(
                shapes.iter().all(|&shape| shape == ColumnShape::PLAIN),
                "its schema has a packed column",
            )?;

            let (types, mut entries, mut numbers) = (schema.stored_types(), Vec::new(), HashSet::new());
            for _ in 0..input.read_u32::<LE>()? {
                let mut entry = Entry::decode(input, &types)?;
                if stated_version >= COLUMN_FILES_VERSION {
                    entry.decode_columns(input, &schema)?;
                }
                require(numbers.insert(entry.number), "it lists a segment twice")?;
                let written = entry
                    .columns
                    .iter()
                    .map(|file| file.generation)
                    .fold(entry.deletions.generation, u64::max);
                let is_past = entry.number < next_segment && written <= generation;
                require(is_past, "it names a file of a later commit")?;
                entries.push(entry);
            }
            let mut manifest =
                Self { generation, next_segment, next_position, entries, ..Self::new(schema, parameters) };
            if stated_version >= CHANGING_COLUMNS_VERSION {
                manifest.decode_changing_columns(input)?;
            }
            Ok(manifest)
        })
    }

    fn decode_changing_columns(&mut self, input: &mut &[u8]) -> io::Result<()> {
        let flags = input.read_u8()?;
        require(flags & !(HAS_EARLIER_SEGMENTS | UNUSED_FLAG) == 0, "it has an unknown flag")?;
        self.has_earlier_segments = flags & HAS_EARLIER_SEGMENTS != 0;
        while !input.is_empty() {
            let column = input.read_u32::<LE>()? as usize;
            let is_next = column < self.schema.columns().len() && self.untyped.last() < Some(&column);
            require(is_next && self.is_empty(column), "an untyped column is out of order, or has values")?;
            self.untyped.push(column);
        }
        Ok(())
    }
}

impl Entry {
    fn encode(&self, output: &mut Vec<u8>) {
        let Self { number, checksum, rows, deletions, .. } = *self;
        output.extend([number, deletions.generation].map(u64::to_le_bytes).as_flattened());
        output.extend(
            [rows, checksum, deletions.rows, deletions.checksum].map(u32::to_le_bytes).as_flattened(),
        );
        output.push(self.is_pinned.into());
        self.bounds.iter().for_each(|bounds| bounds.encode(output));
        output.extend((self.columns.len() as u32).to_le_bytes());
        for ColumnEntry { column, generation, checksum } in &self.columns {
            output.extend(generation.to_le_bytes());
            output.extend([*column as u32, *checksum].map(u32::to_le_bytes).as_flattened());
        }
    }

    fn decode_columns(&mut self, input: &mut &[u8], schema: &Schema) -> io::Result<()> {
        for _ in 0..input.read_u32::<LE>()? {
            let (generation, column) = (counter(input)?, input.read_u32::<LE>()? as usize);
            let is_next = self.columns.last().is_none_or(|last| last.column < column);
            let can_change = column < schema.columns().len()
                && Some(column) != schema.id_column()
                && !schema.word_columns().contains(&column);
            require(
                is_next && can_change,
                "a column file is out of order, or is for ids, words or no column",
            )?;
            self.columns.push(ColumnEntry { column, generation, checksum: input.read_u32::<LE>()? });
        }
        Ok(())
    }

    fn decode(input: &mut &[u8], types: &[ColumnType]) -> io::Result<Self> {
        let (number, generation) = (counter(input)?, counter(input)?);
        let (rows, checksum) = (input.read_u32::<LE>()?, input.read_u32::<LE>()?);
        let deletions =
            Deletions { generation, rows: input.read_u32::<LE>()?, checksum: input.read_u32::<LE>()? };
        let is_pinned = take_flag(input)?;
        let bounds = types.iter().map(|&kind| Bounds::decode(input, kind)).collect::<io::Result<_>>()?;
        require(
            deletions.rows < rows && u64::from(rows) <= limits::ROWS,
            "a segment has no rows, or too many",
        )?;
        require(deletions.rows > 0 || deletions == Deletions::default(), "it names an empty deletion set")?;
        Ok(Self { number, checksum, rows, deletions, is_pinned, bounds, columns: Vec::new() })
    }
}

fn counter(input: &mut &[u8]) -> io::Result<u64> {
    let count = input.read_u64::<LE>()?;
    require(count < COUNTER_END, "a counter is out of range").map(|()| count)
}
