//! The metadata section: the schema, the build's parameters, and the shape of every other section.

mod extensions;

use std::io::{self, Read};

use byteorder::{LE, ReadBytesExt};
use zerocopy::{FromBytes, Immutable, IntoBytes, KnownLayout};

use super::sketch::{Chunk, Sketches};
use super::{BLOCK_ROWS, ColumnShape, Line, Quantizer, Signs, Vectors};
use super::{Kind, LevelShape, MAX_FENCES, Node, REGION_ROWS, Section, ZONE_ROWS, ZoneGroup};
use crate::{ColumnType, Metric, Schema, Store, TimeUnit, limits};

/// A metric's number is its place here.
const METRICS: [Metric; 3] = [Metric::L2, Metric::Cosine, Metric::Dot];
/// A column type's number is its place here.
const TYPES: [ColumnType; 12] = [
    ColumnType::Int,
    ColumnType::Float32,
    ColumnType::Float64,
    ColumnType::Bool,
    ColumnType::Date,
    ColumnType::Timestamp(TimeUnit::Second),
    ColumnType::Timestamp(TimeUnit::Millisecond),
    ColumnType::Timestamp(TimeUnit::Microsecond),
    ColumnType::Timestamp(TimeUnit::Nanosecond),
    ColumnType::Text,
    ColumnType::TextList,
    ColumnType::IntList,
];
/// Stands for the id column where ids are positions.
const NO_ID: u32 = u32::MAX;

/// The options that shaped a build.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Parameters {
    pub tuning: Tuning,
    pub store: Store,
}

/// The options of the tree and the graphs. A search needs none of them; they let the build be repeated.
#[derive(Clone, Copy, Debug, FromBytes, IntoBytes, Immutable, KnownLayout)]
#[repr(C)]
pub(crate) struct Tuning {
    pub degree: u32,
    pub ef_build: u32,
    pub leaf_size: u32,
    pub all_levels: u32,
    pub balance: f64,
    pub seed: u64,
}

#[derive(Clone, Debug)]
pub(crate) struct Metadata {
    pub rows: usize,
    pub nodes: usize,
    pub parameters: Parameters,
    pub schema: Schema,
    /// The number of fences of each stored column.
    pub fences: Vec<u32>,
    /// Of each stored column.
    pub shapes: Vec<ColumnShape>,
    /// From the root down.
    pub levels: Vec<LevelShape>,
    /// 0 if the rows have no clusters, and so no sketches.
    pub clusters: usize,
}

impl Metadata {
    /// Under `dot` a long row in a far cluster can win, so no search could leave clusters out.
    pub fn has_cluster_order(&self) -> bool {
        self.clusters > 0 && self.schema.metric() != Metric::Dot
    }

    pub fn encode(&self) -> Vec<u8> {
        let (schema, split) = (&self.schema, self.schema.split_columns());
        let id = schema.id_column().unwrap_or(NO_ID as usize);
        let mut bytes = self.parameters.tuning.as_bytes().to_vec();
        let mut put = |numbers: &[usize], text: &str| {
            bytes
                .extend(numbers.iter().flat_map(|&number| (number as u32).to_le_bytes()).chain(text.bytes()));
        };
        put(&[self.rows, self.nodes, schema.dimensions(), place(&METRICS, schema.metric())], "");
        put(&[schema.columns().len(), id, split.len(), self.levels.len()], "");
        for column in schema.columns() {
            put(&[place(&TYPES, column.kind), column.name.len()], &column.name);
        }
        put(&split, "");
        self.fences.iter().for_each(|&count| put(&[count as usize], ""));
        self.levels.iter().for_each(|level| put(&[level.depth, level.slots, level.width], ""));
        bytes.extend(extensions::encode(self));
        bytes
    }

    pub fn decode(mut bytes: &[u8]) -> io::Result<Self> {
        let input = &mut bytes;
        let parameters = Parameters { tuning: Tuning::read_from_io(&mut *input)?, store: Store::F32 };
        let rows = number(input, "the row count", limits::ROWS as usize)?;
        let nodes = number(input, "the node count", (2 * rows).max(1))?;
        let dimensions = number(input, "the dimension", limits::DIMENSIONS)?;
        let metric = METRICS[number(input, "the metric", METRICS.len() - 1)?];
        let columns = number(input, "the column count", limits::COLUMNS)?;
        let id = input.read_u32::<LE>()?;
        let split_count = number(input, "the count of split columns", limits::SPLIT_COLUMNS)?;
        let level_count = number(input, "the level count", LevelShape::MAX_DEPTH + 1)?;

        let mut schema = Schema::new(dimensions).with_metric(metric);
        for _ in 0..columns {
            let kind = TYPES[number(input, "a column's type", TYPES.len() - 1)?];
            let mut name = vec![0; number(input, "a name's length", limits::NAME_BYTES)?];
            input.read_exact(&mut name)?;
            schema = schema.with_column(String::from_utf8(name).map_err(io::Error::other)?, kind);
        }
        let name_of = |column: u32| match schema.columns().get(column as usize) {
            Some(column) => Ok(column.name.clone()),
            None => Err(io::Error::other(format!("there is no column {column}"))),
        };
        let split: Vec<_> =
            (0..split_count).map(|_| name_of(input.read_u32::<LE>()?)).collect::<Result<_, _>>()?;
        if id != NO_ID {
            let name = name_of(id)?;
            schema = schema.with_id(name);
        }
        let schema = schema.with_split_on(split);
        schema.validate().map_err(io::Error::other)?;

        let fences = (0..schema.stored_types().len())
            .map(|_| Ok(number(input, "a fence count", MAX_FENCES)? as u32))
            .collect::<io::Result<_>>()?;
        let levels: Vec<_> = (0..level_count).map(|_| level_shape(input)).collect::<Result<_, _>>()?;
        if nodes == 0 || !levels.is_sorted_by(|a, b| a.depth < b.depth) {
            return Err(io::Error::other("it has no root, or levels out of order"));
        }
        let shapes = vec![ColumnShape::PLAIN; schema.stored_types().len()];
        let mut metadata = Self { rows, nodes, parameters, schema, fences, shapes, levels, clusters: 0 };
        extensions::decode(input, &mut metadata).map(|()| metadata)
    }

