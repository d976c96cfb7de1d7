//! A predicate in terms of one file's buckets, tested on 64 regions, zones or rows at a time.

use crate::filter::{Intervals, Predicate, Test, Values};
use crate::format::{Buckets, Column, IndexFile, Key, NULL_BUCKET, ZONE_ROWS, ZoneGroup};
use crate::kernel::{Kernel, Span, Verdict, prefetch_line};
use crate::util::bits::ones;

/// Past this many ranges on one column, a look-up per row beats a vector test per range.
const MAX_SPANS: usize = 16;
const NO_BUCKETS: Span = Span { low: 1, high: 0 };

/// Which bounds to test.
#[derive(Clone, Copy)]
pub(super) enum Bounds {
    /// Those of the 64 regions of this group.
    Regions(usize),
    /// Those of the 64 zones of this region.
    Zones(usize),
}

pub(super) enum Check<'a> {
    All(Vec<Check<'a>>),
    Any(Vec<Check<'a>>),
    Range(RangeCheck<'a>),
}

/// One range of buckets. A row in a bucket of `maybe` but not of `sure` is decided by its value.
pub(super) struct RangeCheck<'a> {
    column: Column<'a>,
    values: &'a Values,
    maybe: Span,
    sure: Span,
    /// For many ranges in one: what each bucket means, with the nulls' last.
    table: Vec<Outcome>,
}

#[derive(Clone, Copy, PartialEq)]
enum Outcome {
    Fails,
    Depends,
    Passes,
}

impl<'a> Check<'a> {
    pub fn new(predicate: &'a Predicate, file: &'a IndexFile) -> Self {
        let each = |parts: &'a [Predicate]| parts.iter().map(|part| Self::new(part, file)).collect();
        match predicate {
            Predicate::All(parts) => Self::All(each(parts)),
            Predicate::Any(parts) => Self::Any(each(parts)),
            Predicate::Test(test) => Self::for_test(test, file.column(test.column)),
        }
    }

    fn for_test(test: &'a Test, column: Column<'a>) -> Self {
        let mut spans = match &test.values {
            Values::Keys(keys) => spans(keys, &column, |&key| Key::Number(key)),
            Values::Text(texts) => spans(texts, &column, |text| Key::Text(text)),
        };
        if test.nulls {
            spans.push([Span { low: NULL_BUCKET, high: NULL_BUCKET }; 2]);
        }
        let range = |[maybe, sure]: [Span; 2], table| {
            Self::Range(RangeCheck { column, values: &test.values, maybe, sure, table })
        };
        match spans[..] {
            [only] => range(only, Vec::new()),
            [[first, _], .., [last, _]] if spans.len() > MAX_SPANS => {
                range([Span { low: first.low, high: last.high }, NO_BUCKETS], outcomes(&spans, &column))
            }
            _ => Self::Any(spans.into_iter().map(|span| range(span, Vec::new())).collect()),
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
        }
    }

    /// Whether one row passes.
    pub fn passes(&self, row: u32) -> bool {
        match self {
            Self::All(parts) => parts.iter().all(|part| part.passes(row)),
            Self::Any(parts) => parts.iter().any(|part| part.passes(row)),
            Self::Range(range) => match range.outcome(range.column.bucket(row)) {
                Outcome::Depends => range.value_passes(row),
                outcome => outcome == Outcome::Passes,
            },
        }
    }

    /// The number of ranges that it tests.
    pub fn ranges(&self) -> usize {
        let mut count = 0;
        self.for_each_range(&mut |_| count += 1);
        count
    }

    /// Starts loading what classifying the zones of a region will read.
    pub fn prefetch_bounds(&self, region: usize) {
        self.for_each_range(&mut |range| {
            let ZoneGroup { lows, highs } = &range.column.zones[region];
            [lows, highs].into_iter().for_each(prefetch_buckets);
        });
    }

    /// Starts loading what [`narrow`](Self::narrow) will read.
    pub fn prefetch_zones(&self, kernel: Kernel, region: usize, zones: u64) {
        self.for_each_range(&mut |range| {
            let Verdict { maybe, sure } = range.classify(kernel, Bounds::Zones(region));
            ones(zones & maybe & !sure)
                .for_each(|zone| prefetch_buckets(&range.column.buckets[64 * region + zone]));
        });
    }

    /// Starts loading what [`passes`](Self::passes) will read.
    pub fn prefetch_row(&self, row: u32) {
        self.for_each_range(&mut |range| prefetch_line(&range.column.buckets.as_flattened()[row as usize]));
    }

    fn for_each_range(&self, visit: &mut impl FnMut(&RangeCheck)) {
        match self {
            Self::All(parts) | Self::Any(parts) => parts.iter().for_each(|part| part.for_each_range(visit)),
            Self::Range(range) => visit(range),
        }
    }

    /// Clears the bits of the rows that fail, in the words of these zones of a region.
    pub fn narrow(&self, kernel: Kernel, region: usize, zones: u64, words: &mut [u64; 64]) {
        match self {
            Self::All(parts) => parts.iter().for_each(|part| part.narrow(kernel, region, zones, words)),
            Self::Any(parts) => {
                let mut failing = *words;
                for part in parts {
                    let mut passing = failing;
                    part.narrow(kernel, region, zones, &mut passing);
                    ones(zones).for_each(|zone| failing[zone] &= !passing[zone]);
                }
                ones(zones).for_each(|zone| words[zone] &= !failing[zone]);
            }
            Self::Range(range) => {
                let Verdict { maybe, sure } = range.classify(kernel, Bounds::Zones(region));
                ones(zones & !maybe).for_each(|zone| words[zone] = 0);
                for zone in ones(zones & maybe & !sure) {
                    words[zone] = range.passing_rows(kernel, 64 * region + zone, words[zone]);
                }
            }
        }
    }
}

impl RangeCheck<'_> {
    #[inline]
    fn classify(&self, kernel: Kernel, bounds: Bounds) -> Verdict {
        let ZoneGroup { lows, highs } = match bounds {
            Bounds::Regions(group) => &self.column.regions[group],
            Bounds::Zones(region) => &self.column.zones[region],
        };
        kernel.classify(lows, highs, self.maybe, self.sure)
    }

    /// Those of a zone's `rows` that pass.
    #[inline]
    fn passing_rows(&self, kernel: Kernel, zone: usize, rows: u64) -> u64 {
        let buckets = &self.column.buckets[zone];
        let Verdict { maybe, sure } = match self.table.is_empty() {
            true => kernel.classify(buckets, buckets, self.maybe, self.sure),
            false => self.look_up(buckets),
        };
        ones(rows & maybe & !sure).fold(rows & sure, |passing, place| {
            passing | u64::from(self.value_passes((zone * ZONE_ROWS + place) as u32)) << place
        })
    }

    fn look_up(&self, buckets: &Buckets) -> Verdict {
        buckets.iter().rev().fold(Verdict::default(), |Verdict { maybe, sure }, &bucket| {
            let outcome = self.outcome(bucket);
            Verdict {
                maybe: maybe << 1 | u64::from(outcome != Outcome::Fails),
                sure: sure << 1 | u64::from(outcome == Outcome::Passes),
            }
        })
    }

    #[inline]
    fn outcome(&self, bucket: u16) -> Outcome {
        let holds = |span: Span| (span.low..=span.high).contains(&bucket);
        match self.table.last() {
            Some(of_nulls) => *self.table.get(usize::from(bucket)).unwrap_or(of_nulls),
            None if !holds(self.maybe) => Outcome::Fails,
            None if holds(self.sure) => Outcome::Passes,
            None => Outcome::Depends,
        }
    }

    fn value_passes(&self, row: u32) -> bool {
        match (self.values, self.column.present_datum(row).and_then(|datum| datum.key(self.column.kind))) {
            (Values::Keys(keys), Some(Key::Number(key))) => keys.contains(&key),
            (Values::Text(texts), Some(Key::Text(text))) => texts.contains(text),
            _ => false,
        }
    }
}

