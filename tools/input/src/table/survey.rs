//! The columns of a table, gathered from all its parts. The fields of an object are columns named by their path.

use std::collections::{HashMap, HashSet};

use arrow_array::new_empty_array;
use khi::ColumnType;
use khi::limits::NAME_BYTES;

use super::blanks::Tally;
use super::evidence::Evidence;
use crate::cells::{Cells, MAX_COLUMNS, Notation, Shape};
use crate::error::{Place, quote, refuse};
use crate::formats::memory;
use crate::formats::part::{Batch, Content, Part, guarded};
use crate::{Options, Result};

/// Objects inside one another whose fields become columns.
const MAX_DEPTH: usize = 16;
/// The different keys of one object, over all rows. With more it is a map, such as counts by word, and no record.
const MAX_FIELDS: usize = 256;
/// A table with this many columns gains no more fields, which leaves room for its own.
const MAX_COLUMNS_WITH_FIELDS: usize = 4_096;

#[derive(Clone, Default)]
pub(crate) struct Column {
    /// The keys from the table down, with dots between them.
    pub name: String,
    /// The last of those keys.
    pub key: String,
    /// The place of the object that it is a field of.
    pub parent: Option<usize>,
    pub shape: Shape,
    /// What its cells say, if they are written as text.
    pub evidence: Option<Box<Evidence>>,
    /// The name in the file, where that was empty or taken already.
    pub renamed_from: Option<String>,
    /// Some part lacks it.
    pub is_partial: bool,
    /// It is a field that is never read: another column has its path as a name, or an object around it is past a limit.
    pub is_hidden: bool,
    /// The limit that its objects are past.
    pub excess: Option<String>,
    depth: usize,
    fields: usize,
    parts: usize,
}

impl Column {
    /// Whether pandas may have made it of a data frame's unnamed index. `at` is its place in the table.
    pub fn is_unnamed_index(&self, at: usize) -> bool {
        (at == 0 && self.renamed_from.as_deref() == Some(""))
            || ["Unnamed: 0", "__index_level_0__"].contains(&&*self.name)
    }

    pub fn has_no_values(&self) -> bool {
        self.shape == Shape::Open && self.evidence.as_ref().is_none_or(|found| found.values == 0)
    }
}

#[derive(Clone, Default)]
pub(super) struct Survey {
    columns: Vec<Column>,
    /// The place of each column, by that of its object and its key.
    places: HashMap<(Option<usize>, String), usize>,
    tally: Tally,
}

/// The batch that some cells are of.
struct Origin<'a> {
    batch: &'a Batch,
    first_row: u64,
    /// The file, if the table has several.
    file: Option<String>,
    options: &'a Options,
}

impl Origin<'_> {
    fn place(&self, row: usize) -> Place {
        let line = self.batch.lines.get(row).map(|line| line.number);
        Place { line, row: line.is_none().then_some(self.first_row + row as u64), ..Place::default() }
    }

    fn describe(&self, row: usize) -> String {
        let place = self.place(row);
        let place = place
            .line
            .map_or_else(|| format!("row {}", place.row.unwrap_or_default()), |line| format!("line {line}"));
        self.file.as_ref().map_or(place.clone(), |file| format!("{place} of {file}"))
    }
}

impl Survey {
    /// Counts the part's rows if need be, and returns the place of each of its fields.
    pub fn add_part(
        &mut self,
        part: &mut Part,
        is_one_of_several: bool,
        options: &Options,
    ) -> Result<Vec<Option<usize>>> {
        let other_reading = part.fallback.take().map(|fallback| (fallback, self.clone()));
        match (self.read_part(part, is_one_of_several, options), other_reading) {
            (Err(error), Some((mut fallback, before))) => {
                (*self, fallback.path) = (before, part.path.take());
                *part = *fallback;
                self.read_part(part, is_one_of_several, options).map_err(|_| error)
            }
            (outcome, _) => outcome,
        }
    }

