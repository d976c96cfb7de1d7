//! The full pass over a file: every checksum, then every rule that `format-spec/` lists under "Rules".

mod columns;
mod orders;
mod postings;
mod sketches;
mod tree;
mod vectors;

use std::fmt::Display;

use crate::format::{Damage, Entry, IndexFile, Section, Segment, directory_end};
use crate::os::mapping::{Bytes, Sweep};

/// Bytes that are summed between two chances to give pages back.
const CHECKSUM_CHUNK: usize = 1 << 20;

type Checked<T = ()> = Result<T, Damage>;

/// Fails with the first damage in a segment's file.
pub(crate) fn segment(segment: &Segment) -> crate::Result<()> {
    damage(&segment.file).into_iter().next().map_or(Ok(()), |damage| Err(segment.blame(damage.into())))
}

/// Every section with a wrong checksum or padding. If there is none, the first rule that is broken.
pub(crate) fn damage(file: &IndexFile) -> Vec<Damage> {
    let mut found = changed_bytes(file.bytes(), file.entries());
    // Rules tie sections together, so after a changed byte they might blame an intact one.
    if found.is_empty() {
        found.extend(Pass { file, sweep: Sweep::new(file.bytes()) }.rules().err());
    }
    found
}

/// With the header and the directory, which opening checks, this covers every byte.
pub(crate) fn changed_bytes(file: &Bytes, entries: &[Entry]) -> Vec<Damage> {
    let (sweep, mut found, mut end) = (Sweep::new(file), Vec::new(), directory_end(entries.len()));
    for entry in entries {
        if let Some(offset) = (end..entry.offset.min(file.len() as u64)).find(|&at| file[at as usize] != 0) {
            found.push(Damage { offset, ..entry.damage(0, "the padding before it is not zero") });
        }
        found.extend(checksum(entry, file, &sweep).err());
        end = entry.offset + entry.bytes;
    }
    found
}

pub(crate) fn checksum(entry: &Entry, file: &[u8], sweep: &Sweep) -> Checked {
    let mut hasher = crc32fast::Hasher::new();
    for chunk in entry.contents(file)?.chunks(CHECKSUM_CHUNK) {
        hasher.update(chunk);
        sweep.advance(chunk.len());
    }
    entry.check_sum(hasher.finalize())
}

struct Pass<'a> {
    file: &'a IndexFile,
    sweep: Sweep<'a>,
}

impl Pass<'_> {
    /// Each step relies on those before it.
    fn rules(&self) -> Checked {
        (0..self.file.metadata.fences.len()).try_for_each(|column| self.column(column))?;
        (0..self.file.metadata.fences.len()).try_for_each(|column| self.postings(column))?;
        self.id_order()?;
        self.input_order()?;
        self.tree()?;
        self.vectors()?;
        self.sketches()
    }

    /// Blames item number `item` of a section that is an array of `T`.
    fn broken<T>(&self, section: impl Into<Section>, item: usize, problem: impl Display) -> Damage {
        self.file.damage(section.into(), item * size_of::<T>(), problem)
    }
}
