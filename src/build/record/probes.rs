//! The trials of the scans that probe by rank. Where the true neighbours lie tells what one would do, so none has to run.

use libm::{expf, logf};

use super::ranks::Ranks;
use super::{Question, trial};
use crate::format::{Probes, Trial};
use crate::search::{ProbeEffort, WATCHED_ROWS};

const PROBE_FACTORS: [f32; 10] = [1.0, 2.0, 3.0, 4.0, 5.5, 7.5, 10.0, 14.0, 20.0, 32.0];

/// No rank is above `last`. Each trial is the worse of those among all rows and among a few.
pub(super) fn measure(questions: &[Question], ranks: &[Ranks], last: usize) -> Probes {
    let ranks = [0, 1].map(|at| ranks.iter().map(|own| &own[at][..]).collect::<Vec<_>>());
    let usual_ranks = ranks.each_ref().map(|ranks| usual_rank(questions, ranks));
    let trials = PROBE_FACTORS.map(|probe_factor| {
        let [all, few] = [0, 1].map(|at| {
            let effort = ProbeEffort { probe_factor, usual_rank: usual_ranks[at], ..ProbeEffort::ALL };
            let ends = ranks[at].iter().map(|ranks| last_probed(effort, ranks, last));
            let beyond = |(end, ranks): (usize, &&[usize])| {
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
    Probes { trials, usual_ranks }
}

/// The geometric mean over the rows that are queries.
fn usual_rank(questions: &[Question], ranks: &[&[usize]]) -> f32 {
    let of_rows = questions.iter().zip(ranks).filter(|(question, _)| !question.is_mixture);
    let logs: Vec<_> = of_rows.map(|(_, ranks)| logf(mean_rank(ranks, usize::MAX).unwrap_or(1.0))).collect();
    expf(logs.iter().sum::<f32>() / logs.len() as f32)
}

/// The rank at which a scan would stop.
fn last_probed(effort: ProbeEffort, ranks: &[usize], last: usize) -> usize {
    let mut done = effort.first_end();
    while let Some(end) = effort.next_end(done, mean_rank(ranks, done)).filter(|_| done < last) {
        done = end;
    }
    done.min(last)
}

/// That of the best rows up to the rank `done`.
fn mean_rank(ranks: &[usize], done: usize) -> Option<f32> {
    let seen = ranks.iter().filter(|&&rank| rank <= done).take(WATCHED_ROWS);
    let (count, sum) = seen.fold((0, 0), |(count, sum), rank| (count + 1, sum + rank));
    (count > 0).then(|| sum as f32 / count as f32)
}
