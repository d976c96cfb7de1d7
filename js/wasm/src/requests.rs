//! What each request asks of the index. `src/index.ts` has checked the types of its fields.

use std::path::Path;
use std::sync::Arc;

use khi::internals::remote::open_hosted;
use khi::internals::resolve_column;
use khi::{Filter, Id, Index, Row, Search, Value};
use serde_json::{Value as Json, json};

use crate::failure::{Failure, Result};
use crate::host::JavaScript;
use crate::values::to_json;
use crate::{conditions, values};

pub fn answer(index: &mut Option<Index>, request: &Json, query: &[f32]) -> Result<Json> {
    let Some(index) = index else {
        khi::internals::QUERY_SPLITTER.get_or_init(|| crate::host::split_query);
        let host = Arc::new(JavaScript { is_remote: request["isRemote"] == true });
        let path = Path::new(request["open"].as_str().unwrap_or_default());
        return Ok(describe(index.insert(open_hosted(host, path)?)));
    };
    let filter = match &request["where"] {
        Json::Null => None,
        Json::String(text) => Some(index.filter(text)?),
        object => Some(index.filter_expr(&conditions::all(object, index.schema())?)?),
    };
    let (columns, text) = (columns(index, &request["select"])?, request["text"].as_str());
    let filter_or_all = || filter.clone().map_or_else(|| index.filter(""), Ok);
    let search = match request["method"].as_str().unwrap_or_default() {
        "count" => return Ok(index.count(&filter_or_all()?)?.into()),
        "get" => return index.get(id(request)?)?.map_or(Ok(Json::Null), |found| row(&found, &columns)),
        "rows" => {
            let rows =
                index.rows_where(&filter_or_all()?)?.take(count(&request["limit"]).unwrap_or(usize::MAX));
            return rows.map(|found| row(&found?, &columns)).collect();
        }
        "searchLike" => index.search_like(id(request)?)?,
        "searchText" => index.search_text(text.unwrap_or_default()),
        _ => index.search(query),
    };
    let hits = configure(search, request, filter.as_ref())?.select(&columns).run()?;
    let found = hits.iter().map(|hit| {
        let (id, distance) = (to_json((&hit.id).into()), to_json(hit.distance.into()));
        let values =
            if columns.is_empty() { Json::Array(vec![]) } else { values(&index.row(hit)?, &columns)? };
        Ok(Json::from([id, distance, hit.score.into(), values]))
    });
    let stats = hits.stats();
    let (plan, is_estimate) = (stats.plan.to_string().into(), stats.matches_estimated.into());
    let stats =
        Json::from([plan, stats.matches.into(), is_estimate, stats.hops.into(), Json::from(stats.distances)]);
    let found = found.collect::<Result<Json>>()?;
    Ok([columns.into(), found, stats, hits.cursor().into()].into())
}

fn describe(index: &Index) -> Json {
    let schema = index.schema();
    let name = |at: usize| schema.columns()[at].name.as_str();
    json!({
        "length": index.len(),
        "sizeBytes": index.size_bytes(),
        "generation": index.generation(),
        "metadata": schema.metadata(),
        "dimensions": schema.dimensions(),
        "metric": schema.metric().to_string(),
        "columns": schema.columns().iter().map(|column| json!([column.name, column.kind.to_string()])).collect::<Json>(),
        "id": schema.id_column().map(name),
        "words": schema.word_columns().into_iter().map(name).collect::<Json>(),
        "language": schema.language().map(|language| language.to_string()),
        "splitOn": schema.split_columns().into_iter().map(name).collect::<Json>(),
    })
}

fn configure<'a>(search: Search<'a>, request: &'a Json, filter: Option<&'a Filter>) -> Result<Search<'a>> {
    let within = match values::from_json(&request["within"]) {
        Some(Value::Float64(distance)) => Some(distance as f32),
        _ => request["within"].as_f64().map(|distance| distance as f32),
    };
    let search = filter.into_iter().fold(search, Search::filter);
    let search = within.into_iter().fold(search, Search::within);
    let search = count(&request["k"]).into_iter().fold(search, Search::k);
    let search = count(&request["ef"]).into_iter().fold(search, Search::ef);
    let search = count(&request["groupSize"]).into_iter().fold(search, Search::group_size);
    let search = request["recall"].as_f64().into_iter().fold(search, Search::recall);
    let search = request["text"].as_str().into_iter().fold(search, Search::text);
    let search = request["after"].as_str().into_iter().fold(search, Search::after);
    let search = request["groupBy"].as_str().into_iter().fold(search, Search::group_by);
    Ok(request["plan"].as_str().map(str::parse).transpose()?.into_iter().fold(search, Search::plan))
}

fn count(json: &Json) -> Option<usize> {
    json.as_u64().map(|count| count.try_into().unwrap_or(usize::MAX))
}

fn id(request: &Json) -> Result<Id> {
    values::id(&request["id"]).ok_or_else(|| Failure::input("an id is an integer or text"))
}

/// The places of the columns that `select` names; by default, of all.
fn columns(index: &Index, select: &Json) -> Result<Vec<usize>> {
    let (schema, count) = (index.schema(), index.schema().columns().len());
    let Some(names) = select.as_array() else { return Ok((0..count).collect()) };
    let places = names.iter().map(|name| resolve_column(name.as_str().unwrap_or_default(), schema));
    let places = places.collect::<std::result::Result<Vec<_>, _>>();
    let places = places.map_err(|cause| Failure::input(format!("select: {cause}")))?;
    // Positions are no column, and come with every row.
    Ok(places.into_iter().filter(|&place| place < count).collect())
}

fn values(row: &Row, columns: &[usize]) -> Result<Json> {
    columns.iter().map(|&column| Ok(to_json(row.value(column)?))).collect()
}

fn row(row: &Row, columns: &[usize]) -> Result<Json> {
    Ok(json!([columns, to_json((&row.id()?).into()), *row.vector(), values(row, columns)?]))
}
