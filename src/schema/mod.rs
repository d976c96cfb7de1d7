//! What an index holds: the shape of its vectors, its metric and its columns. The values, limits and errors
//! that every layer speaks of are here too.

mod error;
mod growth;
mod language;
pub mod limits;
mod names;
mod store;
mod value;
pub(crate) mod vector;

use std::collections::{BTreeMap, HashSet};
use std::fmt;
use std::str::FromStr;

pub use error::{Error, ErrorKind, Result};
pub(crate) use growth::Origin;
pub use language::Language;
pub(crate) use names::fold_case;
pub use names::{NameMatch, match_name};
pub use store::Store;
pub use value::{Id, List, ListBuffer, TimeUnit, Value};
pub(crate) use value::{float_key, key_float};

/// How the distance between two vectors is measured. Smaller is always nearer.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Metric {
    /// The squared Euclidean distance.
    #[default]
    L2,
    /// One minus the cosine of the angle.
    Cosine,
    /// The negated inner product.
    Dot,
}

impl fmt::Display for Metric {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::L2 => "l2",
            Self::Cosine => "cosine",
            Self::Dot => "dot",
        })
    }
}

impl FromStr for Metric {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        [Self::L2, Self::Cosine, Self::Dot]
            .into_iter()
            .find(|metric| metric.to_string().eq_ignore_ascii_case(name))
            .ok_or_else(|| Error::invalid(format!("unknown metric {name:?}: use l2, cosine or dot")))
    }
}

/// The type of a column. A column of any type may hold nulls.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum ColumnType {
    /// 64-bit integers.
    Int,
    /// 32-bit floats.
    Float32,
    /// 64-bit floats.
    Float64,
    /// True or false.
    Bool,
    /// Calendar days.
    Date,
    /// Instants in UTC.
    Timestamp(TimeUnit),
    /// UTF-8 text.
    Text,
    /// Lists of text, such as tags.
    TextList,
    /// Lists of 64-bit integers.
    IntList,
}

impl ColumnType {
    /// The type of the items, if this is a type of lists.
    pub fn item(self) -> Option<Self> {
        match self {
            Self::TextList => Some(Self::Text),
            Self::IntList => Some(Self::Int),
            _ => None,
        }
    }

    pub(crate) fn is_list(self) -> bool {
        self.item().is_some()
    }

    /// Whether a value is stored as a run of bytes, rather than as a number.
    #[inline]
    pub(crate) fn is_bytes(self) -> bool {
        matches!(self, Self::Text | Self::TextList | Self::IntList)
    }
}

impl fmt::Display for ColumnType {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Int => "int64",
            Self::Float32 => "float32",
            Self::Float64 => "float64",
            Self::Bool => "bool",
            Self::Date => "date",
            Self::Timestamp(TimeUnit::Second) => "timestamp[s]",
            Self::Timestamp(TimeUnit::Millisecond) => "timestamp[ms]",
            Self::Timestamp(TimeUnit::Microsecond) => "timestamp[us]",
            Self::Timestamp(TimeUnit::Nanosecond) => "timestamp[ns]",
            Self::Text => "text",
            Self::TextList => "list[text]",
            Self::IntList => "list[int64]",
        })
    }
}

/// One column of a [`Schema`].
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Column {
    /// The name that filters use.
    pub name: String,
    /// The type of its values.
    pub kind: ColumnType,
}

/// The vectors' dimensions and metric, and the columns stored beside them.
///
/// ```
/// use khi::{ColumnType, Metric, Schema};
///
/// let schema = Schema::new(384)
///     .with_metric(Metric::Cosine)
///     .with_column("doi", ColumnType::Text)
///     .with_column("year", ColumnType::Int)
///     .with_id("doi");
/// assert_eq!(schema.split_columns(), [1]);
/// ```
#[derive(Clone, Debug)]
pub struct Schema {
    dimensions: usize,
    metric: Metric,
    columns: Vec<Column>,
    id: Option<String>,
    split_on: Option<Vec<String>>,
    metadata: BTreeMap<String, String>,
    words: Vec<String>,
    language: Option<Language>,
}

