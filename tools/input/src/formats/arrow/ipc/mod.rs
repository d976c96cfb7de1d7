//! Arrow IPC files and streams: their messages, and the batches and dictionaries in them.
//!
//! Arrow's own reader loads a whole batch, and many files are one batch. This one reads a window of
//! some rows at a time.

mod window;

use std::collections::HashMap;
use std::fs::File;
use std::io::{Read, Seek, SeekFrom};
use std::sync::Arc;

use arrow_array::{ArrayRef, RecordBatch, RecordBatchOptions, make_array};
use arrow_ipc::{Endianness, Message, MessageHeader, MetadataVersion};
use arrow_schema::{DataType, Field, Schema, SchemaRef};
use byteorder::{ByteOrder, LittleEndian};

use self::window::{Body, Node, children};
use super::{Batches, batch_rows, guarded, guarded_batches};
use crate::error::{quote, refuse};
use crate::formats::file::DataFile;
use crate::{Error, Options, Result};

/// The signature at both ends of an Arrow file. A stream has none.
const SIGNATURE: &[u8] = b"ARROW1";
/// The marker before the length of each message, except in files from before 2019.
const CONTINUATION: u32 = u32::MAX;

/// The file's schema and its number of rows.
pub(crate) fn survey(file: &DataFile, options: &Options) -> Result<(SchemaRef, u64)> {
    guarded(|| {
        let (mut messages, header) = Messages::open(file, options)?;
        let mut rows = 0u64;
        while let Some((bytes, _)) = messages.next()? {
            let length = parse(&bytes)?.header_as_record_batch().map_or(0, |batch| batch.length());
            rows = rows.saturating_add(size(length)?);
        }
        Ok((header.schema, rows))
    })
}

pub(crate) fn batches(file: &DataFile, columns: &[usize], options: &Options) -> Result<Batches> {
    let (messages, header) = guarded(|| Messages::open(file, options))?;
    let (columns, dictionaries, nodes) = (columns.to_vec(), HashMap::new(), Vec::new());
    let mut windows =
        Windows { messages, header, columns, dictionaries, nodes, rows_left: 0, window_rows: 0 };
    Ok(guarded_batches(move || windows.next()))
}

struct Header {
    schema: SchemaRef,
    /// For each field node of a batch, its dictionary.
    dictionaries: Vec<Option<Dictionary>>,
}

struct Dictionary {
    id: i64,
    /// The column that the node is, or is in.
    column: usize,
    values: DataType,
}

impl Header {
    fn of(schema: Option<arrow_ipc::Schema<'_>>) -> Result<Self> {
        let schema = schema.ok_or_else(|| damaged("it has no schema"))?;
        if schema.endianness() != Endianness::Little {
            refuse!("the Arrow file is big-endian: save it again on a little-endian machine");
        }
        check_integers(schema)?;
        let decoded = Arc::new(arrow_ipc::convert::try_fb_to_schema(schema)?);
        let mut header = Self { schema: decoded.clone(), dictionaries: Vec::new() };
        for (column, (stored, field)) in
            schema.fields().into_iter().flatten().zip(decoded.fields()).enumerate()
        {
            header.add_nodes(column, stored, field.data_type());
        }
        Ok(header)
    }

    fn add_nodes(&mut self, column: usize, stored: arrow_ipc::Field<'_>, kind: &DataType) {
        self.dictionaries.push(match (stored.dictionary(), kind) {
            (Some(encoding), DataType::Dictionary(_, values)) => {
                Some(Dictionary { id: encoding.id(), column, values: (**values).clone() })
            }
            _ => None,
        });
        for (stored, kind) in stored.children().into_iter().flatten().zip(children(kind)) {
            self.add_nodes(column, stored, kind);
        }
    }
}

