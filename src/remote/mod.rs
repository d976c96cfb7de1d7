//! Reading an index from an HTTP server or an S3 bucket.

mod address;
mod answer;
mod client;
mod disk_cache;
mod file;
mod s3;

use std::collections::BTreeMap;
use std::fmt;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

use crate::Result;
use crate::os::memory;
use crate::read::{Host, HostedFile};
use address::Address;
use client::Client;
use disk_cache::DiskCache;
use file::RemoteFile;

/// However small its share, a file may keep the blocks of a search or two.
const LEAST_MEMORY_BYTES: u64 = 1 << 20;

/// The options of opening that concern a URL.
#[derive(Clone)]
pub(crate) struct Options {
    pub headers: Vec<(String, String)>,
    /// In place of the `AWS_` variables, by their names in lower case and without that prefix.
    pub s3: BTreeMap<String, String>,
    pub memory: Option<u64>,
    pub cache: Option<PathBuf>,
    pub cache_size: u64,
    pub timeout: Duration,
}

impl Default for Options {
    fn default() -> Self {
        let (headers, s3, memory, cache) = Default::default();
        Self { headers, s3, memory, cache, cache_size: 10 << 30, timeout: Duration::from_secs(15) }
    }
}

/// Headers and settings hold keys, so they are left out.
impl fmt::Debug for Options {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Options").field("cache", &self.cache).finish_non_exhaustive()
    }
}

/// One file or folder on a server.
pub(crate) struct Server {
    client: Arc<Client>,
    memory: u64,
    cache: Option<PathBuf>,
    cache_size: u64,
}

impl Server {
    /// Makes no request yet.
    pub fn new(url: &str, options: &Options) -> Result<Self> {
        s3::check_settings(&options.s3)?;
        let client = Client::new(Address::parse(url, &options.s3)?, &options.headers, options.timeout)?;
        Ok(Self {
            client: client.into(),
            memory: options.memory.unwrap_or_else(|| memory::spare_bytes() / 4),
            cache: options.cache.as_deref().map(disk_cache::make_folder).transpose()?,
            cache_size: options.cache_size,
        })
    }

    /// Its URL, without anything that may be secret.
    pub fn path(&self) -> &Path {
        self.client.address.shown()
    }
}

impl Host for Server {
    fn open(&self, path: &Path, share: f64) -> Result<HostedFile> {
        let part_of = |bytes: u64| (bytes as f64 * share) as u64;
        let (file, start) = RemoteFile::open(Arc::clone(&self.client), path)?;
        let (size, memory) = (file.size(), part_of(self.memory).max(LEAST_MEMORY_BYTES));
        // A file that has come whole needs no more.
        let fetcher = match self.cache.as_ref().filter(|_| size > start.len() as u64) {
            Some(folder) => {
                let path = folder.join(disk_cache::name((file.identity(), &start)));
                let cache = DiskCache::open(file, &path, part_of(self.cache_size))?;
                disk_cache::prune(&path, self.cache_size);
                Box::new(cache) as _
            }
            None => Box::new(file) as _,
        };
        Ok(HostedFile { size, start, fetcher, memory })
    }

    fn read_whole(&self, path: &Path) -> Result<Vec<u8>> {
        Ok(self.client.get(path, None, None)?.bytes)
    }
}