/// Sixty-four buckets fill two cache lines.
#[inline]
fn prefetch_buckets(buckets: &Buckets) {
    prefetch_line(&buckets[0]);
    prefetch_line(&buckets[32]);
}

/// For each interval, the buckets that it touches and those that it covers.
fn spans<T>(intervals: &Intervals<T>, column: &Column, key: impl Fn(&T) -> Key) -> Vec<[Span; 2]> {
    // An edge in an odd bucket equals its fence, and cuts cleanly before it. One in an even bucket parts it.
    let mut edges = intervals.edges.iter().map(|edge| column.fences.bucket(Some(key(edge))));
    let mut start =
        if intervals.starts_inside { Some((0, 0)) } else { edges.next().map(|edge| (edge, edge | 1)) };
    let mut spans = Vec::new();
    while let Some((touched, covered)) = start {
        let last = column.fences.last_bucket();
        let (maybe, sure) = edges.next().map_or((last, Some(last)), |edge| (edge & !1, edge.checked_sub(1)));
        let sure = sure.map_or(NO_BUCKETS, |high| Span { low: covered, high });
        spans.push([Span { low: touched, high: maybe }, sure]);
        start = edges.next().map(|edge| (edge, edge | 1));
    }
    spans
}

fn outcomes(spans: &[[Span; 2]], column: &Column) -> Vec<Outcome> {
    let nulls = usize::from(column.fences.last_bucket()) + 1;
    let mut table = vec![Outcome::Fails; nulls + 1];
    for (which, outcome) in [Outcome::Depends, Outcome::Passes].into_iter().enumerate() {
        for Span { low, high } in spans.iter().map(|pair| pair[which]).filter(|span| span.low <= span.high) {
            table[usize::from(low).min(nulls)..=usize::from(high).min(nulls)].fill(outcome);
        }
    }
    table
}
