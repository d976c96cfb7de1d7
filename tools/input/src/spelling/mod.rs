//! How people and programs write values as text.

pub(crate) mod date;
pub(crate) mod json;
pub(crate) mod list;
pub(crate) mod number;
pub(crate) mod packed;
pub(crate) mod vector;

/// Whether programs write this word for a missing number, date or boolean. In text it may be a real value.
pub(crate) fn is_null_word(word: &str) -> bool {
    let is_spreadsheet_error = matches!(word, "#N/A" | "#DIV/0!" | "#VALUE!" | "#NUM!" | "#REF!" | "#NAME?");
    let is_usual = |usual: &&str| usual.eq_ignore_ascii_case(word);
    is_spreadsheet_error
        || ["NA", "N/A", "<NA>", "null", "none", "nil", "NaN", "-NaN", "NaT", r"\N", "-"].iter().any(is_usual)
}
