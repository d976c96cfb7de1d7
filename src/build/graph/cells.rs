//! Merging a node that does not fit the memory, with sequential I/O alone.
//!
//! Its rows are dealt into k-means cells that do fit. A row is at home in the nearest cell with room, and a
//! guest in the next nearest, so that edges cross the borders. Each cell is merged like a node, and decides the
//! lists of the rows that are at home in it.

use zerocopy::{FromBytes, IntoBytes};

use super::clusters::{CHOICES, Centres};
use super::lists::{EMPTY, Lists};
use super::{Arrays, Linker, merge, repair, work};
use crate::Result;
use crate::build::sorter::{Sorter, take_u32};
use crate::candidate::Candidate;
use crate::format::{Node, Writer};
use crate::mapping::Pages;
use crate::random::Random;

/// The shares of a cell that homes take on average, and at most. Guests may have the rest.
const MEAN_HOMES: f64 = 0.36;
const MOST_HOMES: f64 = 0.56;
/// In a cell, a row that is not there is numbered past those that are, and has to fit 31 bits.
const LARGEST_CELL: usize = 1 << 27;
const SAMPLE_ROWS_PER_CELL: usize = 256;
/// Bytes of codes and lists that are read at a time.
const READ_BYTES: usize = 256 << 10;

pub(super) fn merge_in_cells(linker: &Linker, node: &Node, depth: usize, writer: &mut Writer) -> Result<()> {
    let (context, rows) = (linker.context, node.rows().len());
    let capacity = context.budget.resident_rows.min(LARGEST_CELL);
    let (dealt, cells) = deal(linker, node, capacity, writer)?;

    let list_bytes = 4 + 8 * context.options.degree as u64;
    let mut finished = Sorter::new(context, context.budget.share(), rows, rows as u64 * list_bytes)?;
    let largest = cells.iter().map(|cell| cell.rows).max().unwrap_or(0);
    let (mut resident, mut entries) =
        (Resident::new(linker, largest)?, cells.iter().filter_map(|cell| cell.entry).cycle().skip(1));
    dealt.drain(|mut key, payload| {
        let (cell, row) = (&cells[take_u32(&mut key) as usize], take_u32(&mut key));
        resident.push(row, payload);
        if resident.count == cell.rows {
            let next_entry = cell.entry.and_then(|_| entries.next());
            resident.merge(linker, node, depth, next_entry, &mut finished)?;
        }
        Ok(())
    })?;
    drop(resident);

    let mut output = linker.output(depth, node.start, true);
    finished.drain(|mut row, list| {
        output.push(edges(list), writer)?;
        if take_u32(&mut row).is_multiple_of(1 << 16) { context.reporter.advance(0.0) } else { Ok(()) }
    })?;
    output.flush(writer)
}

fn edges(list: &[u8]) -> impl Iterator<Item = Candidate> {
    list.chunks_exact(8).filter_map(|bytes| Candidate::read_from_bytes(bytes).ok())
}

#[derive(Clone, Default)]
struct Cell {
    rows: usize,
    /// The first row that is at home in it.
    entry: Option<u32>,
    /// Of the child being dealt: how many more rows may be at home in it, and how many may be guests.
    room: [usize; 2],
}

/// Sorts each row's role, code and list into its cells.
fn deal<'a>(
    linker: &Linker<'a>,
    node: &Node,
    capacity: usize,
    writer: &Writer,
) -> Result<(Sorter<'a>, Vec<Cell>)> {
    let (context, rows) = (linker.context, node.rows().len());
    let (per_code, stride) = (context.width() / 64, context.options.degree);
    let mut cells = vec![Cell::default(); (rows as f64 / (MEAN_HOMES * capacity as f64)).ceil() as usize];
    let centres = {
        let count = (SAMPLE_ROWS_PER_CELL * cells.len()).min(capacity);
        let mut sample = Pages::zeroed(count * per_code)?;
        let chosen = Random::new(context.options.seed ^ u64::from(node.left)).spread(count, rows);
        for (code, row) in sample.chunks_mut(per_code).zip(chosen) {
            linker.read_codes(writer, node.start as usize + row, code)?;
        }
        Centres::fit(context, &sample, cells.len())?
    };

    let row_bytes = 64 * per_code + 8 * stride;
    let mut dealt =
        Sorter::new(context, context.budget.working / 2, 2 * rows, 2 * rows as u64 * (9 + row_bytes as u64))?;
    let (batch, mut codes, mut lists) = (READ_BYTES.div_ceil(row_bytes), Vec::new(), Vec::new());
    for child in node.children().into_iter().flatten().map(|child| linker.tree.nodes()[child].rows()) {
        // Each child has its share of every cell, or the first would fill the popular ones.
        let share = capacity as f64 * child.len() as f64 / rows as f64;
        cells
            .iter_mut()
            .for_each(|cell| cell.room = [MOST_HOMES, 1.0 - MOST_HOMES].map(|part| (part * share) as usize));
        for first in child.clone().step_by(batch) {
            let count = batch.min(child.end - first);
            codes.resize(count * per_code, [0; 64]);
            lists.resize(count * stride, EMPTY);
            linker.read_codes(writer, first, &mut codes)?;
            linker.saved.iter().try_for_each(|saved| {
                saved.read_at(first as u64 * 8 * stride as u64, lists.as_mut_bytes())
            })?;
            for (at, choices) in centres.nearest(context, &codes).into_iter().enumerate() {
                let (row, code, list) = (
                    (first + at) as u32,
                    &codes[at * per_code..][..per_code],
                    &lists[at * stride..][..stride],
                );
                for (cell, is_home) in place(&mut cells, row, choices) {
                    let key = (cell as u64) << 32 | u64::from(row);
                    dealt.push(&key.to_be_bytes(), &[&[is_home.into()], code.as_bytes(), list.as_bytes()])?;
                }
            }
            context.reporter.advance(0.0)?;
        }
    }
    dealt.spill()?;
    Ok((dealt, cells))
}

