//! The kinds of section, and their names.

use std::fmt;
use std::ops::RangeInclusive;

/// What a section holds. The numbers are those in the directory.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Kind {
    /// The schema, the build's parameters, and the shapes of the other sections.
    Metadata = 1,
    /// The unit, centre and sign flips that lead from a vector to its codes.
    Quantizer = 2,
    Tree = 3,
    /// Per column: the sorted values that bound its buckets, or for text where each one ends.
    Fences = 4,
    FenceText = 5,
    /// Per column: the lowest and highest bucket of each 4,096 rows.
    Regions = 6,
    /// Per column: the lowest and highest bucket of each 64 rows.
    Zones = 7,
    /// Per column: each row's bucket.
    Buckets = 8,
    /// Per column: each row's value, or for text where it ends.
    Values = 9,
    Text = 10,
    /// The rows, by ascending id.
    IdOrder = 11,
    /// The rows, in the order in which they came.
    InputOrder = 12,
    Signs = 13,
    Codes = 14,
    /// Per stored depth of the tree: each row's neighbours in its node there.
    Graph = 15,
    Vectors = 16,
}

impl Kind {
    const NAMES: [(Self, &str); 16] = [
        (Self::Metadata, "metadata"),
        (Self::Quantizer, "quantizer"),
        (Self::Tree, "tree"),
        (Self::Fences, "fences"),
        (Self::FenceText, "fence-text"),
        (Self::Regions, "regions"),
        (Self::Zones, "zones"),
        (Self::Buckets, "buckets"),
        (Self::Values, "values"),
        (Self::Text, "text"),
        (Self::IdOrder, "id-order"),
        (Self::InputOrder, "input-order"),
        (Self::Signs, "signs"),
        (Self::Codes, "codes"),
        (Self::Graph, "graph"),
        (Self::Vectors, "vectors"),
    ];

    pub fn from_number(number: u32) -> Option<Self> {
        Some(Self::NAMES.get(number.checked_sub(1)? as usize)?.0)
    }

    pub fn name(self) -> &'static str {
        Self::NAMES[self as usize - 1].1
    }

    /// The kinds that a search reads all over. They lie together in a file.
    pub const HOT: RangeInclusive<Self> = Self::Signs..=Self::Graph;

    pub fn is_per_column(self) -> bool {
        (Self::Fences..=Self::Text).contains(&self)
    }

    /// The section of this kind for one column or depth.
    pub fn of(self, index: usize) -> Section {
        Section { kind: self, index: index as u32 }
    }
}

/// Names one section of a file. The directory lists them in this order.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Section {
    pub kind: Kind,
    /// The column or depth; 0 for kinds that occur once.
    pub index: u32,
}

impl From<Kind> for Section {
    fn from(kind: Kind) -> Self {
        kind.of(0)
    }
}

impl fmt::Display for Section {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.kind.is_per_column() || self.kind == Kind::Graph || self.index != 0 {
            write!(f, "{}[{}]", self.kind.name(), self.index)
        } else {
            f.write_str(self.kind.name())
        }
    }
}
