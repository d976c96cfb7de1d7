//! Walks a table's rows across its parts, and knows where it is.

use std::collections::HashMap;
use std::path::{Path, PathBuf};

use arrow_array::ArrayRef;

use super::blanks::Keep;
use super::part::Part;
use crate::cell::{Cell, Purpose, Row, Rows, Style};
use crate::error::{count, quote, refuse};
use crate::formats::arrow::pandas::Steps;
use crate::formats::arrow::stream::Stream;
use crate::formats::arrow::{self, Wanted};
use crate::formats::matrix::{Matrix, check_dimensions};
use crate::{DecimalMark, Error, Options, Result};

/// A table's parts, and which of their lines are rows. With it, files can be read again to find a row.
#[derive(Clone)]
pub(crate) struct Route {
    pub path: Option<PathBuf>,
    pub rows: Option<u64>,
    pub options: Options,
    pub(super) parts: Vec<Part>,
    pub(super) keep: Keep,
    /// The place and the values of a column that the caller gave beside the table.
    pub(super) added: Option<(usize, ArrayRef)>,
}

impl Route {
    pub(super) fn new(path: Option<PathBuf>, parts: Vec<Part>, rows: Option<u64>, options: &Options) -> Self {
        Self { path, rows, options: options.clone(), parts, keep: Keep::None, added: None }
    }

    /// Finds the file, and the line in it, of a row that was read before.
    pub fn locate(&self, row: u64) -> Option<Place> {
        let mut cursor = Cursor::new(self.clone(), None, None, Vec::new());
        cursor.seek(row).and_then(|()| cursor.advance()).unwrap_or(false).then(|| cursor.place())
    }
}

/// Where a row is: a file, unless it came from a stream, and a line unless the file has none.
pub(crate) struct Place {
    pub path: Option<PathBuf>,
    pub line: Option<u64>,
    /// Counted from 0 in that file.
    pub row: u64,
}

impl Place {
    pub fn position(&self) -> String {
        self.line.map_or_else(|| format!("row {}", self.row), |line| format!("line {line}"))
    }
}

/// A column that a cursor is to read.
pub(crate) struct Request {
    /// Its place among the table's columns. A column without one is all null.
    pub place: Option<usize>,
    pub purpose: Purpose,
}

/// Where a table has its vectors.
pub(crate) struct Vectors {
    /// The name of their column, or the pattern of their columns.
    pub name: String,
    /// The place and the name of each column.
    pub columns: Vec<(usize, String)>,
    pub form: VectorForm,
}

#[derive(Clone, Copy)]
pub(crate) enum VectorForm {
    /// One cell holds a whole vector.
    Whole,
    /// Each cell is one component, with this decimal mark if it is text.
    Components(DecimalMark),
}

impl Vectors {
    pub fn places(&self) -> Vec<usize> {
        self.columns.iter().map(|(place, _)| *place).collect()
    }
}

/// Where the current part keeps a column.
enum Slot {
    Own(usize),
    Key(String),
    Steps(Steps),
    Added(ArrayRef),
    Absent,
}

struct Current {
    rows: Box<dyn Rows>,
    /// For each column of the vectors, its number in the part.
    vectors: Vec<Option<usize>>,
    slots: Vec<Slot>,
    read: u64,
}

pub(crate) struct Cursor {
    route: Route,
    stream: Option<Stream>,
    vectors: Option<Vectors>,
    columns: Vec<Request>,
    opened_parts: usize,
    current: Option<Current>,
    read: u64,
    /// The current row was only peeked at, so the next `advance` stays on it.
    is_held: bool,
}

impl Cursor {
    pub(super) fn new(
        route: Route,
        stream: Option<Stream>,
        vectors: Option<Vectors>,
        columns: Vec<Request>,
    ) -> Self {
        Self { route, stream, vectors, columns, opened_parts: 0, current: None, read: 0, is_held: false }
    }

    pub fn route(&self) -> &Route {
        &self.route
    }

