//! A list as Python prints it, and so as pandas writes it into a CSV file: `['a', 'b']`. NumPy leaves out the commas.

/// The list as JSON. None unless it holds only texts, integers and `None`.
pub(crate) fn printed_to_json(text: &str) -> Option<String> {
    let (mut rest, mut items) = (text.strip_prefix('[')?.strip_suffix(']')?.trim_start(), Vec::new());
    while !rest.is_empty() {
        items.push(take_item(&mut rest)?);
        rest = rest.trim_start();
        rest = rest.strip_prefix(',').unwrap_or(rest).trim_start();
    }
    serde_json::to_string(&items).ok()
}

fn take_item(rest: &mut &str) -> Option<serde_json::Value> {
    let mut letters = rest.chars();
    let Some(quote) = letters.next().filter(|first| matches!(first, '\'' | '"')) else {
        let word;
        (word, *rest) =
            rest.split_at(rest.find(|c: char| c == ',' || c.is_whitespace()).unwrap_or(rest.len()));
        // Anything else may be NumPy's `...`, which stands for items that are lost.
        return if word == "None" { Some(().into()) } else { word.parse::<i64>().ok().map(Into::into) };
    };
    let mut text = String::new();
    loop {
        text.push(match letters.next()? {
            '\\' => unescape(&mut letters)?,
            letter if letter != quote => letter,
            _ => break,
        });
    }
    *rest = letters.as_str();
    Some(text.into())
}

/// The character that Python's escape stands for, of which the backslash has been taken.
fn unescape(letters: &mut std::str::Chars<'_>) -> Option<char> {
    let digits = match letters.next()? {
        'n' => return Some('\n'),
        'r' => return Some('\r'),
        't' => return Some('\t'),
        same @ ('\\' | '\'' | '"') => return Some(same),
        'x' => 2,
        'u' => 4,
        'U' => 8,
        _ => return None,
    };
    char::from_u32((0..digits).try_fold(0, |code, _| Some(code << 4 | letters.next()?.to_digit(16)?))?)
}
