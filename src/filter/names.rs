//! Finds the column that a filter names, or the nearest name to suggest.

use super::fault::quoted;
use crate::Schema;
use crate::schema::{NameMatch, fold_case, match_name};

/// What the ids are called where no column has this name.
const ID: &str = "id";
/// Characters of a name that count for a suggestion, whose cost grows with their square.
const COMPARED_CHARS: usize = 64;

/// The place of `name` among the stored columns.
pub fn resolve(name: &str, schema: &Schema) -> Result<usize, String> {
    let names = || schema.columns().iter().map(|column| column.name.as_str());
    match match_name(name, names()) {
        NameMatch::One(column) => Ok(column),
        NameMatch::Several(columns) => {
            let [one, other] = columns.map(|column| quoted(&schema.columns()[column].name));
            Err(format!("{} could be column {one} or {other}", quoted(name)))
        }
        NameMatch::Missing if name.eq_ignore_ascii_case(ID) => Ok(schema.stored_id()),
        NameMatch::Missing => {
            let nearest = names().chain([ID]).min_by_key(|other| unlikeness(name, other)).unwrap_or(ID);
            Err(format!("there is no column {}; did you mean {}?", quoted(name), quoted(nearest)))
        }
    }
}

/// The edit distance in thousandths of the longer name, so that short names are not near everything.
fn unlikeness(one: &str, other: &str) -> usize {
    let [one, other] = [one, other].map(|name| fold_case(name).take(COMPARED_CHARS).collect::<Vec<_>>());
    let mut distances: Vec<usize> = (0..=other.len()).collect();
    for (i, a) in one.iter().enumerate() {
        let mut diagonal = std::mem::replace(&mut distances[0], i + 1);
        for (j, b) in other.iter().enumerate() {
            let best = (diagonal + usize::from(a != b)).min(distances[j].min(distances[j + 1]) + 1);
            diagonal = std::mem::replace(&mut distances[j + 1], best);
        }
    }
    1000 * distances[other.len()] / one.len().max(other.len()).max(1)
}
