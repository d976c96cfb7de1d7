//! From a text to its words. `format-spec/` says the same in prose.
//!
//! Files hold the words that these rules made, and searches have to make the same. So the rules never change: better
//! ones get a new number, beside these.

use std::borrow::Cow;

use caseless::Caseless;
use rust_stemmers::{Algorithm, Stemmer};
use unicode_normalization::UnicodeNormalization;
use unicode_segmentation::UnicodeSegmentation;

use crate::Language;

/// The number by which a file names these rules.
pub(crate) const RULES: u32 = 1;
/// A longer word is cut. This holds a SHA-512 in hexadecimal.
pub(crate) const WORD_BYTES: usize = 128;

/// What stands in for [`split_query`] in the npm package, which loads that only for an index with words.
#[cfg(all(target_family = "wasm", feature = "internals"))]
pub static QUERY_SPLITTER: std::sync::OnceLock<Splitter> = std::sync::OnceLock::new();
type Splitter = fn(&str, Option<Language>) -> Vec<String>;

/// The words that a search for `text` looks up, sorted, with their repeats.
pub(crate) fn of_query(text: &str, language: Option<Language>) -> Vec<String> {
    #[cfg(all(target_family = "wasm", feature = "internals"))]
    let split: Splitter = *QUERY_SPLITTER.get().expect("a splitter before any index is opened");
    #[cfg(not(all(target_family = "wasm", feature = "internals")))]
    let split: Splitter = split_query;
    split(text, language)
}

/// The same, always by the rules of this file.
pub fn split_query(text: &str, language: Option<Language>) -> Vec<String> {
    let (mut words, mut follows_pair) = (Vec::<String>::new(), false);
    split(text, |piece| {
        match piece {
            Piece::Word(word) => words.push(cut(&plain(&stem(word, language))).into()),
            Piece::Character { alone, pair: None } => words.push(alone.into()),
            // Pairs are far rarer than their characters, so they stand for them.
            Piece::Character { pair: Some(pair), .. } => {
                words.truncate(words.len() - usize::from(!follows_pair));
                words.push(pair.into());
            }
        }
        follows_pair = matches!(piece, Piece::Character { pair: Some(_), .. });
    });
    words.sort_unstable();
    words
}

/// Calls `visit` with each word under which a stored text is found. Returns the length of the text, in which a word
/// that is found under two forms counts once.
pub(crate) fn of_row(text: &str, language: Option<Language>, mut visit: impl FnMut(&str)) -> usize {
    let mut length = 0;
    split(text, |piece| {
        length += 1;
        match piece {
            Piece::Word(word) if word.is_ascii() => visit(cut(&stem(word, language))),
            Piece::Word(word) => {
                // A stemmer needs the accents, but many users type none. They get the stem of what they would type.
                let [with_accents, without] =
                    [word, &plain(word)].map(|word| cut(&plain(&stem(word, language))).to_owned());
                visit(&with_accents);
                if without != with_accents {
                    visit(&without);
                }
            }
            Piece::Character { alone, pair } => [alone].into_iter().chain(pair).for_each(&mut visit),
        }
    });
    length
}

#[derive(Clone, Copy)]
enum Piece<'a> {
    Word(&'a str),
    /// One of a script in which no spaces tell the words. `pair` starts with the one before it, if that is such too.
    Character {
        alone: &'a str,
        pair: Option<&'a str>,
    },
}

/// Folds the case, and parts the text at Unicode's word boundaries and at all punctuation.
fn split(text: &str, mut visit: impl FnMut(Piece)) {
    if text.is_ascii() {
        let text = text.to_ascii_lowercase();
        let words = text.split(|letter: char| !letter.is_ascii_alphanumeric());
        return words.filter(|word| !word.is_empty()).map(Piece::Word).for_each(visit);
    }
    let text: String =
        text.nfkd().filter(|&letter| !is_invisible(letter)).default_case_fold().nfkc().collect();
    let mut last_unspaced = None::<std::ops::Range<usize>>;
    for (offset, word) in text.unicode_word_indices() {
        let mut start = offset;
        let breaks = word.match_indices(|letter| is_punctuation(letter) || is_unspaced(letter));
        for (at, found) in breaks.chain([(word.len(), "")]) {
            let (before, own) = (&text[start..offset + at], offset + at..offset + at + found.len());
            // Accents alone are no word.
            if !plain(before).is_empty() {
                visit(Piece::Word(before));
            }
            start = own.end;
            if found.starts_with(is_unspaced) {
                let last = last_unspaced.replace(own.clone()).filter(|last| last.end == own.start);
                visit(Piece::Character { alone: found, pair: last.map(|last| &text[last.start..own.end]) });
            }
        }
    }
}

