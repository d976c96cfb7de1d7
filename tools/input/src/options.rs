//! What the user can say about an input, and how messages spell those options.

use std::collections::BTreeMap;
use std::fs::File;
use std::path::PathBuf;
use std::str::FromStr;
use std::sync::Arc;
use std::time::Duration;

use khi::internals::collection::{Lease, Leeway};
use khi::{ColumnType, ErrorKind, Language, Metric, Schema, Store, TimeUnit};

use crate::element::Element;
use crate::error::{list, refuse};
use crate::{Error, Result};

/// The budget where none is given: the most that the builder takes by default.
const DEFAULT_MEMORY: u64 = 2 << 30;

/// How to read an input. Whatever is left unset is found from the input itself.
#[derive(Clone, Default)]
#[non_exhaustive]
pub struct Options {
    /// The column that holds the vectors, a pattern like `dim_*` for one column per component, or the array
    /// of an archive.
    pub vector: Option<String>,
    /// The column that holds the ids. An empty name asks for positions. The default is one called `id` or `_id`.
    pub id: Option<String>,
    /// The columns to keep, besides the id and those to split on.
    pub columns: Option<Vec<String>>,
    /// The columns that the tree partitions by.
    pub split_on: Option<Vec<String>>,
    /// The text columns whose words are indexed.
    pub words: Option<Vec<String>>,
    /// The language in which they are stemmed. An empty name asks for none.
    pub language: Option<String>,
    /// Texts that describe the index. They come on top of those of an index or export that is read.
    pub metadata: BTreeMap<String, String>,
    /// The metric. The default is that of `existing` or of an index or export that is read, or else `l2`.
    pub metric: Option<Metric>,
    /// The precision of the vectors, if the user names it. Otherwise a new index keeps that of one that is read.
    pub store: Option<Store>,
    /// Columns whose type the user chose. A number is rounded to a float type named here.
    pub types: Vec<(String, ColumnType)>,
    /// How to read `03/04/2024`.
    pub date_order: Option<DateOrder>,
    /// How to read `1,234` and `1.234`.
    pub decimal: Option<DecimalMark>,
    /// The words that mean null in a text file, besides an empty cell.
    pub nulls: Option<Vec<String>>,
    /// The encoding of a text file without a byte-order mark, such as `shift_jis`.
    pub encoding: Option<String>,
    /// What separates the cells of a CSV file.
    pub delimiter: Option<Delimiter>,
    /// The line of a CSV file that names the columns, counted from 1.
    pub header_line: Option<u64>,
    /// The names of the columns of a CSV file without a header. One that ends in `*` takes all the remaining
    /// cells, as the vector.
    pub names: Option<Vec<String>>,
    /// What quotes and backslashes mean in a CSV file.
    pub dialect: Option<Dialect>,
    /// The type of the components, where vectors are packed bytes.
    pub packed: Option<Packed>,
    /// What a line without values stands for in an attribute table.
    pub blank_lines: Option<BlankLines>,
    /// The memory budget of the whole build, in bytes. The readers keep to half of it.
    pub memory: Option<u64>,
    /// Where pipes and compressed binary files are copied, so that they can be read in any order.
    pub temp_dir: Option<PathBuf>,
    /// The schema that the rows must fit. Values are converted where nothing is lost.
    pub existing: Option<Schema>,
    /// How the columns of the input may differ from those of `existing`.
    pub fit: Fit,
    /// Polled while a file is first read through. Returning true stops the work.
    pub cancelled: Option<Arc<dyn Fn() -> bool + Send + Sync>>,
    /// Messages spell options as Python's keyword arguments, not as flags.
    pub keyword_hints: bool,
    pub(crate) role: Role,
}

/// How the columns of an input may differ from those that are stored.
#[derive(Clone, Default)]
pub enum Fit {
    /// Not at all, as in the later batches of one file.
    #[default]
    Exact,
    /// It may lack some, which are null, and its other columns are passed over. Someone else has chosen the columns.
    Partial,
    /// As in a collection: it may also bring new columns, and change types where no stored value changes.
    Loose(Leeway),
}

/// What one input is read for.
#[derive(Clone, Copy, Default, PartialEq)]
pub(crate) enum Role {
    /// Vectors, and any attributes beside them.
    #[default]
    Rows,
    /// The vectors of rows whose attributes are in another input.
    Vectors,
    Queries,
    Attributes,
}

impl Options {
    /// Makes the input fit the collection of a lease, which may not exist yet.
    pub fn fit_collection(&mut self, lease: &Lease) {
        (self.existing, self.fit) = (lease.schema().cloned(), Fit::Loose(lease.leeway()));
    }

    pub(crate) fn leeway(&self) -> Option<&Leeway> {
        if let Fit::Loose(leeway) = &self.fit { Some(leeway) } else { None }
    }

