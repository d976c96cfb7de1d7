//! The end of the metadata: a record for each way in which the file differs from the defaults.

use std::io;

use byteorder::{LE, ReadBytesExt};

use super::{Metadata, number, place};
use crate::format::Packing;
use crate::format::sketch::MAX_CLUSTERS;
use crate::{Language, Schema, Store, limits, words};

/// The tags with which the records start.
const STORE: u32 = 1;
const PACKING: u32 = 2;
const DICTIONARY: u32 = 3;
const CLUSTERS: u32 = 4;
const WORDS: u32 = 5;
const USER_METADATA: u32 = 6;

/// A store's number is its place here.
const STORES: [Store; 3] = [Store::F32, Store::F16, Store::Codes];

/// The records ascend by tag, then by column or key.
pub(super) fn encode(metadata: &Metadata) -> Vec<u8> {
    let mut words = Vec::new();
    if metadata.parameters.store != Store::F32 {
        words.extend([STORE, place(&STORES, metadata.parameters.store) as u32]);
    }
    let shapes = || (0..).zip(&metadata.shapes);
    for (column, shape) in shapes().filter(|(_, shape)| shape.packing != Packing::PLAIN) {
        let Packing { width, base, step } = shape.packing;
        words.extend([PACKING, column, width as u32]);
        words.extend(
            [base.cast_unsigned(), step].into_iter().flat_map(|long| [long as u32, (long >> 32) as u32]),
        );
    }
    for (column, shape) in shapes().filter(|(_, shape)| shape.entries > 0) {
        words.extend([DICTIONARY, column, shape.entries as u32]);
    }
    if metadata.clusters > 0 {
        words.extend([CLUSTERS, metadata.clusters as u32]);
    }
    if metadata.schema.has_words() {
        let columns = metadata.schema.word_columns();
        let language = metadata.schema.language().map_or(0, |language| 1 + place(Language::ALL, language));
        words.extend([WORDS, words::RULES, language as u32, columns.len() as u32]);
        words.extend(columns.into_iter().map(|column| column as u32));
    }
    for (key, value) in metadata.schema.metadata() {
        words.push(USER_METADATA);
        words.extend(text_as_words(key).chain(text_as_words(value)));
    }
    words.into_iter().flat_map(u32::to_le_bytes).collect()
}

/// Applies the records to metadata that has none yet.
pub(super) fn decode(records: &[u8], metadata: &mut Metadata) -> io::Result<()> {
    let input = &mut &*records;
    let (types, mut entries) = (metadata.schema.stored_types(), Vec::new());
    while !input.is_empty() {
        match input.read_u32::<LE>()? {
            STORE => metadata.parameters.store = STORES[number(input, "the store", STORES.len() - 1)?],
            PACKING => {
                let column = number(input, "a packed column", types.len() - 1)?;
                metadata.shapes[column].packing = packing(input)?;
            }
            DICTIONARY => {
                let column = number(input, "the column of a dictionary", types.len() - 1)?;
                if !types[column].is_bytes() || column == metadata.schema.stored_id() {
                    return Err(io::Error::other(format!("column {column} cannot have a dictionary")));
                }
                metadata.shapes[column].entries = number(input, "the size of a dictionary", metadata.rows)?;
            }
            CLUSTERS => metadata.clusters = number(input, "the count of clusters", MAX_CLUSTERS)?,
            WORDS => metadata.schema = with_words(input, &metadata.schema)?,
            USER_METADATA => entries.push((text(input)?, text(input)?)),
            tag => return Err(io::Error::other(format!("there is no extension {tag}"))),
        }
    }
    metadata.schema = metadata.schema.clone().with_metadata(entries);
    metadata.schema.validate().map_err(io::Error::other)?;
    if encode(metadata) != records {
        return Err(io::Error::other("an extension is repeated, is out of order, or changes nothing"));
    }
    Ok(())
}

fn with_words(input: &mut &[u8], schema: &Schema) -> io::Result<Schema> {
    if input.read_u32::<LE>()? != words::RULES {
        return Err(io::Error::other("its words were made by unknown rules"));
    }
    let language =
        number(input, "the language", Language::ALL.len())?.checked_sub(1).map(|at| Language::ALL[at]);
    let names = (0..number(input, "the count of columns with words", limits::WORD_COLUMNS)?).map(|_| {
        let column = schema.columns().get(input.read_u32::<LE>()? as usize);
        column.map(|column| &column.name).ok_or_else(|| io::Error::other("a column of words does not exist"))
    });
    let schema = schema.clone().with_words(names.collect::<io::Result<Vec<_>>>()?);
    let schema = language.into_iter().fold(schema, Schema::with_language);
    schema.validate().map(|()| schema).map_err(io::Error::other)
}

fn packing(input: &mut &[u8]) -> io::Result<Packing> {
    match number(input, "a column's width", 8)? {
        0 => Err(io::Error::other("a column's width is 0")),
        width => Ok(Packing { width, base: input.read_i64::<LE>()?, step: input.read_u64::<LE>()? }),
    }
}

/// Its length and its bytes, with zeros to fill the last word.
fn text_as_words(text: &str) -> impl Iterator<Item = u32> {
    let word = |bytes: &[u8]| bytes.iter().rfold(0, |word, &byte| word << 8 | u32::from(byte));
    std::iter::once(text.len() as u32).chain(text.as_bytes().chunks(4).map(word))
}

fn text<'a>(input: &mut &'a [u8]) -> io::Result<&'a str> {
    let length = number(input, "the length of a text", limits::METADATA_BYTES)?;
    let padded = input.split_off(..length.next_multiple_of(4)).ok_or(io::ErrorKind::UnexpectedEof)?;
    str::from_utf8(&padded[..length]).map_err(io::Error::other)
}
