//! Putting each row's list together from the clusters that the row was in.
//!
//! Its home settles most of the list. The shortest edges on offer, from any of its clusters, fill the rest.

use zerocopy::{FromBytes, IntoBytes};

use super::Output;
use crate::Result;
use crate::build::Context;
use crate::build::sorter::{Sorter, take_u32};
use crate::format::Writer;
use crate::util::candidate::Candidate;

/// The last byte of a key. A row's offers sort before its settled edges, which so complete it.
const OFFERED: u8 = 0;
const SETTLED: u8 = 1;

pub(super) struct Gatherer<'a> {
    context: &'a Context<'a>,
    parts: Sorter<'a>,
}

impl<'a> Gatherer<'a> {
    /// For the lists of `places` homes and guests.
    pub fn new(context: &'a Context, places: usize) -> Result<Self> {
        let bytes = 2 * places as u64 * (5 + 8 * context.options.degree as u64);
        Ok(Self { context, parts: Sorter::new(context, context.budget.share(), 2 * places, bytes)? })
    }

    /// Edges that the row gets if there is room.
    pub fn offer(&mut self, row: u32, edges: &[Candidate]) -> Result<()> {
        if edges.is_empty() { Ok(()) } else { self.push(row, OFFERED, edges) }
    }

    /// Edges that the row keeps. Each row has to be settled once.
    pub fn settle(&mut self, row: u32, edges: &[Candidate]) -> Result<()> {
        self.push(row, SETTLED, edges)
    }

    fn push(&mut self, row: u32, kind: u8, edges: &[Candidate]) -> Result<()> {
        let [a, b, c, d] = row.to_be_bytes();
        self.parts.push(&[a, b, c, d, kind], &[edges.as_bytes()])
    }

    /// Writes the lists, of at most `degree` edges, in the order of the rows.
    pub fn write(self, degree: usize, mut output: Output, writer: &mut Writer) -> Result<()> {
        let (mut offers, mut list) = (Vec::new(), Vec::new());
        self.parts.drain(|mut key, payload| {
            let row = take_u32(&mut key);
            if key == [OFFERED] {
                offers.extend(edges(payload));
                return Ok(());
            }
            list.clear();
            list.extend(edges(payload));
            offers.sort_unstable();
            for offer in offers.drain(..) {
                if list.len() < degree && list.iter().all(|edge| edge.row() != offer.row()) {
                    list.push(offer);
                }
            }
            list.sort_unstable();
            output.push(list.iter().copied(), writer)?;
            if row.is_multiple_of(1 << 16) { self.context.reporter.advance(0.0) } else { Ok(()) }
        })?;
        output.flush(writer)
    }
}

/// A list in the payload of a sort, where it is not aligned.
pub(super) fn edges(list: &[u8]) -> impl Iterator<Item = Candidate> {
    list.chunks_exact(8).filter_map(|bytes| Candidate::read_from_bytes(bytes).ok())
}
