//! Writes the rows of an index as Arrow batches, and as Parquet.

mod arrays;
mod parquet;

use std::sync::Arc;

use arrow_array::{ArrayRef, FixedSizeListArray, Float32Array, RecordBatch};
use arrow_schema::{DataType, Field, FieldRef, Schema, SchemaRef};
use khi::internals::remote::copying;
use khi::{ColumnType, Index, Row, TimeUnit, Value};

pub use arrays::{text_bytes, to_array};
pub use parquet::{export_parquet, export_parquet_where};

use crate::Result;
use crate::error::{quote, refuse};
use crate::recipe::Recipe;

/// The size at which a batch is cut: large enough to hide the cost of each.
const BATCH_BYTES: usize = 1 << 20;

/// The rows of `index` in their input order: the ids if they are no column, the columns, the vectors.
///
/// The schema's metadata lets a [`Source`](crate::Source) build the same index from the batches.
pub fn export_batches(index: &Index) -> (SchemaRef, impl Iterator<Item = Result<RecordBatch>> + '_) {
    Export::new(index, index.rows(), TimeUnit::Second).batches(index, index.rows())
}

#[derive(Clone)]
pub(crate) struct Export {
    pub schema: SchemaRef,
    /// The type in which each column before the vectors is written.
    kinds: Vec<ColumnType>,
    adds_ids: bool,
    dimensions: usize,
}

impl Export {
    /// Timestamps are written in their own unit, or in `coarsest` if that is finer.
    pub fn new<'a>(
        index: &Index,
        mut rows: impl Iterator<Item = khi::Result<Row<'a>>>,
        coarsest: TimeUnit,
    ) -> Self {
        let stored = index.schema();
        let free_name = |name: &str| {
            let mut name = name.to_owned();
            while stored.columns().iter().any(|column| column.name.eq_ignore_ascii_case(&name)) {
                name.insert(0, '_');
            }
            name
        };
        let name = |at: usize| stored.columns()[at].name.clone();
        let mut recipe = Recipe {
            vector: free_name("vector"),
            metric: stored.metric(),
            id: stored.id_column().map(name),
            split_on: stored.split_columns().into_iter().map(name).collect(),
            words: stored.word_columns().into_iter().map(name).collect(),
            language: stored.language(),
            metadata: stored.metadata().clone(),
            ..Recipe::default()
        };
        let added_ids = recipe.id.is_none().then(|| free_name("id"));
        // Positions have gaps once rows are deleted or filtered out, and only an id column can keep those.
        let ids = std::iter::from_fn(|| copying(index, || rows.next().map(|row| row?.id())));
        let is_position = |(at, id): (i64, khi::Result<khi::Id>)| id.is_ok_and(|id| id == at.into());
        if added_ids.is_some() {
            let role = if (0..).zip(ids).all(is_position) { &mut recipe.positions } else { &mut recipe.id };
            role.clone_from(&added_ids);
        }

        let mut columns = Vec::from_iter(added_ids.clone().map(|name| (name, ColumnType::Int)));
        for column in stored.columns() {
            let kind = match column.kind {
                ColumnType::Timestamp(unit) if unit < coarsest => {
                    recipe.seconds.push(column.name.clone());
                    ColumnType::Timestamp(coarsest)
                }
                kind => kind,
            };
            columns.push((column.name.clone(), kind));
        }
        let dimensions = stored.dimensions();
        let vectors =
            Field::new(&recipe.vector, DataType::FixedSizeList(component(), dimensions as i32), false);
        let fields = columns.iter().map(|(name, kind)| Field::new(name, arrays::data_type(*kind), true));
        let schema = Schema::new(fields.chain([vectors]).collect::<Vec<_>>()).with_metadata([recipe.entry()]);
        let kinds = columns.into_iter().map(|(_, kind)| kind).collect();
        Self { schema: Arc::new(schema), kinds, adds_ids: added_ids.is_some(), dimensions }
    }

    fn batches<'a>(
        self,
        index: &'a Index,
        mut rows: impl Iterator<Item = khi::Result<Row<'a>>>,
    ) -> (SchemaRef, impl Iterator<Item = Result<RecordBatch>>) {
        (
            self.schema.clone(),
            std::iter::from_fn(move || copying(index, || self.next_batch(&mut rows)).transpose()),
        )
    }

    pub fn next_batch<'a>(
        &self,
        rows: &mut impl Iterator<Item = khi::Result<Row<'a>>>,
    ) -> Result<Option<RecordBatch>> {
        let mut columns = vec![Vec::new(); self.kinds.len()];
        let (mut components, mut bytes) = (Vec::new(), 0);
        while bytes < BATCH_BYTES {
            let Some(row) = rows.next().transpose()? else { break };
            let id = if self.adds_ids { Some(row.id()?.as_int().into()) } else { None };
            for (at, value) in id.into_iter().chain(row.values()?).enumerate() {
                bytes += size_of::<Value<'_>>() + text_bytes(&value);
                columns[at].push(self.refine(at, value)?);
            }
            let vector = row.vector();
            bytes += size_of_val(&*vector);
            components.extend_from_slice(&vector);
        }
        if components.is_empty() {
            return Ok(None);
        }
        let components = Arc::new(Float32Array::from(components));
        let vectors: ArrayRef =
            Arc::new(FixedSizeListArray::try_new(component(), self.dimensions as i32, components, None)?);
        let arrays = self.kinds.iter().zip(&columns).map(|(kind, values)| to_array(*kind, values));
        Ok(Some(RecordBatch::try_new(
            self.schema.clone(),
            arrays.chain([Ok(vectors)]).collect::<Result<_>>()?,
        )?))
    }

    /// A timestamp in the unit that its column is written in.
    fn refine<'a>(&self, column: usize, value: Value<'a>) -> Result<Value<'a>> {
        let (Value::Timestamp(ticks, own), ColumnType::Timestamp(unit)) = (value, self.kinds[column]) else {
            return Ok(value);
        };
        let Some(ticks) = ticks.checked_mul(unit.per_second() / own.per_second()) else {
            refuse!(
                "column {}: {ticks} seconds are past Parquet's timestamps",
                quote(self.schema.field(column).name())
            );
        };
        Ok(Value::Timestamp(ticks, unit))
    }
}

fn component() -> FieldRef {
    Arc::new(Field::new_list_field(DataType::Float32, true))
}
