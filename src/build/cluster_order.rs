//! Sorting the rows by their clusters, and writing the sections that are in that order.

use super::Context;
use super::sorter::{Sorter, take_u32};
use crate::Result;
use crate::format::{BLOCK_ROWS, Kind, Signs, Writer};

/// Bytes of sign bits between writes.
const BATCH_BYTES: usize = 256 << 10;

pub(super) struct ClusterOrderWriter<'a> {
    code_length: usize,
    /// The key is the cluster, and the payload the row and its sign bits.
    sorter: Sorter<'a>,
    sizes: Vec<u32>,
}

impl<'a> ClusterOrderWriter<'a> {
    pub fn new(context: &'a Context, rows: usize, clusters: usize) -> Result<Self> {
        let record_bytes = 5 + Signs::row_bytes(context.code_length());
        let sorter = Sorter::new(context, context.budget.working / 2, rows, (rows * record_bytes) as u64)?;
        Ok(Self { code_length: context.code_length(), sorter, sizes: vec![0; clusters] })
    }

    /// Takes the rows from `first` on, each with its cluster and its sign bits.
    pub fn push(&mut self, first: usize, clusters: &[u8], signs: &[u8]) -> Result<()> {
        let each = clusters.iter().zip(signs.chunks(Signs::row_bytes(self.code_length)));
        for ((&cluster, signs), row) in each.zip(first as u32..) {
            self.sorter.push(&[cluster], &[&row.to_be_bytes(), signs])?;
            self.sizes[usize::from(cluster)] += 1;
        }
        Ok(())
    }

    pub fn finish(self, writer: &mut Writer) -> Result<()> {
        let Self { code_length, sorter, mut sizes } = self;
        (1..sizes.len()).for_each(|at| sizes[at] += sizes[at - 1]);
        writer.append(Kind::ClusterEnds, &sizes)?;
        let (lines, mut rows, mut blocks) = (Signs::lines_per_block(code_length), Vec::new(), Vec::new());
        sorter.drain(|_, mut payload| {
            let (block, lane) = (rows.len() / BLOCK_ROWS, rows.len() % BLOCK_ROWS);
            rows.push(take_u32(&mut payload));
            blocks.resize((block + 1) * lines, [0; 64]);
            Signs::put_row(payload, lane, &mut blocks[block * lines..]);
            if lane + 1 == BLOCK_ROWS && size_of_val(&blocks[..]) >= BATCH_BYTES {
                writer.append(Kind::ClusterSigns, blocks.drain(..).as_slice())?;
                writer.append(Kind::ClusterOrder, rows.drain(..).as_slice())?;
            }
            Ok(())
        })?;
        writer.append(Kind::ClusterSigns, &blocks)?;
        writer.append(Kind::ClusterOrder, &rows)
    }
}
