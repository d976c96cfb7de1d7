//! Walks a table's rows across its parts and their batches, and knows where it is.

use std::collections::HashMap;
use std::sync::Arc;

use super::Table;
use crate::cells::{Cell, Cells, MAX_COLUMNS};
use crate::error::{Place, count, refuse};
use crate::formats::part::{Batch, Batches, Content};
use crate::{Error, Result};

pub(crate) struct Cursor {
    pub table: Arc<Table>,
    /// The columns that are read. One without a place is all null.
    places: Vec<Option<usize>>,
    /// Of a stream it reads only the first batch, which leaves the rest for another cursor.
    is_preview: bool,
    opened_parts: usize,
    part: Option<OpenPart>,
    batch: Batch,
    /// One for each of the `places`.
    cells: Vec<Cells>,
    /// The rows that have been passed, with the current one: of the batch, of the part and of the table.
    in_batch: usize,
    in_part: u64,
    in_table: u64,
}

struct OpenPart {
    batches: Batches,
    /// The numbers of the fields that the batches hold.
    fields: Vec<usize>,
    /// For each column, the number of its field and the keys that lead from there to it.
    addresses: Vec<Option<(usize, Vec<String>)>>,
}

impl Cursor {
    pub fn new(table: &Arc<Table>, places: Vec<Option<usize>>) -> Self {
        let (is_preview, opened_parts, part, batch, cells, in_batch, in_part, in_table) = Default::default();
        Self {
            table: table.clone(),
            places,
            is_preview,
            opened_parts,
            part,
            batch,
            cells,
            in_batch,
            in_part,
            in_table,
        }
    }

    /// A cursor that looks at some columns before the table is read.
    pub fn preview(table: &Arc<Table>, places: &[usize]) -> Self {
        Self { is_preview: true, ..Self::new(table, places.iter().copied().map(Some).collect()) }
    }

    /// Finds the file, and the line in it, of a row that was read before.
    pub fn locate(table: &Arc<Table>, row: u64) -> Place {
        let mut cursor = Self::preview(table, &[]);
        let is_found = table.path.is_some() && cursor.seek(row).is_ok() && cursor.look_ahead();
        if is_found {
            cursor.place()
        } else {
            Place { path: table.path.clone(), row: Some(row), ..Place::default() }
        }
    }

    /// Moves to the next row. False at the end.
    pub fn advance(&mut self) -> Result<bool> {
        self.step().map_err(|error| error.in_file(self.place().path.as_deref()))
    }

    /// The same for a preview, which stops at a fault and leaves it for the real reading to report.
    pub fn look_ahead(&mut self) -> bool {
        self.step().unwrap_or(false)
    }

    /// Makes the current row the next one again.
    pub fn step_back(&mut self) {
        (self.in_batch, self.in_part, self.in_table) =
            (self.in_batch - 1, self.in_part - 1, self.in_table - 1);
    }

    /// Moves to just before `row`. Parquet is entered there, and other files are read up to it.
    pub fn seek(&mut self, row: u64) -> Result<()> {
        *self = Self { is_preview: self.is_preview, ..Self::new(&self.table, self.places.clone()) };
        let table = self.table.clone();
        for part in table.parts.iter().take_while(|_| table.emptiest_row == Content::Filled) {
            match part.rows {
                Some(rows) if self.in_table + rows <= row => self.in_table += rows,
                _ if part.is_seekable => {
                    let first_row = row - std::mem::replace(&mut self.in_table, row);
                    return self
                        .open_next_part(first_row)
                        .map_err(|error| error.in_file(part.path.as_deref()));
                }
                _ => break,
            }
            self.opened_parts += 1;
        }
        while self.in_table < row && self.advance()? {}
        Ok(())
    }

    fn step(&mut self) -> Result<bool> {
        loop {
            let is_complete = Some(self.in_table) == self.table.rows;
            if self.in_batch < self.batch.rows {
                let content =
                    self.batch.lines.get(self.in_batch).map_or(Content::Filled, |line| line.content);
                self.in_batch += 1;
                if is_complete && content == Content::Filled {
                    break;
                } else if !is_complete && content <= self.table.emptiest_row {
                    (self.in_part, self.in_table) = (self.in_part + 1, self.in_table + 1);
                    return Ok(true);
                }
            } else if self.part.is_some() {
                self.next_batch()?;
            } else if self.opened_parts < self.table.parts.len() {
                self.open_next_part(0)?;
            } else if is_complete || self.table.rows.is_none() {
                return Ok(false);
            } else {
                break;
            }
        }
        let rows = count(self.table.rows.unwrap_or_default(), "row");
        refuse!(
            "the table no longer has the {rows} that it first showed: it is damaged, or it changed while it was read"
        )
    }

