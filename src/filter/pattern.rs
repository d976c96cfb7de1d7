//! The patterns of `like` and `ilike`, and their matching in time that is linear in the text.
//!
//! A pattern is a series of runs, parted by `%`. The first must start the text and the last must end it. Each one
//! between them is taken where it first fits, since that leaves the most for the others. Nothing is ever tried again.

use std::sync::LazyLock;

use crate::limits;

/// One character of a run. None is `_`.
type Symbol = Option<char>;

#[derive(Clone, Debug, PartialEq, Hash)]
pub(crate) struct Pattern {
    first: Vec<Symbol>,
    middle: Vec<Run>,
    /// None if there is no `%`.
    last: Option<Vec<Symbol>>,
    /// The characters above are then folded.
    ignores_case: bool,
}

/// A run that has to be searched for.
#[derive(Clone, Debug, PartialEq, Hash)]
enum Run {
    Plain(String),
    /// One with a `_`, cut into pieces of 64 symbols, and its length.
    Masked(Vec<Masks>, usize),
}

/// For up to 64 symbols, which of them each character fits, as the bits of a word.
#[derive(Clone, Debug, PartialEq, Hash)]
struct Masks {
    any: u64,
    /// Sorted.
    characters: Vec<(char, u64)>,
}

/// What may follow the plain characters that a pattern starts with.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Rest {
    Nothing,
    Anything,
    /// Only matching can tell.
    Pattern,
}

impl Pattern {
    pub(super) fn new(text: &str, escape: Option<char>, ignores_case: bool) -> Result<Self, String> {
        if text.chars().nth(limits::PATTERN_CHARS).is_some() {
            return Err(format!("the pattern is over the limit of {} characters", limits::PATTERN_CHARS));
        }
        let (mut runs, mut run, mut characters) = (Vec::new(), Vec::new(), text.chars());
        let plain = |character| Some(if ignores_case { fold(character) } else { character });
        while let Some(character) = characters.next() {
            match character {
                _ if Some(character) == escape => {
                    run.push(plain(characters.next().ok_or("the pattern ends in its escape character")?));
                }
                '%' => runs.push(std::mem::take(&mut run)),
                '_' => run.push(None),
                _ => run.push(plain(character)),
            }
        }
        let mut runs = runs.into_iter();
        let (first, last) = match runs.next() {
            Some(first) => (first, Some(run)),
            None => (run, None),
        };
        let middle = runs.filter(|run| !run.is_empty()).map(|run| Run::new(&run)).collect();
        Ok(Self { first, middle, last, ignores_case })
    }

    /// The characters before the first `%` or `_`, and what follows them.
    pub(super) fn prefix(&self) -> (String, Rest) {
        let rest = match self.last.as_deref() {
            _ if self.first.contains(&None) || !self.middle.is_empty() => Rest::Pattern,
            None => Rest::Nothing,
            Some([]) => Rest::Anything,
            Some(_) => Rest::Pattern,
        };
        (self.first.iter().map_while(|&symbol| symbol).collect(), rest)
    }

    /// `folded` is working memory, which the caller keeps from one text to the next.
    pub fn matches(&self, text: &str, folded: &mut String) -> bool {
        let fits = |symbol: &Symbol, found: Option<char>| {
            let found = if self.ignores_case { found.map(fold) } else { found };
            found.is_some() && (symbol.is_none() || *symbol == found)
        };
        let mut rest = text.chars();
        if !self.first.iter().all(|symbol| fits(symbol, rest.next())) {
            return false;
        }
        let Some(last) = &self.last else { return rest.next().is_none() };
        if !last.iter().rev().all(|symbol| fits(symbol, rest.next_back())) {
            return false;
        }
        let mut rest = rest.as_str();
        if self.ignores_case && !self.middle.is_empty() {
            fold_into(rest, folded);
            rest = folded;
        }
        self.middle.iter().try_fold(rest, |rest, run| run.text_after(rest)).is_some()
    }
}

impl Run {
    fn new(symbols: &[Symbol]) -> Self {
        match symbols.iter().copied().collect() {
            Some(text) => Self::Plain(text),
            None => Self::Masked(symbols.chunks(64).map(Masks::new).collect(), symbols.len()),
        }
    }

    /// What follows the first place in `text` at which the run fits.
    fn text_after<'t>(&self, text: &'t str) -> Option<&'t str> {
        let (pieces, length) = match self {
            // Most texts fail, and `contains` tells that faster than `find`.
            Self::Plain(run) => {
                return text.contains(run).then(|| text.split_once(run))?.map(|(_, after)| after);
            }
            Self::Masked(pieces, length) => (pieces, length),
        };
        // The shift-and algorithm: bit `i` is set where the text so far ends in the run's first `i + 1` symbols.
        let (mut state, mut rest) = ([0u64; limits::PATTERN_CHARS.div_ceil(64)], text.chars());
        while state[(length - 1) / 64] >> ((length - 1) % 64) & 1 == 0 {
            let (character, mut carry) = (rest.next()?, 1);
            for (word, masks) in state.iter_mut().zip(pieces) {
                let shifted = *word << 1 | std::mem::replace(&mut carry, *word >> 63);
                *word = if shifted == 0 { 0 } else { shifted & masks.of(character) };
            }
        }
        Some(rest.as_str())
    }
}

