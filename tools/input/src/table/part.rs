//! One file of a table: how it is surveyed and how it is opened, by its format.

use std::path::Path;

use arrow_schema::{Schema, SchemaRef};
use khi::ColumnType;

use super::survey::{Findings, Survey};
use crate::cell::{Rows, Shape};
use crate::formats::arrow::fields::{self, Address};
use crate::formats::arrow::pandas::{self, Steps};
use crate::formats::arrow::stream::Stream;
use crate::formats::arrow::{self, BatchRows, ipc, parquet};
use crate::formats::csv::{self, CsvRows};
use crate::formats::file::{DataFile, Format};
use crate::formats::headings::Heading;
use crate::formats::json::JsonRows;
use crate::formats::matrix;
use crate::formats::meta::{self, MetaRows};
use crate::formats::text::Text;
use crate::formats::words::{self, WordRows};
use crate::options::Role;
use crate::recipe::Recipe;
use crate::{Options, Result};

#[derive(Clone)]
enum Origin {
    Csv(DataFile, csv::Layout),
    Json(DataFile),
    Words(DataFile, words::Layout),
    Meta(DataFile, matrix::Layout),
    /// With its number of rows.
    Parquet(DataFile, SchemaRef, u64),
    Ipc(DataFile),
    Stream {
        is_records: bool,
    },
}

#[derive(Clone)]
pub(super) struct Part {
    origin: Origin,
    /// For each of the file's columns, its place among the table's. A field of an object past a limit has none.
    pub places: Vec<Option<usize>>,
    /// For each of them, where an Arrow batch keeps it.
    addresses: Vec<Address>,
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
                let columns =
                    names.into_iter().map(|name| (Heading::own(name), Shape::Scalar(ColumnType::Float32)));
                (survey.add_typed(columns.collect(), Some(layout.rows))?, Origin::Meta(file, layout))
            }
            _ => Self::survey_text(file, survey, options, notices)?,
        };
        Ok(Self { origin, places, addresses: Vec::new(), keys: Vec::new(), steps: None })
    }

    fn survey_text(
        file: DataFile,
        survey: &mut Survey,
        options: &Options,
        notices: &mut Vec<String>,
    ) -> Result<(Vec<Option<usize>>, Origin)> {
        let is_told_csv = options.names.is_some()
            || options.delimiter.is_some()
            || options.header_line.is_some()
            || options.dialect.is_some();
        if options.role != Role::Attributes
            && !is_told_csv
            && let Some(layout) = words::Layout::detect(&file, options)?
        {
            let (rows, notice) = WordRows::open(&file, layout, options)?.count()?;
            notices.extend(notice);
            let columns = vec![
                (Heading::own(words::WORD.to_owned()), Shape::Scalar(ColumnType::Text)),
                (Heading::own(words::VECTOR.to_owned()), Shape::Numbers(Some(layout.dimensions))),
            ];
            let places = survey.add_typed(columns, Some(rows))?;
            survey.own_id = places[0];
            return Ok((places, Origin::Words(file, layout)));
        }
        // Without a header, a CSV file may well start with a bracket.
        let (mut findings, origin) = if file.format == Format::Json && options.names.is_none() {
            (
                survey.examine(&mut JsonRows::new(Text::new(file.stream()?, options)), options)?,
                Origin::Json(file),
            )
        } else {
            let (findings, layout) = examine_csv(&file, survey, options, notices)?;
            (findings, Origin::Csv(file, layout))
        };
        notices.append(&mut findings.notices);
        Ok((survey.add_text(findings)?, origin))
    }

    pub fn of_stream(stream: &Stream, survey: &mut Survey) -> Result<Self> {
        Self::of_arrow(
            Origin::Stream { is_records: stream.is_records },
            &stream.schema,
            stream.rows(),
            survey,
        )
    }

    fn of_arrow(origin: Origin, schema: &Schema, rows: Option<u64>, survey: &mut Survey) -> Result<Self> {
        survey.recipe = survey.recipe.take().or_else(|| Recipe::of(schema));
        let (index, steps) = rows.and_then(|rows| pandas::range_index(schema, rows)).unzip();
        let (mut columns, addresses) = fields::columns(schema);
        columns.extend(index.map(|name| (Heading::own(name), Shape::Scalar(ColumnType::Int))));
        let mut places = survey.add_typed(columns, rows)?;
        let steps = steps.and_then(|steps| Some((places.pop()??, steps)));
        Ok(Self { origin, places, addresses, keys: Vec::new(), steps })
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
        use Origin::{Csv, Ipc, Json, Meta, Parquet, Stream, Words};
        match &self.origin {
            Csv(file, _) | Json(file) | Words(file, _) | Meta(file, _) | Parquet(file, ..) | Ipc(file) => {
                Some(&file.path)
            }
            Stream { .. } => None,
        }
    }

    pub fn csv_layout(&self) -> Option<&csv::Layout> {
        if let Origin::Csv(_, layout) = &self.origin { Some(layout) } else { None }
    }

    pub fn is_json(&self) -> bool {
        matches!(self.origin, Origin::Json(_))
    }

    pub fn has_fixed_columns(&self) -> bool {
        !matches!(self.origin, Origin::Json(_) | Origin::Stream { is_records: true })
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
        let addresses = &self.addresses;
        Ok(match &self.origin {
            Origin::Csv(file, layout) => Box::new(CsvRows::open(file, *layout, options)?),
            Origin::Json(file) => Box::new(JsonRows::new(Text::new(file.stream()?, options))),
            Origin::Words(file, layout) => Box::new(WordRows::open(file, *layout, options)?),
            Origin::Meta(file, layout) => Box::new(MetaRows::open(file, *layout, options)),
            Origin::Parquet(file, schema, _) => Box::new(BatchRows::new(wanted, addresses, |roots| {
                parquet::batches(file, schema, roots, first_row, options)
            })?),
            Origin::Ipc(file) => {
                Box::new(BatchRows::new(wanted, addresses, |roots| ipc::batches(file, roots, options))?)
            }
            Origin::Stream { .. } => Box::new(BatchRows::new(wanted, addresses, |roots| {
                Ok(match stream {
                    Some(stream) => stream.batches(roots.to_vec()),
                    None => Box::new(std::iter::empty()),
                })
            })?),
        })
    }
}

/// Reads a CSV file through. If its quotes fail or swallow rows, a TSV file is tried with quotes as plain text.
fn examine_csv(
    file: &DataFile,
    survey: &Survey,
    options: &Options,
    notices: &mut Vec<String>,
) -> Result<(Findings, csv::Layout)> {
    let examine = |layout| -> Result<_> {
        let mut rows = CsvRows::open(file, layout, options)?;
        Ok((survey.examine(&mut rows, options)?, rows.has_swallowed_rows()))
    };
    let layout = csv::Layout::detect(file, options, notices)?;
    let quoted = examine(layout);
    if !matches!(quoted, Ok((_, false)))
        && let Some(plain) = layout.without_quotes(options)
        && let Ok((findings, _)) = examine(plain)
    {
        let flag = options.flag("dialect", "csv");
        notices.push(format!(
            "every line is a whole row, so quotes were read as plain text; {flag} says otherwise"
        ));
        return Ok((findings, plain));
    }
    Ok((quoted?.0, layout))
}
