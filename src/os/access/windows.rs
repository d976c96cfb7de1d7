//! The access control lists of Windows, where a file that is renamed over another keeps its own.

#![allow(unsafe_code)]

use std::ffi::c_void;
use std::fs::File;
use std::os::windows::ffi::OsStrExt;
use std::path::Path;

use zerocopy::IntoBytes;

const DACL_SECURITY_INFORMATION: u32 = 4;
/// A security descriptor with only a list is a header and at most 64 KiB.
const MOST_WORDS: usize = 17 << 10;
/// The word of the header that says where the list starts.
const LIST_OFFSET: usize = 4;
/// `D:P(A;;FA;;;OW)`, which allows the owner everything and nobody else anything: the header, that of the list, the
/// entry, and the identifier S-1-3-4.
const OWNER_ONLY: [u32; 12] =
    [0x9004_0001, 0, 0, 0, 20, 0x001c_0002, 1, 0x0014_0000, 0x001f_01ff, 0x0000_0101, 0x0300_0000, 4];

#[link(name = "advapi32")]
unsafe extern "system" {
    fn GetFileSecurityW(
        path: *const u16,
        parts: u32,
        descriptor: *mut c_void,
        bytes: u32,
        needed: *mut u32,
    ) -> i32;
    fn SetFileSecurityW(path: *const u16, parts: u32, descriptor: *const c_void) -> i32;
}

/// A security descriptor in its self-relative form.
#[derive(Clone, Debug)]
pub(crate) struct Access(Vec<u32>);

impl Access {
    pub fn of(path: &Path) -> Option<Self> {
        path.metadata().ok()?;
        let (path, mut words, mut needed) = (wide(path), vec![0_u32; MOST_WORDS], 0);
        let (buffer, bytes) = (words.as_mut_ptr().cast(), 4 * MOST_WORDS as u32);
        // SAFETY: the path ends in a zero, and the buffer has the size that is given.
        let is_read = unsafe {
            GetFileSecurityW(path.as_ptr(), DACL_SECURITY_INFORMATION, buffer, bytes, &raw mut needed)
        };
        Some(Self(if is_read == 0 { OWNER_ONLY.into() } else { words }))
    }

    /// Lists that differ cannot be combined without knowing who is in which group, so only the owner is left.
    pub fn narrowed(self, other: Self) -> Self {
        if self.list() == other.list() { self } else { Self(OWNER_ONLY.into()) }
    }

    /// Windows lets everyone pass through a folder.
    #[cfg(feature = "internals")]
    pub fn behind(self, _folder: &Path) -> Self {
        self
    }

    pub fn give_to(&self, _file: &File, path: &Path) {
        self.give_to_path(path);
    }

    /// A file system without lists refuses, and had none to keep.
    pub fn give_to_path(&self, path: &Path) {
        // SAFETY: the path ends in a zero, and the words are a whole descriptor.
        unsafe { SetFileSecurityW(wide(path).as_ptr(), DACL_SECURITY_INFORMATION, self.0.as_ptr().cast()) };
    }

    fn list(&self) -> Option<&[u8]> {
        let start = Some(self.0[LIST_OFFSET] as usize).filter(|&start| start != 0)?;
        let list = self.0.as_bytes().get(start..)?;
        list.get(..u16::from_le_bytes([*list.get(2)?, *list.get(3)?]).into())
    }
}

fn wide(path: &Path) -> Vec<u16> {
    // The canonical form may be longer than 260 characters.
    path.canonicalize().as_deref().unwrap_or(path).as_os_str().encode_wide().chain([0]).collect()
}
