//! The full pass over a file: every checksum, then every rule that `format-spec/` lists under "Rules".

mod bytes;
mod columns;
mod copies;
mod orders;
mod postings;
mod sketches;
mod tree;
mod vectors;
mod words;

use std::fmt::Display;

use crate::Result;
use crate::format::{Damage, IndexFile, Section, Segment};
use crate::os::mapping::Sweep;
pub(crate) use bytes::changed_bytes;

type Checked<T = ()> = Result<T, Damage>;

/// Fails with the first damage in a segment's files.
pub(crate) fn segment(segment: &Segment) -> Result<()> {
    let first = |file: &IndexFile, damage: Option<Damage>| {
        damage.map_or(Ok(()), |damage| Err(file.container.source().blame(damage.into())))
    };
    first(&segment.file, damage(&segment.file)?.into_iter().next())?;
    for file in segment.file.files().skip(1) {
        first(file, changed_bytes(&file.container)?.into_iter().next())?;
        let pass = Pass { file, sweep: file.container.source().sweep() };
        first(file, segment.file.read(|| pass.rules_of_column_file())?.err())?;
    }
    Ok(())
}

/// Every section with a wrong checksum or padding. If there is none, the first rule that is broken.
pub(crate) fn damage(file: &IndexFile) -> Result<Vec<Damage>> {
    let mut found = changed_bytes(&file.container)?;
    // Rules tie sections together, so after a changed byte they might blame an intact one.
    if found.is_empty() {
        found.extend(file.read(|| Pass { file, sweep: file.container.source().sweep() }.rules())?.err());
    }
    Ok(found)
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
        self.words()?;
        self.id_order()?;
        self.input_order()?;
        self.tree()?;
        self.vectors()?;
        self.copies()?;
        self.sketches()
    }

    fn rules_of_column_file(&self) -> Checked {
        self.column(0)?;
        self.postings(0)
    }

    /// Blames item number `item` of a section that is an array of `T`.
    fn broken<T>(&self, section: impl Into<Section>, item: usize, problem: impl Display) -> Damage {
        self.file.damage(section.into(), item * size_of::<T>(), problem)
    }
}
