//! The handles that users hold. This file has the open index, from which everything is read.

#[macro_use]
mod examples;

#[cfg(feature = "fs")]
mod builder;
#[cfg(feature = "fs")]
pub(crate) mod collection;
mod counts;
mod cursor;
mod fetch;
mod hits;
pub(crate) mod listing;
mod open;
mod row;
mod search;
mod warm;

use std::fmt;
use std::hash::Hash;
use std::path::{Path, PathBuf};
use std::sync::Arc;

#[cfg(feature = "fs")]
pub use builder::Builder;
#[cfg(feature = "fs")]
pub use collection::{Batch, Collection, Commit, Update};
pub use hits::{Hit, Hits};
pub use open::OpenOptions;
pub use row::Row;
pub use search::Search;

use crate::format::Segment;
use crate::read::{Files, Source, Traffic, copying};
use crate::snapshot::Snapshot;
use crate::{Error, ErrorKind, Expr, Filter, Id, Result, Schema};

/// An index file, or a snapshot of a [`Collection`](crate::Collection), that is open for searching. Clones share
/// it, and any number of threads may use it at once.
#[derive(Clone)]
pub struct Index {
    pub(crate) schema: Arc<Schema>,
    contents: Arc<Contents>,
    path: Option<PathBuf>,
    /// What the path belongs to.
    files: Files,
    /// Tells its cursors from those of other indexes: the checksum of a file, or that of a collection's path.
    origin: u32,
}

enum Contents {
    File(Segment),
    Collection(Box<Snapshot>),
}

impl Index {
    /// Maps an index file and checks its header, directory and metadata. The time does not grow with the rows.
    ///
    /// A folder is opened as a collection, whose later commits the index does not see: see [`refresh`](Self::refresh).
    ///
    /// With the `remote` feature, the path may be an `http://`, `https://` or `s3://` URL: see [`OpenOptions`].
    ///
    /// All other bytes are checked at their first use. An operation that meets damage fails with
    /// [`Corrupt`](ErrorKind::Corrupt), and so does any after the file has been overwritten in place.
    ///
    /// ```
    #[doc = with_papers!()]
    /// let index = khi::Index::open("papers.khi")?;
    /// assert_eq!((index.len(), index.schema().dimensions()), (3, 2));
    /// # Ok::<(), khi::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// - [`Io`](ErrorKind::Io) if a file is missing or cannot be read.
    /// - [`Corrupt`](ErrorKind::Corrupt) if the path holds no index, or the parts that opening checks are
    ///   damaged.
    /// - [`Unsupported`](ErrorKind::Unsupported) if the index needs a newer khi.
    pub fn open(path: impl AsRef<Path>) -> Result<Self> {
        OpenOptions::new().open(path)
    }

    /// The index that is at this one's path now. This one stays as it is. Of a collection, only the files that
    /// have changed are opened again.
    ///
    /// ```
    #[doc = with_papers!()]
    /// let before = khi::Index::open("papers")?;
    /// papers.delete(["10.1/a"])?;
    /// assert_eq!((before.len(), before.refresh()?.len()), (3, 2));
    /// # Ok::<(), khi::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// Those of [`open`](Self::open).
    pub fn refresh(&self) -> Result<Self> {
        let files = self.files.clone();
        match (self.snapshot(), &self.path) {
            (Some(snapshot), Some(path)) => {
                Ok(Self::of_snapshot(path, snapshot.refresh(&files)?).in_files(files))
            }
            (None, Some(path)) => Self::open_in(files, path),
            (_, None) => Ok(self.clone()),
        }
    }

    /// For a collection, the number of commits that had changed it when this snapshot was taken.
    pub fn generation(&self) -> Option<u64> {
        self.snapshot().map(|snapshot| snapshot.manifest.generation)
    }