    pub fn vector_name(&self) -> Option<String> {
        self.vectors.as_ref().map(|vectors| vectors.name.clone())
    }

    /// Moves to the next row. False at the end.
    pub fn advance(&mut self) -> Result<bool> {
        if std::mem::take(&mut self.is_held) {
            return Ok(true);
        }
        self.step().map_err(|error| error.in_file(self.path()))
    }

    /// Moves to just before `row` of a table in files. Parquet is entered there, and other files are read up to it.
    pub fn seek(&mut self, row: u64) -> Result<()> {
        (self.current, self.opened_parts, self.read, self.is_held) = (None, 0, 0, false);
        while let Some(rows) = self.route.parts.get(self.opened_parts).and_then(Part::seekable_rows) {
            let row_in_part = row - self.read;
            if row_in_part < rows {
                self.read = row;
                return self.open_next_part(row_in_part).map_err(|error| error.in_file(self.path()));
            }
            (self.opened_parts, self.read) = (self.opened_parts + 1, self.read + rows);
        }
        while self.read < row && self.advance()? {}
        Ok(())
    }

    fn step(&mut self) -> Result<bool> {
        loop {
            let row = match &mut self.current {
                Some(current) => current.rows.advance()?.map(|row| (row, current)),
                None => None,
            };
            let is_complete = Some(self.read) == self.route.rows;
            match row {
                Some((Row::Filled, _)) if is_complete => break,
                Some((row, current)) if self.route.keep.counts(row) && !is_complete => {
                    current.read += 1;
                    self.read += 1;
                    return Ok(true);
                }
                Some(_) => {}
                None if self.opened_parts < self.route.parts.len() => self.open_next_part(0)?,
                None if is_complete || self.route.rows.is_none() => return Ok(false),
                None => break,
            }
        }
        let rows = count(self.route.rows.unwrap_or_default(), "row");
        refuse!(
            "the table no longer has the {rows} that it first showed: it is damaged, or it changed while it was read"
        )
    }

    fn open_next_part(&mut self, first_row: u64) -> Result<()> {
        self.current = None;
        self.opened_parts += 1;
        let part = &self.route.parts[self.opened_parts - 1];
        let numbers: HashMap<Option<usize>, usize> = part.places.iter().copied().zip(0..).collect();
        let own = |place: Option<usize>| place.and(numbers.get(&place).copied());
        let vectors: Vec<_> =
            self.vectors.iter().flat_map(Vectors::places).map(|place| own(Some(place))).collect();
        let mut wanted: Vec<_> =
            vectors.iter().flatten().map(|&column| Wanted { column, purpose: Purpose::Vector }).collect();
        let mut slots = Vec::new();
        for &Request { place, purpose } in &self.columns {
            let key = || part.keys.iter().find(|(key, _)| Some(*key) == place);
            let steps = || part.steps.filter(|(index, _)| Some(*index) == place);
            let added = || self.route.added.as_ref().filter(|(added, _)| Some(*added) == place);
            wanted.extend(own(place).map(|column| Wanted { column, purpose }));
            slots.push(
                own(place)
                    .map(Slot::Own)
                    .or_else(|| Some(Slot::Key(key()?.1.clone())))
                    .or_else(|| Some(Slot::Steps(steps()?.1)))
                    .or_else(|| Some(Slot::Added(added()?.1.clone())))
                    .unwrap_or(Slot::Absent),
            );
        }
        wanted.sort_by_key(|wanted| wanted.column);
        wanted.dedup_by_key(|wanted| wanted.column);
        let rows = part.open(&wanted, first_row, self.stream.take(), &self.route.options)?;
        self.current = Some(Current { rows, vectors, slots, read: first_row });
        Ok(())
    }

    fn path(&self) -> Option<&Path> {
        self.route.parts.get(self.opened_parts.checked_sub(1)?)?.path()
    }

