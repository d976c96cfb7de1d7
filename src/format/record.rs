//! What the build has measured by searching its own file: how the misses fall as the effort grows.

use zerocopy::{FromBytes, Immutable, IntoBytes, KnownLayout};

/// One effort, tried with the same queries as the others. The misses are shares of the ten nearest rows.
#[derive(Clone, Copy, Debug, Default, PartialEq, FromBytes, IntoBytes, Immutable, KnownLayout)]
#[repr(C)]
pub struct Trial {
    /// The beam of a walk, or the probe factor of a scan.
    pub effort: f32,
    /// Where each query is a row of the file, which is itself left out.
    pub misses_of_rows: f32,
    /// Where each query is a mixture of rows, and so may lie far from all.
    pub misses_of_mixtures: f32,
    /// The mean hops of a walk, or the last rank that a scan probed, for a row as the query.
    pub work: f32,
}

/// The trials of a scan that probes clusters, or rows, by their rank. All zeros if the file lacks what it reads.
#[derive(Clone, Copy, Debug, Default, PartialEq, FromBytes, IntoBytes, Immutable, KnownLayout)]
#[repr(C)]
pub struct Probes {
    /// By ascending effort.
    pub trials: [Trial; 10],
    /// The usual mean rank of a row's ten nearest: among all rows, and among a few.
    pub usual_ranks: [f32; 2],
}

/// The trials of a file, by ascending effort.
#[derive(Clone, Copy, Debug, PartialEq, FromBytes, IntoBytes, Immutable, KnownLayout)]
#[repr(C)]
pub struct Record {
    /// On the root's graph.
    pub walks: [Trial; 10],
    /// A row has the rank of its cluster.
    pub clusters: Probes,
    /// A row has the rank of its outline.
    pub outlines: Probes,
    /// The estimate that the tenth nearest of 19 rows in 20 is within: among all rows, and among a few.
    pub far_distances: [f32; 2],
}

impl Record {
    /// The few are one in this many.
    pub(crate) const ROWS_PER_FEW: usize = 64;
}
