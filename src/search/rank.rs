//! The last step of every plan: the distances to the stored vectors.

use super::collector::Collector;
use crate::format::IndexFile;
use crate::graph::Visited;
use crate::kernel::{ExactQuery, Kernel, prefetch, prefetch_together};
use crate::read;

/// Vectors that are on their way into the cache while one is measured.
const FETCHED_ROWS: usize = 4;
/// Vectors that are read from the disk together.
const ANNOUNCED_ROWS: usize = 256;

#[derive(Default)]
pub(super) struct Ranker {
    /// The rows to measure.
    pub rows: Vec<u32>,
    distances: Vec<f32>,
    decoded: Vec<f32>,
    followed: Visited,
}

impl Ranker {
    /// Offers the collector the rows, which are of the segment at `place`.
    pub fn rank(&mut self, file: &IndexFile, place: usize, query: &ExactQuery, collector: &mut Collector) {
        let (kernel, rows, vectors, ids) = (Kernel::get(), &self.rows, file.vectors(), file.ids());
        // Few rows are all but certain to be returned, and their ids are needed next.
        if rows.len() <= ANNOUNCED_ROWS {
            rows.iter().for_each(|&row| prefetch(ids.part(row)));
            file.bytes().announce(rows.iter().map(|&row| ids.part(row)));
        }
        prefetch_together(rows.iter().take(FETCHED_ROWS).map(|&row| vectors.part(row)));
        self.distances.clear();
        for (at, &row) in rows.iter().enumerate() {
            if at % ANNOUNCED_ROWS == 0 {
                if read::has_failed() {
                    return;
                }
                file.bytes().announce(rows[at..].iter().take(ANNOUNCED_ROWS).map(|&row| vectors.part(row)));
            }
            if let Some(&next) = rows.get(at + FETCHED_ROWS) {
                prefetch(vectors.part(next));
            }
            let distance = kernel.exact(query, kernel.measured_vector(&vectors, row, &mut self.decoded));
            collector.offer(place, row, distance);
            self.distances.push(distance);
        }
    }

    /// Replaces the rows that have been ranked with the further copies of those within `limit`, as far as they match.
    pub fn replace_with_copies(&mut self, file: &IndexFile, limit: f32, matches: impl Fn(u32) -> bool) {
        let (copies, mut found) = (file.copies(), Vec::new());
        self.followed.reset(file.rows());
        for (&row, _) in self.rows.iter().zip(&self.distances).filter(|&(_, &distance)| distance <= limit) {
            let ring = std::iter::successors(copies.next(row), |&copy| copies.next(copy));
            found.extend(ring.take_while(|&copy| !self.followed.admit(&[copy]).is_empty()));
        }
        if !found.is_empty() {
            self.rows.sort_unstable();
            found.retain(|copy| self.rows.binary_search(copy).is_err() && matches(*copy));
        }
        self.rows.clear();
        self.rows.append(&mut found);
    }
}
