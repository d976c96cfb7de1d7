//! Where the files to be inspected are.

use std::path::{Path, PathBuf};

use super::Inspection;
use crate::read::Files;
use crate::{Index, OpenOptions, Result, Row};

/// A file or a collection, on this machine or at a URL.
pub struct Place {
    files: Files,
    path: PathBuf,
}

impl Place {
    /// Reads nothing yet.
    pub fn new(path: &Path, options: &OpenOptions) -> Result<Self> {
        options.locate(path).map(|(files, path)| Self { files, path })
    }

    /// A URL is without anything that may be secret.
    pub fn path(&self) -> &Path {
        &self.path
    }

    /// A server does not say what is a folder, so there a collection has to end with a slash, or to open.
    pub fn is_collection(&self) -> bool {
        match self.files {
            Files::Local => self.path.is_dir(),
            _ if self.path.to_string_lossy().ends_with('/') => true,
            _ => self.open().is_ok_and(|index| index.generation().is_some()),
        }
    }

    /// As [`Index::open`].
    pub fn open(&self) -> Result<Index> {
        Index::open_in(self.files.clone(), &self.path)
    }

    /// `file` is its own path, or that of a file in its folder.
    pub fn inspect(&self, file: &Path) -> Result<Inspection> {
        Inspection::new(self.files.source(file, 1.0)?)
    }

    /// The file that holds a row of its index.
    pub fn file_of<'a>(&'a self, row: Row<'a>) -> &'a Path {
        row.segment.path().unwrap_or(&self.path)
    }
}
