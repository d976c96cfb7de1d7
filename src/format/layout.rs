//! What opening learns from a file's start: its metadata, and where each section lies.

use std::ops::Range;

use super::{Entry, Kind, Metadata, Section};
use crate::{Error, Result};

pub(crate) struct Layout {
    pub metadata: Metadata,
    /// By kind, then by column or depth.
    pub(super) ranges: Vec<Vec<Range<usize>>>,
    /// The length of the directory, unknown sections included.
    pub(super) sections: usize,
}

impl Layout {
    /// Checks that `entries` are the sections that the metadata calls for, each of the size that it implies.
    pub fn read(file: &[u8], entries: &[Entry]) -> Result<Self> {
        let find = |section: Section| {
            let at = entries.binary_search_by_key(&(section.kind as u32, section.index), |entry| {
                (entry.kind, entry.index)
            });
            at.map(|at| &entries[at]).map_err(|_| Error::corrupt(format!("section {section} is missing")))
        };
        let entry = find(Kind::Metadata.into())?;
        let metadata = Metadata::decode(entry.checked(file)?).map_err(|problem| entry.damage(0, problem))?;

        let expected = metadata.sections();
        let mut ranges = vec![Vec::new(); Kind::END];
        for &(section, bytes) in &expected {
            let entry = find(section)?;
            if let Some(bytes) = bytes.filter(|&bytes| bytes != entry.bytes) {
                return Err(entry
                    .damage(0, format!("it has {} bytes instead of {bytes}", entry.bytes))
                    .into());
            }
            let of_kind = &mut ranges[section.kind as usize];
            of_kind.resize(section.index as usize, 0..0);
            of_kind.push(entry.offset as usize..(entry.offset + entry.bytes) as usize);
        }
        for &(items, _) in expected.iter().filter(|(section, _)| section.kind == Kind::Items) {
            let (items, ends) = (find(items)?, find(Kind::PostingEnds.of(items.index as usize))?);
            if items.bytes != ends.bytes || !ends.bytes.is_multiple_of(8) {
                return Err(ends.damage(0, "it does not have 8 bytes for each item").into());
            }
        }
        if entries.iter().filter_map(Entry::section).count() != expected.len() {
            return Err(Error::corrupt("the directory lists a section that the metadata does not call for"));
        }
        Ok(Self { metadata, ranges, sections: entries.len() })
    }
}
