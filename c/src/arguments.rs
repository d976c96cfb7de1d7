//! Reads the arguments of a C function and writes its result. An error names the argument as the header does.

use std::ffi::{CStr, c_char};
use std::mem::MaybeUninit;
use std::path::Path;

use crate::error::{Failure, Result, guard, khi_status};

pub fn required<T>(name: &str, argument: Option<T>) -> Result<T> {
    argument.ok_or_else(|| Failure::input(format!("{name} is NULL")))
}

/// Runs the body of a C function whose result goes to `out`.
pub fn answer<T>(out: Option<&mut MaybeUninit<T>>, body: impl FnOnce() -> Result<T>) -> khi_status {
    guard(|| {
        required("out", out)?.write(body()?);
        Ok(())
    })
}

/// As [`answer`], for a new handle. It is NULL after a failure, so that the caller may free it either way.
pub fn hand_over<T>(
    out: Option<&mut MaybeUninit<Option<Box<T>>>>,
    body: impl FnOnce() -> Result<T>,
) -> khi_status {
    guard(|| {
        let handle = required("out", out)?.write(None);
        *handle = Some(Box::new(body()?));
        Ok(())
    })
}

/// The item at a place that the caller gave.
pub fn nth<'a, T>(name: &str, items: &'a [T], place: usize) -> Result<&'a T> {
    items.get(place).ok_or_else(|| out_of_range(name, place, items.len()))
}

pub fn out_of_range(name: &str, place: usize, count: usize) -> Failure {
    Failure::input(format!("there is no {name} {place}: there are {count}, counted from 0"))
}

/// Refuses what cannot be the start of `len` items.
fn check_array<T>(name: &str, start: *const T, len: usize) -> Result {
    required(name, (!start.is_null()).then_some(()))?;
    if !start.is_aligned() {
        return Err(Failure::input(format!("{name} is not aligned to {} bytes", align_of::<T>())));
    }
    let too_long = |_| Failure::input(format!("{name} cannot have {len} items"));
    std::alloc::Layout::array::<T>(len).map(drop).map_err(too_long)
}

/// `start` is NULL, or points to `len` items that outlast the result.
pub unsafe fn array<'a, T>(name: &str, start: *const T, len: usize) -> Result<&'a [T]> {
    check_array(name, start, len)?;
    // SAFETY: the caller vouches for what was not just checked.
    Ok(unsafe { std::slice::from_raw_parts(start, len) })
}

/// As [`array`], for one that is to be filled.
pub unsafe fn blank_array<'a, T>(name: &str, start: *mut T, len: usize) -> Result<&'a mut [MaybeUninit<T>]> {
    check_array(name, start, len)?;
    // SAFETY: the caller vouches for what was not just checked.
    Ok(unsafe { std::slice::from_raw_parts_mut(start.cast(), len) })
}

pub fn utf8<'a>(name: &str, bytes: &'a [u8]) -> Result<&'a str> {
    str::from_utf8(bytes).map_err(|cause| Failure::input(format!("{name} is not UTF-8: {cause}")))
}

/// `start` is NULL, or points to a C string that outlasts the result.
unsafe fn string_bytes<'a>(name: &str, start: *const c_char) -> Result<&'a [u8]> {
    check_array(name, start, 1)?;
    // SAFETY: it is not NULL, and the caller vouches for the rest.
    Ok(unsafe { CStr::from_ptr(start) }.to_bytes())
}

/// `start` is as for [`string_bytes`].
pub unsafe fn string<'a>(name: &str, start: *const c_char) -> Result<&'a str> {
    // SAFETY: the caller vouches for it.
    utf8(name, unsafe { string_bytes(name, start) }?)
}

/// As [`string`], but on Unix a path is any bytes.
pub unsafe fn path<'a>(start: *const c_char) -> Result<&'a Path> {
    // SAFETY: the caller vouches for it.
    let bytes = unsafe { string_bytes("path", start) }?;
    #[cfg(unix)]
    return Ok(Path::new(<std::ffi::OsStr as std::os::unix::ffi::OsStrExt>::from_bytes(bytes)));
    #[cfg(not(unix))]
    utf8("path", bytes).map(Path::new)
}