impl Schema {
    /// A schema with the metric `l2` and no columns.
    pub fn new(dimensions: usize) -> Self {
        let (columns, id, split_on, metadata, words, language) = Default::default();
        Self { dimensions, metric: Metric::L2, columns, id, split_on, metadata, words, language }
    }

    /// Sets the metric.
    #[must_use]
    pub fn with_metric(self, metric: Metric) -> Self {
        Self { metric, ..self }
    }

    /// Appends a column.
    #[must_use]
    pub fn with_column(mut self, name: impl Into<String>, kind: ColumnType) -> Self {
        self.columns.push(Column { name: name.into(), kind });
        self
    }

    /// Names the integer or text column that holds the ids. Without one, a row's id is its position.
    #[must_use]
    pub fn with_id(self, column: impl Into<String>) -> Self {
        Self { id: Some(column.into()), ..self }
    }

    /// Names the columns that the tree partitions by, which makes filters on them fastest.
    /// The default is the first 32 numeric, date and time columns, without the id.
    #[must_use]
    pub fn with_split_on(self, columns: impl IntoIterator<Item = impl Into<String>>) -> Self {
        Self { split_on: Some(columns.into_iter().map(Into::into).collect()), ..self }
    }

    /// Adds texts that describe the index, such as the name of the embedding model. A batch may bring a collection
    /// new keys, but no other value for one that it has.
    #[must_use]
    pub fn with_metadata(
        mut self,
        entries: impl IntoIterator<Item = (impl Into<String>, impl Into<String>)>,
    ) -> Self {
        self.metadata.extend(entries.into_iter().map(|(key, value)| (key.into(), value.into())));
        self
    }

    /// The texts that describe the index, by their keys.
    pub fn metadata(&self) -> &BTreeMap<String, String> {
        &self.metadata
    }

    /// Names the text columns whose words are indexed, for [searches by text](crate::Index::search_text) and the filter
    /// `matches`.
    #[must_use]
    pub fn with_words(self, columns: impl IntoIterator<Item = impl Into<String>>) -> Self {
        Self { words: columns.into_iter().map(Into::into).collect(), ..self }
    }

    /// Has the indexed words reduced to their stems in this language, so that `disks` finds `disk`.
    #[must_use]
    pub fn with_language(self, language: Language) -> Self {
        Self { language: Some(language), ..self }
    }

    /// The number of components of each vector.
    pub fn dimensions(&self) -> usize {
        self.dimensions
    }

    /// The metric.
    pub fn metric(&self) -> Metric {
        self.metric
    }

    /// Every column, the id column among them.
    pub fn columns(&self) -> &[Column] {
        &self.columns
    }

    /// The place in [`columns`](Self::columns) of the column with exactly this name.
    pub fn position(&self, name: &str) -> Option<usize> {
        self.columns.iter().position(|column| column.name == name)
    }

    /// The place of the id column, if one is named.
    pub fn id_column(&self) -> Option<usize> {
        self.position(self.id.as_ref()?)
    }

    /// The places of the columns that the tree partitions by, in the order that it tries them.
    pub fn split_columns(&self) -> Vec<usize> {
        if let Some(names) = &self.split_on {
            return names.iter().filter_map(|name| self.position(name)).collect();
        }
        let id = self.id_column();
        (0..self.columns.len())
            .filter(|&at| {
                let kind = self.columns[at].kind;
                Some(at) != id && kind != ColumnType::Bool && !kind.is_bytes()
            })
            .take(limits::SPLIT_COLUMNS)
            .collect()
    }

    /// The places of the columns whose words are indexed, ascending.
    pub fn word_columns(&self) -> Vec<usize> {
        (0..self.columns.len()).filter(|&at| self.words.contains(&self.columns[at].name)).collect()
    }

    /// The language in which words are stemmed, if they are.
    pub fn language(&self) -> Option<Language> {
        self.language
    }

    pub(crate) fn has_words(&self) -> bool {
        !self.words.is_empty()
    }

