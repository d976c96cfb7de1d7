//! Collects the parts of one `and` or `or` into the simplest predicate: flat, without constants, and with
//! one test per column.

use super::predicate::{Contains, Predicate, Test, Values};
use super::syntax::Join;

/// How many conditions on lists are searched for one to join. Searching them all would take quadratic time.
const RECENT_PARTS: usize = 16;

pub(super) struct Junction {
    join: Join,
    tests: Vec<Test>,
    contains: Vec<Contains>,
    /// Junctions of the other kind, then patterns and circles, which are the slowest to test.
    nested: Vec<Predicate>,
    /// Whether a constant has settled the answer: a false in an `and`, or a true in an `or`.
    settled: bool,
}

impl Junction {
    pub fn new(join: Join) -> Self {
        Self { join, tests: Vec::new(), contains: Vec::new(), nested: Vec::new(), settled: false }
    }

    pub fn join(&self) -> Join {
        self.join
    }

    pub fn add(&mut self, part: Predicate) {
        match (self.join, part) {
            (_, Predicate::Test(test)) => self.tests.push(test),
            (_, Predicate::Contains(contains)) => self.add_contains(contains),
            (Join::All, Predicate::All(parts)) | (Join::Any, Predicate::Any(parts)) => {
                parts.into_iter().for_each(|part| self.add(part));
            }
            (_, Predicate::All(parts) | Predicate::Any(parts)) if parts.is_empty() => self.settled = true,
            (_, other) => self.nested.push(other),
        }
    }

    /// `contains a or contains b` becomes `contains any (a, b)`, and so on, which one look-up in a file answers.
    fn add_contains(&mut self, mut new: Contains) {
        let needs_all = (self.join == Join::All) != new.negated;
        let can_join = |part: &Contains| part.items.len() == 1 || part.needs_all == needs_all;
        let mut recent = self.contains.iter_mut().rev().take(RECENT_PARTS);
        match recent.find(|old| (old.column, old.negated) == (new.column, new.negated) && can_join(old)) {
            Some(old) if can_join(&new) => {
                old.items.append(&mut new.items);
                old.needs_all = needs_all;
            }
            _ => self.contains.push(new),
        }
    }

    pub fn finish(mut self) -> Predicate {
        let settling = self.join == Join::Any;
        self.tests.sort_by_key(|test| test.column);
        let mut parts = Vec::new();
        let mut tests = self.tests.into_iter();
        while let Some(column) = tests.as_slice().first().map(|test| test.column) {
            let count = tests.as_slice().partition_point(|test| test.column == column);
            let Some(test) = merge(&mut tests, count, self.join) else { break };
            match test.as_constant() {
                Some(truth) => self.settled |= truth == settling,
                None => parts.push(Predicate::Test(test)),
            }
        }
        for mut contains in self.contains {
            contains.items.sort_unstable();
            contains.items.dedup();
            parts.push(Predicate::Contains(contains));
        }
        self.nested.sort_by_key(|part| matches!(part, Predicate::Like(_) | Predicate::Near(_)));
        parts.append(&mut self.nested);
        match self.join {
            _ if self.settled => Predicate::constant(settling),
            _ if parts.len() == 1 => parts.swap_remove(0),
            Join::All => Predicate::All(parts),
            Join::Any => Predicate::Any(parts),
        }
    }
}

/// Merges the next `count` tests, all of one column. Halving keeps a chain of n tests at n log n.
fn merge(tests: &mut impl Iterator<Item = Test>, count: usize, join: Join) -> Option<Test> {
    if count == 1 {
        return tests.next();
    }
    let (left, right) = (merge(tests, count / 2, join)?, merge(tests, count - count / 2, join)?);
    let keep = |left, right| if join == Join::All { left && right } else { left || right };
    let values = match (left.values, right.values) {
        (Values::Keys(left), Values::Keys(right)) => Values::Keys(left.combine(right, keep)),
        (Values::Text(left), Values::Text(right)) => Values::Text(left.combine(right, keep)),
        _ => unreachable!("a column has one type"),
    };
    Some(Test { column: left.column, nulls: keep(left.nulls, right.nulls), values })
}