    /// Opens the bytes of an index file. They are copied only if they do not start on a multiple of 8.
    ///
    /// ```
    #[doc = with_papers!()]
    /// let bytes = std::fs::read("papers.khi").unwrap();
    /// assert_eq!(khi::Index::from_bytes(bytes)?.len(), 3);
    /// # Ok::<(), khi::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// [`Corrupt`](ErrorKind::Corrupt) or [`Unsupported`](ErrorKind::Unsupported), as in [`open`](Self::open).
    pub fn from_bytes(bytes: impl AsRef<[u8]> + Send + Sync + 'static) -> Result<Self> {
        Segment::new(Source::hold(bytes)?).map(Self::of_file)
    }

    fn of_file(segment: Segment) -> Self {
        let (schema, path) = (Arc::clone(&segment.schema), segment.path().map(Path::to_owned));
        let (origin, contents) = (segment.checksum(), Arc::new(Contents::File(segment)));
        Self { schema, origin, contents, path, files: Files::Local }
    }

    pub(crate) fn of_snapshot(path: &Path, snapshot: Snapshot) -> Self {
        let schema = Arc::new(snapshot.manifest.schema.clone());
        let mut origin = crc32fast::Hasher::new();
        snapshot.folder.hash(&mut origin);
        Self {
            schema,
            origin: origin.finalize(),
            contents: Arc::new(Contents::Collection(snapshot.into())),
            path: Some(path.to_owned()),
            files: Files::Local,
        }
    }

    fn in_files(self, files: Files) -> Self {
        Self { files, ..self }
    }

    pub(crate) fn segments(&self) -> &[Segment] {
        match &*self.contents {
            Contents::File(segment) => std::slice::from_ref(segment),
            Contents::Collection(snapshot) => &snapshot.segments,
        }
    }

    pub(crate) fn snapshot(&self) -> Option<&Snapshot> {
        if let Contents::Collection(snapshot) = &*self.contents { Some(snapshot) } else { None }
    }

    /// Reads the whole index, and checks every checksum and every rule of the format. The error names the
    /// first damaged section and the offset.
    ///
    /// Pages are given back as it goes, so its memory does not grow with the file, but for the ids.
    ///
    /// ```
    #[doc = with_papers!()]
    /// if let Err(damage) = index.verify() {
    ///     eprintln!("fetch the file again: {damage}");
    /// }
    /// # Ok::<(), khi::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// [`Corrupt`](ErrorKind::Corrupt) at the first damage.
    #[cfg(feature = "fs")]
    pub fn verify(&self) -> Result<()> {
        self.segments().iter().try_for_each(crate::verify::segment)?;
        self.snapshot().map_or(Ok(()), Snapshot::verify)
    }

    /// The dimensions, the metric and the columns.
    pub fn schema(&self) -> &Schema {
        &self.schema
    }

    /// The number of rows.
    pub fn len(&self) -> u64 {
        self.segments().iter().map(|segment| segment.live_rows as u64).sum()
    }

    /// Whether there are no rows.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// Where the index was opened from, unless that was memory. A URL is without its query, user and password.
    pub fn path(&self) -> Option<&Path> {
        self.path.as_deref()
    }

    /// The size of the index's files.
    pub fn size_bytes(&self) -> u64 {
        self.segments().iter().map(Segment::size_bytes).sum()
    }

    /// The options that shaped the index. Those that only concern the machine have their defaults.
    #[cfg(feature = "fs")]
    pub fn build_options(&self) -> crate::BuildOptions {
        crate::BuildOptions::from_parameters(match &*self.contents {
            Contents::Collection(snapshot) => &snapshot.manifest.parameters,
            Contents::File(segment) => &segment.file.metadata.parameters,
        })
    }

    /// Parses a filter such as `year >= 2020 and venue in ('VLDB', 'SIGMOD')`. Blank text passes every row.
    ///
    /// ```
    #[doc = with_papers!()]
    /// let recent = index.filter("year >= 2020 and doi != '10.1/c'")?;
    /// assert_eq!(index.count(&recent)?, 1);
    /// # Ok::<(), khi::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// [`InvalidFilter`](ErrorKind::InvalidFilter) if the text does not parse, names no column, or compares one
    /// with a value of another type. The message points at the place.
    pub fn filter(&self, text: &str) -> Result<Filter> {
        Filter::parse(text, &self.schema)
    }

