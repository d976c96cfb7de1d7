//! A predicate tested in cluster order, on just the clusters that a scan reads.

use std::ops::Range;

use super::check::Check;
use super::range::Bounds;

use crate::filter::Predicate;
use crate::format::{IndexFile, REGION_ROWS, ZONE_ROWS};
use crate::kernel::{Kernel, Verdict, prefetch};
use crate::read::Bytes;
use crate::util::bits::{lowest, ones};

/// It knows nothing of deleted rows.
pub(crate) struct PlaceCheck<'a> {
    check: Check<'a>,
    bytes: &'a Bytes,
}

impl<'a> PlaceCheck<'a> {
    /// Whether [`new`](Self::new) gives one.
    pub fn is_possible(file: &IndexFile, predicate: &Predicate) -> bool {
        file.metadata.has_cluster_order()
            && !predicate.has_pattern()
            && !predicate.tests_any(&|column| !file.has_column_by_cluster(column))
    }

    pub fn new(file: &'a IndexFile, predicate: &'a Predicate) -> Option<Self> {
        Check::by_cluster(predicate, file).map(|check| Self { check, bytes: file.bytes() })
    }

    /// Gives the word of each zone that these ranges of places touch a bit for each place that passes.
    pub fn test(&self, ranges: impl Iterator<Item = Range<usize>>, words: &mut [u64]) {
        let (Self { check, bytes }, kernel) = (self, Kernel::get());
        // Three passes, so that each finds in the cache what the one before has asked for.
        let mut regions: Vec<_> =
            ranges.flat_map(regions).map(|(region, zones)| (region, zones, Verdict::ALL)).collect();
        regions
            .iter()
            .for_each(|&(region, ..)| check.for_each_range(&mut |range| range.prefetch_bounds(region)));
        for (region, zones, verdict) in &mut regions {
            *verdict = check.classify(kernel, Bounds::Zones(*region));
            check.for_each_range(&mut |range| {
                let buckets =
                    || range.doubtful_buckets(kernel, *region, *zones & verdict.maybe & !verdict.sure);
                buckets().for_each(prefetch);
                if bytes.source().is_slow() {
                    bytes.announce(buckets());
                }
            });
        }
        let mut doubts = Vec::new();
        for (region, zones, Verdict { maybe, sure }) in regions {
            let (mut own, before) = ([u64::MAX; 64], doubts.len());
            check.narrow(kernel, region, zones & maybe & !sure, &mut own, Some(&mut doubts));
            let (first, words) = (zones.trailing_zeros() as usize, &mut words[64 * region..]);
            words[first.min(64 - zones.leading_zeros() as usize)..64 - zones.leading_zeros() as usize]
                .fill(0);
            ones(zones & maybe).for_each(|zone| words[zone] = own[zone]);
            doubts[before..].iter_mut().for_each(|doubt| doubt.rows &= own[doubt.zone % 64]);
        }
        doubts.iter().for_each(|doubt| doubt.prefetch(bytes));
        doubts.iter().for_each(|doubt| words[doubt.zone] &= !doubt.failing());
    }
}

/// The regions that a range of places touches, each with the zones that it touches there.
fn regions(places: Range<usize>) -> impl Iterator<Item = (usize, u64)> {
    let (first, end) = (places.start / ZONE_ROWS, places.end.div_ceil(ZONE_ROWS));
    let below = |zone: usize, region: usize| lowest(zone.saturating_sub(64 * region));
    (places.start / REGION_ROWS..places.end.div_ceil(REGION_ROWS))
        .map(move |region| (region, below(end, region) & !below(first, region)))
}
