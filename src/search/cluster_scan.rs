//! The scan by clusters: it bounds the distances of the matches from the nearest cluster outwards, and leaves out the
//! far clusters.
//!
//! Nothing that is stored says how far to go. The scan watches where its best rows have come from, and goes on for a
//! good way past them. Where clusters say nothing about the neighbours, those rows come from everywhere, and it reads all.

use super::Effort;
use super::ordered::{self, Lens};
use super::query::SIGN_ERROR;
use super::shortlist::Shortlist;
use super::sieve::{Pass, Sieve};
use crate::format::ZONE_ROWS;
use crate::format::sketch::{ClusterOrder, Clusters};
use crate::kernel::{Block, Estimate, Probe, prefetch_codes, prefetch_item};
use crate::matching::{Matches, Places};
use crate::util::bits::is_set;
use crate::util::candidate::{Candidate, select_nearest};
use crate::util::math::pow;

/// At least this many best rows show where the neighbours lie, whatever `k` is.
const WITNESSES: usize = 20;
/// Added to the rank of their farthest cluster, since a handful of clusters proves little.
const SPARE_CLUSTERS: usize = 2;
/// The first round takes this many clusters, or more if that is needed for this many matches for each witness.
const FIRST_CLUSTERS: usize = 3;
const FIRST_ROWS_PER_WITNESS: usize = 8;
/// A round reads up to this many times the clusters of all rounds before it.
const GROWTH: usize = 3;
/// In cluster order, the limit is tightened after the first so many blocks, and whenever so many rows wait.
const FIRST_BLOCKS: usize = 12;
const MOST_WAITING: usize = 96;
/// A cluster is also read if its centre's squared distance exceeds the
/// nearest centre's by less than this share of the k-th row's, times the patience.
const NEAR_SHARE: f32 = 0.22;
/// The part of that margin that is also added to the distance of a typical witness's centre.
const TYPICAL_MARGIN: f32 = 0.6;
/// The k-th row's squared distance is seldom more than this many times the nearest centre's.
const USUAL_REMOTENESS: f32 = 1.3;
/// Beyond that the patience grows with it, by at most this factor.
const MOST_FOR_HOLE: f32 = 2.0;
/// Two witnesses are near copies if their squared distance is below this share of the farthest's from the query.
const COPY_SHARE: f32 = 0.2;

/// Where a scan finds the matches of a cluster.
pub(super) enum Source<'a> {
    Sketches(&'a Matches),
    Places { order: ClusterOrder<'a>, places: Places<'a>, deleted: &'a [u64] },
}

/// What stays the same throughout a scan by clusters, and what it fills.
pub(super) struct Job<'a> {
    pub pass: Pass<'a>,
    pub clusters: Clusters<'a>,
    pub effort: Effort,
    /// About how many rows match.
    pub matches: u64,
    pub sieve: &'a mut Sieve,
    pub shortlist: &'a mut Shortlist,
}

#[derive(Default)]
pub(super) struct ClusterScan {
    /// The clusters by their distance from the query. Each round's are nearer than those after them.
    order: Vec<Candidate>,
    /// The nearest rows so far by their codes.
    witnesses: Vec<Candidate>,
    /// The rows that wait in the sieve from here on have not been considered as witnesses.
    unheard: usize,
    /// The distance of each witness's centre from the query.
    ranked: Vec<f32>,
    probe: Probe,
    rows: Vec<u32>,
    estimates: Vec<Estimate>,
    passing: Vec<u64>,
    blocks: Vec<Block>,
    lens: Lens,
}

impl ClusterScan {
    /// Offers the shortlist every match that may belong on it, but for those in far clusters.
    #[inline(never)] // Profiles and `fuzz/reach` find it by its name.
    pub fn run(&mut self, mut job: Job, source: Source) {
        let (pass, clusters, wanted) = (job.pass, job.clusters, job.effort.k.max(WITNESSES));
        let mut order = std::mem::take(&mut self.order);
        order.clear();
        order.extend(
            pass.query.centres.iter().zip(0..).map(|(to, cluster)| Candidate::new(to.distance, cluster)),
        );
        self.witnesses.clear();
        self.unheard = 0;
        let for_witnesses =
            (clusters.count * wanted * FIRST_ROWS_PER_WITNESS).div_ceil(job.matches.max(1) as usize);
        let (mut done, mut end) = (0, for_witnesses.max(FIRST_CLUSTERS));
        while done < end.min(clusters.count) {
            let count = select_nearest(&mut order[done..], end - done);
            let round = &mut order[done..done + count];
            round.sort_unstable();
            match &source {
                Source::Sketches(matches) => self.read_sketches(&mut job, round, matches),
                Source::Places { order, places, deleted } => {
                    self.read_places(&mut job, round, *order, places, deleted)
                }
            };
            self.settle(&mut job);
            done += count;

            let needed = self.needed(&job, done);
            end =
                if needed > done { needed.clamp(done + done.div_ceil(8), (1 + GROWTH) * done) } else { done };
        }
        self.order = order;
        job.sieve.finish(pass, job.shortlist);
    }