    fn has_same_words(&self, other: &Self) -> bool {
        (self.word_columns(), self.language) == (other.word_columns(), other.language)
    }

    /// The types of the columns in a file: the schema's, then the positions if no id column is named.
    pub(crate) fn stored_types(&self) -> Vec<ColumnType> {
        let positions = self.id.is_none().then_some(ColumnType::Int);
        self.columns.iter().map(|column| column.kind).chain(positions).collect()
    }

    /// The stored column that holds the ids.
    pub(crate) fn stored_id(&self) -> usize {
        self.id_column().unwrap_or(self.columns.len())
    }

    pub(crate) fn validate(&self) -> Result<()> {
        let refuse = |message: String| Err(Error::invalid(message));
        if !(1..=limits::DIMENSIONS).contains(&self.dimensions) {
            return refuse(format!(
                "vectors need 1 to {} dimensions, not {}",
                limits::DIMENSIONS,
                self.dimensions
            ));
        }
        if self.columns.len() > limits::COLUMNS {
            return refuse(format!(
                "{} columns are over the limit of {}",
                self.columns.len(),
                limits::COLUMNS
            ));
        }
        let mut names = HashSet::new();
        for (at, Column { name, .. }) in self.columns.iter().enumerate() {
            if !(1..=limits::NAME_BYTES).contains(&name.len()) {
                return refuse(format!("column {at} needs a name of 1 to {} bytes", limits::NAME_BYTES));
            }
            if !names.insert(name) {
                return refuse(format!("two columns are named {name:?}"));
            }
        }
        if let Some(name) = &self.id {
            match self.id_column().map(|at| self.columns[at].kind) {
                None => return refuse(format!("there is no column {name:?} to take the ids from")),
                Some(ColumnType::Int | ColumnType::Text) => {}
                Some(kind) => {
                    return refuse(format!("ids are integers or text, but column {name:?} is {kind}"));
                }
            }
        }
        if self.metadata.contains_key("") {
            return refuse("a key of the metadata is empty".into());
        }
        let bytes: usize = self.metadata.iter().map(|(key, value)| key.len() + value.len()).sum();
        if bytes > limits::METADATA_BYTES {
            let most = limits::METADATA_BYTES;
            return refuse(format!("the metadata has {bytes} bytes, which is over the limit of {most}"));
        }
        let split_on = self.split_on.as_deref().unwrap_or_default();
        if split_on.len() > limits::SPLIT_COLUMNS {
            return refuse(format!("the tree can split on at most {} columns", limits::SPLIT_COLUMNS));
        }
        for (at, name) in split_on.iter().enumerate() {
            if !names.contains(name) {
                return refuse(format!("there is no column {name:?} to split on"));
            }
            if self.position(name).is_some_and(|place| self.columns[place].kind.is_list()) {
                return refuse(format!("column {name:?} holds lists, which have no order to split on"));
            }
            if split_on[..at].contains(name) {
                return refuse(format!("column {name:?} is named twice to split on"));
            }
        }
        self.validate_words().map_err(Error::invalid)
    }

    fn validate_words(&self) -> Result<(), String> {
        if self.language.is_some() && !self.has_words() {
            return Err("a language is for stemming words: name the columns of `words` too".into());
        }
        if self.word_columns().len() > limits::WORD_COLUMNS {
            return Err(format!("at most {} columns can have their words indexed", limits::WORD_COLUMNS));
        }
        self.words.iter().try_for_each(|name| match self.position(name).map(|at| self.columns[at].kind) {
            Some(ColumnType::Text) => Ok(()),
            Some(kind) => Err(format!("words come from text, but column {name:?} is {kind}")),
            None => Err(format!("there is no column {name:?} to take words from")),
        })
    }
}

impl PartialEq for Schema {
    fn eq(&self, other: &Self) -> bool {
        (self.dimensions, self.metric, &self.columns, &self.id, &self.metadata)
            == (other.dimensions, other.metric, &other.columns, &other.id, &other.metadata)
            && self.split_columns() == other.split_columns()
            && self.has_same_words(other)
    }
}

impl Eq for Schema {}
