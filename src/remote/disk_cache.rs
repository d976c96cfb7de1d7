//! The blocks of remote files, kept in a folder from one run to the next.
//!
//! Each file has a file of slots there, and each block has one slot that it can be in. A slot starts with a checksum of
//! the block's number and bytes. So a slot that is empty, torn, damaged or taken by another block is just a miss, and
//! any number of processes can share the folder without a lock.

use std::cmp::Reverse;
use std::fs::{self, File};
use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher, Hash};
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::{Mutex, PoisonError};
use std::time::SystemTime;

use super::file::RemoteFile;
use crate::read::{BLOCK_BYTES, Fetcher, Piece, blocks_of};
use crate::{Error, Result};

const EXTENSION: &str = "khi-cache";
const TAG_BYTES: usize = 4;
const SLOT_BYTES: u64 = TAG_BYTES as u64 + BLOCK_BYTES;

pub(super) struct DiskCache {
    remote: RemoteFile,
    file: Mutex<File>,
    slots: u64,
}

impl DiskCache {
    /// Takes up to `bytes` of the disk.
    pub fn open(remote: RemoteFile, path: &Path, bytes: u64) -> Result<Self> {
        let slots = remote.size().div_ceil(BLOCK_BYTES).min(bytes / SLOT_BYTES).max(1);
        let mut options = File::options();
        // The server may give the index only to those who have a key.
        #[cfg(unix)]
        std::os::unix::fs::OpenOptionsExt::mode(&mut options, 0o600);
        let file = options.read(true).write(true).create(true).open(path).and_then(|file| {
            file.set_len(slots * SLOT_BYTES)?;
            file.set_modified(SystemTime::now()).map(|()| file)
        });
        Ok(Self { remote, file: file.map_err(|cause| Error::io("cache in it", path, cause))?.into(), slots })
    }

    fn load(&self, block: u64) -> Option<Vec<u8>> {
        let length = BLOCK_BYTES.min(self.remote.size() - block * BLOCK_BYTES) as usize;
        let mut slot = vec![0; TAG_BYTES + length];
        self.at_slot(block, |file| file.read_exact(&mut slot)).ok()?;
        let bytes = slot.split_off(TAG_BYTES);
        (slot == tag(block, &bytes)).then_some(bytes)
    }

    /// On a full disk the block is just not kept.
    fn store(&self, block: u64, bytes: &[u8]) {
        let _ = self.at_slot(block, |file| file.write_all(&[&tag(block, bytes), bytes].concat()));
    }

    fn at_slot(&self, block: u64, work: impl FnOnce(&mut File) -> io::Result<()>) -> io::Result<()> {
        let mut file = self.file.lock().unwrap_or_else(PoisonError::into_inner);
        file.seek(SeekFrom::Start(block % self.slots * SLOT_BYTES))?;
        work(&mut file)
    }
}

impl Fetcher for DiskCache {
    fn fetch(&self, ranges: &[Range<u64>]) -> Result<Vec<Piece>> {
        let (mut pieces, mut missing) = (Vec::new(), Vec::<Range<u64>>::new());
        for block in ranges.iter().flat_map(blocks_of) {
            let (start, end) = (block * BLOCK_BYTES, self.remote.size().min((block + 1) * BLOCK_BYTES));
            match (self.load(block), missing.last_mut()) {
                (Some(bytes), _) => pieces.push(Piece { start, bytes }),
                (None, Some(last)) if last.end == start => last.end = end,
                (None, _) => missing.push(start..end),
            }
        }
        for piece in self.remote.fetch(&missing)? {
            let blocks = (piece.start / BLOCK_BYTES..).zip(piece.bytes.chunks(BLOCK_BYTES as usize));
            blocks.for_each(|(block, bytes)| self.store(block, bytes));
            pieces.push(piece);
        }
        Ok(pieces)
    }

    fn is_remote(&self) -> bool {
        true
    }

    fn forget(&self, range: Range<u64>) {
        for block in blocks_of(&range).filter(|&block| self.load(block).is_some()) {
            let _ = self.at_slot(block, |file| file.write_all(&[0; SLOT_BYTES as usize]));
        }
    }
}

fn tag(block: u64, bytes: &[u8]) -> [u8; TAG_BYTES] {
    let mut hasher = crc32fast::Hasher::new();
    hasher.update(&block.to_le_bytes());
    hasher.update(bytes);
    hasher.finalize().to_le_bytes()
}

/// Returns its absolute path, since the working directory may change before a refresh.
pub(super) fn make_folder(folder: &Path) -> Result<PathBuf> {
    let made = fs::create_dir_all(folder).and_then(|()| std::path::absolute(folder));
    made.map_err(|cause| Error::io("cache in it", folder, cause))
}

/// The name of the slots of the file with this identity.
pub(super) fn name(identity: impl Hash) -> String {
    format!("{:016x}.{EXTENSION}", BuildHasherDefault::<DefaultHasher>::default().hash_one(identity))
}

/// Removes the files of slots beside `newest` that were used longest ago, until all take no more than `bytes`.
pub(super) fn prune(newest: &Path, bytes: u64) {
    let listed = newest.parent().into_iter().flat_map(fs::read_dir).flatten().flatten();
    let describe = |path: PathBuf| {
        let facts = path.metadata().ok().filter(|_| path.extension() == newest.extension())?;
        Some((path != newest, Reverse(facts.modified().ok()?), facts.len(), path))
    };
    let (mut files, mut total): (Vec<_>, u64) =
        (listed.filter_map(|found| describe(found.path())).collect(), 0);
    files.sort_unstable();
    for (is_other, _, size, path) in files {
        total += size;
        if is_other && total > bytes {
            let _ = fs::remove_file(path);
        }
    }
}