    fn read_part(
        &mut self,
        part: &mut Part,
        is_one_of_several: bool,
        options: &Options,
    ) -> Result<Vec<Option<usize>>> {
        let file = part.path.as_ref().filter(|_| is_one_of_several).and_then(|path| path.file_name());
        let (file, no_rows) = (file.map(|name| name.to_string_lossy().into_owned()), Batch::default());
        let start = Origin { batch: &no_rows, first_row: 0, file, options };
        let (mut places, mut taken, mut written) = (Vec::new(), HashSet::new(), Vec::new());
        for (number, field) in part.fields.iter().enumerate() {
            let notation = Notation::of(field);
            written.extend(notation.map(|_| number));
            if notation == Some(Notation::JsonRow) {
                places.push(None);
                continue;
            }
            let place = self.own_column(&unique_name(field.name(), &mut taken), field.name())?;
            self.columns[place].parts += 1;
            places.push(Some(place));
            self.add(
                place,
                &Cells::new(field, &guarded(|| Ok(new_empty_array(field.data_type())))?),
                &start,
            )?;
        }
        if part.is_stream || (written.is_empty() && part.rows.is_some()) {
            return Ok(places);
        }
        // In a typed file, only the columns of its folders are written, and they are the same in every row.
        let batches = if part.path.is_some() && part.rows.is_some() { 1 } else { usize::MAX };
        let mut rows = 0;
        for batch in part.batches(&written, 0)?.take(batches) {
            options.check_cancelled()?;
            let batch = batch?;
            let origin = Origin { batch: &batch, first_row: rows, file: start.file.clone(), options };
            for (&number, array) in written.iter().zip(&batch.arrays) {
                let cells = Cells::new(&part.fields[number], array);
                match places[number] {
                    Some(place) => self.add(place, &cells, &origin)?,
                    None => self.add_fields(None, &cells, &origin)?,
                }
            }
            batch.lines.iter().for_each(|&line| self.tally.add(line));
            rows += (batch.rows - batch.lines.iter().filter(|line| line.content != Content::Filled).count())
                as u64;
        }
        part.rows.get_or_insert(rows);
        Ok(places)
    }

    /// Adds a column that the caller gave beside the table, and returns its place and its cells.
    pub fn add_ids(&mut self, ids: &memory::Column, options: &Options) -> Result<(usize, Cells)> {
        let name = options.id.as_deref().unwrap_or_default();
        if self.columns.iter().any(|column| column.name.eq_ignore_ascii_case(name)) {
            refuse!("the given ids would be the column {}, but the table has one of that name", quote(name));
        }
        let (place, cells) =
            (self.own_column(name, name)?, Cells::new(&ids.field, &(ids.values)(0..ids.rows)?));
        self.columns[place].parts = usize::MAX;
        let batch = Batch { rows: ids.rows as usize, ..Batch::default() };
        self.add(place, &cells, &Origin { batch: &batch, first_row: 0, file: None, options })?;
        Ok((place, cells))
    }

    fn add(&mut self, place: usize, cells: &Cells, origin: &Origin<'_>) -> Result<()> {
        let column = &mut self.columns[place];
        if let Cells::Typed(..) = cells {
            let (known, shape) = (&column.shape, cells.shape());
            column.shape = known.merge(&shape).unwrap_or_else(|| {
                let file = origin.file.as_deref().unwrap_or("one part");
                Shape::Clash(format!("{shape} in {file}, but {known} in the files before it"))
            });
        } else {
            let evidence = column.evidence.get_or_insert_default();
            for row in 0..origin.batch.rows {
                let cell = cells
                    .get(row, origin.options)
                    .map_err(|error| error.at(origin.place(row)).in_column(&column.name))?;
                evidence.add(&cell, origin.options, || origin.describe(row));
            }
        }
        if column.excess.is_none() { self.add_fields(Some(place), cells, origin) } else { Ok(()) }
    }

