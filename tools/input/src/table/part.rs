//! One file of a table: how it is surveyed and how it is opened, by its format.

use std::path::Path;

use arrow_schema::{Schema, SchemaRef};
use khi::ColumnType;

use super::survey::Survey;
use crate::cell::{Rows, Shape};
use crate::formats::arrow::pandas::{self, Steps};
use crate::formats::arrow::stream::Stream;
use crate::formats::arrow::{self, BatchRows, ipc, parquet};
use crate::formats::csv::{self, CsvRows};
use crate::formats::file::{DataFile, Format};
use crate::formats::json::JsonRows;
use crate::formats::matrix;
use crate::formats::meta::{self, MetaRows};
use crate::formats::text::Text;
use crate::recipe::Recipe;
use crate::{Error, Options, Result};

#[derive(Clone)]
enum Origin {
    Csv(DataFile, csv::Layout),
    Json(DataFile),
    Meta(DataFile, matrix::Layout),
    /// With its number of rows.
    Parquet(DataFile, SchemaRef, u64),
    Ipc(DataFile),
    Stream,
}

#[derive(Clone)]
pub(super) struct Part {
    origin: Origin,
    /// For each of the file's columns, its place among the table's.
    pub places: Vec<usize>,
    /// The places and values of the columns that its folders name.
    pub keys: Vec<(usize, String)>,
    /// The place and values of a column that only its metadata holds.
    pub steps: Option<(usize, Steps)>,
}

impl Part {
    pub fn survey(
        file: DataFile,
        survey: &mut Survey,
        options: &Options,
        notices: &mut Vec<String>,
    ) -> Result<Self> {
        let (places, origin) = match file.format {
            Format::Parquet => {
                let (schema, rows) = parquet::survey(&file, options)?;
                return Self::of_arrow(
                    Origin::Parquet(file, schema.clone(), rows),
                    &schema,
                    Some(rows),
                    survey,
                );
            }
            Format::Ipc => {
                let (schema, rows) = ipc::survey(&file, options)?;
                return Self::of_arrow(Origin::Ipc(file), &schema, Some(rows), survey);
            }
            Format::Meta => {
                let (names, layout) = meta::layout(&file)?;
                let columns = names.into_iter().map(|name| (name, Shape::Scalar(ColumnType::Float32)));
                (survey.add_typed(columns.collect(), Some(layout.rows))?, Origin::Meta(file, layout))
            }
            Format::Json => {
                let mut findings =
                    survey.examine(&mut JsonRows::new(Text::new(file.stream()?, options)), options)?;
                notices.extend(findings.notice.take());
                (survey.add_text(findings)?, Origin::Json(file))
            }
            _ => {
                let layout = csv::Layout::detect(&file, options, notices)?;
                let examine = |layout| {
                    Ok((survey.examine(&mut CsvRows::open(&file, layout, options)?, options)?, layout))
                };
                let (mut findings, layout) = examine(layout).or_else(|error: Error| {
                    let retried = layout.fallback().and_then(|layout| examine(layout).ok()).ok_or(error)?;
                    notices
                        .push("quotes do not enclose the cells here, and were read as plain text".to_owned());
                    Ok::<_, Error>(retried)
                })?;
                notices.extend(findings.notice.take());
                (survey.add_text(findings)?, Origin::Csv(file, layout))
            }
        };
        Ok(Self { origin, places, keys: Vec::new(), steps: None })
    }

    pub fn of_stream(stream: &Stream, survey: &mut Survey) -> Result<Self> {
        Self::of_arrow(Origin::Stream, &stream.schema, stream.rows(), survey)
    }

    fn of_arrow(origin: Origin, schema: &Schema, rows: Option<u64>, survey: &mut Survey) -> Result<Self> {
        survey.recipe = survey.recipe.take().or_else(|| Recipe::of(schema));
        let (index, steps) = rows.and_then(|rows| pandas::range_index(schema, rows)).unzip();
        let fields = schema.fields().iter().map(|field| (field.name().clone(), arrow::shape(field)));
        let columns = fields.chain(index.map(|name| (name, Shape::Scalar(ColumnType::Int))));
        let mut places = survey.add_typed(columns.collect(), rows)?;
        let steps = steps.and_then(|steps| Some((places.pop()?, steps)));
        Ok(Self { origin, places, keys: Vec::new(), steps })
    }

    pub fn with_keys(
        mut self,
        keys: Vec<(String, String)>,
        survey: &mut Survey,
        options: &Options,
    ) -> Result<Self> {
        for (name, value) in keys {
            let place = survey.add_key(&name, &value, &self.places, options)?;
            self.keys.extend(place.map(|place| (place, value)));
        }
        Ok(self)
    }

    pub fn path(&self) -> Option<&Path> {
        use Origin::{Csv, Ipc, Json, Meta, Parquet, Stream};
        match &self.origin {
            Csv(file, _) | Json(file) | Meta(file, _) | Parquet(file, ..) | Ipc(file) => Some(&file.path),
            Stream => None,
        }
    }

    pub fn csv_layout(&self) -> Option<&csv::Layout> {
        if let Origin::Csv(_, layout) = &self.origin { Some(layout) } else { None }
    }

    pub fn has_fixed_columns(&self) -> bool {
        !matches!(self.origin, Origin::Json(_))
    }

    /// The number of rows, if the part can be opened at any of them.
    pub fn seekable_rows(&self) -> Option<u64> {
        if let Origin::Parquet(_, _, rows) = self.origin { Some(rows) } else { None }
    }

    /// Opens the rows from `first_row` on, which is 0 unless the part has [seekable rows](Self::seekable_rows).
    /// Only the `wanted` columns, in ascending order, will be asked for.
    pub fn open(
        &self,
        wanted: &[arrow::Wanted],
        first_row: u64,
        stream: Option<Stream>,
        options: &Options,
    ) -> Result<Box<dyn Rows>> {
        let columns: Vec<usize> = wanted.iter().map(|wanted| wanted.column).collect();
        let batches = match &self.origin {
            Origin::Csv(file, layout) => return Ok(Box::new(CsvRows::open(file, *layout, options)?)),
            Origin::Json(file) => return Ok(Box::new(JsonRows::new(Text::new(file.stream()?, options)))),
            Origin::Meta(file, layout) => return Ok(Box::new(MetaRows::open(file, *layout, options))),
            Origin::Parquet(file, schema, _) => parquet::batches(file, schema, &columns, first_row, options)?,
            Origin::Ipc(file) => ipc::batches(file, &columns, options)?,
            Origin::Stream => match stream {
                Some(stream) => stream.batches(columns),
                None => Box::new(std::iter::empty()),
            },
        };
        Ok(Box::new(BatchRows::new(batches, wanted)))
    }
}
