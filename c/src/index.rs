//! Opening an index, and what concerns it as a whole.

use std::ffi::{c_char, c_void};
use std::mem::MaybeUninit;
use std::time::Duration;

use khi::{Index, OpenOptions};

use crate::arguments::{self, answer, array, hand_over, required};
use crate::error::{Failure, Result, guard, khi_status};

/// A flag of opening: run khi_verify first.
pub const KHI_OPEN_VERIFY: u32 = 1;
/// A flag of khi_open_bytes: make no copy. The bytes must then stay as they are until every index and every
/// khi_hits that came from them is freed.
pub const KHI_OPEN_BORROW: u32 = 2;

/// An open index file, or a snapshot of a collection.
pub struct khi_index(pub Index);

fn allow_only(known: u32, flags: u32) -> Result {
    match flags & !known {
        0 => Ok(()),
        unknown => Err(Failure::input(format!("this function does not know the flags {unknown:#x}"))),
    }
}

/// Opens an index file, or the newest snapshot of a collection, at a path or a URL. `flags` is 0 or KHI_OPEN_VERIFY.
/// If a file is overwritten in place while it is open, calls fail with KHI_ERROR_CORRUPT.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn khi_open(
    path: *const c_char,
    flags: u32,
    out: Option<&mut MaybeUninit<Option<Box<khi_index>>>>,
) -> khi_status {
    // SAFETY: the header asks for a C string.
    unsafe { khi_open_with(path, c"".as_ptr(), flags, out) }
}

/// As khi_open, with settings for a URL. Each line of `settings` is `name=value`, and the names are `header` (with a
/// value such as `X-Key: 1`), `memory` and `cache_size` (in bytes), `cache`, `timeout`, and those of S3.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn khi_open_with(
    path: *const c_char,
    settings: *const c_char,
    flags: u32,
    out: Option<&mut MaybeUninit<Option<Box<khi_index>>>>,
) -> khi_status {
    hand_over(out, || {
        allow_only(KHI_OPEN_VERIFY, flags)?;
        // SAFETY: the header asks for C strings.
        let (path, settings) = unsafe { (arguments::path(path)?, arguments::string("settings", settings)?) };
        let mut options = OpenOptions::new().verify(flags & KHI_OPEN_VERIFY != 0);
        for (line, number) in settings.lines().zip(1..).filter(|(line, _)| !line.is_empty()) {
            // The line itself may hold a key.
            let refusal = || Failure::input(format!("line {number} of the settings is not understood"));
            options = with_setting(options, line).ok_or_else(refusal)?;
        }
        Ok(khi_index(options.open(path)?))
    })
}

fn with_setting(options: OpenOptions, line: &str) -> Option<OpenOptions> {
    Some(match line.split_once('=')? {
        ("header", header) => {
            header.split_once(':').map(|(name, value)| options.header(name, value.trim()))?
        }
        ("memory", bytes) => options.memory(bytes.parse().ok()?),
        ("cache", folder) => options.cache(folder),
        ("cache_size", bytes) => options.cache_size(bytes.parse().ok()?),
        ("timeout", seconds) => options.timeout(Duration::try_from_secs_f64(seconds.parse().ok()?).ok()?),
        (name, value) => options.s3(name, value),
    })
}

/// Opens a copy of the `size` bytes of an index file. `flags` may have KHI_OPEN_VERIFY and KHI_OPEN_BORROW.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn khi_open_bytes(
    bytes: *const c_void,
    size: usize,
    flags: u32,
    out: Option<&mut MaybeUninit<Option<Box<khi_index>>>>,
) -> khi_status {
    hand_over(out, || {
        allow_only(KHI_OPEN_VERIFY | KHI_OPEN_BORROW, flags)?;
        // SAFETY: the header asks for `size` bytes, and that borrowed ones outlast the handles.
        let bytes: &'static [u8] = unsafe { array("bytes", bytes.cast(), size) }?;
        let index = match flags & KHI_OPEN_BORROW {
            0 => Index::from_bytes(copy(bytes)?)?,
            _ => Index::from_bytes(bytes)?,
        };
        if flags & KHI_OPEN_VERIFY != 0 {
            index.verify()?;
        }
        Ok(khi_index(index))
    })
}

/// Unlike `to_vec`, it does not end the process if the memory is refused.
fn copy(bytes: &[u8]) -> Result<Vec<u8>> {
    let refused = |_| Failure(khi_status::KHI_ERROR_MEMORY, format!("cannot copy {} bytes", bytes.len()));
    let mut copy = Vec::new();
    copy.try_reserve_exact(bytes.len()).map_err(refused)?;
    copy.extend_from_slice(bytes);
    Ok(copy)
}

/// Frees the handle. The files stay open for any khi_hits that came from it.
#[unsafe(no_mangle)]
pub extern "C" fn khi_close(index: Option<Box<khi_index>>) {
    drop(index);
}

/// Opens what is at the index's path now, as a new handle. The old one stays as it is, and must be closed too.
#[unsafe(no_mangle)]
pub extern "C" fn khi_refresh(
    index: Option<&khi_index>,
    out: Option<&mut MaybeUninit<Option<Box<khi_index>>>>,
) -> khi_status {
    hand_over(out, || Ok(khi_index(required("index", index)?.0.refresh()?)))
}

/// Reads the whole index, and checks every checksum and every rule of the format.
#[unsafe(no_mangle)]
pub extern "C" fn khi_verify(index: Option<&khi_index>) -> khi_status {
    guard(|| Ok(required("index", index)?.0.verify()?))
}

/// Loads what searches need most into the system's cache, in long sequential reads. It is never required.
#[unsafe(no_mangle)]
pub extern "C" fn khi_warm(index: Option<&khi_index>) -> khi_status {
    guard(|| required("index", index).map(|index| index.0.warm()))
}

/// The number of rows.
#[unsafe(no_mangle)]
pub extern "C" fn khi_row_count(index: Option<&khi_index>, out: Option<&mut MaybeUninit<u64>>) -> khi_status {
    answer(out, || Ok(required("index", index)?.0.len()))
}

/// The number of commits that had changed a collection when it was opened. It is 0 for a file.
#[unsafe(no_mangle)]
pub extern "C" fn khi_generation(
    index: Option<&khi_index>,
    out: Option<&mut MaybeUninit<u64>>,
) -> khi_status {
    answer(out, || Ok(required("index", index)?.0.generation().unwrap_or(0)))
}
