//! The paper's object set `O` in RAM, and its range predicate `B`.

use anyhow::Result;

use super::kernel::{self, Kernel};
use crate::source::Source;

/// One inclusive `[low, high]` per attribute, infinite where it is not constrained.
pub type Predicate = [[f64; 2]];

const CACHE_LINE: usize = 64;

#[cfg_attr(test, derive(Clone))]
pub struct Objects {
    dimensions: usize,
    /// The vectors start at `first`, which is on a cache line.
    vectors: Vec<f32>,
    first: usize,
    attributes: usize,
    tuples: Vec<f64>,
    kernel: Kernel,
}

impl Objects {
    fn zeroed(len: usize, dimensions: usize, attributes: usize) -> Self {
        let mut vectors = vec![0.0_f32; len * dimensions + CACHE_LINE];
        let first = vectors.as_ptr().align_offset(CACHE_LINE);
        vectors.truncate(first + len * dimensions);
        let tuples = vec![0.0; len * attributes];
        Self { dimensions, vectors, first, attributes, tuples, kernel: kernel::best() }
    }

    pub fn read(source: &Source) -> Result<Self> {
        let mut objects = Self::zeroed(source.rows, source.dimensions, source.columns.len());
        source.vectors.read(0, &mut objects.vectors[objects.first..])?;
        source.attributes.read(0, &mut objects.tuples)?;
        Ok(objects)
    }

    pub fn collect<'a>(rows: impl ExactSizeIterator<Item = (&'a [f32], &'a [f64])>) -> Self {
        let mut rows = rows.peekable();
        let (dimensions, attributes) =
            rows.peek().map_or((1, 1), |(vector, tuple)| (vector.len(), tuple.len()));
        let mut objects = Self::zeroed(rows.len(), dimensions, attributes);
        for (o, (vector, tuple)) in rows.enumerate() {
            objects.vectors[objects.first + o * dimensions..][..dimensions].copy_from_slice(vector);
            objects.tuples[o * attributes..][..attributes].copy_from_slice(tuple);
        }
        objects
    }

    pub fn reordered(self, order: &[u32]) -> Self {
        Self::collect(order.iter().map(|&o| (self.vector(o), self.tuple(o))))
    }

    pub fn len(&self) -> u32 {
        (self.tuples.len() / self.attributes) as u32
    }

    /// The paper's `m`.
    pub fn attributes(&self) -> usize {
        self.attributes
    }

    pub fn vector(&self, o: u32) -> &[f32] {
        &self.vectors[self.first + o as usize * self.dimensions..][..self.dimensions]
    }

    pub fn tuple(&self, o: u32) -> &[f64] {
        &self.tuples[o as usize * self.attributes..][..self.attributes]
    }

    /// The paper's `o ⊨ B`. It has no branches, since which attribute fails cannot be predicted.
    pub fn satisfies(&self, o: u32, predicate: &Predicate) -> bool {
        let sides = self.tuple(o).iter().zip(predicate);
        sides.fold(true, |inside, (value, [low, high])| inside & (low <= value) & (value <= high))
    }

    pub fn distance(&self, o: u32, query: &[f32]) -> f32 {
        (self.kernel)(self.vector(o), query)
    }

    pub fn prefetch(&self, o: u32) {
        kernel::prefetch(self.vector(o));
    }
}
