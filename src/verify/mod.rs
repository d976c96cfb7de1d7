//! The full pass over a file: every checksum, then every rule that `format-spec/` lists under "Rules".

mod columns;
mod orders;
mod tree;
mod vectors;

use std::fmt::Display;

use crate::format::{Damage, Entry, IndexFile, Section, directory_end};
use crate::mapping::Sweep;

/// Bytes that are summed between two chances to give pages back.
const CHECKSUM_CHUNK: usize = 1 << 20;

type Checked<T = ()> = Result<T, Damage>;

/// Every section with a wrong checksum or padding. If there is none, the first rule that is broken.
pub(crate) fn damage(file: &IndexFile) -> Vec<Damage> {
    let pass = Pass { file, sweep: file.sweep() };
    let changed = pass.changed_bytes();
    // Rules tie sections together, so after a changed byte they might blame an intact one.
    if changed.is_empty() { pass.rules().err().into_iter().collect() } else { changed }
}

/// Whether a section's `contents` have the checksum that `entry` states.
pub(crate) fn has_its_checksum(entry: &Entry, contents: &[u8], sweep: &Sweep) -> bool {
    let mut hasher = crc32fast::Hasher::new();
    for chunk in contents.chunks(CHECKSUM_CHUNK) {
        hasher.update(chunk);
        sweep.advance(chunk.len());
    }
    hasher.finalize() == entry.crc
}

struct Pass<'a> {
    file: &'a IndexFile,
    sweep: Sweep<'a>,
}

impl Pass<'_> {
    /// Opening has checked the header and the directory, which leaves no byte unchecked.
    fn changed_bytes(&self) -> Vec<Damage> {
        let (bytes, entries) = (self.file.bytes(), self.file.entries());
        let (mut found, mut end) = (Vec::new(), directory_end(entries.len()));
        for entry in entries {
            if let Some(offset) = (end..entry.offset).find(|&offset| bytes[offset as usize] != 0) {
                found.push(Damage { offset, ..entry.damage(0, "the padding before it is not zero") });
            }
            if !entry.contents(bytes).is_some_and(|contents| has_its_checksum(entry, contents, &self.sweep)) {
                found.push(entry.damage(0, "its checksum does not match"));
            }
            end = entry.offset + entry.bytes;
        }
        found
    }

    /// Each step relies on those before it.
    fn rules(&self) -> Checked {
        (0..self.file.metadata.fences.len()).try_for_each(|column| self.column(column))?;
        self.id_order()?;
        self.input_order()?;
        self.tree()?;
        self.quantizer()?;
        self.vectors()
    }

    /// Blames item number `item` of a section that is an array of `T`.
    fn broken<T>(&self, section: impl Into<Section>, item: usize, problem: impl Display) -> Damage {
        self.file.damage(section.into(), item * size_of::<T>(), problem)
    }
}
