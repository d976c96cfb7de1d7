//! Turns a file's bytes into text as they stream by, and counts its lines.

use std::io::Read;

use encoding_rs::{Decoder, DecoderResult, Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

use crate::error::refuse;
use crate::{Error, Options, Result};

const CHUNK_BYTES: usize = 64 << 10;
/// The longest row: it holds the longest text value, with room for its escapes.
const MAX_ROW_BYTES: u64 = 4 * khi::limits::TEXT_BYTES as u64;
/// This many non-ASCII bytes in a row mean another script: Western words have fewer accented letters in a row.
const FOREIGN_RUN: usize = 4;

enum Mode {
    /// Nothing is read yet.
    Start,
    /// Nothing but ASCII was read, which UTF-8 and Windows-1252 share.
    Ascii,
    /// A byte-order mark, the user or the text so far settles the encoding.
    Known(Decoder),
    /// The text is not UTF-8, so it is taken as Windows-1252 for as long as it looks like it.
    Western,
}

pub(crate) struct Text {
    source: Box<dyn Read + Send>,
    options: Options,
    mode: Mode,
    bytes: Vec<u8>,
    chunk: String,
    used: usize,
    ended: bool,
    line: u64,
    after_return: bool,
}

impl Text {
    pub fn new(source: Box<dyn Read + Send>, options: &Options) -> Self {
        let (bytes, chunk, options) = (Vec::new(), String::new(), options.clone());
        Self {
            source,
            options,
            mode: Mode::Start,
            bytes,
            chunk,
            used: 0,
            ended: false,
            line: 1,
            after_return: false,
        }
    }

    /// The line of the next character, counted from 1.
    pub fn line(&self) -> u64 {
        self.line
    }

    /// What the user should know about the encoding of the text so far.
    pub fn notice(&self) -> Option<String> {
        let flag = self.options.flag_name("encoding");
        matches!(self.mode, Mode::Western).then(|| {
            format!("the text is not UTF-8, and was read as Windows-1252; {flag} names another encoding")
        })
    }

    pub fn options(&self) -> &Options {
        &self.options
    }

    pub fn peek(&mut self) -> Result<Option<u8>> {
        while self.used == self.chunk.len() && !self.ended {
            self.refill()?;
        }
        Ok(self.chunk.as_bytes().get(self.used).copied())
    }

    /// Consumes the next character if it is `wanted`, which is ASCII.
    pub fn eat(&mut self, wanted: u8) -> Result<bool> {
        let found = self.peek()? == Some(wanted);
        if found {
            self.line += u64::from(wanted == b'\r' || (wanted == b'\n' && !self.after_return));
            self.after_return = wanted == b'\r';
            self.used += 1;
        }
        Ok(found)
    }

    /// Consumes a line end of any kind.
    pub fn eat_line_end(&mut self) -> Result<bool> {
        Ok(self.eat(b'\r')? | self.eat(b'\n')?)
    }

    /// Moves text to `out`, up to a line end or an ASCII character that `stops`, and returns that one.
    pub fn take_until(&mut self, stops: impl Fn(u8) -> bool, out: &mut String) -> Result<Option<u8>> {
        while self.peek()?.is_some() {
            let rest = &self.chunk[self.used..];
            let stop = rest.bytes().position(|byte| byte == b'\n' || byte == b'\r' || stops(byte));
            let length = stop.unwrap_or(rest.len());
            out.push_str(&rest[..length]);
            self.used += length;
            self.after_return &= length == 0;
            if out.len() > CHUNK_BYTES {
                self.check_row(out.len() as u64)?;
            }
            if stop.is_some() {
                break;
            }
        }
        self.peek()
    }

    fn check_row(&self, bytes: u64) -> Result<()> {
        if bytes > MAX_ROW_BYTES {
            refuse!("line {}: the row is over the limit of {} MiB", self.line, MAX_ROW_BYTES >> 20);
        }
        // A row is held as it was written and as it was parsed, in buffers that grow by doubling.
        self.options.afford(4 * bytes, "the row").map_err(|error| error.at_line(self.line))
    }

    fn refill(&mut self) -> Result<()> {
        self.options.check_cancelled()?;
        self.chunk.clear();
        self.used = 0;
        let read = self.source.by_ref().take(CHUNK_BYTES as u64).read_to_end(&mut self.bytes)?;
        self.ended = read < CHUNK_BYTES;
        if matches!(self.mode, Mode::Start) {
            self.mode = declared_encoding(&self.bytes, &self.options)?
                .map_or(Mode::Ascii, |found| Mode::Known(found.new_decoder()));
        }
        if matches!(self.mode, Mode::Ascii) {
            match std::str::from_utf8(&self.bytes) {
                Ok(text) if text.is_ascii() => {}
                Ok(_) => self.mode = Mode::Known(UTF_8.new_decoder_without_bom_handling()),
                Err(fault) if fault.error_len().is_some() || self.ended => self.mode = Mode::Western,
                Err(fault) => {
                    // The chunk ends inside a character, which waits for the next one.
                    let rest = self.bytes.split_off(fault.valid_up_to());
                    if !self.bytes.is_ascii() {
                        self.mode = Mode::Known(UTF_8.new_decoder_without_bom_handling());
                    }
                    self.decode()?;
                    self.bytes = rest;
                    return Ok(());
                }
            }
        }
        self.decode()
    }

    fn decode(&mut self) -> Result<()> {
        let fault = match &mut self.mode {
            Mode::Known(decoder) => {
                let room = decoder.max_utf8_buffer_length_without_replacement(self.bytes.len());
                self.chunk.reserve(room.unwrap_or_default());
                let (result, _) =
                    decoder.decode_to_string_without_replacement(&self.bytes, &mut self.chunk, self.ended);
                (result != DecoderResult::InputEmpty)
                    .then(|| format!("is not valid {}", decoder.encoding().name()))
            }
            Mode::Western => {
                let fault = unwestern(&self.bytes);
                let good = &self.bytes[..fault.map_or(self.bytes.len(), |(at, _)| at)];
                self.chunk.push_str(&WINDOWS_1252.decode_without_bom_handling(good).0);
                fault.map(|(_, cause)| cause.to_owned())
            }
            Mode::Start | Mode::Ascii => {
                self.chunk.push_str(&UTF_8.decode_without_bom_handling(&self.bytes).0);
                None
            }
        };
        self.bytes.clear();
        let Some(fault) = fault else { return Ok(()) };
        let line = self.line + self.chunk.matches('\n').count() as u64;
        let flag = self.options.flag_name("encoding");
        match self.options.encoding {
            Some(_) => refuse!("line {line}: the text {fault}, although {flag} says so"),
            None => refuse!("line {line}: the text {fault}; name its encoding with {flag}"),
        }
    }
}

/// The encoding that the user names, or that the start of a file shows by a byte-order mark or by zeros.
fn declared_encoding(start: &[u8], options: &Options) -> Result<Option<&'static Encoding>> {
    let named = options.encoding.as_deref().map(by_label).transpose()?;
    Ok(match start {
        [0xff, 0xfe, 0, 0, ..] | [0, 0, 0xfe, 0xff, ..] => refuse!("the text is UTF-32: save it as UTF-8"),
        _ if named.is_some() => named,
        [1..0x80, 0, _, 0, ..] => Some(UTF_16LE),
        [0, 1..0x80, 0, _, ..] => Some(UTF_16BE),
        _ => Encoding::for_bom(start).map(|(encoding, _)| encoding),
    })
}

