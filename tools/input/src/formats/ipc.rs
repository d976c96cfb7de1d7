//! Arrow IPC files and streams.
//!
//! Many files are one batch, larger than the memory budget, which arrow-ipc's `FileReader` would load whole. So its
//! decoder is given a map of the file, and the pages are given back as the rows pass.

use std::collections::HashMap;
use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom};
use std::sync::Arc;

use arrow_array::{ArrayRef, RecordBatch};
use arrow_buffer::Buffer;
use arrow_ipc::reader::{read_dictionary, read_record_batch};
use arrow_ipc::{CompressionType, Endianness, Message};
use arrow_schema::SchemaRef;

use super::file::DataFile;
use super::pandas;
use super::part::{Batch, Part, batch_rows, batches_of, guarded};
use crate::error::{quote, refuse};
use crate::{Error, Options, Result};

/// The signature at both ends of an Arrow file. A stream has none.
const SIGNATURE: &[u8] = b"ARROW1";
/// The marker before the length of each message, except in files from before 2019.
const CONTINUATION: &[u8] = &[0xff; 4];

pub(super) fn open(file: &DataFile, options: &Options) -> Result<Part> {
    let contents = Arc::new(guarded(|| Contents::of(&Map::of(&file.open()?)?, options))?);
    let (file, options, schema) = (file.clone(), options.clone(), contents.schema.clone());
    let part = Part::of_arrow(&schema, Some(contents.rows), move |fields, _| {
        let (map, contents, fields, options) =
            (Map::of(&file.open()?)?, contents.clone(), fields.to_vec(), options.clone());
        let mut reader =
            Reader { map, contents, fields, options, decoded: 0, dictionaries: HashMap::new(), rest: None };
        Ok(batches_of(move || reader.next()))
    });
    Ok(pandas::with_range_index(part, &schema))
}

#[derive(Clone)]
struct Map(Arc<memmap2::Mmap>);

#[allow(unsafe_code)]
impl Map {
    fn of(file: &File) -> Result<Self> {
        // SAFETY: as with an index, nobody may change the file while it is read.
        Ok(Self(Arc::new(unsafe { memmap2::Mmap::map(file) }?)))
    }

    /// Takes the pages out of this process's memory, until they are next read.
    fn release(&self) {
        // SAFETY: the map is shared and read-only, so the pages come back from the file as they were.
        #[cfg(unix)]
        let _ = unsafe { self.0.unchecked_advise(memmap2::UncheckedAdvice::DontNeed) };
    }

    fn buffer(&self) -> Buffer {
        bytes::Bytes::from_owner(self.clone()).into()
    }

    /// The message at `start` and its body, with the start of the next. None at the end of a stream.
    fn message(&self, start: usize) -> Result<Option<(Message<'_>, Buffer, usize)>> {
        let past_end = || damaged("a message runs past its end");
        let rest = self.0.get(start..).ok_or_else(past_end)?;
        let (length, rest) =
            rest.strip_prefix(CONTINUATION).unwrap_or(rest).split_first_chunk().ok_or_else(past_end)?;
        let (message, rest) =
            match rest.split_at_checked(u32::from_le_bytes(*length) as usize).ok_or_else(past_end)? {
                ([], []) => return Ok(None),
                ([], _) => return Err(damaged("more follows the end of its stream")),
                parts => parts,
            };
        let message = arrow_ipc::root_as_message(message).map_err(|_| damaged("a message does not parse"))?;
        let (body, length) = (self.0.len() - rest.len(), message.bodyLength() as usize);
        rest.get(..length).ok_or_else(past_end)?;
        Ok(Some((message, self.buffer().slice_with_length(body, length), body + length)))
    }
}

impl AsRef<[u8]> for Map {
    fn as_ref(&self) -> &[u8] {
        &self.0
    }
}

struct Contents {
    schema: SchemaRef,
    /// Where the dictionaries and the batches are, in the order of their use.
    starts: Vec<usize>,
    rows: u64,
}

