//! A file's text as it streams by, with its lines counted.

use std::io::{BufRead, BufReader, Read};

use encoding_rs::{Encoding, UTF_8};
use encoding_rs_io::DecodeReaderBytesBuilder;

use crate::error::refuse;
use crate::{Error, Options, Result};

const CHUNK_BYTES: usize = 64 << 10;
/// The longest row: it holds the longest text value, with room for its escapes.
const MAX_ROW_BYTES: usize = 4 * khi::limits::TEXT_BYTES;

/// Text in UTF-8, or in the encoding that its byte-order mark or the options name.
pub struct Text {
    source: BufReader<Box<dyn Read + Send>>,
    pub(super) options: Options,
    /// The user names an encoding, whose decoder puts U+FFFD in place of what it cannot read.
    is_transcoded: bool,
    /// The start of a character, whose rest is in the next chunk.
    undecoded: Vec<u8>,
    buffer: String,
    used: usize,
    line: u64,
}

impl Text {
    /// Reads nothing yet.
    pub fn new(bytes: impl Read + Send + 'static, options: &Options) -> Result<Self> {
        let encoding = options.encoding.as_deref().map(by_label).transpose()?.filter(|&named| named != UTF_8);
        let mut decoding = DecodeReaderBytesBuilder::new();
        decoding.encoding(encoding).bom_override(true).strip_bom(true).utf8_passthru(true);
        let source = BufReader::with_capacity(CHUNK_BYTES, Box::new(decoding.build(bytes)) as _);
        let (undecoded, buffer, used) = Default::default();
        Ok(Self {
            source,
            options: options.clone(),
            is_transcoded: encoding.is_some(),
            undecoded,
            buffer,
            used,
            line: 1,
        })
    }

    /// The next line with its end, which is LF, CRLF or CR. It is empty at the end of the text.
    pub fn next_line(&mut self) -> Result<&str> {
        let mut searched = 0;
        let length = loop {
            let rest = &self.rest().as_bytes()[searched..];
            match memchr::memchr2(b'\n', b'\r', rest) {
                Some(at) if rest[at..].starts_with(b"\r\n") => break searched + at + 2,
                // A CR at the end of a chunk may be the first half of a CRLF.
                Some(at) if rest[at..] != *b"\r" => break searched + at + 1,
                found => searched += found.unwrap_or(rest.len()),
            }
            if !self.read_more()? {
                break self.rest().len();
            }
        };
        self.used += length;
        self.line += 1;
        Ok(&self.buffer[self.used - length..self.used])
    }

    /// The line of the next character, counted from 1.
    pub(super) fn line(&self) -> u64 {
        self.line
    }

    /// What has been read and not consumed.
    pub(super) fn rest(&self) -> &str {
        &self.buffer[self.used..]
    }

    pub(super) fn replace_rest(&mut self, text: String) {
        (self.buffer, self.used) = (text, 0);
    }

    pub(super) fn consume(&mut self, bytes: usize) -> &str {
        let consumed = &self.buffer[self.used..self.used + bytes];
        self.used += bytes;
        self.line += line_ends(consumed.as_bytes());
        consumed
    }

    /// Adds to the rest whatever has arrived. False at the end of the text.
    pub(super) fn read_more(&mut self) -> Result<bool> {
        self.options.check_cancelled()?;
        self.buffer.drain(..std::mem::take(&mut self.used));
        self.check_row(self.buffer.len()).map_err(|error| error.at_line(self.line))?;
        let chunk = self.source.fill_buf()?;
        let read = chunk.len();
        self.undecoded.extend_from_slice(chunk);
        self.source.consume(read);
        let (mut text, mut is_faulty) = match std::str::from_utf8(&self.undecoded) {
            Ok(text) => (text, false),
            Err(fault) => {
                let valid = self.undecoded.utf8_chunks().next().map_or("", |first| first.valid());
                (valid, fault.error_len().is_some() || read == 0)
            }
        };
        if self.is_transcoded
            && let Some((before, _)) = text.split_once(char::REPLACEMENT_CHARACTER)
        {
            (text, is_faulty) = (before, true);
        }
        self.buffer.push_str(text);
        self.undecoded.drain(..text.len());
        if is_faulty {
            let cause = match &self.options.encoding {
                Some(label) => format!("the text is not valid {label}"),
                None => {
                    let example = self.options.flag("encoding", "windows-1252");
                    format!("the text is not UTF-8; name its encoding, as in {example}")
                }
            };
            return Err(Error::invalid(cause).at_line(self.line + line_ends(self.buffer.as_bytes())));
        }
        Ok(read > 0)
    }

    /// Refuses a row that has grown to so many bytes, if that is too long.
    pub(super) fn check_row(&self, bytes: usize) -> Result<()> {
        if bytes > MAX_ROW_BYTES {
            refuse!("the row is over the limit of {} MiB", MAX_ROW_BYTES >> 20);
        }
        // A row is held as it was written, as it was split, and in its batch.
        self.options.afford(4 * bytes as u64, "the row")
    }
}

fn line_ends(text: &[u8]) -> u64 {
    memchr::memchr2_iter(b'\n', b'\r', text).filter(|&at| !text[at..].starts_with(b"\r\n")).count() as u64
}

/// Whether a file that starts with these bytes is no text, in the encoding that it would be read in.
pub(super) fn is_binary(start: &[u8], options: &Options) -> Result<bool> {
    let (text, ..) = options.encoding.as_deref().map_or(Ok(UTF_8), by_label)?.decode(start);
    // Hive separates cells with U+0001.
    let strays = text.matches(|letter: char| letter < '\t' && letter != '\u{1}').count();
    // One byte in thirty of random data is stray. A text may have a few.
    Ok(strays > 2 && 100 * strays > start.len())
}

/// Refuses a label that [`Options::encoding`] would not know.
pub fn check_encoding(label: &str) -> Result<()> {
    by_label(label).map(drop)
}

fn by_label(label: &str) -> Result<&'static Encoding> {
    // Python's names, such as latin-1, utf_8 and utf-8-sig, differ a little from the web's.
    let plain = label.to_ascii_lowercase().replace('_', "-").replace("-sig", "").replace("cp932", "sjis");
    [label, &plain, &plain.replace('-', "")]
        .iter()
        .find_map(|label| Encoding::for_label_no_replacement(label.as_bytes()))
        .ok_or_else(|| {
            Error::invalid(format!("unknown encoding {label:?}: use a name like utf-8, windows-1251 or gbk"))
        })
}
