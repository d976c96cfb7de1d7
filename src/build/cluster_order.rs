//! Sorting the rows by their clusters, and writing the sections that are in that order.

use zerocopy::IntoBytes;

use super::Context;
use super::sorter::Sorter;
use crate::Result;
use crate::format::{BLOCK_ROWS, Kind, NULL_BUCKET, REGION_ROWS, Signs, Writer, ZONE_ROWS, ZoneGroup};

pub(super) struct ClusterOrderWriter<'a> {
    context: &'a Context<'a>,
    /// The key is the cluster, and the payload the row, its buckets and its sign bits.
    sorter: Sorter<'a>,
    columns: Vec<usize>,
    sizes: Vec<u32>,
}

/// The rows of one region of the cluster order.
struct Region {
    rows: Vec<u32>,
    /// Row after row.
    buckets: Vec<u16>,
    signs: Vec<u8>,
}

impl<'a> ClusterOrderWriter<'a> {
    pub fn new(context: &'a Context, rows: usize, clusters: usize) -> Result<Self> {
        let columns = context.schema.split_columns();
        let record_bytes = 5 + 2 * columns.len() + Signs::row_bytes(context.code_length());
        let sorter = Sorter::new(context, context.budget.working / 2, rows, (rows * record_bytes) as u64)?;
        Ok(Self { context, sorter, columns, sizes: vec![0; clusters] })
    }

    /// Takes the rows from `first` on, each with its cluster and its sign bits. Their buckets are in the file.
    pub fn push(&mut self, first: usize, clusters: &[u8], signs: &[u8], writer: &Writer) -> Result<()> {
        let mut buckets = vec![[0; 2]; self.columns.len() * clusters.len()];
        for (&column, buckets) in self.columns.iter().zip(buckets.chunks_mut(clusters.len())) {
            writer.read(Kind::Buckets.of(column), 2 * first as u64, buckets.as_flattened_mut())?;
        }
        let mut own = Vec::new();
        for (at, (&cluster, signs)) in
            clusters.iter().zip(signs.chunks(signs.len() / clusters.len())).enumerate()
        {
            own.clear();
            own.extend(buckets.iter().skip(at).step_by(clusters.len()).flatten());
            self.sorter.push(&[cluster], &[((first + at) as u32).as_bytes(), &own, signs])?;
            self.sizes[usize::from(cluster)] += 1;
        }
        Ok(())
    }

    pub fn finish(self, writer: &mut Writer) -> Result<()> {
        let Self { context, sorter, columns, mut sizes } = self;
        (1..sizes.len()).for_each(|at| sizes[at] += sizes[at - 1]);
        writer.append(Kind::ClusterEnds, &sizes)?;
        let mut region = Region { rows: Vec::new(), buckets: Vec::new(), signs: Vec::new() };
        sorter.drain(|_, payload| {
            let (row, rest) = payload.split_at(4);
            let (buckets, signs) = rest.split_at(2 * columns.len());
            region.rows.extend(row.as_chunks().0.iter().copied().map(u32::from_le_bytes));
            region.buckets.extend(buckets.as_chunks().0.iter().copied().map(u16::from_le_bytes));
            region.signs.extend_from_slice(signs);
            if region.rows.len().is_multiple_of(ZONE_ROWS) {
                region.flush_signs(context.code_length(), writer)?;
            }
            if region.rows.len() == REGION_ROWS { region.flush(&columns, writer) } else { Ok(()) }
        })?;
        region.flush_signs(context.code_length(), writer)?;
        if region.rows.is_empty() { Ok(()) } else { region.flush(&columns, writer) }
    }
}

impl Region {
    /// Those of a whole region could be many megabytes.
    fn flush_signs(&mut self, code_length: usize, writer: &mut Writer) -> Result<()> {
        let (rows, lines) =
            (self.signs.chunks(Signs::row_bytes(code_length)), Signs::lines_per_block(code_length));
        let mut blocks = vec![[0; 64]; rows.len().div_ceil(BLOCK_ROWS) * lines];
        for (at, row) in rows.enumerate() {
            Signs::put_row(row, at % BLOCK_ROWS, &mut blocks[at / BLOCK_ROWS * lines..][..lines]);
        }
        self.signs.clear();
        writer.append(Kind::ClusterSigns, &blocks)
    }

    fn flush(&mut self, columns: &[usize], writer: &mut Writer) -> Result<()> {
        for (at, &column) in columns.iter().enumerate() {
            let mut buckets: Vec<u16> = self.buckets[at..].iter().step_by(columns.len()).copied().collect();
            let mut bounds = ZoneGroup::EMPTY;
            buckets.iter().enumerate().for_each(|(place, &bucket)| bounds.widen(place / ZONE_ROWS, bucket));
            buckets.resize(buckets.len().next_multiple_of(ZONE_ROWS), NULL_BUCKET);
            writer.append(Kind::ClusterZones.of(column), &[bounds])?;
            writer.append(Kind::ClusterBuckets.of(column), &buckets)?;
        }
        self.buckets.clear();
        writer.append(Kind::ClusterOrder, self.rows.drain(..).as_slice())
    }
}
