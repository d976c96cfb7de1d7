//! One file of an index, with the rows that have been deleted from it.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use crate::bits::is_set;
use crate::format::{IndexFile, Key};
use crate::{Error, Id, Result, mapping, verify};

#[derive(Clone)]
pub(crate) struct Segment {
    pub file: Arc<IndexFile>,
    pub path: Option<PathBuf>,
    /// A bit for each row, or empty where none is deleted.
    pub deleted: Arc<[u64]>,
    pub live_rows: usize,
}

impl Segment {
    pub fn open(path: &Path) -> Result<Self> {
        let file = IndexFile::parse(mapping::map(path)?).map_err(|error| error.in_file(path))?;
        Ok(Self::new(file, Some(path.to_owned())))
    }

    pub fn new(file: IndexFile, path: Option<PathBuf>) -> Self {
        Self { live_rows: file.rows(), file: Arc::new(file), path, deleted: Arc::new([]) }
    }

    pub fn verify(&self) -> Result<()> {
        verify::damage(&self.file).into_iter().next().map_or(Ok(()), |damage| Err(self.blame(damage.into())))
    }

    pub fn is_deleted(&self, row: u32) -> bool {
        is_set(&self.deleted, row as usize)
    }

    /// The row with this id, unless it is deleted.
    pub fn find(&self, id: &Id) -> Option<u32> {
        let key = match id {
            Id::Int(number) => Key::Number(*number),
            Id::Text(text) => Key::Text(text.as_bytes()),
        };
        self.file.ids().find(self.file.id_order(), key).filter(|&row| !self.is_deleted(row))
    }

    /// Names this segment's file in an error.
    pub fn blame(&self, error: Error) -> Error {
        match &self.path {
            Some(path) => error.in_file(path),
            None => error,
        }
    }
}
