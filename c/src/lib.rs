//! The C interface. `khi.h` is generated from the comments and signatures here, and its first lines have the rules
//! that every function keeps.
//!
//! Wherever it can, a C pointer is an `Option` of a reference or a box, so that only strings and arrays need `unsafe`.
#![allow(unsafe_code)]
#![allow(non_camel_case_types, reason = "the names are those of the header")]
#![allow(clippy::missing_safety_doc, reason = "the header says once what a caller must do")]

// The header follows this order.
mod arguments;
mod counts;
mod error;
mod index;
mod schema;
mod value;

mod filter;
mod plan;
mod search;

mod hits;

use std::ffi::{CString, c_char};
use std::sync::LazyLock;

/// The release of the library, such as "0.3.0".
#[unsafe(no_mangle)]
pub extern "C" fn khi_version() -> *const c_char {
    concat!(env!("CARGO_PKG_VERSION"), "\0").as_ptr().cast()
}

/// The vector instructions in use, such as "avx2" or "neon".
#[unsafe(no_mangle)]
pub extern "C" fn khi_kernel_name() -> *const c_char {
    static NAME: LazyLock<CString> = LazyLock::new(|| CString::new(khi::kernel_name()).unwrap_or_default());
    NAME.as_ptr()
}
