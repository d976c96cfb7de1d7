//! Scratch files, seeded data, and the reading of a whole source into something comparable.

use std::path::PathBuf;
use std::sync::Arc;

use arrow_array::types::Float32Type;
use arrow_array::{ArrayRef, ListArray, RecordBatch, RecordBatchIterator};
use khi::{Schema, Value};
use khi_input::{Input, Options, Result, Source, format_date, format_timestamp};

pub struct Folder(tempfile::TempDir);

impl Folder {
    pub fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, content: impl AsRef<[u8]>) -> Input {
        let path = self.path(name);
        std::fs::create_dir_all(path.parent().unwrap()).unwrap();
        std::fs::write(&path, content).unwrap();
        Input::path(path)
    }
}

/// SplitMix64.
pub struct Random(pub u64);

impl Random {
    pub fn below(&mut self, bound: usize) -> usize {
        self.0 = self.0.wrapping_add(0x9e37_79b9_7f4a_7c15);
        let mixed = (self.0 ^ self.0 >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        let mixed = (mixed ^ mixed >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
        ((mixed ^ mixed >> 31) % bound as u64) as usize
    }

    /// Whole numbers below 128, which every type of component holds exactly.
    pub fn vectors(&mut self, rows: usize, dimensions: usize) -> Vec<Vec<f32>> {
        (0..rows).map(|_| (0..dimensions).map(|_| self.below(128) as f32).collect()).collect()
    }
}

#[derive(Debug)]
pub struct Read {
    pub schema: Schema,
    pub vectors: Vec<Vec<f32>>,
    pub rows: Vec<Vec<String>>,
    pub notices: Vec<String>,
}

impl Read {
    /// A column's type and values, like `int64: 1 null 3`. Text is in single quotes.
    pub fn column(&self, name: &str) -> String {
        let at = self.schema.position(name).unwrap_or_else(|| panic!("no {name} in {:?}", self.schema));
        let values: Vec<&str> = self.rows.iter().map(|row| &*row[at]).collect();
        format!("{}: {}", self.schema.columns()[at].kind, values.join(" "))
    }

    pub fn names(&self) -> Vec<&str> {
        self.schema.columns().iter().map(|column| &*column.name).collect()
    }

    #[track_caller]
    pub fn assert_same(&self, other: &Self, what: &str) {
        assert_eq!(self.schema, other.schema, "{what}");
        assert!(self.vectors == other.vectors, "{what}: the vectors differ");
        assert_eq!(self.rows.len(), other.rows.len(), "{what}");
        for (row, other) in self.rows.iter().zip(&other.rows) {
            assert_eq!(row, other, "{what}");
        }
    }

    #[track_caller]
    pub fn assert_quiet(&self) {
        assert_eq!(self.notices, [""; 0]);
    }

    #[track_caller]
    pub fn assert_notice(&self, words: &[&str]) {
        let says = |notice: &String| words.iter().all(|word| notice.contains(word));
        assert!(self.notices.iter().any(says), "no notice says {words:?}: {:?}", self.notices);
    }
}

fn show(value: &Value<'_>) -> String {
    match *value {
        Value::Null => "null".to_owned(),
        Value::Int(number) => number.to_string(),
        Value::Float32(number) => format!("{number:?}"),
        Value::Float64(number) => format!("{number:?}"),
        Value::Bool(flag) => flag.to_string(),
        Value::Date(days) => format_date(days),
        Value::Timestamp(ticks, unit) => format_timestamp(ticks, unit),
        Value::Text(text) => format!("'{text}'"),
        Value::List(list) => {
            format!("[{}]", list.iter().map(|item| show(&item)).collect::<Vec<_>>().join(" "))
        }
        other => panic!("unknown value {other:?}"),
    }
}

pub fn read(input: Input, attributes: Option<Input>, options: &Options) -> Result<Read> {
    let mut source = Source::open(input, attributes, options)?;
    let (mut vectors, mut rows) = (Vec::new(), Vec::new());
    let count = source.read_into(|vector, values| {
        vectors.push(vector.to_vec());
        rows.push(values.iter().map(show).collect());
        Ok(())
    })?;
    assert_eq!(count, rows.len() as u64);
    assert_eq!(source.rows().unwrap_or(count), count);
    Ok(Read { schema: source.schema().clone(), vectors, rows, notices: source.notices().to_vec() })
}

/// Reads one file that holds the vectors.
pub fn read_file(name: &str, content: impl AsRef<[u8]>, options: &Options) -> Result<Read> {
    let folder = Folder::new();
    read(folder.write(name, content), None, options)
}

/// Reads an attribute table beside so many vectors.
pub fn read_table(name: &str, content: impl AsRef<[u8]>, rows: usize, options: &Options) -> Result<Read> {
    let folder = Folder::new();
    read(ones(rows), Some(folder.write(name, content)), options)
}

pub fn ones(rows: usize) -> Input {
    Input::matrix(1, Some(rows as u64), std::iter::once(Ok(vec![1.0; rows])))
}

pub fn plain() -> Options {
    Options::default()
}

pub fn with(change: impl FnOnce(&mut Options)) -> Options {
    let mut options = Options::default();
    change(&mut options);
    options
}

pub fn typed(column: &str, kind: &str) -> Options {
    with(|options| options.types.push((column.to_owned(), khi_input::parse_type(kind).unwrap())))
}

pub fn vector(name: &str) -> Options {
    with(|options| options.vector = Some(name.to_owned()))
}

pub fn id(name: &str) -> Options {
    with(|options| options.id = Some(name.to_owned()))
}

pub fn names(names: &[&str]) -> Option<Vec<String>> {
    Some(names.iter().map(|&name| name.to_owned()).collect())
}

pub fn stream(batch: RecordBatch) -> Input {
    let schema = batch.schema();
    Input::batches(RecordBatchIterator::new([Ok(batch)], schema))
}

pub fn batch<const N: usize>(columns: [(&str, ArrayRef); N]) -> RecordBatch {
    RecordBatch::try_from_iter_with_nullable(columns.map(|(name, array)| (name, array, true))).unwrap()
}

pub fn lists(vectors: &[Vec<f32>]) -> ArrayRef {
    let rows = vectors.iter().map(|vector| Some(vector.iter().copied().map(Some)));
    Arc::new(ListArray::from_iter_primitive::<Float32Type, _, _>(rows))
}

#[track_caller]
pub fn assert_refused<T: std::fmt::Debug>(result: Result<T>, words: &[&str]) {
    let message = result.expect_err(&format!("expected a refusal with {words:?}")).to_string();
    assert!(words.iter().all(|word| message.contains(word)), "{message:?} lacks one of {words:?}");
}
