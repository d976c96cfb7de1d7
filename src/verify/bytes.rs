//! The checksums and the padding. With the header and the directory, which opening checks, they cover every byte.

use crate::Result;
use crate::format::{Container, Damage, Entry, directory_end};
use crate::read::{BLOCK_BYTES, block_checksum, block_checksum_bytes};

/// What damage between the last section and the end of the file is said to be in.
const BLOCK_CHECKSUMS: &str = "block-checksums";

/// Every section that is cut off or has changed.
pub(crate) fn changed_bytes(file: &Container) -> Result<Vec<Damage>> {
    file.read(|| {
        if file.source().is_remote() {
            // In long requests, where the steps below would make one for each block.
            file.bytes.load(0..file.source().len());
            file.source().unverified(0..file.source().len())?;
        }
        let (mut found, mut end) = (Vec::new(), directory_end(file.entries.len()));
        for entry in Entry::in_file_order(&file.entries) {
            found.extend(in_padding(file, end, entry.offset, &entry.name())?);
            found.extend(file.check_section(entry)?.err());
            end = entry.range().end;
        }
        // The blocks hold the same bytes, so one can fail now only if its checksum is what has changed.
        if let Some(table) = file.header.block_checksums(&file.entries).filter(|_| found.is_empty()) {
            let padding = in_padding(file, end, table, BLOCK_CHECKSUMS)?;
            found.extend(if padding.is_some() { padding } else { in_block_checksums(file, table)? });
        }
        Ok(found)
    })?
}

fn in_padding(file: &Container, start: u64, end: u64, before: &str) -> Result<Option<Damage>> {
    let at = file.source().unverified(start..end)?.iter().position(|&byte| byte != 0);
    Ok(at.map(|at| damage(before, start + at as u64, "the padding before it is not zero")))
}

fn in_block_checksums(file: &Container, table: u64) -> Result<Option<Damage>> {
    let (source, sweep) = (file.source(), file.source().sweep());
    for start in (0..table).step_by(BLOCK_BYTES as usize) {
        let (block, at) = (start..table.min(start + BLOCK_BYTES), table + block_checksum_bytes(start));
        if block_checksum(source.unverified(block)?, file.header.directory_crc)
            != source.unverified(at..at + 4)?
        {
            return Ok(Some(damage(BLOCK_CHECKSUMS, at, "a checksum is not that of its block")));
        }
        sweep.advance(BLOCK_BYTES as usize);
    }
    Ok(None)
}

fn damage(section: &str, offset: u64, problem: &str) -> Damage {
    Damage { section: section.into(), offset, problem: problem.into() }
}
