//! What is wrong with a filter, and a message that points at the place.

use crate::limits;

/// Characters of user text shown in one piece. Two pieces and an indent fit an 80-column terminal.
const SHOWN_CHARS: usize = 36;

pub(super) type Checked<T> = Result<T, Fault>;

#[derive(Debug)]
pub(super) struct Fault {
    /// The byte of the filter's text that is at fault.
    at: usize,
    pub message: String,
}

impl Fault {
    #[cold]
    pub fn new(at: usize, message: impl Into<String>) -> Self {
        Self { at, message: message.into() }
    }

    pub fn too_deep(at: usize) -> Self {
        Self::new(at, format!("the filter nests deeper than the limit of {}", limits::FILTER_DEPTH))
    }

    /// The message, then the text around the place, then a caret under it.
    pub fn point_into(&self, text: &str) -> String {
        let (before, after) = text.split_at(self.at);
        let place = before.chars().count() + 1;
        let skipped = place.saturating_sub(SHOWN_CHARS + 1);
        let lead = format!("{}{}", ellipsis(skipped > 0), one_line(before.chars().skip(skipped)));
        let rest = one_line(after.chars().take(SHOWN_CHARS));
        let cut = ellipsis(after.chars().nth(SHOWN_CHARS).is_some());
        let indent = " ".repeat(lead.chars().count());
        format!("at character {place} of the filter: {}\n  {lead}{rest}{cut}\n  {indent}^", self.message)
    }
}

/// User text for a message: quoted, escaped and of bounded length.
pub(super) fn quoted(text: &str) -> String {
    let end = text.char_indices().nth(2 * SHOWN_CHARS).map_or(text.len(), |(at, _)| at);
    format!("{:?}{}", &text[..end], ellipsis(end < text.len()))
}

fn ellipsis(cut: bool) -> &'static str {
    if cut { "..." } else { "" }
}

fn one_line(chars: impl Iterator<Item = char>) -> String {
    let mut line = String::new();
    for c in chars {
        match c {
            '\'' | '"' | '\\' => line.push(c),
            _ if c.is_whitespace() => line.push(' '),
            _ => line.extend(c.escape_debug()),
        }
    }
    line
}
