//! Merging a node that does not fit the memory, with sequential I/O alone: its rows are assigned to k-means clusters that
//! do fit, each cluster is merged like a node, and the lists are gathered from the clusters.

use super::assign::assign;
use super::gather::{Gatherer, edges};
use super::lists::Lists;
use super::{Arrays, Linker, levels, merge, repair};
use crate::Result;
use crate::build::sorter::take_u32;
use crate::format::{Node, Writer};
use crate::os::Pages;
use crate::util::candidate::Candidate;

pub(super) fn merge_in_clusters(
    linker: &Linker,
    node: &Node,
    depth: usize,
    writer: &mut Writer,
) -> Result<()> {
    let (assigned, clusters) = assign(linker, node, writer)?;
    let mut gatherer = Gatherer::new(linker.context, clusters.iter().map(|cluster| cluster.rows).sum())?;
    let mut resident = Resident::new(linker, clusters.iter().map(|cluster| cluster.rows).max().unwrap_or(0))?;
    let mut entries = clusters.iter().filter_map(|cluster| cluster.entry).cycle().skip(1);
    assigned.drain(|mut key, payload| {
        let (cluster, row) = (&clusters[take_u32(&mut key) as usize], take_u32(&mut key));
        resident.push(row, payload);
        if resident.count == cluster.rows {
            let next_entry = cluster.entry.and_then(|_| entries.next());
            resident.merge(linker, node, depth, next_entry, &mut gatherer)?;
        }
        Ok(())
    })?;
    drop(resident);
    let degree = levels::degree_at(depth, linker.context.options);
    gatherer.write(degree, linker.output(depth, node.start, true), writer)
}

/// The cluster that is in memory.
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
        let (per_code, stride) = (context.code_length() / 64, context.options.degree);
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

    /// Merges the cluster, gives its lists to the gatherer, and empties it. An edge from its entry to
    /// `next_entry` joins the clusters in a ring, so that reaching each cluster's rows from its entry reaches all.
    fn merge(
        &mut self,
        linker: &Linker,
        node: &Node,
        depth: usize,
        next_entry: Option<u32>,
        gatherer: &mut Gatherer,
    ) -> Result<()> {
        let count = std::mem::take(&mut self.count) as u32;
        let (rows, is_home) = (&self.rows[..count as usize], |row: u32| self.is_home[row as usize] == 1);
        let Some((entry, next_entry)) = (0..count).find(|&row| is_home(row)).zip(next_entry) else {
            return Ok(());
        };
        let Arrays { codes, slots, workspace } = &mut self.arrays;
        let mut graph = linker.graph(codes, Lists::new(slots.items_mut(), self.stride), count, depth);
        // A walk cannot follow the edges that leave the cluster, so it needs a wider beam to find as much.
        graph.beam += graph.beam / 2;
        let local = |row: u32| rows.binary_search(&row).map_or(count + (row - node.start), |at| at as u32);
        let global = |row: u32| rows.get(row as usize).copied().unwrap_or_else(|| row - count + node.start);

        let middle = linker.tree.nodes()[node.left as usize].end;
        let middle = rows.partition_point(|&row| row < middle) as u32;
        let share = (0..count).filter(|&row| is_home(row)).count() as f64 / node.rows().len() as f64;
        let workspace = &mut **workspace;
        linker.context.pool.install(|| {
            graph.lists.renumber(0..count, local);
            merge::merge(&graph, [0..middle, middle..count], workspace, share * linker.work(node, depth))
        })?;

        let mut list = Vec::new();
        for row in 0..count {
            list.clear();
            list.extend(graph.lists.edges(row));
            if is_home(row) {
                // A quarter of the list is left open, for the edges that the row gains as a guest.
                list.sort_unstable_by_key(|&edge| (edge.is_flagged(), edge));
                graph.lists.set(row, list.drain(..list.len().min(graph.degree - graph.degree / 4)));
            } else {
                // Its home knows the edges within its own child.
                list.retain(|edge| edge.row() < count && (edge.row() < middle) != (row < middle));
            }
            list.iter_mut().for_each(|edge| *edge = edge.with_row(global(edge.row())));
            gatherer.offer(global(row), &list)?;
        }

        // Only now, so that reaching a row depends on settled edges alone.
        if local(next_entry) != entry {
            graph.lists.force(entry, Candidate::new(f32::MAX, local(next_entry)).flagged(), graph.degree);
        }
        repair::repair(&graph, 0..count, is_home, workspace);
        (0..count).filter(|&row| is_home(row)).try_for_each(|row| {
            list.clear();
            list.extend(graph.lists.edges(row).map(|edge| edge.with_row(global(edge.row()))));
            gatherer.settle(global(row), &list)
        })
    }
}
