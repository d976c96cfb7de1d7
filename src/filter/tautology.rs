//! Tells whether a predicate passes every row whatever the data, by looking for a row that would fail it.

use super::Pattern;
use super::globe::Circle;
use super::predicate::{Item, Predicate, Values};
use crate::Schema;

/// The search can take exponential time. A filter that needs more steps than this is no slip of a form or a variable.
const MOST_STEPS: usize = 4_096;
/// Keeps the recursion within any thread's stack.
const MOST_FACTS: usize = 256;

impl Predicate {
    pub fn is_tautology(&self, schema: &Schema) -> bool {
        Search { root: self, schema, facts: Vec::new(), steps: 0 }.always_passes()
    }
}

/// What has to be known of a row to decide one condition.
#[derive(Clone, Copy, PartialEq)]
enum Question<'a> {
    Value { column: usize },
    Holds { column: usize, item: &'a Item },
    Fits { column: usize, pattern: &'a Pattern },
    Inside { columns: [usize; 2], circle: &'a Circle },
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Answer<'a> {
    Null,
    Key(i64),
    Text(&'a [u8]),
    Truth(bool),
}

struct Search<'a> {
    root: &'a Predicate,
    schema: &'a Schema,
    /// What is assumed of the row so far.
    facts: Vec<(Question<'a>, Answer<'a>)>,
    steps: usize,
}

impl<'a> Search<'a> {
    /// Whether every row with the assumed facts passes.
    fn always_passes(&mut self) -> bool {
        self.steps += 1;
        match self.decide(self.root) {
            Ok(passes) => passes,
            Err(_) if self.steps > MOST_STEPS || self.facts.len() == MOST_FACTS => false,
            Err(question) => self.answers(question).into_iter().all(|answer| {
                self.facts.push((question, answer));
                let passes = self.always_passes();
                self.facts.pop();
                passes
            }),
        }
    }

    /// Whether the row passes, or else a question on which that depends.
    fn decide(&self, predicate: &'a Predicate) -> Result<bool, Question<'a>> {
        let ask =
            |question| self.facts.iter().find(|fact| fact.0 == question).map(|fact| fact.1).ok_or(question);
        match predicate {
            Predicate::All(parts) | Predicate::Any(parts) => {
                let settling = matches!(predicate, Predicate::Any(_));
                let mut outcome = Ok(!settling);
                for part in parts {
                    match self.decide(part) {
                        Ok(passes) if passes == settling => return Ok(settling),
                        other => outcome = outcome.and(other),
                    }
                }
                outcome
            }
            Predicate::Test(test) => {
                Ok(match (ask(Question::Value { column: test.column })?, &test.values) {
                    (Answer::Key(key), Values::Keys(set)) => set.contains(&key),
                    (Answer::Text(text), Values::Text(set)) => set.contains(text),
                    _ => test.nulls,
                })
            }
            Predicate::Contains(test) => {
                for item in &test.items {
                    if ask(Question::Holds { column: test.column, item })? != Answer::Truth(test.needs_all) {
                        return Ok(test.needs_all == test.negated);
                    }
                }
                Ok(test.needs_all != test.negated)
            }
            Predicate::Near(test) => {
                Ok(ask(Question::Inside { columns: test.columns, circle: &test.circle })?
                    != Answer::Truth(test.negated))
            }
            Predicate::Like(test) => {
                let fits = Question::Fits { column: test.column, pattern: &test.pattern };
                Ok(ask(Question::Value { column: test.column })? != Answer::Null
                    && ask(fits)? != Answer::Truth(test.negated))
            }
        }
    }

    /// One answer for each group of answers that the predicate cannot tell apart.
    fn answers(&self, question: Question<'a>) -> Vec<Answer<'a>> {
        let Question::Value { column } = question else {
            return vec![Answer::Truth(false), Answer::Truth(true)];
        };
        let least = match self.schema.columns().get(column) {
            Some(column) if column.kind.is_bytes() => Answer::Text(&[]),
            Some(_) => Answer::Key(i64::MIN),
            // The ids are positions.
            None => Answer::Key(0),
        };
        let mut answers = vec![least];
        collect_edges(self.root, column, &mut answers);
        answers.retain(|&answer| answer >= least);
        answers.extend((column != self.schema.stored_id()).then_some(Answer::Null));
        answers.sort_unstable();
        answers.dedup();
        answers
    }
}

fn collect_edges<'a>(predicate: &'a Predicate, column: usize, edges: &mut Vec<Answer<'a>>) {
    match predicate {
        Predicate::All(parts) | Predicate::Any(parts) => {
            parts.iter().for_each(|part| collect_edges(part, column, edges));
        }
        Predicate::Test(test) if test.column == column => match &test.values {
            Values::Keys(set) => edges.extend(set.edges.iter().map(|&key| Answer::Key(key))),
            // No byte of UTF-8 is 0xff, so no text starts with it.
            Values::Text(set) => edges.extend(
                set.edges.iter().filter(|text| !text.starts_with(&[0xff])).map(|text| Answer::Text(text)),
            ),
        },
        _ => {}
    }
}
