//! The attribute space cut into cells by the tree's own rule, so that each can be built as a segment.

use std::cmp::Ordering;
use std::io;

use byteorder::{LE, ReadBytesExt};

use super::encoding::{Frame, OwnedKey, put_bytes, require, take_bytes};
use super::manifest::Manifest;
use crate::build::{Ties, Turn};
use crate::format::Cell;
use crate::random::Random;
use crate::{BuildOptions, Error, Result, Schema, Value};

const FRAME: Frame = Frame { name: "list of cells", magic: *b"\x89KHC\r\n\x1a\n" };

/// A partition of all possible rows.
#[derive(Clone, Debug)]
pub struct Cells {
    schema: Schema,
    split_columns: Vec<usize>,
    /// Cut `n` parts a cell in two: its left half keeps the number, and its right half is cell `n + 1`.
    cuts: Vec<Cut>,
}

#[derive(Clone, Debug)]
struct Cut {
    cell: usize,
    /// A place among the split columns. One past them stands for none, in which every row ties.
    column: usize,
    pivot: OwnedKey,
    /// Of every `ties` rows that equal the pivot, `ties_left` go left.
    ties_left: u64,
    ties: u64,
}

impl Cells {
    /// Cuts the largest cell of a sample in two until there are `count`, or until none has two rows.
    /// `sample` holds `rows` rows one after the other, each with a value for every column.
    pub fn cut(
        schema: &Schema,
        sample: &[Value],
        rows: usize,
        count: usize,
        options: &BuildOptions,
    ) -> Result<Self> {
        schema.validate()?;
        options.validate()?;
        let width = schema.columns().len();
        if rows.checked_mul(width) != Some(sample.len()) {
            return Err(Error::invalid(format!("{} values are not {rows} rows of {width}", sample.len())));
        }
        let mut cells = Self::new(schema.clone(), Vec::new());
        let points = (0..rows).map(|row| cells.point(&sample[row * width..][..width]));
        let mut parts = vec![(points.collect::<Result<Vec<_>>>()?, Turn::default())];
        while parts.len() < count {
            let largest = parts.iter_mut().enumerate().max_by_key(|(_, (points, _))| points.len());
            let Some((cell, (points, turn))) = largest.filter(|(_, (points, _))| points.len() > 1) else {
                break;
            };
            let (size, columns) = (points.len(), cells.split_columns.len());
            let cut = turn.choose_cut(0..size, columns, options.balance, |column, rank| {
                Ok(sort_and_find_ties(points, column, rank))
            })?;
            let (column, ties) = cut.by.unwrap_or((columns, Ties::among(0..size)));
            points.sort_by(|a, b| a[column].cmp(&b[column]));
            cells.cuts.push(Cut {
                cell,
                column,
                pivot: points[ties.start][column].clone(),
                ties_left: (cut.left_rows - ties.start) as u64,
                ties: (ties.end - ties.start) as u64,
            });
            *turn = turn.below(&cut);
            let right = (points.split_off(cut.left_rows), *turn);
            parts.push(right);
        }
        Ok(cells)
    }

    fn new(schema: Schema, cuts: Vec<Cut>) -> Self {
        Self { split_columns: schema.split_columns(), schema, cuts }
    }

    /// The number of cells.
    pub fn count(&self) -> usize {
        self.cuts.len() + 1
    }

    /// The cells from left to right, in which order those of a run lie side by side.
    pub fn in_order(&self) -> Vec<usize> {
        let mut order = vec![0];
        for (number, cut) in self.cuts.iter().enumerate() {
            let left = order.iter().take_while(|&&cell| cell != cut.cell).count();
            order.insert(order.len().min(left + 1), number + 1);
        }
        order
    }

    /// The cell of a row. `ticket`, such as the row's position, spreads the rows that no column can part.
    pub fn assign(&self, values: &[Value], ticket: u64) -> Result<usize> {
        let (point, mut random, mut cell) = (self.point(values)?, Random::new(ticket), 0);
        for (number, cut) in self.cuts.iter().enumerate() {
            let goes_right = cut.cell == cell
                && match point[cut.column].cmp(&cut.pivot) {
                    Ordering::Equal => random.next() % cut.ties >= cut.ties_left,
                    side => side.is_gt(),
                };
            if goes_right {
                cell = number + 1;
            }
        }
        Ok(cell)
    }

    /// For sending the cells to a worker that runs the same release.
    pub fn to_bytes(&self) -> Vec<u8> {
        let mut body = Vec::new();
        put_bytes(
            &Manifest::new(self.schema.clone(), BuildOptions::default().parameters()).encode(),
            &mut body,
        );
        for cut in &self.cuts {
            let numbers = [cut.cell as u64, cut.column as u64, cut.ties_left, cut.ties];
            body.extend(numbers.map(u64::to_le_bytes).as_flattened());
            cut.pivot.encode(&mut body);
        }
        FRAME.wrap(&body)
    }

    /// The inverse of [`to_bytes`](Self::to_bytes).
    pub fn from_bytes(bytes: &[u8]) -> Result<Self> {
        FRAME.parse(bytes, |input| {
            let schema = Manifest::decode(take_bytes(input)?).map_err(io::Error::other)?.schema;
            let mut cells = Self::new(schema, Vec::new());
            while !input.is_empty() {
                let mut numbers = [0; 4];
                input.read_u64_into::<LE>(&mut numbers)?;
                let [cell, column, ties_left, ties] = numbers;
                require(column <= cells.split_columns.len() as u64 && ties > 0, "a cut is out of range")?;
                let pivot = OwnedKey::decode(input)?;
                cells.cuts.push(Cut { cell: cell as usize, column: column as usize, pivot, ties_left, ties });
            }
            Ok(cells)
        })
    }

    /// A row's key in each split column, and a null for the cuts by none.
    fn point(&self, values: &[Value]) -> Result<Vec<OwnedKey>> {
        let columns = self.schema.columns();
        if values.len() != columns.len() {
            return Err(Error::invalid(format!(
                "a row has {} values for {} columns",
                values.len(),
                columns.len()
            )));
        }
        let key = |&at: &usize| {
            let (name, kind) = (&columns[at].name, columns[at].kind);
            let cell = Cell::from_value(values[at], kind).ok_or_else(|| {
                Error::invalid(format!("column {name:?}: a value does not fit its type {kind}"))
            })?;
            Ok(OwnedKey::new(cell.key(kind)))
        };
        self.split_columns.iter().map(key).chain([Ok(OwnedKey::Null)]).collect()
    }
}

fn sort_and_find_ties(points: &mut [Vec<OwnedKey>], column: usize, rank: usize) -> Ties {
    points.sort_by(|a, b| a[column].cmp(&b[column]));
    let pivot = &points[rank][column];
    let start = points.partition_point(|point| point[column] < *pivot);
    Ties::among(start..points.partition_point(|point| point[column] <= *pivot))
}
