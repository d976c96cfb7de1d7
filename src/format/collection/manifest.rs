//! The manifest: the one file that says what a collection consists of.

use std::collections::HashSet;
use std::io;

use byteorder::{LE, ReadBytesExt};

use super::bounds::Bounds;
use super::frame::{Frame, put_bytes, require, take_bytes, take_flag};
use crate::format::{Metadata, Parameters};
use crate::{ColumnType, Result, Schema, limits};

const FRAME: Frame = Frame { name: "manifest", magic: *b"\x89KHM\r\n\x1a\n" };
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
        Self { generation: 0, next_segment: 0, next_position: 0, schema, parameters, entries: Vec::new() }
    }

    pub fn encode(&self) -> Vec<u8> {
        let mut body =
            [self.generation, self.next_segment, self.next_position].map(u64::to_le_bytes).concat();
        let without_rows = Metadata {
            rows: 0,
            nodes: 1,
            parameters: self.parameters,
            schema: self.schema.clone(),
            fences: vec![0; self.schema.stored_types().len()],
            levels: Vec::new(),
        };
        put_bytes(&without_rows.encode(), &mut body);
        body.extend((self.entries.len() as u32).to_le_bytes());
        self.entries.iter().for_each(|entry| entry.encode(&mut body));
        FRAME.wrap(&body)
    }

    pub fn decode(file: &[u8]) -> Result<Self> {
        FRAME.parse(file, |input| {
            let (generation, next_segment, next_position) =
                (counter(input)?, counter(input)?, counter(input)?);
            let Metadata { rows, schema, parameters, fences, levels, .. } =
                Metadata::decode(take_bytes(input)?)?;
            let is_empty = rows == 0 && levels.is_empty() && fences.iter().all(|&count| count == 0);
            require(is_empty, "its schema comes with rows, fences or levels")?;

            let (types, mut entries, mut numbers) = (schema.stored_types(), Vec::new(), HashSet::new());
            for _ in 0..input.read_u32::<LE>()? {
                let entry = Entry::decode(input, &types)?;
                require(numbers.insert(entry.number), "it lists a segment twice")?;
                let is_past = entry.number < next_segment && entry.deletions.generation <= generation;
                require(is_past, "it names a file of a later commit")?;
                entries.push(entry);
            }
            Ok(Self { generation, next_segment, next_position, schema, parameters, entries })
        })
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
        Ok(Self { number, checksum, rows, deletions, is_pinned, bounds })
    }
}

fn counter(input: &mut &[u8]) -> io::Result<u64> {
    let count = input.read_u64::<LE>()?;
    require(count < COUNTER_END, "a counter is out of range").map(|()| count)
}
