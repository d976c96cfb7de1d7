//! The attribute space cut into partitions by the tree's own rule, so that each can be built as a segment.

use std::cmp::Ordering;
use std::io;

use byteorder::{LE, ReadBytesExt};

use crate::build::{Ties, Turn};
use crate::format::Datum;
use crate::format::collection::frame::{Frame, put_bytes, require, take_bytes};
use crate::format::collection::{Manifest, OwnedKey};
use crate::util::Random;
use crate::{BuildOptions, Error, Result, Schema, Value};

const FRAME: Frame = Frame { name: "list of partitions", magic: *b"\x89KHC\r\n\x1a\n", newest: 1 };

/// Every possible row belongs to exactly one partition.
#[derive(Clone, Debug)]
pub struct Partitions {
    schema: Schema,
    split_columns: Vec<usize>,
    /// Cut `n` parts a partition in two: its left half keeps the number, and its right half is partition `n + 1`.
    cuts: Vec<Cut>,
}

#[derive(Clone, Debug)]
struct Cut {
    partition: usize,
    /// A place among the split columns. One past them stands for none, in which every row ties.
    column: usize,
    pivot: OwnedKey,
    /// Of every `ties` rows that equal the pivot, `ties_left` go left.
    ties_left: u64,
    ties: u64,
}

impl Partitions {
    /// Cuts the largest partition of a sample in two until there are `count`, or until none has two rows.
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
        let per_row = schema.columns().len();
        if rows.checked_mul(per_row) != Some(sample.len()) {
            return Err(Error::invalid(format!("{} values are not {rows} rows of {per_row}", sample.len())));
        }
        let mut partitions = Self::new(schema.clone(), Vec::new());
        let points = (0..rows).map(|row| partitions.point(&sample[row * per_row..][..per_row]));
        let mut parts = vec![(points.collect::<Result<Vec<_>>>()?, Turn::default())];
        while parts.len() < count {
            let largest = parts.iter_mut().enumerate().max_by_key(|(_, (points, _))| points.len());
            let Some((partition, (points, turn))) = largest.filter(|(_, (points, _))| points.len() > 1)
            else {
                break;
            };
            let (size, columns) = (points.len(), partitions.split_columns.len());
            let cut = turn.choose_cut(0..size, columns, options.balance, |column, rank| {
                Ok(sort_and_find_ties(points, column, rank))
            })?;
            let (column, ties) = cut.by.unwrap_or((columns, Ties::among(0..size)));
            points.sort_by(|a, b| a[column].cmp(&b[column]));
            partitions.cuts.push(Cut {
                partition,
                column,
                pivot: points[ties.start][column].clone(),
                ties_left: (cut.left_rows - ties.start) as u64,
                ties: (ties.end - ties.start) as u64,
            });
            *turn = turn.below(&cut);
            let right = (points.split_off(cut.left_rows), *turn);
            parts.push(right);
        }
        Ok(partitions)
    }

    fn new(schema: Schema, cuts: Vec<Cut>) -> Self {
        Self { split_columns: schema.split_columns(), schema, cuts }
    }

    /// The number of partitions.
    pub fn count(&self) -> usize {
        self.cuts.len() + 1
    }

    /// The partitions from left to right, in which order those of a run lie side by side.
    pub fn in_order(&self) -> Vec<usize> {
        let mut order = vec![0];
        for (number, cut) in self.cuts.iter().enumerate() {
            let left = order.iter().take_while(|&&partition| partition != cut.partition).count();
            order.insert(order.len().min(left + 1), number + 1);
        }
        order
    }

    /// The partition of a row. `ticket`, such as the row's position, spreads the rows that no column can part.
    pub fn assign(&self, values: &[Value], ticket: u64) -> Result<usize> {
        let (point, mut random, mut partition) = (self.point(values)?, Random::new(ticket), 0);
        for (number, cut) in self.cuts.iter().enumerate() {
            let goes_right = cut.partition == partition
                && match point[cut.column].cmp(&cut.pivot) {
                    Ordering::Equal => random.next() % cut.ties >= cut.ties_left,
                    side => side.is_gt(),
                };
            if goes_right {
                partition = number + 1;
            }
        }
        Ok(partition)
    }

    /// For sending the partitions to a worker that runs the same release.
    pub fn to_bytes(&self) -> Vec<u8> {
        let mut body = Vec::new();
        put_bytes(
            &Manifest::new(self.schema.clone(), BuildOptions::default().parameters()).encode(),
            &mut body,
        );
        for cut in &self.cuts {
            let numbers = [cut.partition as u64, cut.column as u64, cut.ties_left, cut.ties];
            body.extend(numbers.map(u64::to_le_bytes).as_flattened());
            cut.pivot.encode(&mut body);
        }
        FRAME.wrap(1, &body)
    }

    /// The inverse of [`to_bytes`](Self::to_bytes).
    pub fn from_bytes(bytes: &[u8]) -> Result<Self> {
        FRAME.parse(bytes, |_, input| {
            let schema = Manifest::decode(take_bytes(input)?).map_err(io::Error::other)?.schema;
            let mut partitions = Self::new(schema, Vec::new());
            while !input.is_empty() {
                let mut numbers = [0; 4];
                input.read_u64_into::<LE>(&mut numbers)?;
                let [partition, column, ties_left, ties] = numbers;
                require(
                    column <= partitions.split_columns.len() as u64 && ties > 0,
                    "a cut is out of range",
                )?;
                let pivot = OwnedKey::decode(input)?;
                partitions.cuts.push(Cut {
                    partition: partition as usize,
                    column: column as usize,
                    pivot,
                    ties_left,
                    ties,
                });
            }
            Ok(partitions)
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
            let value = Datum::from_value(values[at], kind).ok_or_else(|| {
                Error::invalid(format!("column {name:?}: a value does not fit its type {kind}"))
            })?;
            Ok(OwnedKey::new(value.key(kind)))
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
