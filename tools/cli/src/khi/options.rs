//! The groups of options that several subcommands share.

use std::num::NonZeroUsize;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use clap::Args;
use clap::builder::{PossibleValuesParser, TypedValueParser};
use khi::{BuildOptions, ColumnType, Metric, Store};
use khi_input::{BlankLines, DateOrder, DecimalMark, Delimiter, Dialect, Input, Options, Packed, Source};

use crate::exit::{Failure, Outcome};
use crate::interrupt::Interrupt;
use crate::progress::Bar;

/// Which rows to read, and what to keep of them.
#[derive(Args)]
pub struct InputArgs {
    /// A matrix of vectors (.npy, .npz, .safetensors, .fvecs ...), a table with vectors (Parquet, Arrow, CSV,
    /// JSON Lines), word vectors, a folder of these, an index or a collection. Several follow each other; - is
    /// standard input
    #[arg(required = true)]
    input: Vec<PathBuf>,
    /// A table whose rows pair with the vectors of INPUT; may be repeated for its parts
    #[arg(long, value_name = "TABLE")]
    attributes: Vec<PathBuf>,
    /// The column of unique integer or text ids; '' for each row's position, from 0 [default: one called id
    /// or _id, or else the position]
    #[arg(long, value_name = "COLUMN")]
    id: Option<String>,
    /// The columns to store [default: all that can be stored]
    #[arg(long, value_name = "A,B", value_delimiter = ',')]
    columns: Option<Vec<String>>,
    /// The columns that the tree partitions by, whose filters are fastest [default: the numeric, date and
    /// time columns]
    #[arg(long, value_name = "A,B", value_delimiter = ',')]
    split_on: Option<Vec<String>>,
    /// The text columns whose words are indexed, for --text and `matches`
    #[arg(long, value_name = "A,B", value_delimiter = ',')]
    words: Option<Vec<String>>,
    /// The language in which those words are stemmed, such as english [default: none]
    #[arg(long, value_name = "NAME")]
    language: Option<String>,
    /// A text that describes the index, such as its embedding model; may be repeated
    #[arg(long, value_name = "KEY=VALUE", value_parser = assignment)]
    metadata: Vec<(String, String)>,
    /// How distance is measured [default: l2]
    #[arg(long, ignore_case = true, value_parser = one_of::<Metric>(&["l2", "cosine", "dot"]))]
    metric: Option<Metric>,
    #[command(flatten)]
    reading: ColumnArgs,
}

/// How to read the attributes of a table.
#[derive(Args)]
pub struct ColumnArgs {
    /// Read a column as int, float, float32, bool, date, timestamp, text, `list[text]` or `list[int]`; may be
    /// repeated
    #[arg(long = "type", value_name = "COLUMN=TYPE", value_parser = column_type, help_heading = TABLES)]
    types: Vec<(String, ColumnType)>,
    /// How to read a date like 03/04/2024
    #[arg(long, value_name = "ORDER", help_heading = TABLES)]
    #[arg(ignore_case = true, value_parser = one_of::<DateOrder>(&["dmy", "mdy", "ymd"]))]
    date_order: Option<DateOrder>,
    /// The words that mean null in a text file; '' for none [default: NA, NULL and their like, except
    /// in a column of text]
    #[arg(long, value_name = "A,B", value_delimiter = ',', allow_hyphen_values = true, help_heading = TABLES)]
    nulls: Option<Vec<String>>,
    #[command(flatten)]
    table: TableArgs,
}

const TABLES: &str = "Reading tables (needed only where khi asks)";

/// How to read a table, be it of rows or of queries.
#[derive(Args)]
pub struct TableArgs {
    /// The column or array that holds the vectors, or a pattern like 'dim_*' for one column per component
    #[arg(long, value_name = "COLUMN", help_heading = TABLES)]
    vector: Option<String>,
    /// The type of the components, where vectors are packed bytes: f32, f64, f16, bf16, i8 or u8
    #[arg(long, value_name = "TYPE", help_heading = TABLES)]
    packed: Option<Packed>,
    /// The names of the columns of a CSV file without a header; * takes the remaining cells as the vector
    #[arg(long, value_name = "A,B", value_delimiter = ',', help_heading = TABLES)]
    names: Option<Vec<String>>,
    /// Whether quotes enclose cells (csv) or are text (plain), or the file is from PostgreSQL's COPY
    #[arg(long, help_heading = TABLES)]
    #[arg(ignore_case = true, value_parser = one_of::<Dialect>(&["csv", "plain", "postgres"]))]
    dialect: Option<Dialect>,
    /// The decimal mark of a CSV file: point or comma
    #[arg(long, value_name = "MARK", help_heading = TABLES)]
    decimal: Option<DecimalMark>,
    /// The character between the cells of a CSV file, or "tab"
    #[arg(long, value_name = "CHAR", help_heading = TABLES)]
    delimiter: Option<Delimiter>,
    /// The encoding of a text file, such as windows-1252 or shift_jis [default: UTF-8, or what its byte-order
    /// mark says]
    #[arg(long, value_name = "LABEL", value_parser = encoding, help_heading = TABLES)]
    encoding: Option<String>,
    /// The line of a CSV file that names the columns, from 1
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u64).range(1..), help_heading = TABLES)]
    header_line: Option<u64>,
    /// Whether a blank line is no row, or a row of nulls
    #[arg(long, value_name = "MEANING", help_heading = TABLES)]
    #[arg(ignore_case = true, value_parser = one_of::<BlankLines>(&["skip", "null"]))]
    blank_lines: Option<BlankLines>,
}

