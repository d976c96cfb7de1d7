//! Where the clusters and the outlines rank the true neighbours of each question.

use rayon::prelude::*;

use super::{Draft, Question};
use crate::Result;
use crate::build::Context;
use crate::format::{BLOCK_ROWS, Kind, Line, Record, Signs, Writer};
use crate::kernel::{Block, Kernel, SignTable};
use crate::search::{MOST_OUTLINES, Query};

/// Blocks that are ranked at a time. They stay in a core's cache for all the questions.
const BATCH_BLOCKS: usize = 512;

/// For one question, the ranks of its nearest rows, nearest first: among all rows, and among a few. The best is 1.
pub(super) type Ranks = [Vec<usize>; 2];

/// Those of the rows' clusters. The file has some.
pub(super) fn by_clusters(draft: &mut Draft, questions: &[Question]) -> Result<Vec<Ranks>> {
    let mut query = Query::default();
    let ranks = |question: &Question| {
        question.set(draft, &mut query)?;
        draft.read(|file| {
            let clusters = file.clusters().expect("clusters for the cluster order");
            query.measure_centres(&clusters);
            let rank = |row: u32| query.rank_of(*clusters.of_rows.cast().at(row as usize));
            question
                .nearest
                .each_ref()
                .map(|nearest| nearest.rows().iter().map(|own| rank(own.row())).collect())
        })
    };
    questions.iter().map(ranks).collect()
}

/// One question's count of the outlines that are no worse than those of its nearest rows.
struct Tally {
    table: SignTable,
    estimates: [Vec<f32>; 2],
    ranks: Ranks,
}

/// One pass over the outlines, which have `axes` bits, serves all questions.
pub(super) fn by_outlines(
    context: &Context,
    draft: &mut Draft,
    questions: &[Question],
    axes: usize,
    writer: &Writer,
) -> Result<Vec<Ranks>> {
    let mut query = Query::default();
    let start = |question: &Question| {
        question.set(draft, &mut query)?;
        draft.read(|file| {
            let outlines = file.outlines().expect("the outlines that were written");
            query.set_outlines(outlines);
            let estimates = question.nearest.each_ref().map(|nearest| {
                let (blocks, mut found) =
                    (nearest.rows().iter().map(|own| Block::of_row(own.row())), Vec::new());
                let blocks: Vec<_> = blocks.collect();
                Kernel::get().scan_signs(&query.outlines, outlines.signs, &blocks, f32::INFINITY, &mut found);
                found.iter().map(|own| own.distance()).collect::<Vec<_>>()
            });
            let ranks = estimates.each_ref().map(|estimates| vec![0; estimates.len()]);
            Tally { table: query.outlines.clone(), estimates, ranks }
        })
    };
    let mut tallies: Vec<_> = questions.iter().map(start).collect::<Result<_>>()?;

    let (rows, per_block, mut lines) = (draft.file.rows(), Signs::lines_per_block(axes), Vec::<Line>::new());
    for first in (0..rows).step_by(BATCH_BLOCKS * BLOCK_ROWS) {
        let count = (BATCH_BLOCKS * BLOCK_ROWS).min(rows - first);
        let few = (0..count as u32).step_by(Record::ROWS_PER_FEW).map(Block::of_row);
        let blocks: [Vec<_>; 2] = [Block::covering(0..count).collect(), few.collect()];
        lines.resize(blocks[0].len() * per_block, [0; 64]);
        let offset = first / BLOCK_ROWS * per_block * size_of::<Line>();
        writer.read(Kind::Outlines, offset as u64, lines.as_flattened_mut())?;
        let signs = Signs::new(lines[..].into(), axes);
        context.pool.install(|| tallies.par_iter_mut().for_each(|tally| tally.add(signs, &blocks)));
        context.reporter.advance(0.0)?;
    }
    Ok(tallies.into_iter().map(|tally| tally.ranks).collect())
}

impl Tally {
    fn add(&mut self, signs: Signs, blocks: &[Vec<Block>; 2]) {
        for ((ranks, estimates), blocks) in self.ranks.iter_mut().zip(&self.estimates).zip(blocks) {
            let open = ranks.iter().zip(estimates).filter(|&(&rank, _)| rank < MOST_OUTLINES);
            let (limit, mut found) =
                (open.map(|(_, &own)| own).fold(f32::NEG_INFINITY, f32::max), Vec::new());
            Kernel::get().scan_signs(&self.table, signs, blocks, limit, &mut found);
            let found: Vec<_> = found.iter().map(|row| row.distance()).collect();
            for (rank, &own) in ranks.iter_mut().zip(estimates) {
                let better: u32 = found.iter().map(|&other| u32::from(other <= own)).sum();
                *rank = MOST_OUTLINES.min(*rank + better as usize);
            }
        }
    }
}
