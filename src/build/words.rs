//! Indexing the words: an external sort of every (word, row), which gives the vocabulary and each word's posting.
//!
//! A file's sections need their sizes first. So their contents wait in a scratch file until it is laid out.

use std::collections::BTreeMap;

use super::Context;
use super::postings::{BUFFER_BYTES, allow_cancelling, for_each_row};
use super::sorter::{Sorter, take_u32};
use super::spill::{Spill, fields};
use crate::format::words::{BLOCK_ENTRIES, ColumnBits, Entry, GROUP_WORDS, put_block, put_number, put_word};
use crate::format::{Datum, Kind, Writer};
use crate::os::RecordWriter;
use crate::{Result, words};

/// What a record has beside its word: a zero that ends the word, the row, and two bytes of payload.
const RECORD_BYTES: u64 = 1 + 4 + 2;

/// The contents of the sections of words.
pub(super) struct WordSections {
    /// Each record is a piece of a section, followed by the number of its kind.
    pieces: RecordWriter,
    /// For each section, its bytes so far, and those of them that are in no piece yet.
    sections: BTreeMap<Kind, (u64, Vec<u8>)>,
}

/// Indexes the words, if the schema names any. Also returns the row numbers, as [`for_each_row`] does.
pub(super) fn sort<'a>(
    context: &'a Context,
    spill: &Spill,
    row_numbers: Sorter<'a>,
) -> Result<(Sorter<'a>, Option<WordSections>)> {
    let (columns, language) = (context.schema.word_columns(), context.schema.language());
    if columns.is_empty() {
        return Ok((row_numbers, None));
    }
    // Texts that give more records than they have bytes only make the sorter spill sooner.
    let text_bytes: u64 = columns.iter().map(|&column| spill.text_bytes[column]).sum();
    let records = text_bytes + (spill.rows + words::WORD_BYTES) as u64;
    let mut sorter =
        Sorter::new(context, context.budget.working / 4, records as usize, records * RECORD_BYTES)?;
    let (mut key, mut seen) = (Vec::new(), 0);
    let mut push = |word: &str, row: &[u8], payload: u16| {
        key.clear();
        [word.as_bytes(), &[0], row].into_iter().for_each(|part| key.extend_from_slice(part));
        sorter.push(&key, &[&payload.to_le_bytes()])?;
        allow_cancelling(context, &mut seen)
    };
    let same_numbers = for_each_row(context, spill, row_numbers, |row, record| {
        let (mut length, mut outcome) = (0, Ok(()));
        let texts = fields(record).enumerate().filter(|(column, _)| columns.contains(column));
        for (place, (_, datum)) in (0..).zip(texts) {
            let Datum::Text(text) = datum else { continue };
            length += words::of_row(str::from_utf8(text).unwrap_or_default(), language, |word| {
                if outcome.is_ok() {
                    outcome = push(word, row, place);
                }
            });
        }
        // No word is empty, so the lengths come out first, in the order of their rows.
        outcome.and_then(|()| push("", row, u16::try_from(length).unwrap_or(u16::MAX)))
    })?;
    Ok((same_numbers, Some(encode(context, sorter)?)))
}

fn encode(context: &Context, sorter: Sorter) -> Result<WordSections> {
    let output = WordSections { pieces: RecordWriter::new(context.scratch)?, sections: BTreeMap::new() };
    let columns = ColumnBits::of(context.schema);
    let mut encoder = Encoder { output, columns, open: OpenWord::default(), words: 0, last_word: Vec::new() };
    let (mut total, mut seen) = (0u64, 0);
    sorter.drain(|key, payload| {
        let (word, mut row) = (&key[..key.len() - 5], &key[key.len() - 4..]);
        let number = u16::from_le_bytes([payload[0], payload[1]]);
        if word.is_empty() {
            total += u64::from(number);
            encoder.output.put(Kind::WordCounts, |bytes| bytes.extend(payload))?;
        } else {
            encoder.add(word, take_u32(&mut row), number)?;
        }
        allow_cancelling(context, &mut seen)
    })?;
    encoder.close_word()?;
    if !encoder.words.is_multiple_of(GROUP_WORDS) {
        encoder.output.put_end(Kind::VocabularyEnds, Kind::Vocabulary)?;
    }
    encoder.output.put(Kind::WordTotal, |bytes| bytes.extend(total.to_le_bytes()))?;
    encoder.output.pieces.flush().map(|()| encoder.output)
}

