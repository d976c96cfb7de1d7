//! Filters from objects, as in `{year: {$gte: 2020}}`. They go through the typed builder, never through filter text.

use khi::internals::{NameMatch, match_name};
use khi::{Col, Expr, Schema, Value, col};
use serde_json::Value as Json;

use crate::failure::{Failure, Result};
use crate::values::from_json;

const OPERATORS: &str =
    "$eq, $ne, $gt, $gte, $lt, $lte, $in, $nin, $like, $ilike, $contains, $contains_any, $matches or $not";

type Entries<'a> = Vec<(&'a str, &'a Json)>;

/// All the conditions of an object.
pub fn all(object: &Json, schema: &Schema) -> Result<Expr> {
    let entries = entries(object).ok_or_else(|| Failure::filter("a filter is text or an object"))?;
    let part = |(name, wanted): (&str, &Json)| {
        let columns = schema.columns().iter().map(|column| column.name.as_str());
        // A column may have an operator's name.
        if name.starts_with('$') && match_name(name, columns) == NameMatch::Missing {
            return join(name, wanted, schema);
        }
        condition(name, wanted)
            .map_err(|cause| Failure::filter(format!("the condition on {name:?}: {cause}")))
    };
    Ok(Expr::all(entries.into_iter().map(part).collect::<Result<Vec<_>>>()?))
}

fn entries(object: &Json) -> Option<Entries<'_>> {
    object["entries"].as_array()?.iter().map(|entry| Some((entry[0].as_str()?, &entry[1]))).collect()
}

fn join(operator: &str, operand: &Json, schema: &Schema) -> Result<Expr> {
    let misfit = |wanted| Failure::filter(format!("{operator} takes {wanted}"));
    let parts = || -> Result<Vec<_>> {
        let parts = operand.as_array().ok_or_else(|| misfit("an array of objects"))?;
        parts.iter().map(|part| all(part, schema)).collect()
    };
    match operator {
        "$and" => Ok(Expr::all(parts()?)),
        "$or" => Ok(Expr::any(parts()?)),
        "$not" => Ok(!all(operand, schema)?),
        "$near" => near(operand).ok_or_else(|| misfit("the degrees of two columns, and then $metres")),
        _ => Err(Failure::filter(format!("{operator:?} is no column, nor one of $and, $or, $not and $near"))),
    }
}

fn near(operand: &Json) -> Option<Expr> {
    let (metres, columns): (Entries, Entries) =
        entries(operand)?.iter().partition(|(key, _)| *key == "$metres");
    let (&[(_, metres)], &[(north, latitude), (east, longitude)]) = (&metres[..], &columns[..]) else {
        return None;
    };
    Some(khi::near([north, east], [latitude.as_f64()?, longitude.as_f64()?], metres.as_f64()?))
}

/// What an object asks of a column: a value, some choices, operators, or conditions on the fields of an object.
fn condition(name: &str, wanted: &Json) -> std::result::Result<Expr, String> {
    let Some(entries) = entries(wanted) else {
        return apply(col(name), if wanted.is_array() { "$in" } else { "$eq" }, wanted, &Vec::new());
    };
    if entries.is_empty() {
        return Err("the object is empty; give it an operator, such as $eq".into());
    }
    let part = |&(key, operand): &(&str, &Json)| match key {
        "$not" => Ok(!condition(name, operand)?),
        _ if key.starts_with('$') => apply(col(name), key, operand, &entries),
        _ => condition(&format!("{name}.{key}"), operand),
    };
    Ok(Expr::all(entries.iter().map(part).collect::<std::result::Result<Vec<_>, _>>()?))
}

/// `siblings` are the entries of the object that the operator stands in.
fn apply(
    column: Col,
    operator: &str,
    operand: &Json,
    siblings: &Entries,
) -> std::result::Result<Expr, String> {
    let misfit = |wanted| format!("{operator} takes {wanted}");
    let value = || from_json(operand).filter(|&value| value != Value::Null).ok_or_else(|| misfit("a value"));
    let values = || {
        let values =
            operand.as_array().and_then(|items| items.iter().map(from_json).collect::<Option<Vec<_>>>());
        values.ok_or_else(|| misfit("an array of values"))
    };
    let text = || operand.as_str().ok_or_else(|| misfit("text"));
    let sibling = |name: &str| siblings.iter().find(|(key, _)| *key == name).map(|(_, value)| value);
    let escape = || {
        let character = |given: &&Json| given.as_str()?.parse().ok();
        sibling("$escape").map(|given| character(given).ok_or("$escape takes one character")).transpose()
    };
    Ok(match operator {
        "$eq" if operand.is_null() => column.is_null(),
        "$eq" => column.eq(value()?),
        "$ne" => !apply(column, "$eq", operand, siblings).map_err(|_| misfit("a value"))?,
        "$gt" => column.gt(value()?),
        "$gte" => column.ge(value()?),
        "$lt" => column.lt(value()?),
        "$lte" => column.le(value()?),
        "$in" => one_of(column, values()?),
        "$nin" => !one_of(column, values()?),
        "$contains_any" => column.contains_any(values()?),
        "$contains" if !operand.is_array() => column.contains(value()?),
        "$contains" if values()?.is_empty() => return Err(misfit("at least one item")),
        "$contains" => column.contains_all(values()?),
        "$matches" => column.matches(text()?),
        "$like" => column.like(text()?, escape()?),
        "$ilike" => column.ilike(text()?, escape()?),
        "$escape" if sibling("$like").or(sibling("$ilike")).is_some() => Expr::all([]),
        "$escape" => return Err("$escape goes with $like or $ilike".into()),
        _ => return Err(format!("{operator:?} is no operator; use {OPERATORS}")),
    })
}

fn one_of(column: Col, choices: Vec<Value>) -> Expr {
    let listed = column.clone().is_in(choices.iter().copied().filter(|&value| value != Value::Null));
    if choices.contains(&Value::Null) { listed.or(column.is_null()) } else { listed }
}