impl Contents {
    fn of(map: &Map, options: &Options) -> Result<Self> {
        let (schema, starts) = if map.0.starts_with(SIGNATURE) {
            let footer = map.0.strip_suffix(SIGNATURE).and_then(|rest| {
                let (rest, length) = rest.split_last_chunk()?;
                arrow_ipc::root_as_footer(
                    &rest[rest.len().checked_sub(u32::from_le_bytes(*length) as usize)?..],
                )
                .ok()
            });
            let footer = footer.ok_or_else(|| damaged("it has no footer"))?;
            let blocks = footer.dictionaries().into_iter().chain(footer.recordBatches()).flatten();
            (footer.schema(), blocks.map(|block| block.offset() as usize).collect())
        } else {
            let (first, _, mut next) = map.message(0)?.ok_or_else(|| damaged("it has no schema"))?;
            let mut starts = Vec::new();
            while next < map.0.len()
                && let Some((_, _, after)) = map.message(next)?
            {
                starts.push(std::mem::replace(&mut next, after));
                map.release();
            }
            (first.header_as_schema(), starts)
        };
        let mut rows = 0u64;
        for &start in &starts {
            let batch = map.message(start)?.and_then(|(message, ..)| message.header_as_record_batch());
            rows = rows.saturating_add(batch.map_or(0, |batch| batch.length() as u64));
            map.release();
            options.check_cancelled()?;
        }
        let schema = schema.ok_or_else(|| damaged("it has no schema"))?;
        if schema.endianness() != Endianness::Little {
            refuse!("the Arrow file is big-endian: save it again on a little-endian machine");
        }
        check_integers(schema)?;
        Ok(Self { schema: Arc::new(arrow_ipc::convert::try_fb_to_schema(schema)?), starts, rows })
    }
}