    /// Adds the fields of the objects in `cells`. Without a `parent`, those are whole rows.
    fn add_fields(&mut self, parent: Option<usize>, cells: &Cells, origin: &Origin<'_>) -> Result<()> {
        let fields = cells.fields(if parent.is_some() { MAX_FIELDS } else { MAX_COLUMNS });
        for (key, cells) in fields.map_err(|(row, error)| error.at(origin.place(row)))? {
            let place = match parent {
                None => Some(self.own_column(&key, &key)?),
                Some(parent) => self.field(parent, key),
            };
            let Some(place) = place else { break };
            self.add(place, &cells, origin)?;
        }
        Ok(())
    }

    /// The place of the table's own column with this key, which is added if it is new.
    fn own_column(&mut self, key: &str, name_in_file: &str) -> Result<usize> {
        let place = *self.places.entry((None, key.to_owned())).or_insert(self.columns.len());
        if place > MAX_COLUMNS {
            refuse!("with {}, the table has more columns than the limit of 16,384", quote(key));
        }
        if place == self.columns.len() {
            let name = if key.is_empty() { format!("column_{}", place + 1) } else { key.to_owned() };
            let renamed_from = (name != name_in_file).then(|| name_in_file.to_owned());
            self.columns.push(Column { name, key: key.to_owned(), renamed_from, ..Column::default() });
        }
        Ok(place)
    }

    /// The same for a field of the object at `parent`. None once that object is past a limit.
    fn field(&mut self, parent: usize, key: String) -> Option<usize> {
        if let Some(&known) = self.places.get(&(Some(parent), key.clone())) {
            return Some(known);
        }
        let (place, object) = (self.columns.len(), &mut self.columns[parent]);
        let (name, depth) = (format!("{}.{key}", object.name), object.depth + 1);
        object.fields += 1;
        let limits = [
            (depth, MAX_DEPTH, "that are nested deeper than"),
            (object.fields, MAX_FIELDS, "with more different keys than"),
            (name.len(), NAME_BYTES, "with a path of more bytes than"),
            (place, MAX_COLUMNS_WITH_FIELDS, "whose fields make more columns than"),
        ];
        if let Some((_, limit, how)) = limits.iter().find(|(count, limit, _)| count > limit) {
            object.excess = Some(format!("objects {how} the limit of {limit}"));
            return None;
        }
        self.columns.push(Column {
            name,
            key: key.clone(),
            parent: Some(parent),
            depth,
            parts: usize::MAX,
            ..Column::default()
        });
        self.places.insert((Some(parent), key), place);
        Some(place)
    }

    /// Settles each column's shape, and which fields are hidden. So many `parts` list their columns.
    pub fn finish(self, parts: usize) -> (Vec<Column>, Tally) {
        let mut columns = self.columns;
        let own = columns.iter().filter(|column| column.parent.is_none());
        let mut taken: HashSet<String> = own.map(|column| column.name.clone()).collect();
        for at in 0..columns.len() {
            let is_lost = |object: &Column| object.is_hidden || object.excess.is_some();
            let is_hidden = columns[at]
                .parent
                .is_some_and(|object| is_lost(&columns[object]) || !taken.insert(columns[at].name.clone()));
            let column = &mut columns[at];
            (column.is_hidden, column.is_partial) = (is_hidden, column.parts < parts);
            column.shape = match (
                &column.excess,
                column.evidence.as_ref().and_then(|found| found.shape()),
                &column.shape,
            ) {
                (Some(excess), ..) => Shape::Other(excess.clone()),
                // Another part may state that it is text.
                (_, None, stated) | (_, Some(Shape::List(_)), stated @ Shape::Scalar(ColumnType::Text)) => {
                    stated.clone()
                }
                (_, Some(shape), stated) => stated.merge(&shape).unwrap_or(shape),
            };
        }
        (columns, self.tally)
    }
}

/// A name that none of a file's earlier columns has: `column_3` for none, `price_7` for a second `price`.
fn unique_name(original: &str, taken: &mut HashSet<String>) -> String {
    let number = taken.len() + 1;
    let mut name = if original.is_empty() { format!("column_{number}") } else { original.to_owned() };
    while !taken.insert(name.clone()) {
        name = format!("{name}_{number}");
    }
    name
}
