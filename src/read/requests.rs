//! How the ranges that a cache lacks become requests.

use std::ops::Range;

use super::fetcher::parts;

/// So many bytes arrive in less time than one more request takes, even over a slow line.
const FREE_GAP_BYTES: u64 = 16 << 10;
/// A batch with more requests than this joins wider gaps too, the narrowest first.
const FEW_REQUESTS: usize = 24;
/// It stops at gaps of this size, or when they add up to the next figure.
const WIDEST_GAP_BYTES: u64 = 512 << 10;
const MOST_GAP_BYTES: u64 = 1536 << 10;
/// A longer range comes faster in parts, side by side.
const LONGEST_REQUEST_BYTES: u64 = 4 << 20;

/// The requests that cover ascending ranges. A server gives one range for each, so near ones are joined.
pub fn plan_requests(ranges: &[Range<u64>]) -> Vec<Range<u64>> {
    let mut gaps: Vec<_> =
        ranges.windows(2).map(|pair| (pair[1].start - pair[0].end, pair[1].start)).collect();
    gaps.sort_unstable();
    let (mut requests, mut spent) = (ranges.len(), 0);
    let joined = gaps.iter().take_while(|&&(gap, _)| {
        let pays = requests > FEW_REQUESTS && gap <= WIDEST_GAP_BYTES && spent + gap <= MOST_GAP_BYTES;
        (requests, spent) = (requests - 1, spent + gap);
        pays || gap <= FREE_GAP_BYTES
    });
    let widest = joined.last().copied();
    let runs = ranges.chunk_by(|a, b| Some((b.start - a.end, b.start)) <= widest);
    runs.flat_map(|run| parts(run[0].start..run[run.len() - 1].end, LONGEST_REQUEST_BYTES)).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn requests_cover_the_ranges_and_bring_little_else() {
        let mut random = fastrand::Rng::with_seed(30);
        for _ in 0..200 {
            let (mut end, widest) = (0, 1 << random.u32(1..12));
            let mut next = |_| {
                let start = end + 4096 * random.u64(1..=widest);
                end = start + 4096 * random.u64(1..=widest);
                start..end
            };
            let ranges: Vec<_> = (0..widest % 150).map(&mut next).collect();
            let requests = plan_requests(&ranges);
            let bytes = |ranges: &[Range<u64>]| ranges.iter().map(|one| one.end - one.start).sum::<u64>();
            let shared =
                |a: &Range<u64>, b: &Range<u64>| a.end.min(b.end).saturating_sub(a.start.max(b.start));
            let covered = ranges.iter().flat_map(|range| requests.iter().map(|one| shared(range, one)));

            assert!(requests.is_sorted_by(|a, b| a.end <= b.start));
            assert_eq!(covered.sum::<u64>(), bytes(&ranges));
            assert!(
                bytes(&requests) - bytes(&ranges) <= MOST_GAP_BYTES + FREE_GAP_BYTES * ranges.len() as u64
            );
        }
    }
}
