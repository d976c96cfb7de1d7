//! The choices that opening an index offers.

use std::path::Path;

use crate::{Index, Result};

/// How to open an index. [`Index::open`] is this with the defaults.
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct OpenOptions {
    verify: bool,
}

impl OpenOptions {
    /// The defaults.
    pub fn new() -> Self {
        Self::default()
    }

    /// Sets whether to run [`Index::verify`] before the index is handed over. Off by default, since it reads
    /// every byte.
    pub fn verify(mut self, verify: bool) -> Self {
        self.verify = verify;
        self
    }

    /// Opens the index at `path`, as [`Index::open`] does.
    ///
    /// ```
    #[doc = with_papers!()]
    /// let index = khi::OpenOptions::new().verify(true).open("papers.khi")?;
    /// assert_eq!(index.len(), 3);
    /// # Ok::<(), khi::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// Those of [`Index::open`], and of [`Index::verify`] if that is asked for.
    pub fn open(&self, path: impl AsRef<Path>) -> Result<Index> {
        let index = Index::open(path)?;
        if self.verify {
            index.verify()?;
        }
        Ok(index)
    }
}
