//! The queries of the trials, with their true answers by the codes.

use rayon::prelude::*;

use super::Draft;
use crate::build::Context;
use crate::format::{Codes, Kind, Line, Record, Writer};
use crate::graph::Beam;
use crate::kernel::{Kernel, Probe};
use crate::schema::vector;
use crate::search::{Effort, Query, WATCHED_ROWS};
use crate::util::{Random, squared_length};
use crate::{Metric, Result};

const ROWS: usize = 400;
const MIXTURES: usize = 200;
const ROWS_PER_MIXTURE: usize = 3;
/// A scan that has not reached the nearest rows watches farther ones, so this many are kept.
const KEPT_ROWS: usize = 4 * WATCHED_ROWS;
/// Bytes of codes that are measured at a time. They stay in a core's cache for all the queries.
const BATCH_BYTES: usize = 256 << 10;
/// A row with more copies than this keeps the rest of them.
const MOST_LEFT_OUT: usize = 256;

pub(super) struct Question {
    pub is_mixture: bool,
    /// The rows that it is made of, and their copies. A user's query is in no graph, so the trials act as if these were not.
    pub left_out: Vec<u32>,
    parts: Vec<u32>,
    /// Among all rows, and among a few.
    pub nearest: [Beam; 2],
}

impl Question {
    /// Makes `query` stand for it. The vector is not kept, since that would take much of a small budget.
    pub fn set(&self, draft: &mut Draft, query: &mut Query) -> Result<()> {
        draft.read(|file| {
            let (vectors, metric) = (file.vectors(), file.metadata.schema.metric());
            let (mut mixed, mut decoded) = (vec![0.0; file.metadata.schema.dimensions()], Vec::new());
            for (at, &row) in self.parts.iter().enumerate() {
                let part = Kernel::get().measured_vector(&vectors, row, &mut decoded);
                let weight = match metric {
                    // A mean would only lead to the longest rows. A difference of directions leads elsewhere.
                    Metric::Dot => {
                        [1.0, -0.5, -0.5][at] / squared_length(part).sqrt().max(f32::MIN_POSITIVE.into())
                    }
                    _ => vector::factor(metric, part),
                };
                let weight = weight / self.parts.len() as f64;
                mixed
                    .iter_mut()
                    .zip(part)
                    .for_each(|(sum, &value)| *sum += (weight * f64::from(value)) as f32);
            }
            query.set(file, &mixed, squared_length(&mixed), Effort::DEFAULT);
        })
    }
}

pub(super) fn draw(context: &Context, draft: &mut Draft, writer: &Writer) -> Result<Vec<Question>> {
    let (rows, mut random) = (draft.file.rows(), Random::new(context.options.seed));
    let (mut query, mut questions) = (Query::default(), Vec::new());
    for number in 0..ROWS + MIXTURES {
        let count = if number < ROWS { 1 } else { ROWS_PER_MIXTURE };
        let parts: Vec<_> = (0..count).map(|_| (random.next() % rows as u64) as u32).collect();
        let mut left_out = draft.read(|file| {
            let ring = |&row: &u32| {
                let next = move |&copy: &u32| file.copies().next(copy).filter(|&next| next != row);
                std::iter::successors(Some(row), next).take(MOST_LEFT_OUT)
            };
            parts.iter().flat_map(ring).collect::<Vec<_>>()
        })?;
        left_out.sort_unstable();
        let mut question = Question { is_mixture: count > 1, left_out, parts, nearest: Default::default() };
        question.nearest.iter_mut().for_each(|nearest| nearest.reset(KEPT_ROWS));
        question.set(draft, &mut query)?;
        questions.push((question, query.probe.clone()));
    }
    answer(context, &mut questions, rows, writer)?;
    Ok(questions.into_iter().map(|(question, _)| question).collect())
}

/// One pass over the codes serves all questions.
fn answer(
    context: &Context,
    questions: &mut [(Question, Probe)],
    rows: usize,
    writer: &Writer,
) -> Result<()> {
    let code_length = context.code_length();
    let (batch, mut codes) = (BATCH_BYTES.div_ceil(code_length), Vec::<Line>::new());
    for first in (0..rows).step_by(batch) {
        let numbers: Vec<u32> = (first as u32..rows.min(first + batch) as u32).collect();
        let places: Vec<u32> = (0..numbers.len() as u32).collect();
        codes.resize(numbers.len() * code_length / 64, [0; 64]);
        writer.read(Kind::Codes, (first * code_length) as u64, codes.as_flattened_mut())?;
        let measure = |estimates: &mut Vec<_>, (question, probe): &mut (Question, Probe)| {
            Kernel::get().estimate(probe, Codes::new(&codes[..], code_length), &places, &[], estimates);
            let Question { left_out, nearest: [among_all, among_few], .. } = question;
            let own = |row: &u32| row.checked_sub(first as u32).map(|place| place as usize);
            for place in left_out.iter().filter_map(own).filter(|&place| place < numbers.len()) {
                estimates[place].distance = f32::INFINITY;
            }
            among_all.offer(&numbers, estimates);
            for place in
                (0..numbers.len()).filter(|place| (first + place).is_multiple_of(Record::ROWS_PER_FEW))
            {
                among_few.offer(&numbers[place..=place], &estimates[place..=place]);
            }
        };
        context.pool.install(|| questions.par_iter_mut().for_each_init(Vec::new, measure));
        context.reporter.advance(0.0)?;
    }
    Ok(())
}