    /// Makes a filter from an expression that was built with [`col`](crate::col).
    ///
    /// ```
    #[doc = with_papers!()]
    /// let from_the_user = 2020;
    /// let recent = index.filter_expr(&khi::col("year").ge(from_the_user))?;
    /// assert_eq!(index.count(&recent)?, 2);
    /// # Ok::<(), khi::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// [`InvalidFilter`](ErrorKind::InvalidFilter) if the expression names no column, compares one with a value
    /// of another type, or nests too deeply.
    pub fn filter_expr(&self, expr: &Expr) -> Result<Filter> {
        Filter::bind(expr, &self.schema)
    }

    /// The number of rows that pass the filter.
    ///
    /// ```
    #[doc = with_papers!()]
    /// assert_eq!(index.count(&index.filter("year < 2020")?)?, 1);
    /// # Ok::<(), khi::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// [`InvalidFilter`](ErrorKind::InvalidFilter) if the filter was made for another schema, and
    /// [`Corrupt`](ErrorKind::Corrupt) at damage.
    pub fn count(&self, filter: &Filter) -> Result<u64> {
        self.count_until(filter, &mut || false)
    }

    pub(crate) fn count_until(&self, filter: &Filter, is_cancelled: &mut dyn FnMut() -> bool) -> Result<u64> {
        let predicate = filter.predicate_for(&self.schema)?;
        self.segments().iter().map(|segment| crate::search::count(segment, predicate, is_cancelled)).sum()
    }

