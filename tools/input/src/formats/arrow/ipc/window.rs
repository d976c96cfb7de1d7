//! Reads the columns of one Arrow IPC batch some rows at a time, each buffer as a stream of its own.

use std::fs::File;
use std::io::{self, BufReader, Read, Seek, SeekFrom};
use std::ops::Range;
use std::sync::Arc;

use arrow_array::{ArrayRef, new_empty_array};
use arrow_buffer::{BooleanBuffer, Buffer, NullBuffer};
use arrow_data::{ArrayData, BufferSpec};
use arrow_ipc::CompressionType;
use arrow_schema::{DataType, Field};
use byteorder::{ByteOrder, LittleEndian, ReadBytesExt};

use super::{damaged, size};
use crate::error::refuse;
use crate::{Options, Result};

/// What a decompressor holds at the usual levels, unless the whole buffer is smaller.
const DECOMPRESSOR_BYTES: u64 = 2 << 20;

/// Gives the dictionary of a field node, by its number in the batch.
type Dictionaries<'a> = &'a dyn Fn(usize) -> Option<ArrayRef>;

/// The body of one batch. Its field nodes and buffers are listed depth first, so its columns must be
/// opened or skipped in order.
pub(super) struct Body<'a> {
    file: &'a Arc<File>,
    range: Range<u64>,
    batch: arrow_ipc::RecordBatch<'a>,
    /// Before version 5 of the format, a union had a buffer for nulls.
    is_old: bool,
    options: &'a Options,
    /// How many field nodes, buffers and counts of view buffers have been used.
    nodes: usize,
    buffers: usize,
    views: usize,
    /// The bytes that stay in memory while the batch is read.
    held: u64,
    /// The unpacked bytes of all the buffers opened.
    pub streamed: u64,
}

impl<'a> Body<'a> {
    pub fn new(
        file: &'a Arc<File>,
        range: Range<u64>,
        batch: arrow_ipc::RecordBatch<'a>,
        is_old: bool,
        held: u64,
        options: &'a Options,
    ) -> Self {
        Self { file, range, batch, is_old, options, nodes: 0, buffers: 0, views: 0, held, streamed: 0 }
    }

    pub fn rows(&self) -> Result<usize> {
        Ok(size(self.batch.length())? as usize)
    }

    pub fn skip(&mut self, kind: &DataType) -> Result<()> {
        let layout = arrow_data::layout(kind);
        let has_nulls = layout.can_contain_null_mask || (self.is_old && matches!(kind, DataType::Union(..)));
        self.nodes += 1;
        self.buffers += usize::from(has_nulls) + layout.buffers.len();
        if layout.variadic {
            self.buffers = self.buffers.saturating_add(self.next_view_count()?);
        }
        children(kind).into_iter().try_for_each(|child| self.skip(child))
    }

    /// The next column, to be read in windows, or only counted as nulls if it is of a kind that cannot be.
    fn open_field(&mut self, kind: &DataType, rows: usize, dictionaries: Dictionaries<'_>) -> Result<Node> {
        if is_readable(kind) {
            return self.open(kind, dictionaries);
        }
        self.skip(kind)?;
        Ok(Node::new(DataType::Null, rows))
    }

    /// The next column, whole.
    pub fn load(&mut self, kind: &DataType, dictionaries: Dictionaries<'_>) -> Result<ArrayData> {
        let before = self.streamed;
        let mut node = self.open(kind, dictionaries)?;
        self.hold(self.streamed - before)?;
        node.take(node.length, self.options)
    }

    /// The next column, to be read in windows.
    pub fn open(&mut self, kind: &DataType, dictionaries: Dictionaries<'_>) -> Result<Node> {
        use DataType as T;
        let stored = self.batch.nodes().and_then(|nodes| nodes.iter().nth(self.nodes));
        let stored = stored.ok_or_else(|| damaged("a batch lacks a column"))?;
        let values = dictionaries(self.nodes);
        self.nodes += 1;
        let layout = arrow_data::layout(kind);
        let nulls = layout.can_contain_null_mask.then(|| self.next_stream()).transpose()?;
        let mut node = Node {
            nulls: nulls.filter(|_| stored.null_count() > 0),
            streams: layout.buffers.iter().map(|_| self.next_stream()).collect::<Result<_>>()?,
            ..Node::new(kind.clone(), size(stored.length())? as usize)
        };
        // A row may point anywhere into a dictionary, a view's buffers or the runs, so those are loaded whole.
        match kind {
            T::List(item) | T::LargeList(item) | T::FixedSizeList(item, _) => {
                node.children.push(self.open(item.data_type(), dictionaries)?);
            }
            T::Struct(fields) => {
                for field in fields {
                    node.children.push(self.open_field(field.data_type(), node.length, dictionaries)?);
                }
                let opened = fields.iter().zip(&node.children);
                node.kind = T::Struct(
                    opened.map(|(field, child)| Field::new(field.name(), child.kind.clone(), true)).collect(),
                );
            }
            T::Dictionary(_, kind) => {
                node.whole_children.push(values.unwrap_or_else(|| new_empty_array(kind)).to_data())
            }
            T::Utf8View | T::BinaryView => {
                for _ in 0..self.next_view_count()? {
                    let mut stream = self.next_stream()?;
                    self.hold(stream.length)?;
                    node.whole_buffers.push(stream.bytes(stream.length as usize, self.options)?.into());
                }
            }
            T::ListView(_) | T::LargeListView(_) | T::RunEndEncoded(..) => {
                node.whole_children = children(kind)
                    .into_iter()
                    .map(|child| self.load(child, dictionaries))
                    .collect::<Result<_>>()?;
            }
            _ if kind.is_nested() => refuse!("a column of type {kind} cannot be read"),
            _ => {}
        }
        Ok(node)
    }

