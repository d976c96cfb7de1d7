//! The access control lists of macOS, which allow and deny before the mode is looked at.

#![allow(unsafe_code)]

use std::ffi::{CStr, CString, c_char, c_int, c_void};
use std::fs::File;
use std::io;
use std::os::fd::AsRawFd;
use std::os::unix::ffi::OsStrExt;
use std::path::Path;

const ACL_TYPE_EXTENDED: c_int = 0x100;

unsafe extern "C" {
    fn acl_get_file(path: *const c_char, kind: c_int) -> *mut c_void;
    fn acl_to_text(list: *mut c_void, length: *mut isize) -> *mut c_char;
    fn acl_from_text(text: *const c_char) -> *mut c_void;
    fn acl_init(entries: c_int) -> *mut c_void;
    fn acl_set_fd(file: c_int, list: *mut c_void) -> c_int;
    fn acl_free(object: *mut c_void) -> c_int;
}

/// A list as text, if the file has one.
#[derive(Clone, Debug, Default, PartialEq)]
pub(super) struct List(Option<CString>);

impl List {
    pub fn of(path: &Path) -> Self {
        let Ok(path) = CString::new(path.as_os_str().as_bytes()) else { return Self(None) };
        // SAFETY: the path ends in a zero. Each result is used only if it is not null, and is freed once.
        unsafe {
            let list = acl_get_file(path.as_ptr(), ACL_TYPE_EXTENDED);
            if list.is_null() {
                return Self(None);
            }
            let text = acl_to_text(list, std::ptr::null_mut());
            acl_free(list);
            Self((!text.is_null()).then(|| {
                let owned = CStr::from_ptr(text).to_owned();
                acl_free(text.cast());
                owned
            }))
        }
    }

    /// Whether dropping the two lists, as [`shared_with`](Self::shared_with) does, could let a reader in.
    pub fn denies_more(&self, other: &Self) -> bool {
        let denies_reading =
            |entry: &str| entry.contains(":deny") && (entry.contains("read") || entry.contains("execute"));
        self != other
            && self.0.iter().chain(&other.0).any(|text| text.to_string_lossy().lines().any(denies_reading))
    }

    pub fn shared_with(&self, other: &Self) -> Self {
        if self == other { self.clone() } else { Self(None) }
    }

    /// Also removes what the file got from its folder.
    pub fn give_to(&self, file: &File) -> io::Result<()> {
        // SAFETY: the text ends in a zero, the file is open, and the list is used only if it is not null.
        let failure = unsafe {
            let list = self.0.as_ref().map_or_else(|| acl_init(0), |text| acl_from_text(text.as_ptr()));
            if list.is_null() {
                return Err(io::Error::last_os_error());
            }
            let failure = (acl_set_fd(file.as_raw_fd(), list) != 0).then(io::Error::last_os_error);
            acl_free(list);
            failure
        };
        failure
            .filter(|cause| self.0.is_some() || cause.raw_os_error() != Some(libc::ENOTSUP))
            .map_or(Ok(()), Err)
    }
}