fn stem(word: &str, language: Option<Language>) -> Cow<'_, str> {
    let Some(language) = language.filter(|_| word.len() <= WORD_BYTES) else { return word.into() };
    let stemmer = Stemmer::create(algorithm(language));
    let stem = match language {
        // Its stemmer takes a letter with an accent for a consonant.
        Language::English if !word.is_ascii() => stemmer.stem(&plain(word)).into_owned().into(),
        _ => stemmer.stem(word),
    };
    if plain(&stem).is_empty() { word.into() } else { stem }
}

/// Without accents and strokes, and without the vowel marks of Hebrew and Arabic.
fn plain(word: &str) -> Cow<'_, str> {
    if word.is_ascii() {
        return word.into();
    }
    let letters = word.nfd().filter_map(|letter| match letter {
        '\u{300}'..='\u{36f}' | '\u{591}'..='\u{5bd}' | '\u{5c1}'..='\u{5c2}' | '\u{64b}'..='\u{65f}' => None,
        'đ' => Some('d'),
        'ı' => Some('i'),
        'ł' => Some('l'),
        'ø' => Some('o'),
        _ => Some(letter),
    });
    letters.nfc().collect()
}

fn cut(word: &str) -> &str {
    let end = (0..=word.len().min(WORD_BYTES)).rfind(|&end| word.is_char_boundary(end));
    &word[..end.unwrap_or(0)]
}

/// Soft hyphens, joiners, marks of direction and selectors of variants.
fn is_invisible(letter: char) -> bool {
    matches!(letter, '\u{ad}' | '\u{200c}'..='\u{200f}' | '\u{202a}'..='\u{202e}' | '\u{2060}'..='\u{2069}')
        || matches!(letter, '\u{fe00}'..='\u{fe0f}' | '\u{feff}' | '\u{e0100}'..='\u{e01ef}')
}

/// That which Unicode leaves inside a word, as in `os.path.join` and `l’été`.
fn is_punctuation(letter: char) -> bool {
    letter.is_ascii() && !letter.is_ascii_alphanumeric()
        || matches!(letter, '·' | '‘' | '’' | '‧' | '⁄' | '،')
}

/// Thai, Lao, Burmese, Khmer, Japanese and Chinese; and Korean, whose words carry their particles.
fn is_unspaced(letter: char) -> bool {
    matches!(letter, '\u{e00}'..='\u{eff}' | '\u{1000}'..='\u{109f}' | '\u{1780}'..='\u{17ff}')
        || matches!(letter, '\u{3005}'..='\u{9fff}' | '\u{ac00}'..='\u{d7a3}' | '\u{f900}'..='\u{faff}')
        || matches!(letter, '\u{20000}'..='\u{3ffff}')
}

fn algorithm(language: Language) -> Algorithm {
    match language {
        Language::Arabic => Algorithm::Arabic,
        Language::Danish => Algorithm::Danish,
        Language::Dutch => Algorithm::Dutch,
        Language::English => Algorithm::English,
        Language::Finnish => Algorithm::Finnish,
        Language::French => Algorithm::French,
        Language::German => Algorithm::German,
        Language::Hungarian => Algorithm::Hungarian,
        Language::Italian => Algorithm::Italian,
        Language::Norwegian => Algorithm::Norwegian,
        Language::Portuguese => Algorithm::Portuguese,
        Language::Romanian => Algorithm::Romanian,
        Language::Russian => Algorithm::Russian,
        Language::Spanish => Algorithm::Spanish,
        Language::Swedish => Algorithm::Swedish,
        Language::Tamil => Algorithm::Tamil,
        Language::Turkish => Algorithm::Turkish,
    }
}