/// Refuses Polars' 128-bit integers, which are no part of Arrow, by the name of their column.
pub(crate) fn check_integers(schema: arrow_ipc::Schema<'_>) -> Result<()> {
    fn is_too_wide(field: arrow_ipc::Field<'_>) -> bool {
        field.type_as_int().is_some_and(|integer| integer.bitWidth() > 64)
            || field.children().into_iter().flatten().any(is_too_wide)
    }
    match schema.fields().into_iter().flatten().find(|&field| is_too_wide(field)) {
        Some(field) => refuse!(
            "column {} holds 128-bit integers, which are not supported: drop it, or cast it to Int64 or String",
            quote(field.name().unwrap_or_default())
        ),
        None => Ok(()),
    }
}

enum Order {
    /// A file's footer lists where its messages are. Its dictionaries come first here.
    Listed(std::vec::IntoIter<i64>),
    /// In a stream the next message is at this offset, behind the one before it.
    Following(u64),
}

struct Messages {
    file: Arc<File>,
    size: u64,
    options: Options,
    order: Order,
}

impl Messages {
    fn open(file: &DataFile, options: &Options) -> Result<(Self, Header)> {
        let file = Arc::new(file.open()?);
        let mut messages =
            Self { size: file.metadata()?.len(), file, options: options.clone(), order: Order::Following(0) };
        let signature = SIGNATURE.len() as u64;
        if messages.read(0, signature)? != SIGNATURE {
            let (first, _) = messages.next()?.ok_or_else(|| damaged("it has no schema"))?;
            return Ok((messages, Header::of(parse(&first)?.header_as_schema())?));
        }
        let footer_end = messages.size.saturating_sub(4 + signature);
        let trailer = messages.read(footer_end, 4 + signature)?;
        if !trailer.ends_with(SIGNATURE) {
            return Err(damaged("it has no footer"));
        }
        let length = LittleEndian::read_u32(&trailer).into();
        let footer = messages.read(footer_end.saturating_sub(length), length)?;
        let footer = arrow_ipc::root_as_footer(&footer).map_err(|_| damaged("its footer does not parse"))?;
        let blocks = footer.dictionaries().into_iter().chain(footer.recordBatches()).flatten();
        messages.order = Order::Listed(blocks.map(|block| block.offset()).collect::<Vec<_>>().into_iter());
        Ok((messages, Header::of(footer.schema())?))
    }

    fn read(&self, start: u64, length: u64) -> Result<Vec<u8>> {
        self.check_range(start, length)?;
        self.options.afford(length, "the file's description of itself")?;
        let mut bytes = vec![0; length as usize];
        (&*self.file).seek(SeekFrom::Start(start))?;
        (&*self.file).read_exact(&mut bytes)?;
        Ok(bytes)
    }

    fn check_range(&self, start: u64, length: u64) -> Result<()> {
        if start.saturating_add(length) > self.size {
            Err(damaged("a message runs past its end"))
        } else {
            Ok(())
        }
    }

    /// The next message's description, and the offset of its body.
    fn next(&mut self) -> Result<Option<(Vec<u8>, u64)>> {
        self.options.check_cancelled()?;
        let start = match &mut self.order {
            Order::Listed(starts) => starts.next().map(size).transpose()?,
            Order::Following(start) => Some(*start).filter(|&start| start < self.size),
        };
        let Some(mut at) = start else { return Ok(None) };
        let mut length = LittleEndian::read_u32(&self.read(at, 4)?);
        if length == CONTINUATION {
            at += 4;
            length = LittleEndian::read_u32(&self.read(at, 4)?);
        }
        let body = at + 4 + u64::from(length);
        if length == 0 {
            // The end of a stream. Whatever followed it would be lost without a word.
            return if body == self.size {
                Ok(None)
            } else {
                Err(damaged("more follows the end of its stream"))
            };
        }
        let bytes = self.read(at + 4, length.into())?;
        let body_length = size(parse(&bytes)?.bodyLength())?;
        self.check_range(body, body_length)?;
        if let Order::Following(next) = &mut self.order {
            *next = body + body_length;
        }
        Ok(Some((bytes, body)))
    }
}

struct Windows {
    messages: Messages,
    header: Header,
    columns: Vec<usize>,
    dictionaries: HashMap<i64, ArrayRef>,
    /// The wanted columns of the batch that is being cut.
    nodes: Vec<Node>,
    rows_left: usize,
    window_rows: usize,
}