    fn open_next_part(&mut self, first_row: u64) -> Result<()> {
        let (table, number) = (&*self.table, self.opened_parts);
        (self.opened_parts, self.in_part) = (number + 1, first_row);
        let own_fields: HashMap<Option<usize>, usize> =
            table.places[number].iter().copied().zip(0..).collect();
        let address = |place: usize| {
            let mut path = Vec::from_iter(std::iter::once(place).chain(table.objects_around(place)));
            path.reverse();
            let own = own_fields.get(&Some(path[0])).map(|&field| (field, &path[1..]));
            let (field, path) = own.or_else(|| Some((*own_fields.get(&None)?, &path[..])))?;
            Some((field, path.iter().map(|&at| table.columns[at].key.clone()).collect()))
        };
        let addresses: Vec<_> = self.places.iter().map(|place| place.and_then(address)).collect();
        let mut fields: Vec<usize> = addresses.iter().flatten().map(|(field, _)| *field).collect();
        fields.sort_unstable();
        fields.dedup();
        let part = &table.parts[number];
        let most = if self.is_preview && part.is_stream { 1 } else { usize::MAX };
        self.part = Some(OpenPart {
            batches: Box::new(part.batches(&fields, first_row)?.take(most)),
            fields,
            addresses,
        });
        Ok(())
    }

    fn next_batch(&mut self) -> Result<()> {
        // Two batches are never held at once.
        (self.batch, self.cells, self.in_batch) = Default::default();
        let Some(mut part) = self.part.take() else { return Ok(()) };
        let Some(batch) = part.batches.next().transpose()? else { return Ok(()) };
        let described = &self.table.parts[self.opened_parts - 1].fields;
        let cells =
            part.fields.iter().zip(&batch.arrays).map(|(&field, array)| Cells::new(&described[field], array));
        let mut fields: Vec<_> = cells.map(|cells| Nested { cells, fields: None }).collect();
        for address in &part.addresses {
            self.cells.push(match address {
                Some((field, keys)) => {
                    fields[part.fields.partition_point(|known| known < field)].find(keys)?
                }
                None => Cells::Absent,
            });
        }
        (self.batch, self.part) = (batch, Some(part));
        Ok(())
    }

    /// The current row's cell in the column with this number among the cursor's.
    pub fn cell(&self, column: usize) -> Result<Cell<'_>> {
        match &self.table.given_ids {
            Some((place, ids)) if self.places[column] == Some(*place) => {
                ids.get(self.in_table as usize - 1, &self.table.options)
            }
            _ => self.cells[column].get(self.in_batch - 1, &self.table.options),
        }
    }

    /// The number of the current row in its file.
    pub fn row_in_file(&self) -> u64 {
        self.in_part.saturating_sub(1)
    }

    pub fn place(&self) -> Place {
        Place {
            path: self.table.parts[self.opened_parts.saturating_sub(1)].path.clone(),
            line: self.batch.lines.get(self.in_batch.wrapping_sub(1)).map(|line| line.number),
            row: Some(self.in_table.saturating_sub(1)),
            row_in_file: Some(self.row_in_file()),
        }
    }

    /// Puts a cause at the current row and at a column.
    pub fn blame(&self, column: &str, cause: Error) -> Error {
        cause.at(self.place()).in_column(column)
    }
}

/// Cells whose objects are taken apart once, when a field of them is first asked for.
struct Nested {
    cells: Cells,
    fields: Option<HashMap<String, Self>>,
}

impl Nested {
    fn find(&mut self, keys: &[String]) -> Result<Cells> {
        let [key, rest @ ..] = keys else { return Ok(self.cells.clone()) };
        if self.fields.is_none() {
            let fields = self.cells.fields(MAX_COLUMNS).map_err(|(_, error)| error)?.into_iter();
            self.fields = Some(fields.map(|(key, cells)| (key, Self { cells, fields: None })).collect());
        }
        self.fields
            .as_mut()
            .and_then(|fields| fields.get_mut(key))
            .map_or(Ok(Cells::Absent), |field| field.find(rest))
    }
}
