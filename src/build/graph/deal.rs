//! Dealing the rows of a large node into k-means cells that fit the memory.
//!
//! A row is at home in the nearest cell with room. The rows of the larger child are also guests in the next
//! nearest, so that those of the smaller child, which do the searching, find neighbours across the borders.

use std::ops::Range;

use zerocopy::IntoBytes;

use super::Linker;
use super::clusters::{CHOICES, Centres};
use super::lists::EMPTY;
use crate::Result;
use crate::build::sorter::Sorter;
use crate::format::{Node, Writer};
use crate::mapping::Pages;
use crate::random::Random;

/// The cells in which a row of the larger child is a guest, if they have room.
const VISITS: usize = 2;
/// How full a cell is on average. The rest takes up the unevenness of k-means.
const MEAN_FILL: f64 = 0.72;
/// Homes get this much more room than their number deserves, since a row cannot do without one.
const HOME_BONUS: f64 = 1.12;
/// In a cell, a row that is not there is numbered past those that are, and has to fit 31 bits.
const LARGEST_CELL: usize = 1 << 27;
const SAMPLE_ROWS_PER_CELL: usize = 256;
/// Bytes of codes and lists that are read at a time.
const READ_BYTES: usize = 256 << 10;

#[derive(Clone, Default)]
pub(super) struct Cell {
    pub rows: usize,
    /// The first row that is at home in it.
    pub entry: Option<u32>,
    /// Of the child being dealt: how many more rows may be at home in it, and how many may be guests.
    homes_left: usize,
    guests_left: usize,
}

/// The rows of one child, and how often each may be a guest.
struct Hand {
    rows: Range<usize>,
    visits: usize,
}

impl Hand {
    fn places(&self) -> usize {
        self.rows.len() * (1 + self.visits)
    }
}

/// Sorts the rows by cell and number. The payload is a byte that is 1 at home, then the code, then the list.
pub(super) fn deal<'a>(linker: &Linker<'a>, node: &Node, writer: &Writer) -> Result<(Sorter<'a>, Vec<Cell>)> {
    let context = linker.context;
    let middle = linker.tree.nodes()[node.left as usize].end as usize;
    let (left, right) = (node.rows().start..middle, middle..node.rows().end);
    let visits = if left.len() < right.len() { [0, VISITS] } else { [VISITS, 0] };
    let hands = [Hand { rows: left, visits: visits[0] }, Hand { rows: right, visits: visits[1] }];
    let places: usize = hands.iter().map(Hand::places).sum();

    let capacity = context.budget.resident_rows.min(LARGEST_CELL);
    let mut cells = vec![Cell::default(); (places as f64 / (MEAN_FILL * capacity as f64)).ceil() as usize];
    let centres = fit_centres(linker, node, cells.len(), capacity, writer)?;

    let (per_code, stride) = (context.width() / 64, context.options.degree);
    let row_bytes = 64 * per_code + 8 * stride;
    let mut dealt =
        Sorter::new(context, context.budget.working / 2, places, places as u64 * (9 + row_bytes as u64))?;
    let (batch, mut codes, mut lists) = (READ_BYTES.div_ceil(row_bytes), Vec::new(), Vec::new());
    for hand in hands {
        // Each child has its share of every cell, or the first would fill the popular ones.
        let room = capacity as f64 * hand.places() as f64 / places as f64;
        let homes = (room * HOME_BONUS / (1 + hand.visits) as f64).min(room).ceil();
        for cell in &mut cells {
            (cell.homes_left, cell.guests_left) = (homes as usize, (room - homes) as usize);
        }
        for first in hand.rows.clone().step_by(batch) {
            let count = batch.min(hand.rows.end - first);
            codes.resize(count * per_code, [0; 64]);
            lists.resize(count * stride, EMPTY);
            linker.read_codes(writer, first, &mut codes)?;
            linker.saved.iter().try_for_each(|saved| {
                saved.read_at(first as u64 * 8 * stride as u64, lists.as_mut_bytes())
            })?;
            for (at, choices) in centres.nearest(context, &codes).into_iter().enumerate() {
                let row = (first + at) as u32;
                let (code, list) = (&codes[at * per_code..][..per_code], &lists[at * stride..][..stride]);
                place(&mut cells, row, choices, hand.visits, |cell, is_home| {
                    let key = (cell as u64) << 32 | u64::from(row);
                    dealt.push(&key.to_be_bytes(), &[&[is_home.into()], code.as_bytes(), list.as_bytes()])
                })?;
            }
            context.reporter.advance(0.0)?;
        }
    }
    dealt.spill()?;
    Ok((dealt, cells))
}

fn fit_centres(
    linker: &Linker,
    node: &Node,
    cells: usize,
    capacity: usize,
    writer: &Writer,
) -> Result<Centres> {
    let context = linker.context;
    let (count, per_code) = ((SAMPLE_ROWS_PER_CELL * cells).min(capacity), context.width() / 64);
    let mut sample = Pages::zeroed(count * per_code)?;
    let chosen = Random::new(context.options.seed ^ u64::from(node.left)).spread(count, node.rows().len());
    for (code, row) in sample.chunks_mut(per_code).zip(chosen) {
        linker.read_codes(writer, node.start as usize + row, code)?;
    }
    Centres::fit(context, &sample, cells)
}

/// Gives a row its home, and up to `visits` places as a guest. Tells `put` each cell, and if it is the home.
fn place(
    cells: &mut [Cell],
    row: u32,
    choices: [u32; CHOICES],
    mut visits: usize,
    mut put: impl FnMut(usize, bool) -> Result<()>,
) -> Result<()> {
    let choices = choices.into_iter().take(cells.len()).map(|choice| choice as usize);
    // The homes of all cells hold more than the node, so one has room.
    let home = choices.clone().chain(0..cells.len()).find(|&cell| cells[cell].homes_left > 0).unwrap_or(0);
    cells[home].entry.get_or_insert(row);
    cells[home].homes_left -= 1;
    cells[home].rows += 1;
    put(home, true)?;
    for cell in choices {
        if visits > 0 && cell != home && cells[cell].guests_left > 0 {
            visits -= 1;
            cells[cell].guests_left -= 1;
            cells[cell].rows += 1;
            put(cell, false)?;
        }
    }
    Ok(())
}
