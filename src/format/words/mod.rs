//! The index of words: a sorted vocabulary in groups, a posting for each word, and the length of each row.

mod posting;

use super::column::{binary_search, piece};
use super::{Fences, Key};
use crate::read::{Array, Bytes};
use crate::{ColumnType, Schema};
pub(crate) use posting::{BLOCK_ENTRIES, Entry, PostingReader, put_block};

/// The words of a group. A look-up reads one group, and only its first word is kept apart for the search.
pub(crate) const GROUP_WORDS: usize = 128;

/// A view of a file's index of words.
#[derive(Clone, Copy)]
pub(crate) struct Words<'a> {
    pub file: &'a Bytes,
    /// One number: the sum of `counts`.
    pub total: Array<'a, u64>,
    /// The length of each row in words, as far as 16 bits hold it.
    pub counts: Array<'a, u16>,
    /// The first word of each group.
    pub heads: Fences<'a>,
    /// The offset in `vocabulary` at which each group ends.
    pub ends: Array<'a, i64>,
    pub vocabulary: Array<'a, u8>,
    pub postings: Array<'a, u8>,
    pub columns: ColumnBits,
}

/// How many bits of a posting's entry say which columns hold the word.
#[derive(Clone, Copy)]
pub(crate) struct ColumnBits(u32);

impl ColumnBits {
    /// One column needs none.
    pub fn of(schema: &Schema) -> Self {
        Self(Some(schema.word_columns().len() as u32).filter(|&columns| columns > 1).unwrap_or(0))
    }
}

/// The posting of one word, of which nothing is read yet.
#[derive(Clone, Copy, Default)]
pub(crate) struct WordPosting<'a> {
    /// How many rows hold the word.
    pub rows: usize,
    pub bytes: Array<'a, u8>,
}

impl<'a> Words<'a> {
    /// The posting of each word, which is empty if no row holds it. Each step asks for the bytes of all words at once.
    pub fn find_all(&self, words: &[&str]) -> Vec<WordPosting<'a>> {
        self.file.announce([self.total.cast(), self.heads.words.cast(), self.heads.text, self.ends.cast()]);
        let groups: Vec<_> = words.iter().map(|word| self.group_of(word).unwrap_or_default()).collect();
        self.file.announce(groups.iter().copied());
        let find = |(word, bytes): (&&str, _)| {
            let mut group = self.group(bytes);
            std::iter::from_fn(|| group.next().map(|posting| (group.word[..].cmp(word.as_bytes()), posting)))
                .find(|(order, _)| order.is_ge())
                .and_then(|(order, posting)| order.is_eq().then_some(posting))
                .unwrap_or_default()
        };
        let postings: Vec<_> = words.iter().zip(groups).map(find).collect();
        self.file.announce(postings.iter().map(|posting| posting.bytes));
        postings
    }

    fn group_of(&self, word: &str) -> Option<Array<'a, u8>> {
        let key = Some(Key::Text(word.as_bytes()));
        let found = binary_search(self.group_count(), |at| self.heads.key(ColumnType::Text, at).cmp(&key));
        self.group_bytes(found.map_or_else(|above| above.checked_sub(1), Some)?)
    }

    pub fn group_count(&self) -> usize {
        self.heads.words.len().min(self.ends.len())
    }

    /// The bytes of group number `at`, unless its offsets are damaged.
    pub fn group_bytes(&self, at: usize) -> Option<Array<'a, u8>> {
        piece(self.ends, self.vocabulary, at)
    }

    pub fn group(&self, bytes: Array<'a, u8>) -> Group<'a> {
        let mut rest = bytes.read();
        let offset = take_number(&mut rest).unwrap_or(usize::MAX);
        Group { word: Vec::new(), offset, rest, postings: self.postings }
    }

    pub fn read(&self, posting: WordPosting<'a>) -> PostingReader<'a> {
        PostingReader::new(posting.bytes.read(), posting.rows, self.counts.len(), self.columns)
    }
}

/// A place in a group of the vocabulary.
pub(crate) struct Group<'a> {
    /// The word that was read last.
    pub word: Vec<u8>,
    /// Where the posting of the next word starts.
    pub offset: usize,
    pub rest: &'a [u8],
    postings: Array<'a, u8>,
}

impl<'a> Group<'a> {
    /// Moves to the next word, and returns its posting. A damaged word ends the group, and stays in `rest`.
    pub fn next(&mut self) -> Option<WordPosting<'a>> {
        let (&[shared, own], mut rest) = self.rest.split_first_chunk()?;
        self.word.truncate(shared.into());
        self.word.extend_from_slice(rest.split_off(..own.into())?);
        let (rows, bytes) = (take_number(&mut rest)?, take_number(&mut rest)?);
        let bytes = self.postings.try_part(self.offset..self.offset.checked_add(bytes)?)?;
        (self.offset, self.rest) = (self.offset + bytes.len(), rest);
        Some(WordPosting { rows, bytes })
    }
}

/// Appends a word to a group, with the rows and the bytes of its posting. `before` is the word before it there.
pub(crate) fn put_word(word: &[u8], before: &[u8], (rows, bytes): (u64, u64), group: &mut Vec<u8>) {
    let shared = word.iter().zip(before).take_while(|(a, b)| a == b).count();
    group.extend([shared as u8, (word.len() - shared) as u8]);
    group.extend_from_slice(&word[shared..]);
    put_number(rows, group);
    put_number(bytes, group);
}

/// In LEB128.
pub(crate) fn put_number(mut number: u64, bytes: &mut Vec<u8>) {
    while number >= 0x80 {
        bytes.push(number as u8 | 0x80);
        number >>= 7;
    }
    bytes.push(number as u8);
}

#[inline]
fn take_number(bytes: &mut &[u8]) -> Option<usize> {
    let mut number = 0;
    for shift in (0..63).step_by(7) {
        let byte = *bytes.split_off_first()?;
        number |= u64::from(byte & 0x7f) << shift;
        if byte < 0x80 {
            return number.try_into().ok();
        }
    }
    None
}
