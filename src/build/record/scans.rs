//! The trials of the scans by clusters. Where the true neighbours lie tells what a scan would do, so none has to run.

use libm::{expf, logf};

use super::{Draft, Question, trial};
use crate::Result;
use crate::format::Trial;
use crate::search::{ClusterEffort, Query, WATCHED_ROWS};

const PROBE_FACTORS: [f32; 10] = [1.0, 2.0, 3.0, 4.0, 5.5, 7.5, 10.0, 14.0, 20.0, 32.0];

/// The trials, and the usual ranks. Each trial is the worse of those among all rows and among a few.
pub(super) fn measure(draft: &mut Draft, questions: &[Question]) -> Result<([Trial; 10], [f32; 2])> {
    if draft.file.cluster_order().is_none() {
        return Ok(Default::default());
    }
    let (mut query, mut ranks) = (Query::default(), [Vec::new(), Vec::new()]);
    for question in questions {
        question.set(draft, &mut query)?;
        draft.read(|file| {
            let clusters = file.clusters().expect("clusters for the cluster order");
            query.measure_centres(&clusters);
            for (ranks, nearest) in ranks.iter_mut().zip(&question.nearest) {
                let rank = |row: u32| query.rank_of(*clusters.of_rows.cast().at(row as usize));
                ranks.push(nearest.rows().iter().map(|found| rank(found.row())).collect::<Vec<_>>());
            }
        })?;
    }
    let usual_ranks = ranks.each_ref().map(|ranks| usual_rank(questions, ranks));
    let trials = PROBE_FACTORS.map(|probe_factor| {
        let [all, few] = [0, 1].map(|at| {
            let effort = ClusterEffort { probe_factor, usual_rank: usual_ranks[at], ..ClusterEffort::ALL };
            let ends =
                ranks[at].iter().map(|ranks| clusters_read(effort, ranks, draft.file.metadata.clusters));
            let beyond = |(end, ranks): (usize, &Vec<usize>)| {
                ranks.iter().take(WATCHED_ROWS).filter(|&&rank| rank > end).count()
            };
            let missed: Vec<_> = ends.clone().zip(&ranks[at]).map(beyond).collect();
            trial(probe_factor, ends.sum::<usize>() as f32 / questions.len() as f32, questions, &missed)
        });
        Trial {
            misses_of_rows: all.misses_of_rows.max(few.misses_of_rows),
            misses_of_mixtures: all.misses_of_mixtures.max(few.misses_of_mixtures),
            ..all
        }
    });
    Ok((trials, usual_ranks))
}

/// The geometric mean over the rows that are queries.
fn usual_rank(questions: &[Question], ranks: &[Vec<usize>]) -> f32 {
    let of_rows = questions.iter().zip(ranks).filter(|(question, _)| !question.is_mixture);
    let logs: Vec<_> = of_rows.map(|(_, ranks)| logf(mean_rank(ranks, usize::MAX).unwrap_or(1.0))).collect();
    expf(logs.iter().sum::<f32>() / logs.len() as f32)
}

/// `ranks` are those of the clusters of the nearest rows, nearest first.
fn clusters_read(effort: ClusterEffort, ranks: &[usize], clusters: usize) -> usize {
    let mut done = effort.first_clusters();
    while let Some(end) = effort.next_end(done, mean_rank(ranks, done)).filter(|_| done < clusters) {
        done = end;
    }
    done.min(clusters)
}

/// That of the best rows in the first `done` clusters.
fn mean_rank(ranks: &[usize], done: usize) -> Option<f32> {
    let seen = ranks.iter().filter(|&&rank| rank <= done).take(WATCHED_ROWS);
    let (count, sum) = seen.fold((0, 0), |(count, sum), rank| (count + 1, sum + rank));
    (count > 0).then(|| sum as f32 / count as f32)
}
