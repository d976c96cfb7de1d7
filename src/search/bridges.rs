//! Crossing the rejected rows near a query.
//!
//! A walk visits only matches. It misses a match whose edges all come from rejected rows, and the far side of a
//! hole that a filter or deletions leave around the query.

use super::walk::Route;
use crate::graph::Visited;
use crate::kernel::{Estimate, prefetch_codes};

#[derive(Default)]
pub(super) struct Bridges {
    seen: Visited,
    /// The rows to look out from next.
    frontier: Vec<u32>,
    rejected: Vec<u32>,
    estimates: Vec<Estimate>,
    /// The rows beyond the bridges that may match.
    pub beyond: Vec<u32>,
    pub distances: u64,
}

impl Bridges {
    /// Spreads from `rows` through the rejected rows that are nearer than `limit`. Gives up past `most` of those, and
    /// says whether it got through.
    pub fn cross(&mut self, route: Route, rows: impl Iterator<Item = u32>, limit: f32, most: usize) -> bool {
        let Route { kernel, file, query, admission, .. } = route;
        self.beyond.clear();
        let Some(root) = file.levels().next() else { return true };
        self.seen.reset(file.rows());
        self.frontier.clear();
        self.frontier.extend(rows);
        let mut crossed = 0;
        while !self.frontier.is_empty() && crossed <= most {
            self.rejected.clear();
            file.bytes().announce(self.frontier.iter().map(|&row| root.list(row)));
            for row in self.frontier.drain(..) {
                root.neighbours(row, &mut self.rejected, |other| {
                    other < file.rows() && admission.rejects(other)
                });
            }
            let fresh = self.seen.admit(&self.rejected);
            file.bytes().announce(fresh.iter().map(|&row| file.codes().part(row)));
            prefetch_codes(file.codes(), fresh);
            kernel.estimate(&query.probe, file.codes(), fresh, &[], &mut self.estimates);
            self.distances += fresh.len() as u64;
            let near = fresh.iter().zip(&self.estimates).filter(|(_, to)| to.distance < limit);
            self.frontier.extend(near.map(|(&row, _)| row));
            self.frontier.iter().for_each(|&row| admission.admit_neighbours(root, row, &mut self.beyond));
            crossed += self.frontier.len();
        }
        crossed <= most
    }
}
