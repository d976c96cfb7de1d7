//! A predicate in terms of one file, tested on 64 regions, zones or rows at a time.

use super::ids::{self, Singled};
use super::items::ItemCheck;
use super::like::LikeCheck;
use super::near::NearCheck;
use super::range::{Bounds, Doubt, RangeCheck};
use crate::filter::{Predicate, Test};
use crate::format::IndexFile;
use crate::kernel::{Kernel, Verdict};
use crate::util::bits::ones;

pub(super) enum Check<'a> {
    All(Vec<Check<'a>>),
    Any(Vec<Check<'a>>),
    Range(RangeCheck<'a>),
    Items(ItemCheck<'a>),
    Like(LikeCheck<'a>),
    Near(Box<NearCheck<'a>>),
}

impl<'a> Check<'a> {
    pub fn new(predicate: &'a Predicate, file: &'a IndexFile) -> Self {
        let each = |parts: &'a [Predicate]| parts.iter().map(|part| Self::new(part, file)).collect();
        match predicate {
            Predicate::All(parts) => Self::All(each(parts)),
            Predicate::Any(parts) => Self::Any(each(parts)),
            Predicate::Test(test) => Self::for_test(test, file),
            Predicate::Contains(contains) => Self::Items(ItemCheck::new(contains, file)),
            Predicate::Like(like) => Self::Like(LikeCheck::new(like, file)),
            Predicate::Near(near) => Self::Near(NearCheck::new(near, file).into()),
        }
    }

    fn for_test(test: &'a Test, file: &'a IndexFile) -> Self {
        if let Some(Singled { rows, negated }) = ids::single_out(test, file) {
            return Self::Items(ItemCheck::of_rows(rows, negated, file.rows()));
        }
        Self::any_range(RangeCheck::for_test(test, file.column(test.column)))
    }

    fn any_range(ranges: Vec<RangeCheck<'a>>) -> Self {
        match <[_; 1]>::try_from(ranges) {
            Ok([only]) => Self::Range(only),
            Err(ranges) => Self::Any(ranges.into_iter().map(Self::Range).collect()),
        }
    }

    pub fn classify(&self, kernel: Kernel, bounds: Bounds) -> Verdict {
        match self {
            Self::All(parts) => {
                parts.iter().fold(Verdict::ALL, |all, part| all & part.classify(kernel, bounds))
            }
            Self::Any(parts) => {
                parts.iter().fold(Verdict::default(), |any, part| any | part.classify(kernel, bounds))
            }
            Self::Range(range) => range.classify(kernel, bounds),
            Self::Items(items) => items.classify(bounds),
            Self::Like(_) | Self::Near(_) => Verdict { maybe: u64::MAX, sure: 0 },
        }
    }

    /// Whether one row passes.
    pub fn passes(&self, row: u32) -> bool {
        match self {
            Self::All(parts) => parts.iter().all(|part| part.passes(row)),
            Self::Any(parts) => parts.iter().any(|part| part.passes(row)),
            Self::Range(range) => range.passes(row),
            Self::Items(items) => items.passes(row),
            Self::Like(like) => like.passes(row),
            Self::Near(near) => near.passes(row),
        }
    }

    #[inline]
    pub fn for_each_range(&self, visit: &mut impl FnMut(&RangeCheck<'a>)) {
        match self {
            Self::All(parts) | Self::Any(parts) => parts.iter().for_each(|part| part.for_each_range(visit)),
            Self::Range(range) => visit(range),
            Self::Items(_) | Self::Like(_) | Self::Near(_) => {}
        }
    }

    /// Clears the bits of the rows that fail, in the words of these zones of a region. With `doubts`, it may leave
    /// rows to be decided from there.
    pub fn narrow<'c>(
        &'c self,
        kernel: Kernel,
        region: usize,
        zones: u64,
        words: &mut [u64; 64],
        mut doubts: Option<&mut Vec<Doubt<'c>>>,
    ) {
        match self {
            Self::All(parts) => {
                parts.iter().for_each(|part| part.narrow(kernel, region, zones, words, doubts.as_deref_mut()))
            }
            Self::Any(parts) => {
                let mut failing = *words;
                for part in parts {
                    let mut passing = failing;
                    part.narrow(kernel, region, zones, &mut passing, None);
                    ones(zones).for_each(|zone| failing[zone] &= !passing[zone]);
                }
                ones(zones).for_each(|zone| words[zone] &= !failing[zone]);
            }
            Self::Items(items) => items.narrow(region, zones, words),
            Self::Like(like) => like.narrow(region, zones, words),
            Self::Near(near) => near.narrow(region, zones, words),
            Self::Range(range) => range.narrow(kernel, region, zones, words, doubts),
        }
    }
}