/// What a build may use of the machine.
#[derive(Args)]
#[command(next_help_heading = "Resources")]
pub struct ResourceArgs {
    /// The most memory to use, such as 512MiB [default: 2GiB, or half of what is available if that is less]
    #[arg(long, value_name = "SIZE", value_parser = khi_input::parse_size)]
    memory: Option<u64>,
    /// The number of threads [default: one per core]
    #[arg(long, value_name = "N")]
    threads: Option<NonZeroUsize>,
    /// The folder for scratch files [default: the output's]
    #[arg(long, value_name = "DIR", value_hint = clap::ValueHint::DirPath)]
    temp_dir: Option<PathBuf>,
}

/// The precision of the vectors, and the shape of the tree and its graphs.
#[derive(Args)]
#[command(next_help_heading = "Tuning")]
pub struct TuningArgs {
    /// The precision of the stored vectors; codes keeps only a byte a component [default: f32, or that
    /// of the collection or of an index that is read]
    #[arg(long, ignore_case = true, value_parser = one_of::<Store>(&["f32", "f16", "codes"]))]
    pub store: Option<Store>,
    #[arg(long, value_name = "M", value_parser = in_range(|options| &mut options.degree))]
    #[arg(help = with_default("The most neighbours of a row in one graph", BuildOptions::default().degree))]
    degree: Option<usize>,
    #[arg(long, value_name = "N", value_parser = in_range(|options| &mut options.ef_build))]
    #[arg(help = with_default("The beam size while rows are linked", BuildOptions::default().ef_build))]
    ef_build: Option<usize>,
    #[arg(long, value_name = "TAU", value_parser = in_range(|options| &mut options.balance))]
    #[arg(help = with_default("The size ratio at which a split is too uneven", BuildOptions::default().balance))]
    balance: Option<f64>,
    #[arg(long, value_name = "N", value_parser = in_range(|options| &mut options.leaf_size))]
    #[arg(help = with_default("The most rows in a leaf of the tree", BuildOptions::default().leaf_size))]
    leaf_size: Option<usize>,
    #[arg(long, value_name = "N")]
    #[arg(help = with_default("The seed of every random choice", BuildOptions::default().seed))]
    seed: Option<u64>,
    /// Store the graphs of every level of the tree, which makes a larger file
    #[arg(long)]
    all_levels: bool,
}

impl InputArgs {
    /// The paths as given. A folder's files are known only once it is open.
    pub fn paths(&self) -> impl Iterator<Item = &PathBuf> {
        self.input.iter().chain(&self.attributes).filter(|path| !is_standard_input(path))
    }

    pub fn options(&self, build: &BuildOptions, interrupt: &Interrupt) -> Options {
        let mut options = self.reading.options(build, interrupt);
        options.id = self.id.clone();
        options.columns = self.columns.as_deref().map(names);
        options.split_on = self.split_on.as_deref().map(names);
        (options.words, options.language) = (self.words.as_deref().map(names), self.language.clone());
        options.metadata = self.metadata.iter().cloned().collect();
        options.metric = self.metric;
        options
    }

    /// Opens the input, and prints what the reader has to say about it.
    pub fn open(&self, options: &Options, bar: &Bar) -> Outcome<Source> {
        if self.input.iter().chain(&self.attributes).filter(|path| is_standard_input(path)).count() > 1 {
            return Err(Failure::Usage("standard input can be read only once, but - is given twice".into()));
        }
        let attributes = (!self.attributes.is_empty()).then(|| input(&self.attributes)).transpose()?;
        let source = Source::open(input(&self.input)?, attributes, options)?;
        source.notices().iter().for_each(|notice| bar.note(notice));
        Ok(source)
    }
}