    /// Starts a search for the rows nearest to `query`.
    ///
    /// ```
    #[doc = with_papers!()]
    /// let recent = index.filter("year >= 2020")?;
    /// let hits = index.search(&[0.0, 1.0]).filter(&recent).k(1).run()?;
    /// assert_eq!((hits[0].id.as_text(), hits[0].distance), (Some("10.1/b"), 0.25));
    /// # Ok::<(), khi::Error>(())
    /// ```
    pub fn search(&self, query: impl AsRef<[f32]>) -> Search<'_> {
        Search::new(self, Some(query.as_ref().to_vec()), None)
    }

    /// Starts a search for the rows that hold any of the words of `text`, ranked by BM25 over the columns of
    /// [words](Schema::with_words). The text has no operators. [`Search::text`] ranks by a vector too.
    ///
    /// ```
    /// # let folder = tempfile::tempdir().unwrap();
    /// # let path = folder.path().join("notes.khi");
    /// let schema = khi::Schema::new(1).with_column("note", khi::ColumnType::Text).with_words(["note"]);
    /// let mut builder = khi::Builder::create(path, schema, khi::BuildOptions::default())?;
    /// builder.push(&[0.0], &["Out of memory".into()])?;
    /// builder.push(&[1.0], &["E1234: the disk is full".into()])?;
    /// let hits = builder.finish()?.search_text("e1234").run()?;
    /// assert_eq!((hits.len(), hits[0].id.as_int()), (1, Some(1)));
    /// # Ok::<(), khi::Error>(())
    /// ```
    pub fn search_text<'a>(&'a self, text: &'a str) -> Search<'a> {
        Search::new(self, None, None).text(text)
    }

    /// Starts a search for the rows nearest to a stored one, which is left out of the results.
    ///
    /// ```
    #[doc = with_papers!()]
    /// let hits = index.search_like("10.1/a")?.k(1).run()?;
    /// assert_eq!(hits[0].id.as_text(), Some("10.1/b"));
    /// # Ok::<(), khi::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// [`UnknownId`](ErrorKind::UnknownId) if no row has the id, and [`Corrupt`](ErrorKind::Corrupt) at damage.
    pub fn search_like(&self, id: impl Into<Id>) -> Result<Search<'_>> {
        let id = id.into();
        let query = || {
            let found = self.find(&id, Some(&[]))?;
            let unknown = || Error::new(ErrorKind::UnknownId, format!("no row has the id {}", id.quoted()));
            let (place, row) = found.ok_or_else(unknown)?;
            Ok(Search::new(self, Some(row.vector().into_owned()), Some((place, row.row))))
        };
        let (_hold, (search, fetched)): (_, (Result<Search>, _)) =
            (self.hold(), Traffic::of(|| copying(query)));
        search.map(|search| search.after_fetching(fetched))
    }

    /// The row with this id, if there is one.
    ///
    /// ```
    #[doc = with_papers!()]
    /// let paper = index.get("10.1/c")?.expect("a known id");
    /// assert_eq!((&*paper.vector(), paper.get("year")?), (&[3.0, 0.0][..], 2024.into()));
    /// # Ok::<(), khi::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// [`Corrupt`](ErrorKind::Corrupt) at damage. An unknown id gives `None`.
    pub fn get(&self, id: impl Into<Id>) -> Result<Option<Row<'_>>> {
        Ok(self.find(&id.into(), None)?.map(|(_, row)| row))
    }

    /// With the place of the row's segment. `columns`, by default all, are those that will be read.
    fn find(&self, id: &Id, columns: Option<&[usize]>) -> Result<Option<(usize, Row<'_>)>> {
        let Some((place, row)) = self.place_of(id)? else { return Ok(None) };
        self.fetch_rows([(place, row)].into_iter(), columns)?;
        Ok(Some((place, Row::new(&self.segments()[place], row)?)))
    }

    /// The row of a hit that this index gave.
    ///
    /// ```
    #[doc = with_papers!()]
    /// let hits = index.search(&[3.0, 0.0]).run()?;
    /// assert_eq!(index.row(&hits[0])?.get("year")?, 2024.into());
    /// # Ok::<(), khi::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// [`InvalidInput`](ErrorKind::InvalidInput) if the hit is from another index or snapshot, and
    /// [`Corrupt`](ErrorKind::Corrupt) at damage.
    pub fn row(&self, hit: &Hit) -> Result<Row<'_>> {
        let segment = self
            .segments()
            .get(hit.segment as usize)
            .filter(|segment| (hit.row as usize) < segment.file.rows());
        match segment {
            Some(segment) if segment.id(hit.row)? == hit.id => Row::new(segment, hit.row),
            _ => Err(Error::invalid("the hit is from another index")),
        }
    }

    /// Every row, in the order in which they went in.
    ///
    /// ```
    #[doc = with_papers!()]
    /// for row in index.rows() {
    ///     let row = row?;
    ///     println!("{} {:?}", row.id()?, row.values()?);
    /// }
    /// # Ok::<(), khi::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// An item is [`Corrupt`](ErrorKind::Corrupt) at damage.
    pub fn rows(&self) -> impl Iterator<Item = Result<Row<'_>>> {
        let mut listing = self.filter("").and_then(|all| listing::Listing::new(self, &all)).map_err(Some);
        std::iter::from_fn(move || match &mut listing {
            Ok(listing) => listing.next(self),
            Err(error) => error.take().map(Err),
        })
    }

    /// The rows that pass the filter, in the order in which they went in.
    ///
    /// ```
    #[doc = with_papers!()]
    /// for row in index.rows_where(&index.filter("year >= 2020")?)? {
    ///     println!("{}", row?.id()?);
    /// }
    /// # Ok::<(), khi::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// [`InvalidFilter`](ErrorKind::InvalidFilter) if the filter was made for another schema, and those of
    /// [`rows`](Self::rows).
    pub fn rows_where<'a>(
        &'a self,
        filter: &Filter,
    ) -> Result<impl Iterator<Item = Result<Row<'a>>> + use<'a>> {
        let mut listing = listing::Listing::new(self, filter)?;
        Ok(std::iter::from_fn(move || listing.next(self)))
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
