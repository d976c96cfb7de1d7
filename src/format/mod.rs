//! Every stored layout, of an index file and of a collection. `format-spec/` says the same in prose.

pub(crate) mod code;
pub(crate) mod collection;
mod column;
mod column_file;
mod container;
mod copies;
mod damage;
mod directory;
mod file;
mod layout;
mod level;
mod metadata;
mod node;
mod outline;
mod packed;
mod postings;
mod quantizer;
mod record;
mod section;
mod segment;
mod signs;
pub(crate) mod sketch;
mod vectors;
pub(crate) mod words;
mod writer;

pub(crate) use code::Codes;
pub(crate) use column::{
    Column, ColumnShape, Datum, Fences, Key, LONGEST_ENTRY, MAX_FENCES, NULL_BUCKET, REGION_ROWS, ZONE_ROWS,
    ZoneGroup,
};
pub(crate) use container::Container;
pub(crate) use copies::Copies;
pub use damage::Damage;
pub(crate) use directory::{Entry, VERSION, directory_end};
pub(crate) use file::{ColumnFile, IndexFile};
pub(crate) use layout::Layout;
pub(crate) use level::{Level, LevelShape};
pub(crate) use metadata::{Metadata, Parameters, Tuning};
pub(crate) use node::Node;
pub(crate) use outline::Outlines;
pub(crate) use packed::{Packed, Packing};
pub(crate) use postings::{Posting, Postings};
pub(crate) use quantizer::{OwnedQuantizer, Quantizer};
pub use record::{Probes, Record, Trial};
pub(crate) use section::{Kind, Section};
pub(crate) use segment::Segment;
pub(crate) use signs::{BLOCK_ROWS, SignRow, Signs};
pub(crate) use vectors::{StoredVector, Vectors};
#[cfg(feature = "fs")]
pub(crate) use writer::Writer;

#[cfg(target_endian = "big")]
compile_error!("khi reads its little-endian files in place, so it needs a little-endian target");

/// The unit of codes and sign bits: one cache line, and one AVX-512 register.
pub(crate) type Line = [u8; 64];

/// The bucket numbers of 64 rows, or one bound of each of 64 zones.
pub(crate) type Buckets = [u16; 64];