/// Refuses Polars' 128-bit integers, which are no part of Arrow, by the name of their column.
pub(super) fn check_integers(schema: arrow_ipc::Schema<'_>) -> Result<()> {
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

struct Reader {
    map: Map,
    contents: Arc<Contents>,
    fields: Vec<usize>,
    options: Options,
    /// The number of messages so far.
    decoded: usize,
    dictionaries: HashMap<i64, ArrayRef>,
    /// What is left of the current batch, the map that it lies in, and the rows to take of it at a time.
    rest: Option<(RecordBatch, Map, usize)>,
}

impl Reader {
    fn next(&mut self) -> Result<Option<Batch>> {
        loop {
            if let Some((batch, map, step)) = self.rest.take().filter(|(batch, ..)| batch.num_rows() > 0) {
                map.release();
                let rows = step.min(batch.num_rows());
                self.rest = Some((batch.slice(rows, batch.num_rows() - rows), map, step));
                return Ok(Some(batch.slice(0, rows).into()));
            }
            let Some(&start) = self.contents.starts.get(self.decoded) else { return Ok(None) };
            self.decoded += 1;
            self.decode(start)?;
        }
    }

    fn decode(&mut self, start: usize) -> Result<()> {
        let (message, body, _) = self.map.message(start)?.ok_or_else(|| damaged("a message is missing"))?;
        let (schema, version) = (&self.contents.schema, message.version());
        if let Some(dictionary) = message.header_as_dictionary_batch() {
            let bytes = dictionary.data().map_or(0, |batch| unpacked_bytes(batch, &body));
            self.options.afford(bytes, "a dictionary of the file")?;
            return Ok(read_dictionary(&body, dictionary, schema, &mut self.dictionaries, &version)?);
        }
        let batch = message.header_as_record_batch().ok_or_else(|| damaged("a message is no batch"))?;
        let read = |body: &Buffer, batch: arrow_ipc::RecordBatch<'_>| {
            read_record_batch(body, batch, schema.clone(), &self.dictionaries, Some(&self.fields), &version)
        };
        let unpacked = unpacked_bytes(batch, &body);
        let (rows, map) = if unpacked > self.options.allowance() / 2 {
            let (description, map) = self.unpack_to_disk(batch, &body)?;
            let batch = flatbuffers::root::<arrow_ipc::RecordBatch<'_>>(&description);
            (read(&map.buffer(), batch.map_err(|_| damaged("a batch does not parse"))?)?, map)
        } else {
            (read(&body, batch)?, self.map.clone())
        };
        let step = batch_rows(unpacked.max(body.len() as u64) / rows.num_rows().max(1) as u64);
        self.map.release();
        self.rest = Some((rows, map, step));
        Ok(())
    }

    /// A compressed batch as a plain one: its description, and its body in a scratch file.
    fn unpack_to_disk(&self, batch: arrow_ipc::RecordBatch<'_>, body: &[u8]) -> Result<(Vec<u8>, Map)> {
        const ALIGNMENT: u64 = 64;
        const PIECE_BYTES: u64 = 1 << 20;
        let is_zstd = batch.compression().is_some_and(|kind| kind.codec() == CompressionType::ZSTD);
        let (mut file, mut buffers, mut end) = (self.options.scratch_file()?, Vec::new(), 0u64);
        for (length, packed) in packed_buffers(batch, body) {
            let mut content: Box<dyn Read> = match length {
                ..=0 => Box::new(packed),
                _ if is_zstd => Box::new(zstd::Decoder::with_buffer(packed)?.take(length as u64)),
                _ => Box::new(lz4_flex::frame::FrameDecoder::new(packed).take(length as u64)),
            };
            let start = file.seek(SeekFrom::Start(end.next_multiple_of(ALIGNMENT)))?;
            while io::copy(&mut content.by_ref().take(PIECE_BYTES), &mut file)? > 0 {
                self.map.release();
                self.options.check_cancelled()?;
            }
            end = file.stream_position()?;
            buffers.push(arrow_ipc::Buffer::new(start as i64, (end - start) as i64));
        }
        file.set_len(end)?;
        let mut builder = flatbuffers::FlatBufferBuilder::new();
        let plain = arrow_ipc::RecordBatchArgs {
            length: batch.length(),
            nodes: batch.nodes().map(|nodes| builder.create_vector_from_iter(nodes.iter())),
            buffers: Some(builder.create_vector(&buffers)),
            compression: None,
            variadicBufferCounts: batch
                .variadicBufferCounts()
                .map(|counts| builder.create_vector_from_iter(counts.iter())),
        };
        let plain = arrow_ipc::RecordBatch::create(&mut builder, &plain);
        builder.finish_minimal(plain);
        Ok((builder.finished_data().to_vec(), Map::of(&file)?))
    }
}

/// Each buffer of a compressed batch, with its length once unpacked. That is -1 for one that was left plain.
fn packed_buffers<'a>(
    batch: arrow_ipc::RecordBatch<'a>,
    body: &'a [u8],
) -> impl Iterator<Item = (i64, &'a [u8])> {
    batch.compression().and(batch.buffers()).into_iter().flatten().map(|buffer| {
        let bytes =
            body.get(buffer.offset() as usize..).and_then(|rest| rest.get(..buffer.length() as usize));
        bytes
            .and_then(<[u8]>::split_first_chunk)
            .map_or((0, &[][..]), |(length, rest)| (i64::from_le_bytes(*length), rest))
    })
}

/// What decoding a batch allocates, which is nothing unless it is compressed.
fn unpacked_bytes(batch: arrow_ipc::RecordBatch<'_>, body: &[u8]) -> u64 {
    packed_buffers(batch, body).fold(0, |sum, (length, _)| sum.saturating_add(length.max(0) as u64))
}

fn damaged(how: &str) -> Error {
    Error::invalid(format!("the Arrow file is damaged or cut short: {how}"))
}
