//! What opening learns from a file's start: its metadata and quantizer, and where each section lies.

use std::ops::Range;

use super::{Container, Entry, Kind, Metadata, OwnedQuantizer, Section};
use crate::{Error, Result};

pub(crate) struct Layout {
    pub metadata: Metadata,
    pub(super) quantizer: OwnedQuantizer,
    /// By the number of the kind, then by column or depth.
    pub(super) ranges: Vec<Vec<Range<u64>>>,
}

impl Layout {
    /// Checks that the file has the sections that its metadata calls for, each of the size that it implies.
    pub fn read(container: &Container) -> Result<Self> {
        Self::read_with(container, Metadata::sections)
    }

    /// As [`read`](Self::read), for a kind of file that has these `sections`.
    pub(super) fn read_with(
        container: &Container,
        sections: impl Fn(&Metadata) -> Vec<(Section, Option<u64>)>,
    ) -> Result<Self> {
        let find = |section: Section| {
            container.entry(section).ok_or_else(|| Error::corrupt(format!("section {section} is missing")))
        };
        let entry = find(Kind::Metadata.into())?;
        let metadata = Metadata::decode(container.small_section(entry)?);
        let metadata = metadata.map_err(|problem| entry.damage(0, problem))?;

        let expected = sections(&metadata);
        let mut ranges = Vec::<Vec<_>>::new();
        for &(section, bytes) in &expected {
            if section.kind.is_optional() && container.entry(section).is_none() {
                continue;
            }
            let entry = find(section)?;
            if let Some(bytes) = bytes.filter(|&bytes| bytes != entry.bytes) {
                return Err(entry
                    .damage(0, format!("it has {} bytes instead of {bytes}", entry.bytes))
                    .into());
            }
            ranges.resize(section.kind as usize + 1, Vec::new());
            let of_kind = &mut ranges[section.kind as usize];
            of_kind.resize(section.index as usize, 0..0);
            of_kind.push(entry.range());
        }
        for &(items, _) in expected.iter().filter(|(section, _)| section.kind == Kind::Items) {
            let (items, ends) = (find(items)?, find(Kind::PostingEnds.of(items.index as usize))?);
            if items.bytes != ends.bytes || !ends.bytes.is_multiple_of(8) {
                return Err(ends.damage(0, "it does not have 8 bytes for each item").into());
            }
        }
        let is_called_for = |section: Section| {
            section.kind.is_optional()
                || expected.binary_search_by_key(&section, |&(listed, _)| listed).is_ok()
        };
        if !container.entries.iter().filter_map(Entry::section).all(is_called_for) {
            return Err(Error::corrupt("the directory lists a section that the metadata does not call for"));
        }
        let Some(entry) = container.entry(Kind::Quantizer.into()) else {
            return Ok(Self { metadata, quantizer: OwnedQuantizer::default(), ranges });
        };
        let quantizer = OwnedQuantizer::decode(container.small_section(entry)?, metadata.schema.dimensions());
        let quantizer = quantizer.map_err(|(at, problem)| entry.damage(at as u64, problem))?;
        Ok(Self { metadata, quantizer, ranges })
    }
}
