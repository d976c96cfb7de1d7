//! The files of the index, as JavaScript hands them out.

use std::io::ErrorKind;
use std::ops::Range;
use std::path::{Path, PathBuf};

use khi::internals::remote::{Fetcher, Host, HostedFile, Piece, fetch_error, plan_requests};
use khi::{Language, Result};

/// What `size` gives for a file that the host has yet to ask for. Any other negative number is a refusal.
const PENDING: f64 = -1.0;
/// The host gets so many bytes with the size of a file.
const START_BYTES: u64 = 64 << 10;

#[link(wasm_import_module = "host")]
unsafe extern "C" {
    fn size(path: *const u8, path_bytes: usize) -> f64;
    /// False if the host does not have these bytes yet. It then notes them as wanted.
    fn read(path: *const u8, path_bytes: usize, start: f64, into: *mut u8, bytes: usize) -> bool;
    /// Asks the module of `words.rs`. Gives the length of its answer, and writes that if there is room.
    fn words(input: *const u8, input_bytes: usize, into: *mut u8, room: usize) -> usize;
}

pub struct JavaScript {
    pub is_remote: bool,
}

struct File {
    path: PathBuf,
    is_remote: bool,
}

impl Host for JavaScript {
    fn open(&self, path: &Path, _share: f64) -> Result<HostedFile> {
        let size = size_of(path)?;
        let start = read_range(path, &(0..size.min(START_BYTES)))?;
        let fetcher = Box::new(File { path: path.into(), is_remote: self.is_remote });
        // WebAssembly cannot give pages back.
        Ok(HostedFile { size, start, fetcher, memory: u64::MAX })
    }

    fn read_whole(&self, path: &Path) -> Result<Vec<u8>> {
        read_range(path, &(0..size_of(path)?))
    }
}

impl Fetcher for File {
    fn fetch(&self, ranges: &[Range<u64>]) -> Result<Vec<Piece>> {
        let requests = if self.is_remote { plan_requests(ranges) } else { ranges.to_vec() };
        let read =
            |range: &Range<u64>| Ok(Piece { start: range.start, bytes: read_range(&self.path, range)? });
        // Collected first, so that the host hears of every range that it lacks.
        requests.iter().map(read).collect::<Vec<_>>().into_iter().collect()
    }

    fn is_remote(&self) -> bool {
        self.is_remote
    }
}

pub fn split_query(text: &str, language: Option<Language>) -> Vec<String> {
    let input = format!("{}\n{text}", language.map_or(String::new(), |language| language.to_string()));
    // SAFETY: the host reads the input, and writes no more than there is room for.
    let ask = |into: &mut [u8]| unsafe { words(input.as_ptr(), input.len(), into.as_mut_ptr(), into.len()) };
    let mut answer = vec![0; ask(&mut [])];
    ask(&mut answer);
    String::from_utf8_lossy(&answer).lines().map(String::from).collect()
}

fn size_of(path: &Path) -> Result<u64> {
    let name = path.as_os_str().as_encoded_bytes();
    // SAFETY: the host only reads the name.
    match unsafe { size(name.as_ptr(), name.len()) } {
        PENDING => Err(fetch_error(path, ErrorKind::WouldBlock.into())),
        ..0.0 => Err(fetch_error(path, ErrorKind::NotFound.into())),
        bytes => Ok(bytes as u64),
    }
}

fn read_range(path: &Path, range: &Range<u64>) -> Result<Vec<u8>> {
    let (name, mut bytes) = (path.as_os_str().as_encoded_bytes(), Vec::new());
    let length = usize::try_from(range.end - range.start).unwrap_or(usize::MAX);
    bytes.try_reserve_exact(length).map_err(|_| fetch_error(path, ErrorKind::OutOfMemory.into()))?;
    bytes.resize(length, 0);
    // SAFETY: the host reads the name, and writes no more than `length` bytes.
    let is_there = unsafe { read(name.as_ptr(), name.len(), range.start as f64, bytes.as_mut_ptr(), length) };
    is_there.then_some(bytes).ok_or_else(|| fetch_error(path, ErrorKind::WouldBlock.into()))
}