    /// Every section of a file with this metadata, in order, with its bytes. Those of text and of
    /// postings are not implied.
    pub fn sections(&self) -> Vec<(Section, Option<u64>)> {
        let (rows, dimensions) = (self.rows, self.schema.dimensions());
        let code_length = Quantizer::code_length(dimensions);
        let array = |count: usize, item: usize| Some(count as u64 * item as u64);
        let mut sections = vec![
            (Kind::Metadata.into(), None),
            (Kind::Quantizer.into(), array(2 + dimensions + Quantizer::flip_words(dimensions), 4)),
            (Kind::Tree.into(), array(self.nodes, size_of::<Node>())),
            (Kind::IdOrder.into(), array(rows, 4)),
            (Kind::InputOrder.into(), array(rows, 4)),
            (Kind::Signs.into(), array(rows.div_ceil(BLOCK_ROWS), 64 * Signs::lines_per_block(code_length))),
            (Kind::Codes.into(), array(rows, code_length)),
            (Kind::Record.into(), None),
            (Kind::Copies.into(), None),
            (Kind::Axes.into(), None),
            (Kind::Outlines.into(), None),
        ];
        let store = self.parameters.store;
        if store != Store::Codes {
            sections.push((Kind::Vectors.into(), array(rows, Vectors::row_bytes(store, dimensions))));
        }
        if Vectors::has_lengths(store, self.schema.metric()) {
            sections.push((Kind::Lengths.into(), array(rows, 4)));
        }
        if self.schema.has_words() {
            sections
                .extend([(Kind::WordTotal.into(), array(1, 8)), (Kind::WordCounts.into(), array(rows, 2))]);
            let others = [
                Kind::WordHeads,
                Kind::WordHeadText,
                Kind::VocabularyEnds,
                Kind::Vocabulary,
                Kind::WordPostings,
            ];
            sections.extend(others.map(|kind| (kind.into(), None)));
        }
        if self.clusters > 0 {
            sections.extend([
                (Kind::Centres.into(), array(self.clusters, code_length)),
                (Kind::Clusters.into(), array(rows, 1)),
                (
                    Kind::Sketches.into(),
                    array(rows, size_of::<Chunk>() * Sketches::chunks_per_row(code_length)),
                ),
            ]);
        }
        if self.has_cluster_order() {
            let block_bytes = size_of::<Line>() * Signs::lines_per_block(code_length);
            sections.extend([
                (Kind::ClusterEnds.into(), array(self.clusters, 4)),
                (Kind::ClusterOrder.into(), array(rows, 4)),
                (Kind::ClusterSigns.into(), array(rows.div_ceil(BLOCK_ROWS), block_bytes)),
            ]);
        }
        for (column, (kind, &fences)) in self.schema.stored_types().into_iter().zip(&self.fences).enumerate()
        {
            let ColumnShape { packing, entries } = self.shapes[column];
            sections.extend((entries > 0).then(|| (Kind::Dictionary.of(column), array(entries, 8))));
            sections.extend([
                (Kind::Fences.of(column), array(fences as usize, 8)),
                (Kind::Regions.of(column), array(rows.div_ceil(64 * REGION_ROWS), size_of::<ZoneGroup>())),
                (Kind::Zones.of(column), array(rows.div_ceil(REGION_ROWS), size_of::<ZoneGroup>())),
                (Kind::Buckets.of(column), array(rows.next_multiple_of(ZONE_ROWS), 2)),
                (Kind::Values.of(column), array(rows, packing.width)),
            ]);
            if kind.is_list() {
                sections.extend(
                    [Kind::Items, Kind::PostingEnds, Kind::Postings].map(|kind| (kind.of(column), None)),
                );
                sections.extend((kind == ColumnType::TextList).then_some((Kind::ItemText.of(column), None)));
            }
            if kind.is_bytes() {
                sections.extend([(Kind::FenceText.of(column), None), (Kind::Text.of(column), None)]);
            }
        }
        sections.extend(
            self.levels.iter().map(|level| (Kind::Graph.of(level.depth), array(rows, level.row_bytes()))),
        );
        sections.sort_unstable();
        sections
    }
}

fn place<T: PartialEq>(list: &[T], item: T) -> usize {
    list.iter().take_while(|&listed| *listed != item).count()
}

fn number(input: &mut &[u8], what: &str, most: usize) -> io::Result<usize> {
    match input.read_u32::<LE>()? as usize {
        number if number <= most => Ok(number),
        number => Err(io::Error::other(format!("{what} is {number}, and may be at most {most}"))),
    }
}

fn level_shape(input: &mut &[u8]) -> io::Result<LevelShape> {
    let depth = number(input, "a level's depth", LevelShape::MAX_DEPTH)?;
    let (slots, width) =
        (number(input, "a level's degree", limits::DEGREE)?, number(input, "a slot's width", 4)?);
    if slots == 0 || width == 0 {
        return Err(io::Error::other("a level has no slots"));
    }
    Ok(LevelShape { depth, slots, width })
}
