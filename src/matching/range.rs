//! One range of a column's values in terms of its buckets, tested on 64 regions, zones or rows at a time.

use crate::filter::{Intervals, Test, Values};
use crate::format::{Buckets, Column, Key, NULL_BUCKET, ZONE_ROWS, ZoneGroup};
use crate::kernel::{Kernel, Span, Verdict, prefetch};
use crate::read::{Array, Bytes};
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

/// A row in a bucket of `maybe` but not of `sure` is decided by its value.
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

/// Rows of one zone that have been let pass for now, though only their values can tell.
pub(super) struct Doubt<'a> {
    range: &'a RangeCheck<'a>,
    pub zone: usize,
    pub rows: u64,
}

impl Doubt<'_> {
    fn each_row(&self) -> impl Iterator<Item = (usize, u32)> {
        ones(self.rows).map(|place| (place, (self.zone * ZONE_ROWS + place) as u32))
    }

    /// Starts loading the values.
    pub fn prefetch(&self, file: &Bytes) {
        let values = || self.each_row().map(|(_, row)| self.range.column.part(row));
        values().for_each(prefetch);
        file.announce(values());
    }

    /// Those of the rows that fail.
    pub fn failing(&self) -> u64 {
        self.each_row()
            .fold(0, |failing, (place, row)| failing | u64::from(!self.range.value_passes(row)) << place)
    }
}

impl<'a> RangeCheck<'a> {
    /// The ranges of which a row has to pass any.
    pub fn for_test(test: &'a Test, column: Column<'a>) -> Vec<Self> {
        let mut spans = match &test.values {
            Values::Keys(keys) => spans(keys, &column, |&key| Key::Number(key)),
            Values::Text(texts) => spans(texts, &column, |text| Key::Text(text)),
        };
        if test.nulls {
            spans.push([Span { low: NULL_BUCKET, high: NULL_BUCKET }; 2]);
        }
        let range =
            |[maybe, sure]: [Span; 2], table| Self { column, values: &test.values, maybe, sure, table };
        match spans[..] {
            [[first, _], .., [last, _]] if spans.len() > MAX_SPANS => {
                vec![range([Span { low: first.low, high: last.high }, NO_BUCKETS], outcomes(&spans, &column))]
            }
            _ => spans.into_iter().map(|span| range(span, Vec::new())).collect(),
        }
    }

    /// Whether it stands for a long list of values.
    fn has_table(&self) -> bool {
        !self.table.is_empty()
    }

    #[inline]
    pub fn classify(&self, kernel: Kernel, bounds: Bounds) -> Verdict {
        let ZoneGroup { lows, highs } = match bounds {
            Bounds::Regions(group) => self.column.regions.at(group),
            Bounds::Zones(region) => self.column.zones.at(region),
        };
        kernel.classify(lows, highs, self.maybe, self.sure)
    }

    #[inline]
    pub fn passes(&self, row: u32) -> bool {
        match self.outcome(self.column.bucket(row)) {
            Outcome::Depends => self.value_passes(row),
            outcome => outcome == Outcome::Passes,
        }
    }

    /// Starts loading what classifying the zones of a region will read.
    pub fn prefetch_bounds(&self, region: usize) {
        prefetch(self.column.zones.chunk(region, 1));
    }

    pub fn prefetch_zone(&self, zone: usize) {
        prefetch(self.column.buckets.chunk(zone, 1));
    }

    /// What [`narrow`](Self::narrow) will read.
    pub fn doubtful_buckets(
        &self,
        kernel: Kernel,
        region: usize,
        zones: u64,
    ) -> impl Iterator<Item = Array<'a, Buckets>> + use<'a> {
        let (Verdict { maybe, sure }, buckets) =
            (self.classify(kernel, Bounds::Zones(region)), self.column.buckets);
        ones(zones & maybe & !sure).map(move |zone| buckets.chunk(64 * region + zone, 1))
    }

    /// Clears the bits of the rows that fail, in the words of these zones of a region. With `doubts`, it reads no
    /// value, and appends the rows that need theirs read.
    pub fn narrow(
        &'a self,
        kernel: Kernel,
        region: usize,
        zones: u64,
        words: &mut [u64; 64],
        mut doubts: Option<&mut Vec<Doubt<'a>>>,
    ) {
        let Verdict { maybe, sure } = self.classify(kernel, Bounds::Zones(region));
        ones(zones & !maybe).for_each(|zone| words[zone] = 0);
        let (zones, buckets) =
            (zones & maybe & !sure, self.column.buckets.part(64 * region..self.column.buckets.len()));
        let has_doubts = match self.has_table() {
            _ if zones == 0 => 0,
            true => zones,
            false => kernel.narrow(buckets, zones, self.maybe, self.sure, words),
        };
        for zone in ones(has_doubts) {
            let Verdict { maybe, sure } = self.test_buckets(kernel, buckets.at(zone));
            words[zone] &= maybe;
            let doubt = Doubt { range: self, zone: 64 * region + zone, rows: words[zone] & !sure };
            match &mut doubts {
                Some(doubts) => doubts.extend((doubt.rows != 0).then_some(doubt)),
                None => words[zone] &= !doubt.failing(),
            }
        }
    }

    fn test_buckets(&self, kernel: Kernel, buckets: &Buckets) -> Verdict {
        if !self.has_table() {
            return kernel.classify(buckets, buckets, self.maybe, self.sure);
        }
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
