//! The options of a build, and their checks.

use std::path::PathBuf;

use crate::format::{Parameters, Tuning};
use crate::os::memory;
use crate::{Error, Result, Store, limits};

/// Past this a tree could be deeper than the format allows.
const MAX_BALANCE: f64 = 10.0;
/// A leaf's graph is built from all pairs, in memory.
pub(super) const MAX_LEAF_SIZE: usize = 2_048;
const MAX_EF_BUILD: usize = 4_096;

/// How to build an index. Start from [`default`](Self::default) and set the fields that should differ.
///
/// The same rows, schema and options give the same bytes with any number of threads and on any CPU. The memory
/// budget changes them only where the rows do not fit it.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct BuildOptions {
    /// The bytes that may be resident at once, of which 20 MiB and a sixteenth are left to the program around
    /// the builder. The default is 2 GiB or half of what the process may use, whichever is less.
    pub memory: Option<u64>,
    /// The most threads to use; by default one for each core.
    pub threads: Option<usize>,
    /// The folder for scratch files; by default that of the index.
    pub temp_dir: Option<PathBuf>,
    /// The number of rows to come, if known. It lets a budget or a disk that is too small be refused at once,
    /// and progress cover the reading.
    pub expected_rows: Option<u64>,
    /// The precision of the stored vectors; 32-bit floats by default.
    pub store: Store,
    /// The most neighbours of a row in one graph: the paper's M. From 4 to 128; 32 by default.
    pub degree: usize,
    /// The beam with which a row looks for its neighbours. More builds better graphs, more slowly.
    pub ef_build: usize,
    /// A split is refused if one side would be this many times the other: the paper's τ. Above 1 and at most
    /// 10; 3 by default.
    pub balance: f64,
    /// The most rows of a leaf of the tree. From 1 to 2,048; 64 by default.
    pub leaf_size: usize,
    /// Seeds the rotation and the samples.
    pub seed: u64,
    /// Stores the graphs of every level of the tree at the full degree, rather than only what pays.
    pub all_levels: bool,
}

impl Default for BuildOptions {
    fn default() -> Self {
        Self {
            memory: None,
            threads: None,
            temp_dir: None,
            expected_rows: None,
            store: Store::F32,
            degree: 32,
            ef_build: 40,
            balance: 3.0,
            leaf_size: 64,
            seed: 0,
            all_levels: false,
        }
    }
}

impl BuildOptions {
    /// The memory budget in bytes: [`memory`](Self::memory), or its default on this machine.
    pub fn memory_budget(&self) -> u64 {
        self.memory.unwrap_or_else(memory::spare_bytes)
    }

    /// Refuses an option that is out of its range, as [`Builder::create`](crate::Builder::create) would.
    ///
    /// # Errors
    ///
    /// [`InvalidInput`](crate::ErrorKind::InvalidInput), with the name of the option and its range.
    pub fn validate(&self) -> Result<()> {
        let ranges = [
            ("degree", self.degree, 4..=limits::DEGREE),
            ("ef_build", self.ef_build, 1..=MAX_EF_BUILD),
            ("leaf_size", self.leaf_size, 1..=MAX_LEAF_SIZE),
        ];
        if let Some((name, value, range)) =
            ranges.into_iter().find(|(_, value, range)| !range.contains(value))
        {
            return Err(Error::invalid(format!(
                "{name} must be from {} to {}, not {value}",
                range.start(),
                range.end()
            )));
        }
        if !(self.balance > 1.0 && self.balance <= MAX_BALANCE) {
            return Err(Error::invalid(format!(
                "balance must be above 1 and at most {MAX_BALANCE}, not {}",
                self.balance
            )));
        }
        if self.threads == Some(0) {
            return Err(Error::invalid("threads must be at least 1"));
        }
        Ok(())
    }

    pub(crate) fn parameters(&self) -> Parameters {
        let tuning = Tuning {
            degree: self.degree as u32,
            ef_build: self.ef_build as u32,
            leaf_size: self.leaf_size as u32,
            all_levels: self.all_levels.into(),
            balance: self.balance,
            seed: self.seed,
        };
        Parameters { tuning, store: self.store }
    }

    pub(crate) fn from_parameters(&Parameters { tuning, store }: &Parameters) -> Self {
        Self {
            store,
            degree: tuning.degree as usize,
            ef_build: tuning.ef_build as usize,
            leaf_size: tuning.leaf_size as usize,
            all_levels: tuning.all_levels != 0,
            balance: tuning.balance,
            seed: tuning.seed,
            ..Self::default()
        }
    }
}