    fn hold(&mut self, bytes: u64) -> Result<()> {
        self.held = self.held.saturating_add(bytes);
        self.options.afford(self.held, "what must be held of one of the file's batches")
    }

    fn next_view_count(&mut self) -> Result<usize> {
        let count = self.batch.variadicBufferCounts().and_then(|counts| counts.iter().nth(self.views));
        self.views += 1;
        Ok(size(count.ok_or_else(|| damaged("a batch lacks a count of buffers"))?)? as usize)
    }

    fn next_stream(&mut self) -> Result<Stream> {
        let buffer = self.batch.buffers().and_then(|buffers| buffers.iter().nth(self.buffers));
        let buffer = buffer.ok_or_else(|| damaged("a batch lacks a buffer"))?;
        self.buffers += 1;
        let (start, stored) =
            (self.range.start.saturating_add(size(buffer.offset())?), size(buffer.length())?);
        if start.saturating_add(stored) > self.range.end {
            return Err(damaged("a buffer lies outside its batch"));
        }
        let mut extent = Extent { file: self.file.clone(), range: start..start + stored };
        let codec = self.batch.compression().map(|compression| compression.codec()).filter(|_| stored > 0);
        // A compressed buffer starts with its unpacked length, which is -1 if it was left as it is.
        let unpacked = codec.map(|_| extent.read_i64::<LittleEndian>()).transpose()?;
        let (length, source): (u64, Box<dyn Read + Send>) = match (codec, unpacked) {
            (None, _) | (_, None | Some(-1)) => (extent.range.end - extent.range.start, Box::new(extent)),
            (Some(codec), Some(length)) => {
                self.hold(size(length)?.min(DECOMPRESSOR_BYTES))?;
                match codec {
                    CompressionType::LZ4_FRAME => {
                        (size(length)?, Box::new(lz4_flex::frame::FrameDecoder::new(extent)))
                    }
                    CompressionType::ZSTD => {
                        (size(length)?, Box::new(zstd::Decoder::with_buffer(BufReader::new(extent))?))
                    }
                    _ => refuse!("the Arrow file's compression is unknown"),
                }
            }
        };
        self.streamed = self.streamed.saturating_add(length);
        Ok(Stream { source, length, last_byte: 0 })
    }
}

/// Whether a field of a struct can be opened with its type unchanged, or is a struct itself.
fn is_readable(kind: &DataType) -> bool {
    fn is_plain(kind: &DataType) -> bool {
        !matches!(kind, DataType::Struct(_) | DataType::Map(..) | DataType::Union(..))
            && children(kind).into_iter().all(is_plain)
    }
    match kind {
        DataType::Struct(_) => true,
        DataType::Dictionary(_, values) => !values.is_nested(),
        _ => is_plain(kind),
    }
}

pub(super) fn children(kind: &DataType) -> Vec<&DataType> {
    use DataType as T;
    match kind {
        T::List(item) | T::LargeList(item) | T::ListView(item) | T::LargeListView(item) => {
            vec![item.data_type()]
        }
        T::FixedSizeList(item, _) | T::Map(item, _) => vec![item.data_type()],
        T::Struct(fields) => fields.iter().map(|field| field.data_type()).collect(),
        T::Union(fields, _) => fields.iter().map(|(_, field)| field.data_type()).collect(),
        T::RunEndEncoded(ends, values) => vec![ends.data_type(), values.data_type()],
        _ => Vec::new(),
    }
}

/// A column, the items of a column of lists, or a field of a struct.
pub(super) struct Node {
    kind: DataType,
    length: usize,
    nulls: Option<Stream>,
    streams: Vec<Stream>,
    children: Vec<Node>,
    whole_buffers: Vec<Buffer>,
    whole_children: Vec<ArrayData>,
    taken: usize,
    /// Where the last list or text that was taken ends.
    offset: Option<i64>,
}

impl Node {
    fn new(kind: DataType, length: usize) -> Self {
        let (streams, children, whole_buffers, whole_children) = Default::default();
        Self {
            kind,
            length,
            nulls: None,
            streams,
            children,
            whole_buffers,
            whole_children,
            taken: 0,
            offset: None,
        }
    }