    fn read_sketches(&mut self, job: &mut Job, round: &[Candidate], matches: &Matches) {
        let (Pass { kernel, file, query, .. }, sketches) = (job.pass, job.clusters.sketches);
        self.rows.clear();
        round.iter().for_each(|cluster| {
            self.rows.extend_from_slice(matches.in_cluster(&job.clusters, cluster.row() as usize))
        });
        file.bytes().announce(self.rows.iter().map(|&row| sketches.part(row)));
        kernel.scan_sketches(&query.sketches, sketches, &self.rows, self.limit(job), &mut job.sieve.waiting);
    }

    fn read_places(
        &mut self,
        job: &mut Job,
        round: &[Candidate],
        order: ClusterOrder,
        places: &Places,
        deleted: &[u64],
    ) {
        let Pass { kernel, file, query, .. } = job.pass;
        let ranges = round.iter().map(|cluster| order.places(cluster.row() as usize));
        let passing = match places {
            Places::All => None,
            Places::Known(words) => Some(*words),
            Places::Untested(check) => {
                self.passing.resize(self.passing.len().max(file.rows().div_ceil(ZONE_ROWS)), 0);
                check.test(ranges.clone(), &mut self.passing);
                Some(&self.passing[..])
            }
        };
        let (mut blocks, mut ends) = (std::mem::take(&mut self.blocks), Vec::with_capacity(round.len()));
        blocks.clear();
        for range in ranges {
            ordered::push_blocks(range, passing, &mut blocks);
            ends.push(blocks.len());
        }
        file.bytes().announce(blocks.iter().map(|block| order.signs.block(block.index)));

        let (slack, mut start) = (job.effort.deviations_in_clusters() * SIGN_ERROR, 0);
        for (cluster, end) in round.iter().zip(ends) {
            if start < end {
                ordered::prefetch_first(order, &blocks[start..end]);
                self.lens.aim(kernel, query, &job.clusters, cluster.row() as usize, slack);
            }
            while start < end {
                let limit = self.limit(job);
                let stop = if limit == f32::INFINITY { end.min(start + FIRST_BLOCKS) } else { end };
                self.lens.scan(kernel, order, &blocks[start..stop], limit, &mut job.sieve.waiting);
                start = stop;
                if job.sieve.waiting.len() - self.unheard >= MOST_WAITING {
                    self.name_rows(job, order, deleted);
                    self.settle(job);
                }
            }
        }
        self.name_rows(job, order, deleted);
        self.blocks = blocks;
    }

    fn name_rows(&self, job: &mut Job, order: ClusterOrder, deleted: &[u64]) {
        let numbers =
            job.sieve.waiting[self.unheard..].iter().map(|place| order.rows.chunk(place.row() as usize, 1));
        job.pass.file.bytes().announce(numbers);
        ordered::to_rows(order, &mut job.sieve.waiting, self.unheard, |row| !is_set(deleted, row));
    }

    /// The bound up to which a row may be an answer or a witness.
    fn limit(&self, job: &Job) -> f32 {
        let worst = self.witnesses.get(job.effort.k.max(WITNESSES) - 1);
        worst.map_or(f32::INFINITY, |worst| worst.distance()).max(job.shortlist.limit())
    }