struct Encoder {
    output: WordSections,
    columns: ColumnBits,
    open: OpenWord,
    /// How many are in the vocabulary, and the last of them.
    words: usize,
    last_word: Vec<u8>,
}

/// The word whose rows are arriving.
#[derive(Default)]
struct OpenWord {
    word: Vec<u8>,
    /// Where its posting starts.
    offset: u64,
    /// The entries of its blocks so far, and the row after their last.
    rows: u64,
    next_row: u32,
    block: Vec<Entry>,
}

impl Encoder {
    /// Takes one occurrence of a word, in the column at this place among those with words.
    fn add(&mut self, word: &[u8], row: u32, place: u16) -> Result<()> {
        if word != self.open.word {
            self.close_word()?;
            let offset = self.output.section_bytes(Kind::WordPostings);
            self.open = OpenWord { word: word.into(), offset, ..OpenWord::default() };
        }
        if let Some(entry) = self.open.block.last_mut().filter(|entry| entry.row == row) {
            (entry.count, entry.columns) = (entry.count.saturating_add(1), entry.columns | 1 << place);
            return Ok(());
        }
        if self.open.block.len() == BLOCK_ENTRIES {
            self.close_block()?;
        }
        self.open.block.push(Entry { row, count: 1, columns: 1 << place });
        Ok(())
    }

    fn close_block(&mut self) -> Result<()> {
        let OpenWord { rows, next_row, block, .. } = &mut self.open;
        self.output.put(Kind::WordPostings, |bytes| put_block(block, *next_row, self.columns, bytes))?;
        *rows += block.len() as u64;
        *next_row = block.last().map_or(0, |last| last.row + 1);
        block.clear();
        Ok(())
    }

    fn close_word(&mut self) -> Result<()> {
        if self.open.block.is_empty() {
            return Ok(());
        }
        self.close_block()?;
        let (OpenWord { word, offset, rows, .. }, output) =
            (std::mem::take(&mut self.open), &mut self.output);
        if self.words.is_multiple_of(GROUP_WORDS) {
            output.put(Kind::WordHeadText, |bytes| bytes.extend(&word))?;
            output.put_end(Kind::WordHeads, Kind::WordHeadText)?;
            output.put(Kind::Vocabulary, |bytes| put_number(offset, bytes))?;
            self.last_word.clear();
        }
        let size = (rows, output.section_bytes(Kind::WordPostings) - offset);
        output.put(Kind::Vocabulary, |bytes| put_word(&word, &self.last_word, size, bytes))?;
        (self.words, self.last_word) = (self.words + 1, word);
        if self.words.is_multiple_of(GROUP_WORDS) {
            output.put_end(Kind::VocabularyEnds, Kind::Vocabulary)?;
        }
        Ok(())
    }
}

impl WordSections {
    fn put(&mut self, kind: Kind, append: impl FnOnce(&mut Vec<u8>)) -> Result<()> {
        let (bytes, unwritten) = self.sections.entry(kind).or_default();
        let before = unwritten.len();
        append(unwritten);
        *bytes += (unwritten.len() - before) as u64;
        if unwritten.len() < BUFFER_BYTES {
            return Ok(());
        }
        unwritten.push(kind as u8);
        self.pieces.push(unwritten.drain(..).as_slice())
    }

    /// Appends to the section `ends` the offset at which the section `of` now ends.
    fn put_end(&mut self, ends: Kind, of: Kind) -> Result<()> {
        let end = self.section_bytes(of);
        self.put(ends, |bytes| bytes.extend(end.to_le_bytes()))
    }

    pub fn section_bytes(&self, kind: Kind) -> u64 {
        self.sections.get(&kind).map_or(0, |&(bytes, _)| bytes)
    }

    pub fn write(self, context: &Context, writer: &mut Writer) -> Result<()> {
        let mut pieces = self.pieces.reader();
        while let Some([piece @ .., kind]) = pieces.next(self.pieces.file())? {
            Kind::from_number((*kind).into()).map_or(Ok(()), |kind| writer.append(kind, piece))?;
            context.reporter.advance(0.0)?;
        }
        self.sections.iter().try_for_each(|(&kind, (_, rest))| writer.append(kind, rest))
    }
}
