//! Puts a file through everything in the library that reads one. Nothing may panic, and on a file that passes `verify`
//! nothing may fail. The fuzzers use it too.

use std::collections::HashSet;

use khi::{ColumnType, Expr, Index, Plan, Result, Value, col};

/// Enough for every type of column, and little enough for a thousand runs a second.
const COLUMNS: usize = 10;
const ROWS: usize = 4;
const K: usize = 3;

/// Returns whether the file passes `verify`.
pub fn everything(bytes: &[u8]) -> bool {
    let index = Index::from_bytes(bytes.to_vec());
    let is_sound = index.as_ref().is_ok_and(|index| index.verify().is_ok());
    let outcomes = [
        index.as_ref().map_or(Ok(()), |index| read(index, is_sound)),
        index.as_ref().map_or(Ok(()), |index| search(index, is_sound)),
    ];
    for outcome in outcomes {
        assert!(outcome.is_ok() || !is_sound, "{outcome:?}");
    }
    is_sound
}

fn read(index: &Index, is_sound: bool) -> Result<()> {
    for row in index.rows() {
        let row = row?;
        let (id, _) = (row.id()?, row.values()?);
        assert!(index.get(&id)?.is_some_and(|found| found.vector() == row.vector()) || !is_sound);
    }
    for row in index.rows().take(ROWS) {
        for hit in index.search_like(row?.id()?)?.k(K).ef(K).plan(Plan::Graph).run()? {
            index.row(&hit)?;
        }
    }
    let query = vec![1.0; index.schema().dimensions()];
    for column in index.schema().columns().iter().filter(|column| column.kind.item().is_none()).take(2) {
        let search = index.search(&query).k(K).within(f32::MAX).group_by(&column.name);
        let cursor = search.run()?.cursor();
        search.after(&cursor).group_size(2).run()?;
    }
    for column in index.schema().columns().iter().take(COLUMNS) {
        let counts = index.count_by(&index.filter("")?, &column.name)?;
        let rows: u64 = counts.iter().map(|&(_, rows)| rows).sum();
        assert!(rows == index.len() || column.kind.item().is_some() || !is_sound);
    }
    for at in index.schema().word_columns() {
        for row in index.rows().take(ROWS) {
            let Value::Text(text) = row?.value(at)? else { continue };
            index.search_text(text).k(K).run()?;
            index.search(&query).text(text).k(K).group_by(&index.schema().columns()[at].name).run()?;
        }
    }
    Ok(())
}

/// Filters of each shape, on values from the file.
pub fn filters(index: &Index) -> Vec<Expr> {
    let mut filters = vec![Expr::all([])];
    for (at, column) in index.schema().columns().iter().enumerate().take(COLUMNS) {
        let values = index.rows().filter_map(|row| row.ok()?.value(at).ok());
        // So many that they are looked up in a table.
        let values: Vec<_> = values.filter(|&value| value != Value::Null).take(40).collect();
        let is_text = column.kind == ColumnType::Text;
        let column = || col(&column.name);
        if let Some(Value::List(_)) = values.first() {
            let lists = values
                .iter()
                .filter_map(|value| if let Value::List(list) = value { Some(list) } else { None });
            let items: Vec<_> = lists.flat_map(|list| list.iter()).take(6).collect();
            filters.push(column().contains_any(items.clone()));
            filters.push(!column().contains_all(items.into_iter().take(2)));
            continue;
        }
        if let Some(&Value::Text(text)) =
            values.first().filter(|_| index.schema().word_columns().contains(&at))
        {
            filters.push(column().matches(text).or(!column().matches("disk")));
        }
        filters.extend(is_text.then(|| column().like("a%", None).or(!column().ilike("%e_r%", None))));
        filters.extend(values.first().map(|&value| column().ge(value).or(column().is_null())));
        filters.extend((at % 5 == 0).then(|| column().is_in(values)));
    }
    let numbers = index.schema().columns().iter().filter(|column| column.kind == ColumnType::Float32);
    filters.extend(numbers.take(1).map(|column| khi::near([&column.name; 2], [1.0, 2.0], 5e5)));
    filters.push(!Expr::all(filters.iter().take(4).cloned()));
    filters
}

fn search(index: &Index, is_sound: bool) -> Result<()> {
    let query: Vec<_> = (1..=index.schema().dimensions()).map(|at| 50.0 * (at as f32).sin()).collect();
    let mut outcome = Ok(());
    for expr in filters(index) {
        let filter = index.filter_expr(&expr)?;
        let count = index.count(&filter)?;
        let search = index.search(&query).filter(&filter).k(K);
        let with_ef =
            [Plan::Auto, Plan::Graph, Plan::Scan, Plan::Exact].map(|plan| (plan, search.clone().ef(2 * K)));
        // Without an `ef`, a walk is judged by what it finds.
        let searches = with_ef.into_iter();
        #[cfg(feature = "internals")]
        let searches = searches.chain(
            [khi::internals::Scan::Outlines, khi::internals::Scan::Sketches, khi::internals::Scan::Clusters]
                .map(|scan| (Plan::Scan, khi::internals::scanning_by(search.clone(), scan))),
        );
        for (plan, search) in searches.chain([(Plan::Graph, search)]) {
            match search.plan(plan).run() {
                Ok(hits) if is_sound => {
                    let ids: HashSet<_> = hits.iter().map(|hit| &hit.id).collect();
                    assert_eq!([hits.len(), ids.len()], [K.min(count as usize); 2], "{plan}, {expr:?}");
                }
                Ok(_) => {}
                Err(error) => outcome = Err(error),
            }
        }
    }
    outcome
}