    /// The language that the user named, or else this one.
    pub(crate) fn language_or(&self, default: Option<Language>) -> Result<Option<Language>> {
        Ok(match self.language.as_deref() {
            None => default,
            Some("") => None,
            Some(name) => Some(name.parse()?),
        })
    }

    /// The options for one of the two inputs of a build. The names with a `*` are those of the vectors' file.
    pub(crate) fn for_half(&self, role: Role) -> Self {
        let is_meant =
            |names: &Vec<String>| names.iter().any(|name| name.ends_with('*')) == (role == Role::Vectors);
        Self { role, names: self.names.clone().filter(is_meant), ..self.clone() }
    }

    /// The bytes that the readers may hold.
    pub(crate) fn allowance(&self) -> u64 {
        self.memory.unwrap_or(DEFAULT_MEMORY) / 2
    }

    /// Refuses if `what` needs more than the allowance, and names the budget that would do.
    pub(crate) fn afford(&self, bytes: u64, what: &str) -> Result<()> {
        if bytes <= self.allowance() {
            return Ok(());
        }
        let budget = self.flag("memory", &format!("{}MiB", bytes.div_ceil(1 << 19)));
        Err(Error::new(
            ErrorKind::Budget,
            format!("{what} does not fit the memory budget: it needs {budget}"),
        ))
    }

    pub(crate) fn check_cancelled(&self) -> Result<()> {
        match &self.cancelled {
            Some(cancelled) if cancelled() => Err(Error::cancelled()),
            _ => Ok(()),
        }
    }

    /// A file without a name in the folder for scratch files.
    pub(crate) fn scratch_file(&self) -> Result<File> {
        let folder = self.temp_dir.clone().unwrap_or_else(std::env::temp_dir);
        let failed = |cause| Error::io(&format!("make a temporary file in {}", folder.display()), cause);
        tempfile::tempfile_in(&folder).map_err(failed)
    }

    /// An option with a value, as the user would type it.
    pub(crate) fn flag(&self, name: &str, value: &str) -> String {
        match self.keyword_hints {
            true if value == "N" => format!("{}=N", name.replace('-', "_")),
            true => format!("{}={value:?}", name.replace('-', "_")),
            false => format!("--{name} {}", shell_word(value)),
        }
    }

    /// The option that names a file's columns.
    pub(crate) fn names_flag(&self, names: &[&str]) -> String {
        if self.keyword_hints { format!("names={names:?}") } else { self.flag("names", &names.join(",")) }
    }

    /// An option without its value.
    pub(crate) fn flag_name(&self, name: &str) -> String {
        match self.keyword_hints {
            true if name == "type" => "types=".to_owned(),
            true => format!("{}=", name.replace('-', "_")),
            false => format!("--{name}"),
        }
    }

    /// The option that gives `column` a type.
    pub(crate) fn type_flag(&self, column: &str, kind: &str) -> String {
        match self.keyword_hints {
            true => format!("types={{{column:?}: {kind:?}}}"),
            false => self.flag("type", &format!("{column}={kind}")),
        }
    }
}

fn shell_word(word: &str) -> String {
    let plain = !word.is_empty() && word.chars().all(|c| c.is_alphanumeric() || "_-=./,".contains(c));
    if plain { word.to_owned() } else { format!("'{}'", word.replace('\'', r"'\''")) }
}

/// The one of `choices` that has this name, in any case. `what` says what they are.
fn choose<T: Copy>(name: &str, what: &str, choices: &[(&str, T)]) -> Result<T> {
    match choices.iter().find(|(known, _)| known.eq_ignore_ascii_case(name)) {
        Some(&(_, choice)) => Ok(choice),
        None => {
            refuse!("unknown {what} {name:?}: use one of {}", list(choices.iter().map(|choice| choice.0)))
        }
    }
}

/// The order of the numbers in a date that does not start with a four-digit year.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum DateOrder {
    /// `dmy`: 31/01/2024.
    DayFirst,
    /// `mdy`: 01/31/2024.
    MonthFirst,
    /// `ymd`: 24/01/31.
    YearFirst,
}

impl FromStr for DateOrder {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        choose(
            name,
            "date order",
            &[("dmy", Self::DayFirst), ("mdy", Self::MonthFirst), ("ymd", Self::YearFirst)],
        )
    }
}

/// What stands between a number's whole part and its fraction.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum DecimalMark {
    /// `point`: 1,234.5.
    Point,
    /// `comma`: 1.234,5.
    Comma,
}

impl FromStr for DecimalMark {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        choose(
            name,
            "decimal mark",
            &[("point", Self::Point), ("comma", Self::Comma), (".", Self::Point), (",", Self::Comma)],
        )
    }
}

