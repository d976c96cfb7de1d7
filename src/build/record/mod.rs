//! Measuring a file before it is finished: searches for its own rows, and for mixtures of them, against the true answers.

mod probes;
mod questions;
mod ranks;
mod walks;

use super::Context;
use crate::Result;
use crate::format::{IndexFile, Kind, Record, Trial, Writer};
use crate::search::{MOST_OUTLINES, WATCHED_ROWS, remoteness};
use questions::Question;

/// A smaller file is scanned whole as quickly as it is walked, so it needs no record.
const FEWEST_ROWS: usize = 16_384;

pub(super) fn is_needed(rows: usize) -> bool {
    rows >= FEWEST_ROWS
}

/// All other sections have been written.
pub(super) fn write(context: &Context, writer: &mut Writer) -> Result<()> {
    let mut draft = Draft { file: writer.draft()?, memory: context.budget.working / 2 };
    let questions = questions::draw(context, &mut draft, writer)?;
    let (mut clusters, mut outlines) = Default::default();
    if draft.file.cluster_order().is_some() {
        let ranks = ranks::by_clusters(&mut draft, &questions)?;
        clusters = probes::measure(&questions, &ranks, draft.file.metadata.clusters);
    }
    if let Some(axes) = draft.file.outlines().map(|outlines| outlines.count) {
        let ranks = ranks::by_outlines(context, &mut draft, &questions, axes, writer)?;
        outlines = probes::measure(&questions, &ranks, MOST_OUTLINES);
    }
    let walks = walks::measure(context, &mut draft, &questions)?;
    let far_distances = far_distances(&mut draft, &questions)?;
    writer.append(Kind::Record, &[Record { walks, clusters, outlines, far_distances }])
}

fn far_distances(draft: &mut Draft, questions: &[Question]) -> Result<[f32; 2]> {
    let mut distances = [Vec::new(), Vec::new()];
    for question in questions.iter().filter(|question| !question.is_mixture) {
        for (distances, nearest) in distances.iter_mut().zip(&question.nearest) {
            let tenth = nearest.rows().get(WATCHED_ROWS - 1);
            distances.extend(draft.read(|file| tenth.map(|&tenth| remoteness(file, tenth)))?);
        }
    }
    Ok(distances.map(|mut distances| {
        distances.sort_unstable_by(f32::total_cmp);
        distances.get(distances.len() * 19 / 20).map_or(1.0, |far| far.max(f32::MIN_POSITIVE))
    }))
}

/// The unfinished file, read within the memory budget.
struct Draft {
    file: IndexFile,
    memory: usize,
}

impl Draft {
    /// One step of reading. It first makes room.
    fn read<T>(&mut self, step: impl FnOnce(&IndexFile) -> T) -> Result<T> {
        self.file.shrink_to(self.memory)?;
        self.file.read(|| step(&self.file))
    }
}

/// The outcome of one effort, from how many true neighbours each question has missed.
fn trial(effort: f32, work: f32, questions: &[Question], missed: &[usize]) -> Trial {
    let misses = |of_mixtures: bool| {
        let own = questions.iter().zip(missed).filter(|(question, _)| question.is_mixture == of_mixtures);
        let (count, sum, squares) = own.fold((0, 0, 0), |(count, sum, squares), (_, missed)| {
            (count + 1, sum + missed, squares + missed * missed)
        });
        // Other queries may fare worse, so this adds about one standard error. It is never 0, which no sample can show.
        let error = (squares as f32 - (sum * sum) as f32 / count as f32).max(0.0).sqrt().max(3.0);
        (sum as f32 + error) / (count * WATCHED_ROWS) as f32
    };
    Trial { effort, misses_of_rows: misses(false), misses_of_mixtures: misses(true), work }
}