impl Windows {
    fn next(&mut self) -> Result<Option<RecordBatch>> {
        while self.rows_left == 0 {
            self.nodes.clear();
            let Some((bytes, body)) = self.messages.next()? else { return Ok(None) };
            let message = parse(&bytes)?;
            match message.header_type() {
                MessageHeader::RecordBatch => self.start_batch(message, body)?,
                MessageHeader::DictionaryBatch => self.load_dictionary(message, body)?,
                _ => return Err(damaged("a message is neither a batch nor a dictionary")),
            }
        }
        let rows = self.window_rows.min(self.rows_left);
        self.rows_left -= rows;
        let arrays =
            self.nodes.iter_mut().map(|node| node.take(rows, &self.messages.options).map(make_array));
        let arrays: Vec<ArrayRef> = arrays.collect::<Result<_>>()?;
        // A struct may have lost the fields that cannot be read, so the types are not quite the file's.
        let fields = arrays.iter().map(|array| Field::new("", array.data_type().clone(), true));
        let (schema, shape) =
            (Schema::new(fields.collect::<Vec<_>>()), RecordBatchOptions::new().with_row_count(Some(rows)));
        Ok(Some(RecordBatch::try_new_with_options(schema.into(), arrays, &shape)?))
    }

    fn body<'a>(
        &'a self,
        batch: Option<arrow_ipc::RecordBatch<'a>>,
        message: Message<'_>,
        start: u64,
    ) -> Result<Body<'a>> {
        let batch = batch.ok_or_else(|| damaged("a message has no batch"))?;
        let range = start..start + size(message.bodyLength())?;
        let held = self.dictionaries.values().map(|values| values.get_buffer_memory_size() as u64).sum();
        let is_old = message.version() < MetadataVersion::V5;
        Ok(Body::new(&self.messages.file, range, batch, is_old, held, &self.messages.options))
    }

    fn start_batch(&mut self, message: Message<'_>, start: u64) -> Result<()> {
        let mut body = self.body(message.header_as_record_batch(), message, start)?;
        let mut nodes = Vec::new();
        let values =
            |node: usize| self.dictionaries.get(&self.header.dictionaries.get(node)?.as_ref()?.id).cloned();
        for (column, field) in self.header.schema.fields().iter().enumerate() {
            if self.columns.binary_search(&column).is_ok() {
                nodes.push(body.open(field.data_type(), &values)?);
            } else {
                body.skip(field.data_type())?;
            }
        }
        let rows = body.rows()?;
        (self.window_rows, self.rows_left, self.nodes) =
            (batch_rows(body.streamed / rows.max(1) as u64), rows, nodes);
        Ok(())
    }

    fn load_dictionary(&mut self, message: Message<'_>, start: u64) -> Result<()> {
        let dictionary =
            message.header_as_dictionary_batch().ok_or_else(|| damaged("a message has no dictionary"))?;
        let is_wanted =
            |user: &&Dictionary| user.id == dictionary.id() && self.columns.contains(&user.column);
        let Some(user) = self.header.dictionaries.iter().flatten().find(is_wanted) else { return Ok(()) };
        let mut values =
            make_array(self.body(dictionary.data(), message, start)?.load(&user.values, &|_| None)?);
        if let Some(earlier) = self.dictionaries.get(&dictionary.id()).filter(|_| dictionary.isDelta()) {
            values = arrow_select::concat::concat(&[earlier, &values])?;
        }
        self.dictionaries.insert(dictionary.id(), values);
        Ok(())
    }
}

fn parse(bytes: &[u8]) -> Result<Message<'_>> {
    arrow_ipc::root_as_message(bytes).map_err(|_| damaged("a message does not parse"))
}

fn size(number: i64) -> Result<u64> {
    number.try_into().map_err(|_| damaged("a size is negative"))
}

fn damaged(how: &str) -> Error {
    Error::invalid(format!("the Arrow file is damaged or cut short: {how}"))
}
