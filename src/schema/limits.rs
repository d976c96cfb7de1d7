//! The largest inputs that khi takes. Past one of them it refuses with an error.

/// Components of a vector. The scan's 16-bit sums hold no more.
pub const DIMENSIONS: usize = 16_384;
/// Columns of a schema.
pub const COLUMNS: usize = 1_024;
/// Columns that the tree partitions by: a node keeps those it excluded in one 32-bit word.
pub const SPLIT_COLUMNS: usize = 32;
/// Columns whose words are indexed: a posting has a bit for each.
pub const WORD_COLUMNS: usize = 32;
/// Bytes of a column's name.
pub const NAME_BYTES: usize = 1_024;
/// Bytes of all keys and values of an index's metadata.
pub const METADATA_BYTES: usize = 1 << 20;
/// Rows of one file, whose numbers take 31 bits. A collection holds more.
pub const ROWS: u64 = 2_000_000_000;
/// Bytes of one text value.
pub const TEXT_BYTES: usize = 16 << 20;
/// Items of one list.
pub const LIST_ITEMS: usize = 65_536;
/// Bytes of a text in a list.
pub const ITEM_BYTES: usize = 32 << 10;
/// Bytes of one list as it is stored: those of its items, and one to three more for each.
pub const LIST_BYTES: usize = TEXT_BYTES;
/// Bytes of a text id.
pub const ID_BYTES: usize = 4_096;
/// Neighbours of a row in one graph.
pub const DEGREE: usize = 128;
/// Bytes of a filter's text.
pub const FILTER_BYTES: usize = 64 << 20;
/// Brackets and negations inside one another in a filter.
pub const FILTER_DEPTH: usize = 128;
/// Characters of a `like` pattern.
pub const PATTERN_CHARS: usize = 1_024;
