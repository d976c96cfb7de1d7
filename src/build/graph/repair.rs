//! Making every row of a graph reachable. Pruning strands outliers and all but one of identical vectors.

use std::ops::Range;

use super::Graph;
use super::order::Marks;
use crate::util::candidate::Candidate;

/// Adds edges until all `rows` that are members can be reached from the first one, through members alone.
pub(super) fn repair(
    graph: &Graph,
    rows: Range<u32>,
    is_member: impl Fn(u32) -> bool,
    workspace: &mut [u32],
) {
    let is_member = |row| rows.contains(&row) && is_member(row);
    let Some(entry) = rows.clone().find(|&row| is_member(row)) else { return };
    let (mut reached, queue) = Marks::new(&rows, workspace);
    let mut spread = |reached: &mut Marks, from: u32| {
        reached.insert(from);
        queue[0] = from;
        let (mut head, mut tail) = (0, 1);
        while head < tail {
            queue[..tail].get(head + 8).into_iter().for_each(|&ahead| graph.lists.prefetch(ahead));
            for row in graph.lists.edges(queue[head]).map(Candidate::row) {
                if is_member(row) && reached.insert(row) {
                    queue[tail] = row;
                    tail += 1;
                }
            }
            head += 1;
        }
    };
    spread(&mut reached, entry);

    // A stranded row hangs from one of its own neighbours. Only where none is reached does the entry take it.
    for last_resort in [None, Some(Candidate::new(f32::MAX, entry))] {
        for row in rows.clone().filter(|&row| is_member(row)) {
            if reached.contains(row) {
                continue;
            }
            let hosts = || {
                graph.lists.edges(row).filter(|edge| is_member(edge.row()) && reached.contains(edge.row()))
            };
            let with_room = hosts().find(|host| graph.lists.edges(host.row()).count() < graph.degree);
            let Some(host) = with_room.or_else(|| hosts().next()).or(last_resort) else { continue };
            // What the host gives up for it stays reachable through the row, whose own edges nothing needs yet.
            if let Some(evicted) = graph.lists.force(host.row(), host.with_row(row).flagged(), graph.degree) {
                graph.lists.force(row, evicted.flagged(), graph.degree);
            }
            spread(&mut reached, row);
        }
    }
}