impl ColumnArgs {
    pub fn options(&self, build: &BuildOptions, interrupt: &Interrupt) -> Options {
        let mut options = self.table.options();
        options.types = self.types.clone();
        options.date_order = self.date_order;
        options.nulls = self.nulls.as_deref().map(names);
        options.memory = Some(build.memory_budget());
        options.temp_dir = build.temp_dir.clone();
        let interrupt = interrupt.clone();
        options.cancelled = Some(Arc::new(move || interrupt.requested()));
        options
    }
}

impl TableArgs {
    pub fn options(&self) -> Options {
        let mut options = Options::default();
        options.vector = self.vector.clone();
        options.packed = self.packed;
        options.names =
            self.names.as_ref().map(|names| names.iter().map(|name| name.trim().to_owned()).collect());
        options.dialect = self.dialect;
        options.decimal = self.decimal;
        options.delimiter = self.delimiter;
        options.encoding = self.encoding.clone();
        options.header_line = self.header_line;
        options.blank_lines = self.blank_lines;
        options
    }
}

impl ResourceArgs {
    pub fn apply(&self, options: &mut BuildOptions) {
        options.memory = self.memory;
        options.threads = self.threads.map(NonZeroUsize::get);
        options.temp_dir = self.temp_dir.clone();
    }
}

impl TuningArgs {
    /// Changes only what the command line names.
    pub fn apply(&self, options: &mut BuildOptions) {
        options.store = self.store.unwrap_or(options.store);
        options.degree = self.degree.unwrap_or(options.degree);
        options.ef_build = self.ef_build.unwrap_or(options.ef_build);
        options.balance = self.balance.unwrap_or(options.balance);
        options.leaf_size = self.leaf_size.unwrap_or(options.leaf_size);
        options.seed = self.seed.unwrap_or(options.seed);
        options.all_levels |= self.all_levels;
    }
}

/// Parses with the library's `FromStr`, and lists `names` in the help and the completions.
pub fn one_of<T>(names: &'static [&'static str]) -> impl TypedValueParser<Value = T>
where
    T: std::str::FromStr<Err: Into<Box<dyn std::error::Error + Send + Sync>>> + Clone + Send + Sync + 'static,
{
    PossibleValuesParser::new(names).try_map(|name| name.to_ascii_lowercase().parse())
}

/// Parses a build option and has the library check it, so that a value out of range is wrong usage.
fn in_range<T>(field: fn(&mut BuildOptions) -> &mut T) -> impl Fn(&str) -> Result<T, String> + Clone
where
    T: std::str::FromStr<Err: std::fmt::Display> + Copy,
{
    move |argument| {
        let value = argument.parse::<T>().map_err(|error| error.to_string())?;
        let mut options = BuildOptions::default();
        *field(&mut options) = value;
        options.validate().map(|()| value).map_err(|error| error.to_string())
    }
}

/// What messages call the input `-`.
pub const STANDARD_INPUT: &str = "standard input";

pub fn is_standard_input(path: &Path) -> bool {
    path == Path::new("-")
}

pub fn input(paths: &[PathBuf]) -> Outcome<Input> {
    match paths {
        [only] if is_standard_input(only) => Ok(Input::reader(STANDARD_INPUT, std::io::stdin())),
        _ if paths.iter().any(|path| is_standard_input(path)) => {
            Err(Failure::Usage("- cannot be one of several files; write /dev/stdin for it".into()))
        }
        _ => Ok(Input::paths(paths)),
    }
}

fn encoding(label: &str) -> khi_input::Result<String> {
    khi_input::check_encoding(label).map(|()| label.to_owned())
}

fn with_default(help: &str, default: impl std::fmt::Display) -> String {
    format!("{help} [default: {default}]")
}

/// `a, b` means `a,b`, and an empty argument is an empty list.
pub fn names(list: &[String]) -> Vec<String> {
    list.iter().map(|name| name.trim().to_owned()).filter(|name| !name.is_empty()).collect()
}

pub fn assignment(argument: &str) -> Result<(String, String), &'static str> {
    let (name, value) = argument.split_once('=').ok_or("write a name, = and a value")?;
    Ok((name.trim().into(), value.into()))
}

fn column_type(argument: &str) -> Result<(String, ColumnType), String> {
    let (column, kind) = argument.rsplit_once('=').ok_or("write it as COLUMN=TYPE, like zip=text")?;
    Ok((column.into(), khi_input::parse_type(kind).map_err(|error| error.to_string())?))
}
