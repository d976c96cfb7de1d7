//! The kinds of section, and their names.

use std::fmt;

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
    /// Per column: each row's value; or for text where it ends, or which entry of the dictionary it is.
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
    /// In 32 or 16 bits a component. A file that stores only codes has none.
    Vectors = 16,
    /// Per list column: its distinct items in order, or for text where each one ends.
    Items = 17,
    ItemText = 18,
    /// Per list column: where each item's posting ends.
    PostingEnds = 19,
    /// Per list column: for each item, the rows that hold it.
    Postings = 20,
    /// The words of all rows, counted.
    WordTotal = 21,
    /// The first word of each group of the vocabulary: where it ends, and its text.
    WordHeads = 22,
    WordHeadText = 23,
    /// Where each group ends.
    VocabularyEnds = 24,
    /// The distinct words in order, each with the size of its posting.
    Vocabulary = 25,
    /// For each word, the rows that hold it: how often, and in which columns.
    WordPostings = 26,
    /// The words of each row, counted.
    WordCounts = 27,
    /// Each vector's length, where only codes are stored and those stand for directions.
    Lengths = 30,
    /// Per column with a dictionary: where each of its entries ends in the text.
    Dictionary = 31,
    /// The code of each cluster's centre.
    Centres = 40,
    /// Only version 2 has it, and nothing reads it.
    Reach = 41,
    /// Each row's cluster.
    Clusters = 42,
    /// Each row's sign bits, relative to its cluster's centre.
    Sketches = 43,
    /// The place at which each cluster ends in the cluster order.
    ClusterEnds = 44,
    /// The rows by cluster, and within each in tree order.
    ClusterOrder = 45,
    /// In that order: the sign bits of each row's offset from its centre.
    ClusterSigns = 46,
    /// Only version 2 has these two, and nothing reads them.
    ClusterZones = 47,
    ClusterBuckets = 48,
    /// How the recall of this file's searches grows with their effort.
    Record = 49,
    /// The rows that share their vector with others.
    Copies = 50,
    /// The codes of the axes in which the rows differ most.
    Axes = 51,
    /// The sign bits of the rows along those.
    Outlines = 52,
}

/// What a file has one section of a kind for, and so what that section's index counts.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Per {
    File,
    Column,
    Level,
}

/// Every kind with its name, in the order in which khi writes them: first what opening needs, and then by how often a
/// search reads each byte.
const KINDS: &[(Kind, &str, Per)] = &[
    (Kind::Metadata, "metadata", Per::File),
    (Kind::Quantizer, "quantizer", Per::File),
    (Kind::Record, "record", Per::File),
    (Kind::Centres, "centres", Per::File),
    (Kind::ClusterEnds, "cluster-ends", Per::File),
    (Kind::Axes, "axes", Per::File),
    (Kind::Regions, "regions", Per::Column),
    (Kind::Zones, "zones", Per::Column),
    (Kind::Fences, "fences", Per::Column),
    (Kind::FenceText, "fence-text", Per::Column),
    (Kind::Clusters, "clusters", Per::File),
    (Kind::Buckets, "buckets", Per::Column),
    (Kind::Outlines, "outlines", Per::File),
    (Kind::ClusterOrder, "cluster-order", Per::File),
    (Kind::ClusterSigns, "cluster-signs", Per::File),
    (Kind::Signs, "signs", Per::File),
    (Kind::Sketches, "sketches", Per::File),
    (Kind::Codes, "codes", Per::File),
    (Kind::Graph, "graph", Per::Level),
    (Kind::Lengths, "lengths", Per::File),
    (Kind::Values, "values", Per::Column),
    (Kind::Dictionary, "dictionary", Per::Column),
    (Kind::IdOrder, "id-order", Per::File),
    (Kind::Items, "items", Per::Column),
    (Kind::ItemText, "item-text", Per::Column),
    (Kind::PostingEnds, "posting-ends", Per::Column),
    (Kind::Postings, "postings", Per::Column),
    (Kind::WordTotal, "word-total", Per::File),
    (Kind::WordHeads, "word-heads", Per::File),
    (Kind::WordHeadText, "word-head-text", Per::File),
    (Kind::VocabularyEnds, "vocabulary-ends", Per::File),
    (Kind::WordCounts, "word-counts", Per::File),
    (Kind::Vocabulary, "vocabulary", Per::File),
    (Kind::WordPostings, "word-postings", Per::File),
    (Kind::Vectors, "vectors", Per::File),
    (Kind::Text, "text", Per::Column),
    (Kind::InputOrder, "input-order", Per::File),
    (Kind::Tree, "tree", Per::File),
    (Kind::Reach, "reach", Per::File),
    (Kind::ClusterZones, "cluster-zones", Per::Column),
    (Kind::ClusterBuckets, "cluster-buckets", Per::Column),
    // Last, since its size is not known when the file is laid out.
    (Kind::Copies, "copies", Per::File),
];

impl Kind {
    pub fn from_number(number: u32) -> Option<Self> {
        KINDS.iter().map(|&(kind, ..)| kind).find(|&kind| kind as u32 == number)
    }

    /// Sections with a lower rank lie earlier in the file, and are loaded first.
    pub fn rank(self) -> usize {
        KINDS.iter().take_while(|&&(kind, ..)| kind != self).count()
    }

    fn description(self) -> (&'static str, Per) {
        let (_, name, per) = KINDS[self.rank()];
        (name, per)
    }

    /// Whether a file may have it or not, whatever its metadata says.
    pub fn is_optional(self) -> bool {
        matches!(self, Self::Reach | Self::ClusterZones | Self::ClusterBuckets)
            || matches!(self, Self::Record | Self::Copies | Self::Axes | Self::Outlines)
    }

    pub fn name(self) -> &'static str {
        self.description().0
    }

    pub fn is_per_column(self) -> bool {
        self.description().1 == Per::Column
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
        if self.kind.description().1 != Per::File || self.index != 0 {
            write!(f, "{}[{}]", self.kind.name(), self.index)
        } else {
            f.write_str(self.kind.name())
        }
    }
}