impl Masks {
    fn new(symbols: &[Symbol]) -> Self {
        let places =
            |wanted: Symbol| symbols.iter().rfold(0, |word, &symbol| word << 1 | u64::from(symbol == wanted));
        let mut characters: Vec<char> = symbols.iter().flatten().copied().collect();
        characters.sort_unstable();
        characters.dedup();
        let characters = characters.into_iter().map(|character| (character, places(Some(character))));
        Self { any: places(None), characters: characters.collect() }
    }

    fn of(&self, character: char) -> u64 {
        let found = self.characters.binary_search_by_key(&character, |&(listed, _)| listed);
        self.any | found.map_or(0, |at| self.characters[at].1)
    }
}

/// A character in lower case. It stays one character, and Greek's two small sigmas become the same.
#[inline]
fn fold(character: char) -> char {
    match character {
        _ if character.is_ascii() => character.to_ascii_lowercase(),
        'ς' => 'σ',
        _ => character.to_lowercase().next().unwrap_or(character),
    }
}

fn fold_into(text: &str, folded: &mut String) {
    folded.clear();
    if text.is_ascii() {
        folded.push_str(text);
        folded.make_ascii_lowercase();
    } else {
        folded.extend(text.chars().map(fold));
    }
}

/// The characters that fold to this one, itself among them.
pub(super) fn cases_of(folded: char) -> Vec<char> {
    /// Each character that folding changes, behind what it becomes. Later planes of Unicode have no cases.
    static CHANGED: LazyLock<Vec<(char, char)>> = LazyLock::new(|| {
        let capitals = ('\0'..='\u{1ffff}').map(|character| (fold(character), character));
        let mut changed: Vec<_> = capitals.filter(|(folded, character)| folded != character).collect();
        changed.sort_unstable();
        changed
    });
    let from = &CHANGED[CHANGED.partition_point(|&(other, _)| other < folded)..];
    from.iter().take_while(|&&(other, _)| other == folded).map(|&(_, case)| case).chain([folded]).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The definition, as a table of which starts of the text fit the pattern so far.
    fn fits(pattern: &str, text: &str) -> bool {
        let text: Vec<char> = text.chars().collect();
        let mut fitting: Vec<bool> = (0..=text.len()).map(|length| length == 0).collect();
        for symbol in pattern.chars() {
            let fits = |length: usize| match symbol {
                '%' => fitting[..=length].contains(&true),
                _ => length > 0 && fitting[length - 1] && (symbol == '_' || symbol == text[length - 1]),
            };
            fitting = (0..=text.len()).map(fits).collect();
        }
        fitting[text.len()]
    }

    fn matches(pattern: &str, text: &str, ignores_case: bool) -> bool {
        Pattern::new(pattern, None, ignores_case).unwrap().matches(text, &mut String::new())
    }

    #[test]
    fn short_and_long_patterns_follow_the_definition() {
        let (mut random, mut passed) = (fastrand::Rng::with_seed(1), 0);
        for round in 0..6_000 {
            let length = random.usize(..if round % 20 == 0 { 200 } else { 9 });
            let text: String = (0..length).map(|_| ['a', 'a', 'b', 'é', '🦀'][random.usize(..5)]).collect();
            // Made from the text, or hardly any long pattern would fit.
            let symbol = |character: char| match random.usize(..length + 4) {
                0 => "%".into(),
                1 => format!("%{character}"),
                2 => "a".into(),
                _ if random.usize(..4) == 0 => "_".into(),
                _ => character.to_string(),
            };
            let pattern = text.chars().map(symbol).collect::<String>() + ["", "%"][round % 2];
            let expected = fits(&pattern, &text);
            assert_eq!(matches(&pattern, &text, false), expected, "{pattern} on {text}");
            assert_eq!(matches(&pattern, &text.to_uppercase(), true), expected, "{pattern} on {text}");
            passed += usize::from(expected);
        }
        assert!((1_000..5_500).contains(&passed), "{passed}");
    }

    #[test]
    fn patterns_that_make_others_backtrack_end() {
        let text = "a".repeat(100_000);
        for pattern in [
            "%a".repeat(500) + "%b%",
            format!("%{}b%", "a_".repeat(500)),
            format!("%{}b%", "a".repeat(1_000)),
        ] {
            assert!(!matches(&pattern, &text, true));
            assert!(matches(&pattern, &format!("{text}b"), false));
        }
    }

    #[test]
    fn every_character_is_among_the_cases_of_its_folded_form() {
        assert!(
            ('\0'..=char::MAX)
                .all(|letter| fold(letter) == letter || cases_of(fold(letter)).contains(&letter))
        );
        assert!(
            matches("ΟΔΟΣ", "οδος", true) && matches("_k", "İ\u{212a}", true) && !matches("ss", "ß", true)
        );
    }
}
