//! The stored levels of graphs: their degrees, and which rows a walk cannot reach.

use super::Contents;
use crate::Result;
use crate::format::{Kind, Level, Node};

/// The shape of one stored level.
#[derive(Clone, Copy, Debug)]
pub struct LevelInfo {
    /// The depth of the nodes whose graphs it holds.
    pub depth: usize,
    /// The most neighbours that a row can have.
    pub slots: usize,
    /// The size of its section.
    pub bytes: u64,
}

/// What the graphs of one level are like.
#[derive(Clone, Debug)]
pub struct LevelStats {
    /// Which level.
    pub level: LevelInfo,
    /// The nodes at its depth.
    pub nodes: usize,
    /// How many of their rows have no neighbour, one, and so on.
    pub degrees: Vec<usize>,
    /// Rows that no path leads to from the first row of their node.
    pub unreachable: usize,
    /// Edges that leave their node, as none may.
    pub stray_edges: usize,
}

impl<'a> Contents<'a> {
    /// For each level, from the root down.
    pub fn graph(self) -> Result<Vec<LevelStats>> {
        let measure = |level: Level| {
            let degrees = vec![0; level.shape.slots + 1];
            let mut stats = LevelStats {
                level: self.level_info(level),
                nodes: 0,
                degrees,
                unreachable: 0,
                stray_edges: 0,
            };
            self.measure(level, self.root(), 0, &mut stats);
            stats
        };
        Ok(self.whole_levels()?.map(measure).collect())
    }

    /// For each level, the numbers of a row's neighbours. In a damaged file they may name no row.
    pub fn neighbours(self, row: usize) -> Result<Vec<(LevelInfo, Vec<usize>)>> {
        let list = |level| {
            let mut found = Vec::new();
            for_each_edge(level, row as u32, |other| found.push(other as usize));
            (self.level_info(level), found)
        };
        Ok(self.whole_levels()?.map(list).collect())
    }

    fn whole_levels(self) -> Result<impl Iterator<Item = Level<'a>>> {
        self.require(&[Kind::Tree, Kind::Graph])?;
        Ok(self.file.levels())
    }

    fn measure(self, level: Level, node: Node, depth: usize, stats: &mut LevelStats) {
        if depth < level.shape.depth {
            let halves = self.halves(node, depth).into_iter().flatten();
            return halves.for_each(|half| self.measure(level, half, depth + 1, stats));
        }
        stats.nodes += 1;
        stats.unreachable += node.rows().len() - reachable(level, node);
        for row in node.start..node.end {
            let mut degree = 0;
            for_each_edge(level, row, |other| {
                degree += 1;
                stats.stray_edges += usize::from(!(node.start..node.end).contains(&other));
            });
            stats.degrees[degree] += 1;
        }
    }

    fn level_info(self, Level { shape, .. }: Level) -> LevelInfo {
        let bytes = self.rows() as u64 * shape.row_bytes() as u64;
        LevelInfo { depth: shape.depth, slots: shape.slots, bytes }
    }
}

fn for_each_edge(level: Level, row: u32, mut visit: impl FnMut(u32)) {
    level.for_each_slot(row, |other| {
        if other != row {
            visit(other);
        }
    });
}

fn reachable(level: Level, node: Node) -> usize {
    let (mut is_reached, mut queue) = (vec![false; node.rows().len()], Vec::new());
    let mut reach = |row: u32, queue: &mut Vec<u32>| {
        if let Some(flag @ false) = is_reached.get_mut(row.wrapping_sub(node.start) as usize) {
            *flag = true;
            queue.push(row);
        }
    };
    reach(node.start, &mut queue);
    let mut count = 0;
    while let Some(&row) = queue.get(count) {
        for_each_edge(level, row, |other| reach(other, &mut queue));
        count += 1;
    }
    count
}