/// Whether a file that starts with these bytes is no text in any encoding.
pub(super) fn is_binary(start: &[u8], options: &Options) -> Result<bool> {
    let (text, ..) = declared_encoding(start, options)?.unwrap_or(UTF_8).decode(start);
    // Hive separates cells with U+0001.
    let is_stray = |letter: char| letter < '\t' && letter != '\u{1}';
    let header = text.lines().nth(options.header_line.unwrap_or(1).saturating_sub(1) as usize);
    let header = header.filter(|_| options.names.is_none());
    // The last character may be cut off. One byte in thirty of random data is stray.
    let is_invalid = text.trim_end_matches(char::REPLACEMENT_CHARACTER).contains(char::REPLACEMENT_CHARACTER);
    Ok(header.is_some_and(|line| line.contains(is_stray))
        || (is_invalid && 100 * text.matches(is_stray).count() > start.len()))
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

/// Where and why `bytes`, in a file that is not UTF-8, are not Windows-1252 either.
fn unwestern(bytes: &[u8]) -> Option<(usize, &'static str)> {
    // Read as Windows-1252, these letters and signs of UTF-8 would be pairs like Ã© that nobody writes.
    let is_telling = |letter| matches!(letter, '\u{a0}'..='\u{17f}' | '\u{2000}'..='\u{20ff}');
    if bytes.utf8_chunks().any(|piece| piece.valid().chars().any(is_telling)) {
        let stray = std::str::from_utf8(bytes).err().filter(|fault| fault.error_len().is_some());
        let at =
            stray.map(|fault| fault.valid_up_to()).or_else(|| bytes.iter().position(|byte| !byte.is_ascii()));
        return Some((at?, "mixes UTF-8 with another encoding"));
    }
    let at = bytes.windows(FOREIGN_RUN).position(|run| run.iter().all(|byte| !byte.is_ascii()))?;
    Some((at, "is neither UTF-8 nor Windows-1252"))
}