/// The ASCII character between the cells of a CSV file. It parses from itself, or from `tab`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Delimiter(pub(crate) u8);

impl FromStr for Delimiter {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        Ok(match name.as_bytes() {
            b"tab" | br"\t" => Self(b'\t'),
            &[byte] if !matches!(byte, b'"' | b'\n' | b'\r') => Self(byte),
            _ => refuse!("{name:?} cannot be a delimiter: use one ASCII character, or the word tab"),
        })
    }
}

/// What quotes and backslashes mean in a CSV or TSV file.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Dialect {
    /// `csv`: a cell in quotes may hold delimiters and line ends.
    Csv,
    /// `plain`: a cell is its bytes, with any quotes, backslashes and spaces, and every line is a row.
    Plain,
    /// `postgres`: the text format of PostgreSQL's `COPY`, with backslash escapes and `\N` for null.
    Postgres,
}

impl FromStr for Dialect {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        choose(name, "dialect", &[("csv", Self::Csv), ("plain", Self::Plain), ("postgres", Self::Postgres)])
    }
}

/// The type of the little-endian numbers in a packed vector. It parses from a name like `f32` or `float16`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Packed(pub(crate) Element);

impl FromStr for Packed {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        match Element::named(name) {
            Some(element) => Ok(Self(element)),
            None => refuse!("unknown type of component {name:?}: use f32, f64, f16, bf16, i8 or u8"),
        }
    }
}

/// What a line without values stands for in an attribute table.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum BlankLines {
    /// `skip`: nothing.
    Skip,
    /// `null`: a row of nulls, which has a vector.
    Null,
}

impl FromStr for BlankLines {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        choose(name, "meaning of blank lines", &[("skip", Self::Skip), ("null", Self::Null)])
    }
}

/// Parses the name of a column type: as [`ColumnType`] displays it, or `int`, `float`, `timestamp`.
pub fn parse_type(name: &str) -> Result<ColumnType> {
    Ok(match name.trim().to_ascii_lowercase().as_str() {
        "int" | "int64" | "integer" => ColumnType::Int,
        "float" | "float64" | "double" => ColumnType::Float64,
        "float32" => ColumnType::Float32,
        "bool" | "boolean" => ColumnType::Bool,
        "date" => ColumnType::Date,
        "timestamp[s]" => ColumnType::Timestamp(TimeUnit::Second),
        "timestamp[ms]" => ColumnType::Timestamp(TimeUnit::Millisecond),
        "timestamp[us]" | "timestamp" => ColumnType::Timestamp(TimeUnit::Microsecond),
        "timestamp[ns]" => ColumnType::Timestamp(TimeUnit::Nanosecond),
        "text" | "string" | "str" => ColumnType::Text,
        "list[text]" | "list[string]" | "list[str]" => ColumnType::TextList,
        "list[int]" | "list[int64]" | "list[integer]" => ColumnType::IntList,
        _ => refuse!(
            "unknown type {name:?}: use int, float, float32, bool, date, timestamp, timestamp[s|ms|us|ns], text, list[text] or list[int]"
        ),
    })
}

/// Parses a number of bytes. `512MiB` and `512M` count in powers of 1,024, `512MB` in powers of 1,000.
///
/// ```
/// assert_eq!(khi_input::parse_size("1.5 GiB")?, 3 << 29);
/// assert_eq!(khi_input::parse_size("2kb")?, 2000);
/// # Ok::<(), khi_input::Error>(())
/// ```
pub fn parse_size(text: &str) -> Result<u64> {
    let lower = text.trim().to_ascii_lowercase();
    let (number, unit) =
        lower.split_at(lower.find(|c: char| c != '.' && !c.is_ascii_digit()).unwrap_or(lower.len()));
    let unit = unit.trim_start();
    let scale =
        (1..).zip(['k', 'm', 'g', 't']).find_map(|(power, prefix)| match unit.strip_prefix(prefix)? {
            "" | "i" | "ib" => Some(1024f64.powi(power)),
            "b" => Some(1000f64.powi(power)),
            _ => None,
        });
    match (number.parse::<f64>(), scale.or(matches!(unit, "" | "b").then_some(1.0))) {
        (Ok(number), Some(scale)) if number * scale < u64::MAX as f64 => Ok((number * scale).round() as u64),
        _ => refuse!("{text:?} is not a size: write it like 512MiB or 2GiB"),
    }
}

/// How long to wait for another writer. Infinity means for as long as it takes.
pub fn wait_duration(seconds: f64) -> Result<Duration> {
    if seconds.is_nan() || seconds < 0.0 {
        refuse!("the wait must be 0 seconds or more, not {seconds}");
    }
    Ok(Duration::try_from_secs_f64(seconds).unwrap_or(Duration::MAX))
}
