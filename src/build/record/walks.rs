//! The trials of the walks.

use super::{Draft, Question, trial};
use crate::Result;
use crate::build::Context;
use crate::format::{IndexFile, Trial};
use crate::kernel::Kernel;
use crate::search::{self, Admission, Query, Route, Test, WATCHED_ROWS, Walk, WalkEffort};

const BEAMS: [f32; 10] = [10.0, 14.0, 20.0, 28.0, 40.0, 56.0, 80.0, 120.0, 180.0, 280.0];
/// The first so many questions try every beam, and tell the hops. The others stop at the first that misses nothing.
const THOROUGH_QUESTIONS: usize = 48;
/// Hops between two chances to give memory back.
const HOPS_PER_STEP: usize = 8;

pub(super) fn measure(context: &Context, draft: &mut Draft, questions: &[Question]) -> Result<[Trial; 10]> {
    let most_hops = search::most_hops(draft.file.rows(), context.code_length());
    let (mut query, mut walk) = (Query::default(), Walk::default());
    let (mut missed, mut hops) = (BEAMS.map(|_| vec![0; questions.len()]), [0; BEAMS.len()]);
    for (number, question) in questions.iter().enumerate() {
        question.set(draft, &mut query)?;
        draft.read(|file| query.prepare_walk(file, every_row(file)))?;
        for (at, beam) in BEAMS.into_iter().enumerate() {
            let effort = WalkEffort::new(WATCHED_ROWS, beam, most_hops);
            missed[at][number] = misses(draft, question, &query, effort, &mut walk)?;
            if number < THOROUGH_QUESTIONS {
                hops[at] += walk.hops;
            } else if missed[at][number] == 0 {
                break;
            }
        }
        context.reporter.advance(0.0)?;
    }
    let work = hops.map(|hops| hops as f32 / THOROUGH_QUESTIONS as f32);
    Ok(std::array::from_fn(|at| trial(BEAMS[at], work[at], questions, &missed[at])))
}

/// How many of the true neighbours a walk misses. One that is cut short counts as it stands, since a search may let it
/// go on, and then trust it.
fn misses(
    draft: &mut Draft,
    question: &Question,
    query: &Query,
    effort: WalkEffort,
    walk: &mut Walk,
) -> Result<usize> {
    fn route<'a>(file: &'a IndexFile, query: &'a Query, effort: WalkEffort) -> Route<'a> {
        Route {
            kernel: Kernel::get(),
            file,
            query,
            admission: every_row(file),
            effort,
            ceiling: f32::INFINITY,
        }
    }
    draft.read(|file| walk.begin(route(file, query, effort), &question.left_out))?;
    while !draft.read(|file| walk.query(route(file, query, effort), walk.hops + HOPS_PER_STEP))? {
        if walk.hops >= effort.most_hops {
            break;
        }
    }
    let farthest =
        question.nearest[0].rows().get(WATCHED_ROWS - 1).map_or(f32::INFINITY, |row| row.distance());
    let found = walk.found(every_row(&draft.file)).rows().iter().take(WATCHED_ROWS);
    Ok(WATCHED_ROWS - found.filter(|row| row.distance() <= farthest).count())
}

fn every_row(file: &IndexFile) -> Admission<'static> {
    Admission::All { rows: file.rows(), test: Test::Live(&[]) }
}
