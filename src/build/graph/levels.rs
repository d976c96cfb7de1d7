//! What each depth of the tree gets: whether its graphs are stored, their degree, and the beam that builds them.
//!
//! Filters narrow enough to depend on the deep graphs are mostly faster to scan, so those get less.

use crate::BuildOptions;
use crate::build::Context;
use crate::build::tree::Tree;
use crate::format::LevelShape;

/// Neighbouring levels share half of their edges, so every second one serves as well as all.
const LINKED_EVERY: usize = 2;
/// The beam shrinks by this much with each level. Most edges of the root are found at the root, so walks hardly lose by it.
const BEAM_DECAY: f64 = 0.7;

/// Whether the nodes at this depth get graphs of their own.
pub(super) fn is_linked(depth: usize, options: &BuildOptions) -> bool {
    options.all_levels || depth.is_multiple_of(LINKED_EVERY)
}

/// From the root down.
pub(in crate::build) fn stored_levels(context: &Context, tree: &Tree) -> Vec<LevelShape> {
    let options = context.options;
    let pays = |depth: usize| {
        let typical_rows = tree.largest[0].checked_shr(depth as u32).unwrap_or(0);
        // Without columns to split on, a filter has no reason to match a node.
        is_linked(depth, options)
            && typical_rows >= options.leaf_size
            && !context.schema.split_columns().is_empty()
    };
    (tree.largest.iter().enumerate())
        .filter(|&(depth, _)| depth == 0 || options.all_levels || pays(depth))
        .map(|(depth, &largest)| LevelShape::new(depth, degree_at(depth, options), largest))
        .collect()
}

/// These shares keep a million rows within 400 bytes each.
pub(super) fn degree_at(depth: usize, options: &BuildOptions) -> usize {
    let quarters = match depth {
        _ if options.all_levels => 4,
        0..2 => 4,
        2..8 => 3,
        8.. => 2,
    };
    (options.degree * quarters).div_ceil(4)
}

pub(super) fn beam_at(depth: usize, options: &BuildOptions) -> usize {
    // Not `powi`, whose rounding may differ between platforms.
    let decayed = (0..depth).fold(options.ef_build as f64, |beam, _| beam * BEAM_DECAY);
    (decayed as usize).max(options.ef_build.div_ceil(4))
}
