//! The plans, as a search is given them and as its hits report them.

use khi::Plan;

/// How a search finds its rows.
#[repr(C)]
#[derive(Clone, Copy)]
pub enum khi_plan {
    /// Whichever of the others should be fastest.
    KHI_PLAN_AUTO = 0,
    /// A walk along the graphs.
    KHI_PLAN_GRAPH = 1,
    /// A pass over the sign bits of every matching row.
    KHI_PLAN_SCAN = 2,
    /// The full distance to every matching row.
    KHI_PLAN_EXACT = 3,
}

pub(crate) const PLANS: [(khi_plan, Plan); 4] = [
    (khi_plan::KHI_PLAN_AUTO, Plan::Auto),
    (khi_plan::KHI_PLAN_GRAPH, Plan::Graph),
    (khi_plan::KHI_PLAN_SCAN, Plan::Scan),
    (khi_plan::KHI_PLAN_EXACT, Plan::Exact),
];
