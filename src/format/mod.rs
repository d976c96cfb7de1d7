//! Layouts, sections and checksums: the only code that knows byte offsets. `format-spec/` is its prose.

mod column;
mod damage;
mod directory;
mod file;
mod layout;
mod level;
mod metadata;
mod node;
mod quantizer;
mod section;
mod writer;

use zerocopy::{FromBytes, Immutable, IntoBytes};

pub(crate) use column::{
    Cell, Column, Fences, Key, MAX_FENCES, NULL_BUCKET, REGION_ROWS, ZONE_ROWS, ZoneGroup,
};
pub use damage::Damage;
#[cfg(feature = "internals")]
pub(crate) use directory::Header;
pub(crate) use directory::{Entry, directory_end};
pub(crate) use file::IndexFile;
pub(crate) use layout::Layout;
pub(crate) use level::{Level, LevelShape};
pub(crate) use metadata::{Metadata, Parameters};
pub(crate) use node::Node;
pub(crate) use section::{Kind, Section};
pub(crate) use writer::Writer;

#[cfg(target_endian = "big")]
compile_error!("khi reads its little-endian files in place, so it needs a little-endian target");

/// Bytes as whole items. It is empty if they are misaligned, which opening a file rules out.
#[inline]
pub(crate) fn cast<T: FromBytes + Immutable>(bytes: &[u8]) -> &[T] {
    <[T]>::ref_from_prefix_with_elems(bytes, bytes.len() / size_of::<T>()).map_or(&[], |(items, _)| items)
}

#[inline]
pub(crate) fn cast_mut<T: FromBytes + IntoBytes>(bytes: &mut [u8]) -> &mut [T] {
    let count = bytes.len() / size_of::<T>();
    <[T]>::mut_from_prefix_with_elems(bytes, count).map_or(&mut [], |(items, _)| items)
}
