//! The adjacency array of one depth of the tree.
//!
//! A slot holds a neighbour's signed distance in rows from its owner. That takes as few bytes as an offset
//! inside the node would, but reading it needs no walk down the tree. An empty slot holds 0.

use crate::read::Array;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct LevelShape {
    pub depth: usize,
    /// Slots of each row.
    pub slots: usize,
    /// Bytes of each slot.
    pub width: usize,
}

impl LevelShape {
    /// No tree is deeper, whatever its balance threshold.
    pub const MAX_DEPTH: usize = 255;

    pub fn new(depth: usize, slots: usize, largest_node: usize) -> Self {
        let width = (1..4).find(|width| largest_node <= 1 << (8 * width - 1)).unwrap_or(4);
        Self { depth, slots, width }
    }

    pub fn row_bytes(self) -> usize {
        self.slots * self.width
    }

    /// Appends the list of `row`. `neighbours` fills every slot, the empty ones with `row` itself.
    pub fn encode(self, row: u32, neighbours: impl Iterator<Item = u32>, out: &mut Vec<u8>) {
        for neighbour in neighbours.take(self.slots) {
            out.extend_from_slice(&neighbour.wrapping_sub(row).to_le_bytes()[..self.width]);
        }
    }
}

#[derive(Clone, Copy)]
pub(crate) struct Level<'a> {
    pub shape: LevelShape,
    pub(super) bytes: Array<'a, u8>,
}

impl<'a> Level<'a> {
    #[inline]
    pub fn list(self, row: u32) -> Array<'a, u8> {
        self.bytes.chunk(row as usize, self.shape.row_bytes())
    }

    /// Calls `visit` for each slot of `row`: with `row` itself if it is empty, with anything if it is damaged.
    #[inline(always)]
    pub fn for_each_slot(self, row: u32, mut visit: impl FnMut(u32)) {
        let mut step = |delta: i32| visit(row.wrapping_add_signed(delta));
        let list = self.list(row).read();
        match self.shape.width {
            1 => list.iter().for_each(|byte| step(byte.cast_signed().into())),
            2 => list.as_chunks().0.iter().for_each(|&bytes| step(i16::from_le_bytes(bytes).into())),
            3 => list.as_chunks().0.iter().for_each(|&[a, b, c]| step(i32::from_le_bytes([0, a, b, c]) >> 8)),
            _ => list.as_chunks().0.iter().for_each(|&bytes| step(i32::from_le_bytes(bytes))),
        }
    }

    /// Appends the neighbours of `row` that pass. A damaged slot may name any row, so `passes` has to check.
    #[inline(always)]
    pub fn neighbours(self, row: u32, out: &mut Vec<u32>, passes: impl FnMut(usize) -> bool) {
        let list = self.list(row).read();
        match self.shape.width {
            1 => follow(row, list, |[a]| a.cast_signed().into(), out, passes),
            2 => follow(row, list, |bytes| i16::from_le_bytes(bytes).into(), out, passes),
            3 => follow(
                row,
                list,
                |[a, b, c]| i32::from(u16::from_le_bytes([a, b])) | i32::from(c.cast_signed()) << 16,
                out,
                passes,
            ),
            _ => follow(row, list, i32::from_le_bytes, out, passes),
        }
    }
}

#[inline(always)]
fn follow<const WIDTH: usize>(
    row: u32,
    list: &[u8],
    delta: impl Fn([u8; WIDTH]) -> i32,
    out: &mut Vec<u32>,
    mut passes: impl FnMut(usize) -> bool,
) {
    let (slots, start) = (list.as_chunks().0, out.len());
    out.extend(slots.iter().map(|&slot| row.wrapping_add_signed(delta(slot))));
    let (others, mut kept) = (&mut out[start..], 0);
    // Mostly every slot is filled and passes.
    if others.iter().fold(true, |all, &other| all & (other != row) & passes(other as usize)) {
        return;
    }
    for at in 0..others.len() {
        // Written whether it passes or not, since no branch could predict that.
        let other = others[at];
        others[kept] = other;
        kept += usize::from((other != row) & passes(other as usize));
    }
    out.truncate(start + kept);
}
