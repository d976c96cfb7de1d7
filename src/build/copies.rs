//! Finding the rows that share their code, and linking them into rings.

use super::Context;
use super::sorter::{Sorter, take_u32};
use crate::Result;
use crate::format::{Kind, Writer};

/// Bytes of codes that are read at a time.
const BATCH_BYTES: usize = 256 << 10;
/// Links between writes.
const BATCH_LINKS: usize = 8_192;

/// Reads back the codes, and writes the section of the copies.
pub(super) fn write(context: &Context, rows: usize, writer: &mut Writer) -> Result<()> {
    let sorter = |bytes: usize| Sorter::new(context, context.budget.working / 2, rows, (rows * bytes) as u64);
    let (code_length, mut by_code, mut codes) = (context.code_length(), sorter(12)?, Vec::new());
    let batch = BATCH_BYTES.div_ceil(code_length);
    for first in (0..rows).step_by(batch) {
        codes.resize(batch.min(rows - first) * code_length, 0);
        writer.read(Kind::Codes, (first * code_length) as u64, &mut codes)?;
        for (code, row) in codes.chunks(code_length).zip(first as u32..) {
            by_code.push(&hash(code), &[&row.to_be_bytes()])?;
        }
        context.reporter.advance(0.0)?;
    }

    let mut by_row = sorter(8)?;
    let mut link = |from: u32, to: u32| {
        if from == to { Ok(()) } else { by_row.push(&from.to_be_bytes(), &[&to.to_be_bytes()]) }
    };
    let (mut ring_hash, mut first, mut last) = (Vec::new(), 0, 0);
    by_code.drain(|hash, mut payload| {
        let row = take_u32(&mut payload);
        if hash == ring_hash {
            return link(std::mem::replace(&mut last, row), row);
        }
        hash.clone_into(&mut ring_hash);
        link(std::mem::replace(&mut last, row), std::mem::replace(&mut first, row))
    })?;
    link(last, first)?;

    let mut links = Vec::new();
    by_row.drain(|mut from, mut to| {
        links.push([take_u32(&mut from), take_u32(&mut to)]);
        if links.len() < BATCH_LINKS {
            Ok(())
        } else {
            writer.append(Kind::Copies, links.drain(..).as_slice())
        }
    })?;
    writer.append(Kind::Copies, &links)
}

/// Rows that share it by chance only cost a search one more distance.
fn hash(code: &[u8]) -> [u8; 8] {
    let mix = |hash: u64, word: &[u8; 8]| {
        (hash ^ u64::from_le_bytes(*word)).wrapping_mul(0x9e37_79b9_7f4a_7c15).rotate_left(29)
    };
    code.as_chunks().0.iter().fold(0, mix).to_be_bytes()
}
