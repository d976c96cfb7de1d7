//! Word vectors as GloVe, word2vec and fastText write them: on each line a word, and then its numbers.
//!
//! The last two start with a line that gives the number of words and of dimensions.

use std::io::Read;

use super::file::DataFile;
use super::text::Text;
use crate::cell::{Cell, Row, Rows};
use crate::error::{count, refuse};
use crate::{Options, Result};

/// The names of the two columns.
pub(crate) const WORD: &str = "word";
pub(crate) const VECTOR: &str = "vector";
/// The lines that decide whether a file has this format.
const SAMPLE_LINES: usize = 16;
/// Room for a few lines of the longest vectors.
const SAMPLE_BYTES: u64 = 2 << 20;

#[derive(Clone, Copy)]
pub(crate) struct Layout {
    pub dimensions: usize,
    /// The number of words, if a first line states it.
    promised: Option<u64>,
}

impl Layout {
    /// None if the file is something else, such as a table or a matrix without words.
    pub fn detect(file: &DataFile, options: &Options) -> Result<Option<Self>> {
        let start = Text::new(Box::new(file.stream()?.take(SAMPLE_BYTES)), options);
        // The reader of the file's real format reports any fault, or has no need of whole lines.
        Ok(Self::of_start(start).unwrap_or(None))
    }

    fn of_start(mut text: Text) -> Result<Option<Self>> {
        let mut line = String::new();
        read_line(&mut text, &mut line)?;
        let counts = line
            .split_once(' ')
            .and_then(|(words, length)| Some((words.parse().ok()?, length.parse().ok()?)));
        if counts.is_some() {
            read_line(&mut text, &mut line)?;
        }
        let numbers = line
            .split_once([' ', '\t'])
            .map_or("", |(_, numbers)| numbers)
            .split(' ')
            .filter(|word| !word.is_empty());
        let numbers = numbers
            .take(khi::limits::DIMENSIONS + 1)
            .map(str::parse)
            .collect::<Result<Vec<f32>, _>>()
            .unwrap_or_default();
        let layout = Self { dimensions: numbers.len(), promised: counts.map(|(words, _)| words) };
        match counts {
            Some((_, stated)) if stated != layout.dimensions || stated == 0 => return Ok(None),
            Some((_, 2..)) => return Ok(Some(layout)),
            // A header such as "id 0 1 2".
            None if numbers.windows(2).all(|pair| pair[0].fract() == 0.0 && pair[1] == pair[0] + 1.0) => {
                return Ok(None);
            }
            _ => {}
        }
        let (mut lines, mut words) = (0, 0);
        loop {
            lines += 1;
            words += usize::from(layout.split(&line).is_some_and(|(word, _)| is_word(word)));
            if lines == SAMPLE_LINES || !read_line(&mut text, &mut line)? {
                return Ok(Some(layout).filter(|_| 2 * words > lines));
            }
        }
    }

    /// The word and the numbers of a line. A word may have spaces in it, so the numbers count from the end.
    fn split(self, line: &str) -> Option<(&str, &str)> {
        let mut word = line;
        for _ in 0..self.dimensions {
            word = word.rsplit_once([' ', '\t'])?.0.trim_end_matches([' ', '\t']);
        }
        let has_more_numbers =
            word.rsplit_once([' ', '\t']).is_some_and(|(_, last)| last.parse::<f32>().is_ok());
        (!has_more_numbers).then(|| (word, &line[word.len()..]))
    }
}

/// Whether this is no number, and no cells of a table that end in one.
fn is_word(word: &str) -> bool {
    word.rsplit([',', ';', '|']).next().is_none_or(|last| last.parse::<f32>().is_err())
}

/// Replaces `line` with the next that is not blank, and returns whether there is one.
fn read_line(text: &mut Text, line: &mut String) -> Result<bool> {
    loop {
        line.clear();
        while text.eat_line_end()? {}
        let is_last = text.take_until(|_| false, line)?.is_none();
        line.truncate(line.trim_end_matches([' ', '\t']).len());
        if is_last || !line.is_empty() {
            return Ok(!line.is_empty());
        }
    }
}

pub(crate) struct WordRows {
    text: Text,
    layout: Layout,
    line: String,
    word_bytes: usize,
}

impl WordRows {
    pub fn open(file: &DataFile, layout: Layout, options: &Options) -> Result<Self> {
        let (mut text, mut line) = (Text::new(file.stream()?, options), String::new());
        if layout.promised.is_some() {
            read_line(&mut text, &mut line)?;
        }
        Ok(Self { text, layout, line, word_bytes: 0 })
    }

    /// Reads the file through, and returns its number of rows and any notice about its encoding.
    pub fn count(mut self) -> Result<(u64, Option<String>)> {
        let mut rows = 0;
        while self.advance()?.is_some() {
            rows += 1;
        }
        match self.layout.promised {
            Some(promised) if promised != rows => {
                refuse!("the first line promises {}, but the file has {rows}", count(promised, "word"))
            }
            _ => Ok((rows, self.text.notice())),
        }
    }
}

impl Rows for WordRows {
    fn advance(&mut self) -> Result<Option<Row>> {
        if !read_line(&mut self.text, &mut self.line)? {
            return Ok(None);
        }
        let Some((word, _)) = self.layout.split(&self.line) else {
            let numbers = count(self.layout.dimensions, "number");
            refuse!("line {}: this is not a word and {numbers}, as the first row is", self.text.line());
        };
        self.word_bytes = word.len();
        Ok(Some(Row::Filled))
    }

    fn cell(&self, column: usize) -> Result<Cell<'_>> {
        let (word, numbers) = self.line.split_at(self.word_bytes);
        Ok(Cell::Text(if column == 0 { word } else { numbers }))
    }

    fn line(&self) -> Option<u64> {
        Some(self.text.line())
    }
}
