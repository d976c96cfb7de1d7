//! Bytes seen as items of another type, in place.

use zerocopy::{FromBytes, Immutable, IntoBytes};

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