/// Gives a row its home, and if one of its choices has room, a place as a guest.
fn place(
    cells: &mut [Cell],
    row: u32,
    choices: [u32; CHOICES],
) -> impl Iterator<Item = (usize, bool)> + use<> {
    let choices = choices.map(|choice| choice as usize);
    // The homes of all cells hold more than the node, so one has room.
    let home = choices.into_iter().chain(0..cells.len()).find(|&cell| cells[cell].room[0] > 0).unwrap_or(0);
    let guest = choices.into_iter().find(|&cell| cell != home && cells[cell].room[1] > 0);
    cells[home].entry.get_or_insert(row);
    let places = [Some((home, true)), guest.map(|cell| (cell, false))].into_iter().flatten();
    for (cell, is_home) in places.clone() {
        cells[cell].rows += 1;
        cells[cell].room[usize::from(!is_home)] -= 1;
    }
    places
}

/// The cell that is in memory.
struct Resident {
    arrays: Arrays,
    /// Ascending, so the left child's come first.
    rows: Pages<u32>,
    is_home: Pages<u8>,
    count: usize,
    per_code: usize,
    stride: usize,
}

impl Resident {
    fn new(linker: &Linker, rows: usize) -> Result<Self> {
        let context = linker.context;
        let (per_code, stride) = (context.width() / 64, context.options.degree);
        Ok(Self {
            arrays: Arrays::new(context, rows)?,
            rows: Pages::zeroed(rows)?,
            is_home: Pages::zeroed(rows)?,
            count: 0,
            per_code,
            stride,
        })
    }

    fn push(&mut self, row: u32, payload: &[u8]) {
        let (code, list) = payload[1..].split_at(64 * self.per_code);
        (self.rows[self.count], self.is_home[self.count]) = (row, payload[0]);
        self.arrays.codes[self.count * self.per_code..][..self.per_code]
            .as_flattened_mut()
            .copy_from_slice(code);
        Lists::new(self.arrays.slots.items_mut(), self.stride).set(self.count as u32, edges(list));
        self.count += 1;
    }

    /// Merges the cell, hands over the lists of its homes, and empties it. An edge from its entry to
    /// `next_entry` joins the cells in a ring, so that reaching each cell's rows from its entry reaches all.
    fn merge(
        &mut self,
        linker: &Linker,
        node: &Node,
        depth: usize,
        next_entry: Option<u32>,
        finished: &mut Sorter,
    ) -> Result<()> {
        let count = std::mem::take(&mut self.count) as u32;
        let (rows, is_home) = (&self.rows[..count as usize], |row: u32| self.is_home[row as usize] == 1);
        let Some((entry, next_entry)) = (0..count).find(|&row| is_home(row)).zip(next_entry) else {
            return Ok(());
        };
        let Arrays { codes, slots, workspace } = &mut self.arrays;
        let graph = linker.graph(codes, Lists::new(slots.items_mut(), self.stride), count, depth);
        let local = |row: u32| rows.binary_search(&row).map_or(count + (row - node.start), |at| at as u32);
        let global = |row: u32| rows.get(row as usize).copied().unwrap_or_else(|| row - count + node.start);

        let middle = linker.tree.nodes()[node.left as usize].end;
        let middle = rows.partition_point(|&row| row < middle) as u32;
        let share = (0..count).filter(|&row| is_home(row)).count() as f64 / node.rows().len() as f64;
        let workspace = &mut **workspace;
        linker.context.pool.install(|| {
            graph.lists.renumber(0..count, local);
            merge::merge(&graph, [0..middle, middle..count], workspace, share * work(node))
        })?;
        if local(next_entry) != entry {
            graph.lists.force(entry, Candidate::new(f32::MAX, local(next_entry)).flagged(), graph.degree);
        }
        repair::repair(&graph, 0..count, is_home, workspace);

        let mut list = Vec::new();
        (0..count).filter(|&row| is_home(row)).try_for_each(|row| {
            list.clear();
            list.extend(graph.lists.edges(row).map(|edge| edge.with_row(global(edge.row()))));
            finished.push(&global(row).to_be_bytes(), &[list.as_bytes()])
        })
    }
}
