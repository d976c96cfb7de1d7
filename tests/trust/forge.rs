//! Finds the sections of a file, and makes its checksums fit whatever it holds. The fuzzers use it too.

use std::ops::Range;

/// The size of the header, and of each entry of the directory.
pub const RECORD: usize = 32;
pub const BLOCK: usize = 4_096;

fn number(bytes: &[u8]) -> usize {
    bytes.iter().rev().fold(0, |number, &byte| number << 8 | usize::from(byte))
}

/// Where the directory says that each section lies, as far as there is a directory.
pub fn sections(file: &[u8]) -> Vec<Range<usize>> {
    let entries = file.chunks_exact(RECORD).skip(1).take(file.get(12..16).map_or(0, number));
    entries
        .map(|entry| number(&entry[8..16])..number(&entry[8..16]).saturating_add(number(&entry[16..24])))
        .collect()
}

pub fn repair_checksums(file: &mut [u8]) {
    let sections = sections(file);
    let mut put = |at: usize, of: Range<usize>| {
        if let Some(checksum) = file.get(of).map(crc32fast::hash).filter(|_| at + 4 <= file.len()) {
            file[at..at + 4].copy_from_slice(&checksum.to_le_bytes());
        }
    };
    sections.iter().enumerate().for_each(|(at, section)| put(RECORD * (at + 1) + 24, section.clone()));
    put(24, RECORD..RECORD * (sections.len() + 1));
    put(28, 0..28);
    if let Some(table) = block_checksums(file) {
        let (body, table) = file.split_at_mut(table);
        let salt = number(&body[24..28]) as u32;
        for (block, checksum) in body.chunks(BLOCK).zip(table.as_chunks_mut().0) {
            *checksum = (crc32fast::hash(block) ^ salt).to_le_bytes();
        }
    }
}

/// Where they start, if the file has any.
pub fn block_checksums(file: &[u8]) -> Option<usize> {
    let table = sections(file).iter().map(|section| section.end).max()?.checked_next_multiple_of(64)?;
    (number(&file[8..12]) >= 3 && (RECORD..file.len()).contains(&table)).then_some(table)
}