    /// Keeps the best of the witnesses and the new rows, and tightens the limit with the best rows that wait.
    fn settle(&mut self, Job { pass, clusters, effort, sieve, shortlist, .. }: &mut Job) {
        let (new, wanted) = (&mut sieve.waiting[self.unheard..], effort.k.max(WITNESSES));
        if new.is_empty() {
            return;
        }
        let count = select_nearest(new, wanted);
        let worst = self.witnesses.get(wanted - 1).map_or(f32::INFINITY, |worst| worst.distance());
        let (Pass { kernel, file, query, .. }, better) =
            (*pass, new[..count].iter().filter(|row| row.distance() <= worst));
        self.rows.clear();
        self.rows.extend(better.map(|row| row.row()));
        file.bytes().announce(self.rows.iter().map(|&row| file.codes().part(row)));
        file.bytes().announce(self.rows.iter().map(|&row| clusters.of_rows.chunk(row as usize, 1)));
        prefetch_codes(file.codes(), &self.rows);
        self.rows.iter().for_each(|&row| prefetch_item(clusters.of_rows, row as usize));
        kernel.estimate(&query.probe, file.codes(), &self.rows, &[], &mut self.estimates);
        self.witnesses
            .extend(self.rows.iter().zip(&self.estimates).map(|(&row, to)| Candidate::new(to.distance, row)));
        self.witnesses.sort_unstable();
        self.witnesses.truncate(wanted);
        let best = sieve.promote(effort.k).len();
        sieve.tighten(*pass, best, shortlist);
        self.unheard = sieve.waiting.len();
    }

    /// How many of the nearest clusters have to be read, if `done` have been.
    fn needed(&mut self, job: &Job, done: usize) -> usize {
        // Under `dot` a long row in a far cluster can win. And few rows have shown nothing.
        if job.pass.query.is_dot || self.witnesses.len() < job.effort.k.max(WITNESSES) {
            return job.clusters.count;
        }
        // If even the nearest rows are farther away than a centre is, the query lies in a hole with rows all around it.
        let nearest = job.pass.query.centres.iter().map(|to| to.distance).fold(f32::INFINITY, f32::min);
        let patience = job.effort.patience()
            * (job.shortlist.limit() / nearest / USUAL_REMOTENESS).clamp(1.0, MOST_FOR_HOLE);
        let usual = self.needed_with(job, patience, nearest);
        if usual > done {
            return usual;
        }
        // Near copies of one row say no more than that row does. Half the witnesses take a third more patience,
        // and a handful say so little that it grows with the copies of each.
        let copies = WITNESSES as f32 / self.independent_witnesses(job.pass) as f32;
        let for_copies = pow(copies, 0.42).max(copies - 2.0);
        self.needed_with(job, patience * for_copies, nearest)
    }

    fn needed_with(
        &mut self,
        Job { pass: Pass { query, .. }, clusters, shortlist, .. }: &Job,
        patience: f32,
        nearest: f32,
    ) -> usize {
        let to_centre = |witness: &Candidate| {
            query.centres.get(usize::from(*clusters.of_rows.at(witness.row() as usize)))
        };
        self.ranked.clear();
        self.ranked.extend(self.witnesses.iter().filter_map(to_centre).map(|to| to.distance));
        self.ranked.sort_unstable_by(f32::total_cmp);
        let at_share = |share: f32| {
            self.ranked.get((share * self.ranked.len() as f32) as usize).copied().unwrap_or(f32::INFINITY)
        };
        let distances = || query.centres.iter().map(|to| to.distance);
        let within = |reach: f32| distances().filter(|&distance| distance <= reach).count();

        // Of many witnesses, the one that the farthest of 20 would be.
        let past_witnesses = patience * (within(at_share(0.96)) + SPARE_CLUSTERS) as f32;
        let margin = NEAR_SHARE * patience * shortlist.limit();
        // The nearest clusters may have no matches, so the margin also counts from that of a typical witness.
        (past_witnesses as usize).max(within((nearest + margin).max(at_share(0.5) + TYPICAL_MARGIN * margin)))
    }

    /// How many of a sample of the witnesses are not near copies of one before them.
    fn independent_witnesses(&mut self, Pass { kernel, file, .. }: Pass) -> usize {
        let too_near = COPY_SHARE * self.witnesses.last().map_or(0.0, |farthest| farthest.distance());
        self.rows.clear();
        for witness in self.witnesses.iter().step_by(self.witnesses.len() / WITNESSES).take(WITNESSES) {
            kernel.probe_code(&mut self.probe, file.codes().get(witness.row()));
            if !kernel.any_nearer(&self.probe, file.codes(), &self.rows, too_near) {
                self.rows.push(witness.row());
            }
        }
        self.rows.len()
    }
}