    /// The next `rows` rows, checked as Arrow checks any array.
    pub fn take(&mut self, rows: usize, options: &Options) -> Result<ArrayData> {
        use DataType as T;
        if rows > self.length - self.taken {
            return Err(damaged("a column is shorter than its batch"));
        }
        let nulls = self.nulls.as_mut().map(|nulls| nulls.bits(self.taken, rows, options)).transpose()?;
        let mut array = ArrayData::builder(self.kind.clone()).len(rows).nulls(nulls.map(NullBuffer::new));
        // How many items or bytes to pass over, and how many then belong to these rows.
        let mut span = match self.kind {
            T::FixedSizeList(_, length) => (0, rows.saturating_mul(size(length.into())? as usize)),
            _ => (0, rows),
        };
        let has_offsets = matches!(
            self.kind,
            T::List(_) | T::LargeList(_) | T::Utf8 | T::LargeUtf8 | T::Binary | T::LargeBinary
        );
        for (stream, spec) in self.streams.iter_mut().zip(arrow_data::layout(&self.kind).buffers) {
            array = array.add_buffer(match spec {
                BufferSpec::FixedWidth { byte_width, .. } if has_offsets => {
                    let offsets;
                    (offsets, span) = stream.offsets(rows, byte_width, &mut self.offset, options)?;
                    offsets
                }
                BufferSpec::FixedWidth { byte_width, .. } => {
                    stream.bytes(rows.saturating_mul(byte_width), options)?.into()
                }
                BufferSpec::VariableWidth => {
                    stream.bytes(span.0, options)?;
                    stream.bytes(span.1, options)?.into()
                }
                BufferSpec::BitMap | BufferSpec::AlwaysNull => {
                    stream.bits(self.taken, rows, options)?.sliced()
                }
            });
        }
        array = array.add_buffers(self.whole_buffers.clone()).child_data(self.whole_children.clone());
        for child in &mut self.children {
            child.take(span.0, options)?;
            array = array.add_child_data(child.take(span.1, options)?);
        }
        if matches!(self.kind, T::RunEndEncoded(..)) {
            array = array.offset(self.taken);
        }
        self.taken += rows;
        Ok(array.align_buffers(true).build()?)
    }
}

/// One buffer, unpacked as it is read.
struct Stream {
    source: Box<dyn Read + Send>,
    length: u64,
    last_byte: u8,
}

impl Stream {
    fn bytes(&mut self, length: usize, options: &Options) -> Result<Vec<u8>> {
        if length as u64 > self.length {
            return Err(damaged("a buffer is shorter than its column"));
        }
        options.afford(length as u64, "a run of the file's rows")?;
        let mut bytes = vec![0; length];
        self.source.read_exact(&mut bytes)?;
        Ok(bytes)
    }

    /// The `count` bits from bit `first`. If that is inside a byte, the last call has read that byte.
    fn bits(&mut self, first: usize, count: usize, options: &Options) -> Result<BooleanBuffer> {
        let mut bytes = self.bytes((first + count).div_ceil(8) - first.div_ceil(8), options)?;
        if !first.is_multiple_of(8) {
            bytes.insert(0, self.last_byte);
        }
        self.last_byte = bytes.last().copied().unwrap_or(self.last_byte);
        Ok(BooleanBuffer::new(bytes.into(), first % 8, count))
    }

    /// The offsets of `rows` rows, shifted to start at 0; then how many items to skip, and how many to take.
    fn offsets(
        &mut self,
        rows: usize,
        width: usize,
        last: &mut Option<i64>,
        options: &Options,
    ) -> Result<(Buffer, (usize, usize))> {
        let mut offsets = Vec::from_iter(*last);
        if rows > 0 {
            let bytes = self.bytes((rows + 1 - offsets.len()).saturating_mul(width), options)?;
            offsets.extend(bytes.chunks_exact(width).map(|offset| LittleEndian::read_int(offset, width)));
        }
        let first = offsets.first().copied().unwrap_or(0);
        let before = if last.is_none() { size(first)? } else { 0 };
        *last = offsets.last().copied();
        let length = size(last.unwrap_or(0).saturating_sub(first))?;
        offsets.resize(rows + 1, 0);
        let rebased = offsets.iter().map(|offset| offset.saturating_sub(first));
        let buffer =
            if width == 4 { rebased.map(|offset| offset as i32).collect() } else { rebased.collect() };
        Ok((buffer, (before as usize, length as usize)))
    }
}

/// A range of a file. Other readers share the handle, so every read seeks first.
struct Extent {
    file: Arc<File>,
    range: Range<u64>,
}

impl Read for Extent {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        let mut file = &*self.file;
        file.seek(SeekFrom::Start(self.range.start))?;
        let read = file.take(self.range.end - self.range.start).read(out)?;
        self.range.start += read as u64;
        Ok(read)
    }
}
