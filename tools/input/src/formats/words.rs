//! Word vectors as GloVe, word2vec and fastText write them: on each line a word, and then its numbers.
//!
//! The last two start with a line that gives the number of words and of dimensions.

use std::io::Read;
use std::sync::Arc;

use arrow_array::ArrayRef;
use arrow_array::builder::LargeStringBuilder;
use arrow_schema::{DataType, Field};

use super::file::DataFile;
use super::part::{Batch, Content, Kind, Line, Part, batch_rows, batches_of, vector_array, vector_field};
use super::text::Text;
use crate::error::{count, refuse};
use crate::spelling::vector;
use crate::{Error, Options, Result};

/// The lines that decide whether a file has this format.
const SAMPLE_LINES: usize = 16;
/// Room for a few lines of the longest vectors.
const SAMPLE_BYTES: u64 = 2 << 20;

/// None if the file is something else, such as a table or a matrix without words.
pub(super) fn open(file: &DataFile, options: &Options) -> Result<Option<Part>> {
    // The reader of the file's real format reports any fault, or has no need of whole lines.
    let Ok(Some(layout)) = Layout::of_start(Text::new(file.stream()?.take(SAMPLE_BYTES), options)?) else {
        return Ok(None);
    };
    let fields = vec![
        Field::new("word", DataType::LargeUtf8, false).into(),
        vector_field("vector", layout.dimensions),
    ];
    let (file, options) = (file.clone(), options.clone());
    Ok(Some(Part::new(Kind::Words, fields, None, move |fields, _| {
        let (mut text, fields, mut rows) = (Text::new(file.stream()?, &options)?, fields.to_vec(), 0);
        if layout.promised.is_some() {
            read_line(&mut text, &mut String::new())?;
        }
        Ok(batches_of(move || {
            let batch = layout.read_batch(&mut text, &fields)?;
            rows += batch.rows as u64;
            match layout.promised {
                Some(promised) if batch.rows == 0 && promised != rows => {
                    refuse!("the first line promises {}, but the file has {rows}", count(promised, "word"))
                }
                _ => Ok((batch.rows > 0).then_some(batch)),
            }
        }))
    })))
}

#[derive(Clone, Copy)]
struct Layout {
    dimensions: usize,
    /// The number of words, if a first line states it.
    promised: Option<u64>,
}

impl Layout {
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

    fn read_batch(self, text: &mut Text, fields: &[usize]) -> Result<Batch> {
        let (mut words, mut components) = (LargeStringBuilder::new(), Vec::new());
        let (mut line, mut lines) = (String::new(), Vec::new());
        while lines.len() < batch_rows(4 * self.dimensions as u64) && read_line(text, &mut line)? {
            let number = text.line() - 1;
            lines.push(Line { number, content: Content::Filled });
            // Without a field, the rows are only counted.
            if fields.is_empty() {
                continue;
            }
            let parsed =
                self.split(&line).map(|(word, numbers)| (word, vector::parse(numbers, &mut components)));
            match parsed {
                Some((word, Ok(length))) if length == self.dimensions => words.append_value(word),
                Some((_, Err(cause))) => return Err(cause.at_line(number)),
                _ => {
                    let cause = format!(
                        "this is not a word and {}, as the first row is",
                        count(self.dimensions, "number")
                    );
                    return Err(Error::invalid(cause).at_line(number));
                }
            }
        }
        let arrays: [ArrayRef; 2] = [Arc::new(words.finish()), vector_array(components, self.dimensions)?];
        Ok(Batch {
            rows: lines.len(),
            arrays: fields.iter().map(|&field| arrays[field].clone()).collect(),
            lines,
        })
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
        let next = text.next_line()?;
        next.trim_end_matches([' ', '\t', '\r', '\n']).clone_into(line);
        if next.is_empty() || !line.is_empty() {
            return Ok(!line.is_empty());
        }
    }
}
