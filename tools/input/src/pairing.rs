//! Checks that the rows of an attribute table belong to the vectors of another input, one to one.

use std::path::Path;

use crate::error::{count, refuse};
use crate::formats::part::Part;
use crate::table::Table;
use crate::{Error, Result};

/// Settles which lines of the table are rows. Of a stream, only reading can tell whether the counts agree.
pub(crate) fn pair(vectors: &Table, table: &mut Table) -> Result<()> {
    if table.is_matrix() {
        refuse!("attributes need a table with named columns, and this is a matrix");
    }
    let filled = table.rows;
    table.pair_with(vectors.rows)?;
    if let Some((wanted, rows)) = vectors.rows.zip(table.rows).filter(|(wanted, rows)| wanted != rows) {
        let (error, is_csv) =
            (unequal(vectors, wanted, rows), table.parts.len() == 1 && table.delimiter().is_some());
        return Err(if is_csv && wanted.checked_sub(rows) == Some(1) && table.options.names.is_none() {
            error.advising(format_args!(
                "does the table lack a header? Then {} names its columns",
                table.options.flag_name("names")
            ))
        } else if is_csv && rows.checked_sub(wanted) == Some(1) {
            error.advising("is one a row of totals, of units or of names?")
        } else if table.is_one_object() {
            error.advising("if its one object holds whole columns, write one for each row")
        } else {
            error
        });
    }
    let pairs = || vectors.parts.iter().zip(&table.parts);
    let are_namesakes =
        vectors.parts.len() == table.parts.len() && pairs().all(|(one, other)| are_namesakes(one, other));
    match pairs()
        .find(|(one, other)| one.rows != other.rows)
        .filter(|_| are_namesakes && filled == table.rows)
    {
        Some((Part { path: Some(file), rows: Some(wanted), .. }, Part { path, rows: Some(rows), .. })) => {
            let (rows, wanted) = (count(rows, "row"), count(wanted, "vector"));
            let cause =
                format!("it has {rows}, but {} has {wanted}, so the parts do not pair", file.display());
            Err(Error::invalid(cause)
                .advising("if the table is just cut elsewhere, join its parts")
                .in_file(path.as_deref()))
        }
        _ => Ok(()),
    }
}

/// Whether two files have the same name, such as `a.npy` and `a.csv`, or the same number, such as `emb_3` and `meta_3`.
fn are_namesakes(one: &Part, other: &Part) -> bool {
    let stem = |part: &Part| Some(part.path.as_deref()?.file_name()?.to_str()?.split('.').next()?.to_owned());
    let number = |stem: &str| stem.replace(|c: char| !c.is_ascii_digit(), "").parse::<u128>().ok();
    stem(one).zip(stem(other)).is_some_and(|(one, other)| {
        one == other || (number(&one).is_some() && number(&one) == number(&other))
    })
}

pub(crate) fn unequal(vectors: &Table, vector_count: impl ToString, rows: impl ToString) -> Error {
    let holder = vectors.path.as_deref().unwrap_or(Path::new("the matrix")).display();
    let (rows, vectors) = (count(rows.to_string(), "row"), count(vector_count.to_string(), "vector"));
    Error::invalid(format!("the table has {rows}, but {holder} has {vectors}"))
}