    pub fn place(&self) -> Place {
        let (line, read) =
            self.current.as_ref().map_or((None, 0), |current| (current.rows.line(), current.read));
        Place { path: self.path().map(Path::to_owned), line, row: read.saturating_sub(1) }
    }

    /// Puts the current row and a column in front of a cause.
    pub fn blame(&self, column: &str, cause: Error) -> Error {
        cause.at(format_args!("{}, column {}", self.place().position(), quote(column))).in_file(self.path())
    }

    /// The current row's cell in one of the requested columns.
    pub fn cell(&self, request: usize) -> Result<Cell<'_>> {
        let Some(Current { rows, slots, read, .. }) = &self.current else { return Ok(Cell::NULL) };
        match &slots[request] {
            Slot::Own(column) => rows.cell(*column),
            Slot::Key(text) => Ok(Cell::Written(text, Style::Bare)),
            Slot::Steps(steps) => Ok(Cell::Decimal(steps.at(read - 1), 0)),
            Slot::Added(values) => arrow::cells::cell(values, self.read as usize - 1),
            Slot::Absent => Ok(Cell::NULL),
        }
    }

    /// Whether the current row does not mention one of the requested columns, as a JSON object need not.
    pub fn omits(&self, request: usize) -> bool {
        self.current.as_ref().is_none_or(|Current { rows, slots, .. }| match slots[request] {
            Slot::Own(column) => rows.omits(column),
            Slot::Absent => true,
            Slot::Key(_) | Slot::Steps(_) | Slot::Added(_) => false,
        })
    }

    /// Replaces `out` with the current row's vector, which must have the `dimensions` if they are known.
    pub fn vector(&self, dimensions: Option<usize>, out: &mut Vec<f32>) -> Result<()> {
        out.clear();
        let (Some(vectors), Some(Current { rows, vectors: numbers, .. })) = (&self.vectors, &self.current)
        else {
            refuse!("there is no vector");
        };
        for ((_, name), number) in vectors.columns.iter().zip(numbers) {
            let read = match (vectors.form, *number) {
                (_, None) => Err(Error::invalid("there is no vector")),
                (VectorForm::Whole, Some(column)) => rows.vector(column, self.route.options.packed, out),
                (VectorForm::Components(mark), Some(column)) => rows.cell(column).and_then(|cell| {
                    let component = cell
                        .component(mark)
                        .map_err(|cause| Error::invalid(format!("the component {cause}")));
                    component.map(|component| out.push(component))
                }),
            };
            read.map_err(|cause| self.blame(name, cause))?;
        }
        let checked = match dimensions {
            Some(first) if first != out.len() => Err(Error::invalid(format!(
                "the vector has {}, but the first has {first}",
                count(out.len(), "dimension")
            ))),
            _ => check_dimensions(out.len() as u64).map(drop),
        };
        checked.map_err(|cause| self.blame(&vectors.name, cause))
    }

    /// The dimensions of the first row's vector, if there is a row. The cursor stays before it.
    pub fn peek_dimensions(&mut self) -> Result<Option<usize>> {
        self.is_held = self.advance()?;
        let mut vector = Vec::new();
        self.is_held.then(|| self.vector(None, &mut vector).map(|()| vector.len())).transpose()
    }

    /// The vectors alone. `unknown` stands for the dimensions where there is no row to tell them.
    pub fn into_matrix(mut self, unknown: usize) -> Result<Matrix> {
        let dimensions = self.peek_dimensions()?.unwrap_or(unknown);
        let (path, rows) = (self.route.path.clone(), self.route.rows);
        let name = self.vector_name();
        let mut next = move || {
            let mut vector = Vec::with_capacity(dimensions);
            self.advance()?.then(|| self.vector(Some(dimensions), &mut vector).map(|()| vector)).transpose()
        };
        let mut matrix = Matrix::new(dimensions, rows, std::iter::from_fn(move || next().transpose()));
        (matrix.path, matrix.name) = (path, name);
        Ok(matrix)
    }
}
