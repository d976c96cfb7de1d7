//! Which depths of the tree have their graphs stored, and with how many neighbours.

use crate::build::Context;
use crate::build::tree::Tree;
use crate::format::LevelShape;

/// From the root down.
pub(in crate::build) fn stored_levels(context: &Context, tree: &Tree) -> Vec<LevelShape> {
    let (degree, rows) = (context.options.degree, tree.largest[0]);
    let shape = |depth: usize, slots| LevelShape::new(depth, slots, tree.largest[depth]);
    if context.options.all_levels {
        return (0..tree.largest.len()).map(|depth| shape(depth, degree)).collect();
    }
    // Without columns to split on, a filter has no reason to match a node.
    let depths = if context.schema.split_columns().is_empty() { 1 } else { tree.largest.len() };
    let pays = |&depth: &usize| depth == 0 || rows >> depth.min(31) >= context.options.leaf_size;
    (0..depths).step_by(3).take_while(pays).map(|depth| shape(depth, degree)).collect()
}
