//! A vector written in one cell: `[0.1, 0.2]`, also as NumPy and PostgreSQL print it.

use crate::error::{quote, refuse};
use crate::{DecimalMark, Result};

pub(crate) fn check_dimensions(dimensions: u64) -> Result<usize> {
    if !(1..=khi::limits::DIMENSIONS as u64).contains(&dimensions) {
        refuse!("vectors need 1 to {} dimensions, not {dimensions}", khi::limits::DIMENSIONS);
    }
    Ok(dimensions as usize)
}

/// Whether a column of this name is likely to hold the vectors.
pub(crate) fn is_vector_name(name: &str) -> bool {
    let name = name.to_lowercase();
    let is_usual = |word: &str| ["v", "vec", "vecs", "emb", "embs", "dense"].contains(&word);
    name.contains("embed") || name.contains("vector") || name.split(['_', '.', ' ']).any(is_usual)
}

/// Whether `text` is in brackets and starts with a number. The other components are not looked at.
pub(crate) fn is_list(text: &str) -> bool {
    let inside = unwrap(text);
    let first = || inside.split(|c: char| c == ',' || c.is_ascii_whitespace()).next().unwrap_or_default();
    inside.len() < text.trim().len()
        && !is_matrix(text)
        && (inside.is_empty() || first() == "null" || component(first()).is_some())
}

/// Whether `text` is a list of several lists.
pub(crate) fn is_matrix(text: &str) -> bool {
    text.strip_prefix('[').is_some_and(|rest| rest.trim_start().starts_with('['))
        && unwrap(text).contains('[')
}

/// A number with no other sign between its digits than the decimal `mark`.
pub(crate) fn plain_component(word: &str, mark: DecimalMark) -> Option<f32> {
    match mark {
        DecimalMark::Comma if word.contains('.') => None,
        DecimalMark::Comma => component(&word.replace(',', ".")),
        DecimalMark::Point => component(word),
    }
}

/// Appends the components, and returns their number.
pub(crate) fn parse(text: &str, out: &mut Vec<f32>) -> Result<usize> {
    let (inside, start) = (unwrap(text), out.len());
    let inside = inside.strip_suffix(',').unwrap_or(inside);
    if inside.is_empty() {
        refuse!("there is no vector");
    }
    if is_matrix(text) {
        refuse!("the cell holds several vectors, such as a whole column, but a row has one");
    }
    if !inside.contains('.') && inside.contains(", ") && inside.split(", ").any(|word| word.contains(',')) {
        refuse!("some commas in the vector may be decimal marks: write its numbers with a decimal point");
    }
    // One sign separates all the components: [0,5 1,5] is refused, not read as four.
    let words: &mut dyn Iterator<Item = &str> =
        match [',', '|', ';'].into_iter().find(|&c| inside.contains(c)) {
            Some(separator) => &mut inside.split(separator).map(str::trim),
            None => &mut inside.split_whitespace(),
        };
    for word in words {
        let at = out.len() - start;
        match component(word) {
            _ if at == khi::limits::DIMENSIONS => refuse!("the vector has more than {at} dimensions"),
            Some(number) => out.push(number),
            None if word == "..." => {
                refuse!("the vector was saved with \"...\" in place of most of its numbers")
            }
            None => refuse!("component {at} of the vector is {}, not a number", quote(word)),
        }
    }
    Ok(out.len() - start)
}

fn unwrap(text: &str) -> &str {
    let mut text = text.trim();
    while let [b'[', .., b']'] | [b'{', .., b'}'] = text.as_bytes() {
        text = text[1..text.len() - 1].trim();
    }
    text
}

fn component(word: &str) -> Option<f32> {
    word.parse().ok().or_else(|| {
        // NumPy 2 prints the items of a list like np.float32(0.1), and some JSON has them in quotes.
        let called = || word.strip_prefix("np.")?.split_once('(')?.1.strip_suffix(')');
        let quoted = || word.strip_prefix('"')?.strip_suffix('"');
        match word.strip_prefix('\u{2212}') {
            Some(magnitude) => format!("-{magnitude}").parse().ok(),
            None => called().or_else(quoted)?.parse().ok(),
        }
    })
}
