//! Many exact searches under one filter, which share their reads.
//!
//! A matrix product in 32 bits rules out nearly every pair of a query and a row. Its error has a hard bound, and the pairs
//! that are left are measured as in a single search, so the answers are the same.

use crate::format::{IndexFile, Segment};
use crate::kernel::{ExactQuery, Kernel, PANEL_QUERIES, PANEL_ROWS};
use crate::matching::{FilterBuffers, SegmentFilter};
use crate::search::{Collector, Found, Plan, Request, Stats};
use crate::util::bits::ones;
use crate::{Metric, Result, read};

/// The rows that are fetched together, and stay in a core's cache while all queries meet them.
const TILE_ROWS: usize = 40 * PANEL_ROWS;

/// What [`nearest`](crate::search::nearest) gives for each request. They all have the filter of the first, and want a row at least.
pub(super) fn nearest_to_each(
    segments: &[Segment],
    requests: &[Request],
) -> Result<Vec<(Vec<Found>, Stats)>> {
    let (Some(first), Some(Segment { file, .. })) = (requests.first(), segments.first()) else {
        return Ok(vec![Default::default(); requests.len()]);
    };
    let metric = file.metadata.schema.metric();
    let mut panels: Vec<_> = requests.chunks(PANEL_QUERIES).map(|own| Panel::new(metric, own)).collect();
    let (mut stats, buffers) = (Stats::default(), FilterBuffers::default());
    let mut decoded = vec![Vec::new(); TILE_ROWS];
    for (place, segment @ Segment { file, .. }) in segments.iter().enumerate() {
        file.read(|| {
            let predicate = first.predicate.for_segment(segment);
            let filter = SegmentFilter::new(segment, &predicate, first.memo, &buffers);
            let (known, rows) = (filter.stats(), Vec::from_iter(filter.matches().rows()));
            for rows in rows.chunks(TILE_ROWS).take_while(|_| !read::has_failed()) {
                let tile = Tile::read(file, rows, &mut decoded);
                panels.iter_mut().for_each(|panel| panel.measure(place, &tile));
            }
            let (matches, matches_estimated, distances) =
                (known.matches, known.is_estimate, rows.len() as u64);
            stats.add(&Stats { matches, matches_estimated, distances, ..Stats::default() });
            stats.plan = Plan::Exact;
        })?;
    }
    let collectors = panels.into_iter().flat_map(|panel| panel.collectors);
    collectors.map(|collector| Ok((collector.finish(segments)?, stats.clone()))).collect()
}

struct Tile<'a> {
    rows: &'a [u32],
    vectors: Vec<&'a [f32]>,
    lengths: Vec<f64>,
}

impl<'a> Tile<'a> {
    fn read(file: &'a IndexFile, rows: &'a [u32], decoded: &'a mut [Vec<f32>]) -> Self {
        let (kernel, stored) = (Kernel::get(), file.vectors());
        file.bytes().announce(rows.iter().map(|&row| stored.part(row)));
        let read = |(&row, buffer)| kernel.measured_vector(&stored, row, buffer);
        let vectors: Vec<_> = rows.iter().zip(decoded).map(read).collect();
        let lengths = vectors.iter().map(|vector| kernel.squared_length(vector).sqrt()).collect();
        Self { rows, vectors, lengths }
    }
}

/// The queries that one instruction multiplies with a component of a row.
struct Panel<'a> {
    metric: Metric,
    requests: &'a [Request<'a>],
    /// By component, then by query.
    components: Vec<[f32; PANEL_QUERIES]>,
    exact: Vec<ExactQuery>,
    collectors: Vec<Collector>,
}

impl<'a> Panel<'a> {
    fn new(metric: Metric, requests: &'a [Request<'a>]) -> Self {
        let component =
            |at| std::array::from_fn(|query| requests.get(query).map_or(0.0, |own: &Request| own.vector[at]));
        let components = (0..requests[0].vector.len()).map(component).collect();
        let collectors = requests.iter().map(|own| Collector::new(own.effort.k, own.within)).collect();
        let mut exact: Vec<_> = requests.iter().map(|_| ExactQuery::default()).collect();
        exact
            .iter_mut()
            .zip(requests)
            .for_each(|(exact, own)| exact.set(metric, own.vector, own.squared_length));
        Self { metric, requests, components, exact, collectors }
    }

    /// Offers each collector the rows of a tile that may be within its limit.
    fn measure(&mut self, place: usize, tile: &Tile) {
        let (kernel, least) = (Kernel::get(), self.least_products());
        for (group, vectors) in tile.vectors.chunks(PANEL_ROWS).enumerate() {
            // The last row fills any places left.
            let filled = std::array::from_fn(|at| vectors[at.min(vectors.len() - 1)]);
            let products = kernel.products(filled, &self.components);
            for (at, (vector, products)) in (group * PANEL_ROWS..).zip(vectors.iter().zip(&products)) {
                let passing = least.passing(products, tile.lengths[at]);
                for query in ones(passing).take_while(|&query| query < self.requests.len()) {
                    self.collectors[query].offer(
                        place,
                        tile.rows[at],
                        kernel.exact(&self.exact[query], vector),
                    );
                }
            }
        }
    }

    fn least_products(&mut self) -> LeastProducts {
        // A sum of products errs by less than this times the product of the lengths, and what has underflowed.
        let error = (self.components.len() + 2) as f64 * f64::from(f32::EPSILON);
        let square = if self.metric == Metric::L2 { (1.0 - error) / 2.0 } else { 0.0 };
        let mut least = LeastProducts { square, ..LeastProducts::default() };
        for (query, (collector, own)) in self.collectors.iter_mut().zip(self.requests).enumerate() {
            // A distance that is a little greater may still round to the limit.
            let (limit, length) = (f64::from(collector.limit().next_up()), own.squared_length.sqrt());
            let (constant, linear) = match self.metric {
                Metric::L2 => (square * own.squared_length - limit / 2.0, 0.0),
                Metric::Dot => (-limit, -error * length),
                Metric::Cosine => (0.0, (1.0 - limit - error) * length),
            };
            (least.constant[query], least.linear[query]) = (constant - f64::from(f32::MIN_POSITIVE), linear);
        }
        least
    }
}

/// For each query, the product below which a row is surely beyond the limit, as a polynomial in the row's length.
#[derive(Default)]
struct LeastProducts {
    constant: [f64; PANEL_QUERIES],
    linear: [f64; PANEL_QUERIES],
    square: f64,
}

impl LeastProducts {
    /// A bit for each query. A product that has overflowed says nothing.
    fn passing(&self, products: &[f32; PANEL_QUERIES], length: f64) -> u64 {
        (0..PANEL_QUERIES).fold(0, |passing, query| {
            let least = self.constant[query] + length * (self.linear[query] + length * self.square);
            let is_beyond = products[query].is_finite() & (f64::from(products[query]) < least);
            passing | u64::from(!is_beyond) << query
        })
    }
}
