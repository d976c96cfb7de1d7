//! A file to be damaged on purpose, in the terms of the specification.

use std::ops::Range;
use std::path::{Path, PathBuf};

use khi::{BuildOptions, Builder, ColumnType, Index, Result, Schema};

use crate::forge::{self, RECORD};

/// Runs of kinds: the number of the first, and their names. Those with an index end in a bracket.
const KINDS: [(u32, &str); 4] = [
    (
        1,
        "metadata quantizer tree fences[ fence-text[ regions[ zones[ buckets[ values[ text[ id-order \
         input-order signs codes graph[ vectors",
    ),
    (
        17,
        "items[ item-text[ posting-ends[ postings[ word-total word-heads word-head-text vocabulary-ends \
         vocabulary word-postings word-counts",
    ),
    (30, "lengths dictionary["),
    (
        40,
        "centres reach clusters sketches cluster-ends cluster-order cluster-signs cluster-zones[ cluster-buckets[ record copies \
         axes outlines",
    ),
];

pub fn golden_path(version: u32, name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(format!("tests/golden/v{version}")).join(name)
}

/// The golden files and collections of a version, in the order of their names.
pub fn golden_indexes(version: u32) -> Vec<PathBuf> {
    let paths = std::fs::read_dir(golden_path(version, "")).unwrap().map(|found| found.unwrap().path());
    let mut paths: Vec<_> = paths.filter(|path| path.extension().is_some_and(|end| end == "khi")).collect();
    paths.sort();
    paths
}

#[derive(Clone)]
pub struct Specimen(pub Vec<u8>);

impl Specimen {
    /// A golden file of version 1.
    pub fn golden(name: &str) -> Self {
        Self::of_version(1, name)
    }

    pub fn golden_2(name: &str) -> Self {
        Self::of_version(2, name)
    }

    pub fn of_version(version: u32, name: &str) -> Self {
        Self(std::fs::read(golden_path(version, &format!("{name}.khi"))).unwrap())
    }

    /// The golden files of every version.
    pub fn all_golden() -> impl Iterator<Item = Self> {
        let files = [1, 2, 3].into_iter().flat_map(golden_indexes).filter(|path| path.is_file());
        files.map(|path| Self(std::fs::read(path).unwrap()))
    }

    /// Row `i` has the vector `[i]`, the text `text(i)` and the parity of `i`.
    pub fn build(rows: usize, text_is_id: bool, text: impl Fn(usize) -> String) -> Self {
        let schema =
            Schema::new(1).with_column("text", ColumnType::Text).with_column("odd", ColumnType::Bool);
        let schema = if text_is_id { schema.with_id("text") } else { schema };
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("index.khi");
        let mut builder = Builder::create(&path, schema, BuildOptions::default()).unwrap();
        for row in 0..rows {
            builder.push(&[row as f32], &[(&text(row)).into(), (row % 2 == 1).into()]).unwrap();
        }
        builder.finish().unwrap();
        Self(std::fs::read(path).unwrap())
    }

    /// Each section's name, such as `values[2]`, and place.
    pub fn sections(&self) -> Vec<(String, Range<usize>)> {
        let name = |entry: &[u8]| {
            let [kind, index] = [0, 4].map(|at| u32::from_le_bytes(entry[at..at + 4].try_into().unwrap()));
            let mut known = KINDS.iter().flat_map(|&(first, names)| (first..).zip(names.split(' ')));
            match known.find(|&(number, _)| number == kind) {
                Some((_, name)) if name.ends_with('[') => format!("{name}{index}]"),
                Some((_, name)) => name.into(),
                None => format!("unknown-{kind}[{index}]"),
            }
        };
        self.0
            .chunks(RECORD)
            .skip(1)
            .take(forge::sections(&self.0).len())
            .map(name)
            .zip(forge::sections(&self.0))
            .collect()
    }

    pub fn section(&self, name: &str) -> Range<usize> {
        self.sections().into_iter().find(|(found, _)| found == name).unwrap().1
    }

    /// Where a section's entry in the directory starts.
    pub fn entry(&self, name: &str) -> usize {
        RECORD * (1 + self.sections().iter().position(|(found, _)| found == name).unwrap())
    }

    /// With `bytes` at `offset`, and checksums that fit.
    pub fn with(&self, offset: usize, bytes: &[u8]) -> Self {
        let mut file = self.0.clone();
        file[offset..][..bytes.len()].copy_from_slice(bytes);
        forge::repair_checksums(&mut file);
        Self(file)
    }

    pub fn open(&self) -> Result<Index> {
        Index::from_bytes(self.0.clone())
    }

    pub fn verify(&self) -> Result<()> {
        self.open()?.verify()
    }
}
