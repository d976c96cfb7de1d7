//! Which segments to merge. Only neighbours are, so the rows keep their order and the largest comes first.

use std::ops::Range;

use crate::limits;

/// A segment stays while it has more than this many times the rows of all newer ones together.
///
/// Walking a second graph costs about as much as the first, so the newer segments should be few, and small
/// enough to scan. With 4 they hold under a fifth of the rows, and a row is rebuilt about 5 times in the
/// oldest segment and about twice in each newer one. A higher ratio costs builds in proportion.
const RATIO: u64 = 4;
/// Rebuilding a segment of up to this many rows takes less time than the commit around it.
const TINY_ROWS: u64 = 64;
/// An add never builds more rows than this for a merge, so that its time has a bound.
const MOST_MERGED_ROWS: u64 = 1 << 25;

/// What the policy needs to know of a segment.
#[derive(Clone, Copy)]
pub(super) struct Size {
    pub live: u64,
    pub deleted: u64,
    pub is_pinned: bool,
    /// Its file has an earlier version of the format, or values that column files have replaced.
    pub is_outdated: bool,
}

impl Size {
    /// Whether most of its rows are deleted.
    pub fn is_hollow(&self) -> bool {
        self.deleted > self.live
    }
}

/// The places from which on the segments are due to become one, the most thorough merge first.
pub(super) fn due(sizes: &[Size]) -> Vec<usize> {
    let (mut starts, mut newer) = (Vec::new(), 0);
    for (place, size) in sizes.iter().enumerate().rev() {
        if size.is_pinned || size.live + newer > MOST_MERGED_ROWS {
            break;
        }
        if size.is_hollow() || (newer > 0 && size.live <= TINY_ROWS.max(RATIO * newer)) {
            starts.insert(0, place);
        }
        newer += size.live;
    }
    starts
}

/// The runs of segments that a compaction makes one each, last first: as few as the limit of a file allows.
pub(super) fn compaction(sizes: &[Size]) -> Vec<Range<usize>> {
    let (mut runs, mut rows) = (Vec::<Range<usize>>::new(), 0);
    for (place, size) in sizes.iter().enumerate() {
        match runs.last_mut() {
            Some(run) if rows + size.live <= limits::ROWS => (run.end, rows) = (place + 1, rows + size.live),
            _ => {
                runs.push(place..place + 1);
                rows = size.live;
            }
        }
    }
    let needs_work = |size: Size| size.deleted > 0 || size.is_outdated;
    runs.into_iter().rev().filter(|run| run.len() > 1 || needs_work(sizes[run.start])).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn live(live: u64) -> Size {
        Size { live, deleted: 0, is_pinned: false, is_outdated: false }
    }

    #[test]
    fn a_hundred_batches_leave_few_segments_for_bounded_work() {
        let (mut sizes, mut built) = (Vec::new(), 0);
        for batch in 1..=100 {
            sizes.push(live(10_000));
            built += 10_000;
            if let Some(&start) = due(&sizes).first() {
                let merged = sizes.drain(start..).map(|size| size.live).sum();
                sizes.push(live(merged));
                built += merged;
            }
            assert!(sizes.len() <= 3 && 5 * sizes[0].live > 4 * 10_000 * batch, "after batch {batch}");
        }
        assert!(built < 8_000_000, "{built} rows built");
    }

    #[test]
    fn pinned_and_huge_segments_stay_and_hollow_ones_go() {
        assert_eq!(due(&[live(100), Size { is_pinned: true, ..live(100) }, live(100), live(100)]), [2]);
        assert!(due(&[live(MOST_MERGED_ROWS - 1), live(MOST_MERGED_ROWS / 2)]).is_empty());
        assert_eq!(due(&[Size { deleted: 9_001, ..live(9_000) }, live(1)]), [0]);
    }

    #[test]
    fn a_compaction_keeps_to_the_limit_of_a_file() {
        let half = live(limits::ROWS / 2);
        assert_eq!(compaction(&[half, half, half, live(1), half]), [2..4, 0..2]);
    }
}
