//! Clusters of the rows' vectors, and a sketch of each row: the sign bits of its offset from its cluster's centre.
//!
//! A block of sign bits serves 16 neighbouring rows at once. A sketch serves one row from anywhere in the file, and
//! its error is smaller, since the offset is shorter than the vector.

use std::ops::Range;

use zerocopy::{FromBytes, Immutable, IntoBytes, KnownLayout, transmute};

use super::{Codes, Line, Signs};
use crate::read::Array;
use crate::util::{squared_length, sum};

/// A row's cluster is one byte.
pub(crate) const MAX_CLUSTERS: usize = 256;

/// The sign bits of 128 components. Bit `j` of byte `b` is that of component `16j + b`.
pub(crate) type Chunk = [u8; 16];
pub(crate) const CHUNK_COMPONENTS: usize = 128;

/// The last chunk of a sketch. With the offset's signs `s` as ±1 and the centre `c`, the squared distance to a
/// query `q` is about `|q − c|² + bias − 2 × weight × s·q`.
#[derive(Clone, Copy, Debug, PartialEq, FromBytes, IntoBytes, Immutable, KnownLayout)]
#[repr(C)]
pub(crate) struct Factors {
    pub weight: f32,
    pub bias: f32,
    pub cluster: u8,
    padding: [u8; 7],
}

/// The sections that a file has if its rows are clustered.
#[derive(Clone, Copy)]
pub(crate) struct Clusters<'a> {
    pub count: usize,
    pub centres: Codes<'a>,
    /// Each row's cluster, a zone to a line. Past the last row is padding.
    pub of_rows: Array<'a, Line>,
    pub sketches: Sketches<'a>,
}

/// The rows a second time: by cluster, and within each in tree order. A row's number in that order is its place.
#[derive(Clone, Copy)]
pub(crate) struct ClusterOrder<'a> {
    /// The place at which each cluster ends.
    pub ends: Array<'a, u32>,
    /// The row at each place. In a damaged file it may be any number.
    pub rows: Array<'a, u32>,
    /// Of each place, those of its offset from its cluster's centre.
    pub signs: Signs<'a>,
}

impl ClusterOrder<'_> {
    /// They lie within the file, even if it is damaged.
    pub fn places(self, cluster: usize) -> Range<usize> {
        let end = (*self.ends.at(cluster) as usize).min(self.rows.len());
        cluster.checked_sub(1).map_or(0, |before| *self.ends.at(before) as usize).min(end)..end
    }
}

#[derive(Clone, Copy)]
pub(crate) struct Sketches<'a> {
    pub chunks: Array<'a, Chunk>,
    pub per_row: usize,
}

impl<'a> Sketches<'a> {
    pub fn new(chunks: Array<'a, Chunk>, code_length: usize) -> Self {
        Self { chunks, per_row: Self::chunks_per_row(code_length) }
    }

    /// An even number, so that a short sketch lies within one cache line.
    pub fn chunks_per_row(code_length: usize) -> usize {
        (code_length.div_ceil(CHUNK_COMPONENTS) + 1).next_multiple_of(2)
    }

    #[inline(always)]
    pub fn part(self, row: u32) -> Array<'a, Chunk> {
        self.chunks.chunk(row as usize, self.per_row)
    }

    #[inline(always)]
    pub fn get(self, row: u32) -> &'a [Chunk] {
        self.part(row).read()
    }

    #[inline(always)]
    pub fn get_four(self, rows: [u32; 4]) -> [&'a [Chunk]; 4] {
        self.chunks.read_four(rows, self.per_row)
    }
}

#[inline(always)]
pub(crate) fn factors(sketch: &[Chunk]) -> Factors {
    transmute!(sketch[sketch.len() - 1])
}

/// Whether the sketch says that this component of the offset is above 0.
pub(crate) fn is_positive(sketch: &[Chunk], component: usize) -> bool {
    sketch[component / CHUNK_COMPONENTS][component % 16] >> (component / 16 % 8) & 1 == 1
}

/// Writes the sign bits of `values` into the first chunks, and zeros into the rest.
#[inline(always)]
pub(crate) fn write_signs(values: &[f32], chunks: &mut [Chunk]) {
    chunks.fill([0; 16]);
    for (at, sixteen) in values.as_chunks::<16>().0.iter().enumerate() {
        for (byte, &value) in chunks[at / 8].iter_mut().zip(sixteen) {
            *byte |= u8::from(value > 0.0) << (at % 8);
        }
    }
}

/// Writes the sketch of a row that lies at `offset` from `centre`. Under `dot` it stands for −2 × the inner product.
pub(crate) fn encode(offset: &[f32], centre: &[f32], cluster: u8, is_dot: bool, sketch: &mut [Chunk]) {
    write_signs(offset, sketch);
    let (squared, magnitudes) = (squared_length(offset), sum(offset, offset, |value, _| value.abs()));
    let weight = if magnitudes > 0.0 { squared / magnitudes } else { 0.0 };
    let along_centre = sum(offset, centre, |value, centre| if value > 0.0 { centre } else { -centre });
    let bias = if is_dot { 0.0 } else { squared + 2.0 * weight * along_centre };
    let factors = Factors { weight: weight as f32, bias: bias as f32, cluster, padding: [0; 7] };
    sketch[sketch.len() - 1] = transmute!(factors);
}
