//! Query vectors, from a file of any format, from a stream, or written out.

use std::io::{BufRead, BufReader, Cursor, Read};
use std::path::Path;

use crate::cell::{Cell, Row, Rows};
use crate::error::{count, refuse};
use crate::formats::json::JsonRows;
use crate::formats::matrix::Matrix;
use crate::formats::text::Text;
use crate::input::{Opened, Report};
use crate::options::Role;
use crate::spelling::vector;
use crate::{Error, Input, Options, Result};

/// One query vector or many, all of the same dimensions. They are read as they are asked for.
pub struct Queries {
    matrix: Matrix,
    notices: Vec<String>,
    has_failed: bool,
}

impl Queries {
    /// Opens a matrix, or a table with a vector column, in any format that a [`Source`](crate::Source) reads.
    pub fn open(path: impl AsRef<Path>, options: &Options) -> Result<Self> {
        Self::of_input(Input::path(path.as_ref()), options)
    }

    /// Reads any format from a stream such as standard input, which `name` stands for in messages.
    ///
    /// JSON is read as it arrives, as by [`from_json`](Self::from_json). Anything else is first read to its end.
    pub fn from_reader(name: &str, content: impl Read + Send + 'static, options: &Options) -> Result<Self> {
        let mut content = BufReader::new(content);
        let start = content.fill_buf().map_err(|cause| Error::from(cause).in_file(Path::new(name)))?;
        // Spaces, a byte-order mark and the zeros of UTF-16 may come before a JSON value.
        let first = start
            .iter()
            .find(|byte| !byte.is_ascii_whitespace() && !b"\0\xef\xbb\xbf\xfe\xff".contains(byte));
        let is_arrow = start.starts_with(b"\xff\xff\xff\xff");
        match first {
            None | Some(b'[' | b'{') if !is_arrow => Self::from_json_with(content, options.vector.clone()),
            _ => Self::of_input(Input::reader(name, content), options),
        }
    }

    /// Reads queries that are written out, like `[0.1, 0.2]`, `0.1,0.2` or `[[1, 0], [0, 1]]`.
    ///
    /// None if the text is no such thing, and so may be the name of a file.
    pub fn from_text(text: &str) -> Option<Result<Self>> {
        let mut numbers = Vec::new();
        let is_list = text.trim_start().starts_with('[');
        match vector::parse(text, &mut numbers) {
            Ok(dimensions) if is_list || dimensions > 1 => {
                Some(Ok(Self::new(Matrix::new(dimensions, Some(1), std::iter::once(Ok(numbers))))))
            }
            _ if vector::is_matrix(text.trim()) => Some(Self::from_json(Cursor::new(text.to_owned()))),
            Err(error) if is_list => Some(Err(error.at("the query"))),
            _ => None,
        }
    }

    /// Reads JSON: one array of numbers, an array of them, one a line, or objects that each hold one.
    pub fn from_json(json: impl Read + Send + 'static) -> Result<Self> {
        Self::from_json_with(json, None)
    }

    /// `key` names the vector in objects that hold several arrays.
    fn from_json_with(json: impl Read + Send + 'static, key: Option<String>) -> Result<Self> {
        let mut rows = JsonRows::new(Text::new(Box::new(json), &Options::default()));
        let first = next_vector(&mut rows, key.as_deref(), None)?;
        let dimensions = first.as_ref().map(Vec::len);
        let rest = std::iter::from_fn(move || next_vector(&mut rows, key.as_deref(), dimensions).transpose());
        Ok(Self::new(Matrix::new(dimensions.unwrap_or(0), None, first.map(Ok).into_iter().chain(rest))))
    }

    fn of_input(input: Input, options: &Options) -> Result<Self> {
        let (options, mut report) = (Options { role: Role::Vectors, ..options.clone() }, Report::default());
        let matrix = match input.open(&options, &mut report)? {
            Opened::Table(table) if table.route.rows == Some(0) => {
                Matrix::new(0, Some(0), std::iter::empty())
            }
            opened => opened.into_matrix(&mut report)?,
        };
        Ok(Self { notices: report.notices, ..Self::new(matrix) })
    }

    fn new(matrix: Matrix) -> Self {
        Self { matrix, notices: Vec::new(), has_failed: false }
    }

    /// What the user should be told about how the queries are read. Control characters are escaped.
    pub fn notices(&self) -> &[String] {
        &self.notices
    }

    /// The dimensions of each query. It is 0 if there is no query to tell them.
    pub fn dimensions(&self) -> usize {
        self.matrix.dimensions
    }

    /// The number of queries, unless only reading a stream can tell.
    pub fn rows(&self) -> Option<u64> {
        self.matrix.rows
    }
}

impl Iterator for Queries {
    type Item = Result<Vec<f32>>;

    fn next(&mut self) -> Option<Self::Item> {
        if self.has_failed {
            return None;
        }
        let query = self.matrix.next_row().map(|row| row.map(<[f32]>::to_vec));
        self.has_failed = query.is_err();
        query.transpose()
    }
}

fn next_vector(
    rows: &mut JsonRows,
    key: Option<&str>,
    dimensions: Option<usize>,
) -> Result<Option<Vec<f32>>> {
    while let Some(row) = rows.advance()? {
        if row == Row::Filled {
            let vector = only_vector(rows, key, dimensions);
            return vector.map(Some).map_err(|cause| cause.at_line(rows.line().unwrap_or_default()));
        }
    }
    Ok(None)
}

fn only_vector(rows: &JsonRows, key: Option<&str>, dimensions: Option<usize>) -> Result<Vec<f32>> {
    let headings = rows.headings();
    let (own, fields): (Vec<_>, Vec<_>) = (0..headings.len()).partition(|&at| headings[at].parent.is_none());
    let named = own.iter().chain(&fields).find(|&&at| Some(headings[at].name.as_str()) == key);
    let columns = named.map_or(&own[..], std::slice::from_ref);
    let cells = columns.iter().map(|&column| rows.cell(column)).collect::<Result<Vec<_>>>()?;
    let mut lists =
        cells.iter().filter(|cell| matches!(cell, Cell::Written(text, _) if vector::is_list(text)));
    let (Some(list), None) = (lists.next(), lists.next()) else {
        refuse!("a query must be an array of numbers, or an object that holds exactly one");
    };
    let mut vector = Vec::new();
    list.parse_vector(None, &mut vector)?;
    if let Some(first) = dimensions.filter(|&first| first != vector.len()) {
        refuse!("the query has {}, but the first has {first}", count(vector.len(), "dimension"));
    }
    Ok(vector)
}
