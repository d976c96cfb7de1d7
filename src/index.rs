//! An open index: the handle from which everything is read.

use std::fmt;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use crate::collection::Snapshot;
use crate::format::IndexFile;
use crate::mapping::Bytes;
use crate::segment::Segment;
use crate::{BuildOptions, Error, ErrorKind, Expr, Filter, Hit, Id, Result, Row, Schema, Search, search};

/// An index file, or a snapshot of a [`Collection`](crate::Collection), that is open for searching. Clones share
/// it, and any number of threads may use it at once.
#[derive(Clone)]
pub struct Index {
    pub(crate) schema: Arc<Schema>,
    pub(crate) segments: Arc<[Segment]>,
    pub(crate) path: Option<PathBuf>,
    /// Only a collection has one.
    pub(crate) snapshot: Option<Arc<Snapshot>>,
}

impl Index {
    /// Maps an index file and checks its header, directory and metadata. The time does not grow with the rows.
    ///
    /// A folder is opened as a collection, whose later commits the index does not see: see [`refresh`](Self::refresh).
    ///
    /// The file may be replaced or removed while it is open, but no program may change or truncate it in
    /// place: the system then kills the reader. Where that cannot be ruled out, use [`from_bytes`](Self::from_bytes).
    pub fn open(path: impl AsRef<Path>) -> Result<Self> {
        let path = path.as_ref();
        if path.is_dir() { Snapshot::open(path) } else { Segment::open(path).map(Self::of_file) }
    }

    /// The index that is at this one's path now. This one stays as it is. Of a collection, only the files that
    /// have changed are opened again.
    pub fn refresh(&self) -> Result<Self> {
        match (&self.snapshot, &self.path) {
            (Some(snapshot), _) => snapshot.refresh(self),
            (None, Some(path)) => Self::open(path),
            (None, None) => Ok(self.clone()),
        }
    }

    /// For a collection, the number of commits that had changed it when this snapshot was taken.
    pub fn generation(&self) -> Option<u64> {
        self.snapshot.as_deref().map(Snapshot::generation)
    }

    /// Opens the bytes of an index file. They are copied only if they do not start on a multiple of 8.
    pub fn from_bytes(bytes: impl AsRef<[u8]> + Send + Sync + 'static) -> Result<Self> {
        Ok(Self::of_file(Segment::new(IndexFile::parse(Bytes::hold(bytes)?)?, None)))
    }

    fn of_file(segment: Segment) -> Self {
        let (schema, path) = (Arc::new(segment.file.metadata.schema.clone()), segment.path.clone());
        Self { schema, segments: Arc::new([segment]), path, snapshot: None }
    }

    /// Reads the whole index, and checks every checksum and every rule of the format. The error names the
    /// first damaged section and the offset.
    ///
    /// Pages are given back as it goes, so its memory does not grow with the file, but for the ids.
    pub fn verify(&self) -> Result<()> {
        self.segments.iter().try_for_each(Segment::verify)?;
        self.snapshot.as_ref().map_or(Ok(()), |snapshot| snapshot.verify(&self.segments))
    }

    /// The dimensions, the metric and the columns.
    pub fn schema(&self) -> &Schema {
        &self.schema
    }

    /// The number of rows.
    pub fn len(&self) -> u64 {
        self.segments.iter().map(|segment| segment.live_rows as u64).sum()
    }

    /// Whether there are no rows.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// Where the index was opened from, unless that was memory.
    pub fn path(&self) -> Option<&Path> {
        self.path.as_deref()
    }

    /// The size of the index's files.
    pub fn size_bytes(&self) -> u64 {
        self.segments.iter().map(|segment| segment.file.bytes().len() as u64).sum()
    }

    /// The options that shaped the index. Those that only concern the machine have their defaults.
    pub fn build_options(&self) -> BuildOptions {
        BuildOptions::from_parameters(match &self.snapshot {
            Some(snapshot) => snapshot.parameters(),
            None => &self.segments[0].file.metadata.parameters,
        })
    }

    /// Parses a filter such as `year >= 2020 and venue in ('VLDB', 'SIGMOD')`. Blank text passes every row.
    pub fn filter(&self, text: &str) -> Result<Filter> {
        Filter::parse(text, &self.schema)
    }

    /// Makes a filter from an expression that was built with [`col`](crate::col).
    pub fn filter_expr(&self, expr: &Expr) -> Result<Filter> {
        Filter::bind(expr, &self.schema)
    }

    /// The number of rows that pass the filter.
    pub fn count(&self, filter: &Filter) -> Result<u64> {
        let predicate = filter.predicate_for(&self.schema)?;
        Ok(self.segments.iter().map(|segment| search::count(segment, predicate)).sum())
    }

    /// Starts a search for the rows nearest to `query`.
    pub fn search<'a>(&'a self, query: &'a [f32]) -> Search<'a> {
        Search::new(self, query, None)
    }

    /// Starts a search for the rows nearest to a stored one, which is left out of the results.
    pub fn search_like(&self, id: impl Into<Id>) -> Result<Search<'_>> {
        let id = id.into();
        match self.get(&id)? {
            Some(row) => Ok(Search::new(self, row.vector(), Some(id))),
            None => {
                let shown = id.as_text().map_or_else(|| id.to_string(), |text| format!("{text:?}"));
                Err(Error::new(ErrorKind::UnknownId, format!("no row has the id {shown}")))
            }
        }
    }

    /// The row with this id, if there is one.
    pub fn get(&self, id: impl Into<Id>) -> Result<Option<Row<'_>>> {
        let id = id.into();
        Ok(self.segments.iter().find_map(|segment| Some(Row { segment, row: segment.find(&id)? })))
    }

    /// The row of a hit that this index gave.
    pub fn row(&self, hit: &Hit) -> Result<Row<'_>> {
        let segment = self
            .segments
            .get(hit.segment as usize)
            .filter(|segment| (hit.row as usize) < segment.file.rows());
        match segment.map(|segment| Row { segment, row: hit.row }) {
            Some(row) if row.id()? == hit.id => Ok(row),
            _ => Err(Error::invalid("the hit is from another index")),
        }
    }

    /// Every row, in the order in which they went in.
    pub fn rows(&self) -> impl Iterator<Item = Result<Row<'_>>> {
        self.segments.iter().flat_map(|segment| {
            segment.file.input_order().iter().filter(|&&row| !segment.is_deleted(row)).map(move |&row| {
                let found = Row { segment, row };
                if (row as usize) < segment.file.rows() {
                    Ok(found)
                } else {
                    Err(found.damaged("the order of the rows"))
                }
            })
        })
    }
}

impl fmt::Debug for Index {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Index")
            .field("path", &self.path)
            .field("rows", &self.len())
            .field("schema", &self.schema)
            .finish()
    }
}
