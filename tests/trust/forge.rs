//! Finds the sections of a file, and makes its checksums fit whatever it holds. The fuzzers use it too.

use std::ops::Range;

/// The size of the header, and of each entry of the directory.
pub const RECORD: usize = 32;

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
}
