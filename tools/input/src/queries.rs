//! Query vectors, from a file of any format, from a stream, or written out.

use std::io::{self, BufRead, BufReader, Read};
use std::path::Path;
use std::sync::Arc;

use crate::cells::Cell;
use crate::columns::Vectors;
use crate::error::{count, refuse};
use crate::formats::json::Rows;
use crate::formats::part::Content;
use crate::formats::text::Text;
use crate::options::Role;
use crate::spelling::{json, vector};
use crate::table::Cursor;
use crate::{Error, Input, Options, Result};

/// One query vector or many, all of the same dimensions. They are read as they are asked for.
pub struct Queries {
    dimensions: usize,
    rows: Option<u64>,
    notices: Vec<String>,
    vectors: Box<dyn Iterator<Item = Result<Vec<f32>>> + Send>,
}

impl Queries {
    /// Opens a matrix, or a table with a vector column, in any format that a [`Source`](crate::Source) reads.
    pub fn open(path: impl AsRef<Path>, options: &Options) -> Result<Self> {
        Self::of_input(Input::path(path.as_ref()), options)
    }

    /// Reads any format from a stream such as standard input, which `name` stands for in messages.
    ///
    /// JSON is read as it arrives: arrays of numbers, or objects that each hold one. Anything else is first read to its end.
    pub fn from_reader(name: &str, content: impl Read + Send + 'static, options: &Options) -> Result<Self> {
        let mut content = BufReader::new(content);
        let start = content.fill_buf().map_err(|cause| Error::from(cause).in_file(Path::new(name)))?;
        // Spaces, a byte-order mark and the zeros of UTF-16 may come before a JSON value.
        let first = start
            .iter()
            .find(|byte| !byte.is_ascii_whitespace() && !b"\0\xef\xbb\xbf\xfe\xff".contains(byte));
        let is_arrow = start.starts_with(b"\xff\xff\xff\xff");
        match first {
            None | Some(b'[' | b'{') if !is_arrow => Self::of_json(content, options),
            _ => Self::of_input(Input::reader(name, content), options),
        }
    }

    /// Reads queries that are written out, like `[0.1, 0.2]`, `0.1,0.2` or `[[1, 0], [0, 1]]`.
    ///
    /// None if the text is no such thing, and so may be the name of a file.
    pub fn from_text(text: &str) -> Option<Result<Self>> {
        let (mut numbers, is_list) = (Vec::new(), text.trim_start().starts_with('['));
        match vector::parse(text, &mut numbers) {
            Ok(dimensions) if is_list || dimensions > 1 => {
                let mut only = Some(numbers);
                Some(Ok(Self::new(dimensions, Some(1), move || Ok(only.take()))))
            }
            _ if vector::is_matrix(text.trim()) => {
                Some(Self::of_json(io::Cursor::new(text.to_owned()), &Options::default()))
            }
            Err(error) if is_list => Some(Err(error.within("the query"))),
            _ => None,
        }
    }

    fn of_json(json: impl Read + Send + 'static, options: &Options) -> Result<Self> {
        let (mut rows, key) = (Rows::new(Text::new(json, options)?), options.vector.clone());
        let mut first = next_vector(&mut rows, key.as_deref(), None)?;
        let dimensions = first.as_ref().map(Vec::len);
        let next = move || {
            first
                .take()
                .map_or_else(|| next_vector(&mut rows, key.as_deref(), dimensions), |first| Ok(Some(first)))
        };
        Ok(Self::new(dimensions.unwrap_or(0), None, next))
    }

    fn of_input(input: Input, options: &Options) -> Result<Self> {
        let table = Arc::new(input.open(&Options { role: Role::Queries, ..options.clone() })?);
        if table.rows == Some(0) && !table.is_matrix() {
            return Ok(Self::new(0, Some(0), || Ok(None)));
        }
        let vectors = Vectors::choose(&table).map_err(|error| error.in_file(table.path.as_deref()))?;
        let mut cursor = Cursor::new(&table, vectors.places.iter().copied().map(Some).collect());
        let dimensions = vectors.dimensions(&mut cursor)?;
        let next = move || {
            cursor
                .advance()?
                .then(|| Ok(vectors.read(&cursor, dimensions, &mut Vec::new())?.to_vec()))
                .transpose()
        };
        Ok(Self { notices: table.notices.clone(), ..Self::new(dimensions.unwrap_or(0), table.rows, next) })
    }

    fn new(
        dimensions: usize,
        rows: Option<u64>,
        mut next: impl FnMut() -> Result<Option<Vec<f32>>> + Send + 'static,
    ) -> Self {
        Self {
            dimensions,
            rows,
            notices: Vec::new(),
            vectors: Box::new(std::iter::from_fn(move || next().transpose())),
        }
    }

    /// What the user should be told about how the queries are read. Control characters are escaped.
    pub fn notices(&self) -> &[String] {
        &self.notices
    }

    /// The dimensions of each query. It is 0 if there is no query to tell them.
    pub fn dimensions(&self) -> usize {
        self.dimensions
    }

    /// The number of queries, unless only reading a stream can tell.
    pub fn rows(&self) -> Option<u64> {
        self.rows
    }
}

/// It ends after an error.
impl Iterator for Queries {
    type Item = Result<Vec<f32>>;

    fn next(&mut self) -> Option<Self::Item> {
        let query = self.vectors.next()?;
        if query.is_err() {
            self.vectors = Box::new(std::iter::empty());
        }
        Some(query)
    }
}

fn next_vector(rows: &mut Rows, key: Option<&str>, dimensions: Option<usize>) -> Result<Option<Vec<f32>>> {
    while let Some(line) = rows.next_row()? {
        if line.content == Content::Filled {
            return only_vector(&rows.row, key, dimensions)
                .map(Some)
                .map_err(|cause| cause.at_line(line.number));
        }
    }
    Ok(None)
}

fn only_vector(object: &str, key: Option<&str>, dimensions: Option<usize>) -> Result<Vec<f32>> {
    let mut lists = Vec::new();
    find_lists(object, key, &mut lists)?;
    let [list] = lists[..] else {
        refuse!("a query must be an array of numbers, or an object that holds exactly one")
    };
    let vector = Cell::of_json(list)?.vector(None, &mut Vec::new())?.to_vec();
    match dimensions.filter(|&first| first != vector.len()) {
        Some(first) => {
            refuse!("the query has {}, but the first has {first}", count(vector.len(), "dimension"))
        }
        None => Ok(vector),
    }
}

/// Adds the lists of numbers that are members of an object, or the one at the end of a `path` of keys.
fn find_lists<'a>(object: &'a str, path: Option<&str>, lists: &mut Vec<&'a str>) -> Result<()> {
    json::for_each(object, |key, value| match path.map(|path| path.strip_prefix(&*key)) {
        Some(Some(rest)) if rest.starts_with('.') && value.starts_with('{') => {
            find_lists(value, Some(&rest[1..]), lists)
        }
        None | Some(Some("")) => {
            lists.extend(
                Some(value)
                    .filter(|value| !value.starts_with('{') && vector::is_list(value.trim_matches('"'))),
            );
            Ok(())
        }
        _ => Ok(()),
    })
}
