//! The filter language, from text or the builder to a predicate.

use std::sync::Arc;

use super::predicate::{Intervals, Predicate, Test, Values};
use super::{Expr, col};
use crate::Filter;
use crate::schema::float_key;
use crate::{ColumnType, ErrorKind, Schema, TimeUnit, Value, limits};

/// 2024-03-01, in days since 1970.
const MARCH_FIRST: i64 = 19_783;

fn schema() -> Arc<Schema> {
    let columns = [
        ("n", ColumnType::Int),
        ("x", ColumnType::Float32),
        ("y", ColumnType::Float64),
        ("flag", ColumnType::Bool),
        ("date", ColumnType::Date),
        ("t", ColumnType::Timestamp(TimeUnit::Second)),
        ("ns", ColumnType::Timestamp(TimeUnit::Nanosecond)),
        ("venue", ColumnType::Text),
        ("unit \"price\"", ColumnType::Int),
        ("Größe", ColumnType::Int),
        ("Twin", ColumnType::Int),
        ("TWIN", ColumnType::Int),
    ];
    Arc::new(columns.into_iter().fold(Schema::new(1), |schema, (name, kind)| schema.with_column(name, kind)))
}

fn parsed(text: &str) -> Predicate {
    super::Written::Text(text).bind(&schema()).unwrap_or_else(|error| panic!("{error}"))
}

fn built(expr: &Expr) -> Predicate {
    super::Written::Expr(expr).bind(&schema()).unwrap()
}

fn refusal(text: &str) -> String {
    let error = Filter::parse(text, &schema()).unwrap_err();
    assert_eq!(error.kind(), ErrorKind::InvalidFilter);
    error.to_string()
}

fn keys(column: usize, starts_inside: bool, edges: &[i64]) -> Predicate {
    let values = Values::Keys(Intervals { starts_inside, edges: edges.to_vec() });
    Predicate::Test(Test { column, nulls: false, values })
}

fn assert_same(pairs: &[(&str, &str)]) {
    for (one, other) in pairs {
        assert_eq!(parsed(one), parsed(other), "{one}  against  {other}");
    }
}

#[test]
fn comparisons_become_half_open_intervals() {
    assert_eq!(parsed("n < 5"), keys(0, true, &[5]));
    assert_eq!(parsed("n <= 5"), keys(0, true, &[6]));
    assert_eq!(parsed("n > 5"), keys(0, false, &[6]));
    assert_eq!(parsed("n >= 5"), keys(0, false, &[5]));
    assert_eq!(parsed("n = 5"), keys(0, false, &[5, 6]));
    assert_eq!(parsed("n != 5"), keys(0, true, &[5, 6]));
    assert_eq!(parsed("n in (7, 3, 4, 3)"), keys(0, false, &[3, 5, 7, 8]));
    assert_eq!(parsed(" \n"), Predicate::All(Vec::new()));
}

#[test]
fn spellings_of_one_filter_agree() {
    assert_same(&[
        ("n == 5", "5 = n"),
        ("n<>5", "NOT n=+5"),
        ("1 <= n < 10", "n Between 1 AND 9"),
        ("10 > n >= 1", "n >= 1 and n < 10"),
        ("n not between 1 and 9", "n < 1 or n > 9"),
        ("n not in (1, 2,)", "n != 1 and n != 2"),
        ("5 between n and y", "n <= 5 and y >= 5"),
        ("n = 1 or n = 2 and flag", "n = 1 or (n = 2 and flag)"),
        ("not n = 1 and flag", "(not n = 1) and flag"),
        ("not (n = 1 or not flag)", "flag = true and n != 1"),
        ("not flag", "flag = 0"),
        ("flag is not true", "flag = false or flag is null"),
        ("flag is false", "not flag"),
        ("1 = 1 and (n > 1 and (x > 1 or false))", "x > 1 and n > 1"),
        ("flag and (n = 1 and x = 1 or n between 2 and 1)", "n = 1 and x = 1 and flag"),
    ]);
}

#[test]
fn integers_never_pass_through_a_float() {
    assert_eq!(parsed("n = 9007199254740993"), keys(0, false, &[(1 << 53) + 1, (1 << 53) + 2]));
    assert_eq!(parsed("n = 9223372036854775807"), keys(0, false, &[i64::MAX]));
    assert_eq!(parsed("n = -9223372036854775808"), keys(0, true, &[i64::MIN + 1]));
    assert_same(&[
        ("n = 9.007199254740993e15", "n = 9007199254740993"),
        ("n > 9007199254740992.5", "n >= 9007199254740993"),
        ("n >= 2.5", "n >= 3"),
        ("n <= 2.5", "n <= 2"),
        ("n > -2.5", "n >= -2"),
        ("n < -.5", "n <= -1"),
        ("n = 2.5", "false"),
        ("n != 2.5", "n is not null"),
        ("n = -1.5e3", "n = -1500"),
        ("n = 1200E-2", "n = 12."),
        ("n = -0e99999999999", "n = 0"),
        ("n >= 1e-99999999999", "n >= 1"),
        ("n < 9223372036854775808", "n is not null"),
        ("n <= -9223372036854775808.5", "false"),
        ("n > -1e999", "n is not null"),
        ("n >= infinity", "false"),
    ]);
}

#[test]
fn floats_round_to_the_width_of_their_column() {
    assert_eq!(parsed("x <= 0.1"), keys(1, true, &[float_key(0.1_f32.into()) + 1]));
    assert_eq!(parsed("y <= 0.1"), keys(2, true, &[float_key(0.1) + 1]));
    assert_same(&[
        ("x = 16777217", "x = 16777216"),
        ("y >= -0.0", "y >= 0"),
        ("y = 1e999", "y = inf"),
        ("y >= -Inf", "y is not null"),
        ("x > inf", "false"),
    ]);
}

#[test]
fn times_are_utc_and_round_inward() {
    assert_eq!(parsed("date >= '2024-03-01'"), keys(4, false, &[MARCH_FIRST]));
    assert_eq!(parsed("t >= '2024-03-01'"), keys(5, false, &[MARCH_FIRST * 86_400]));
    assert_eq!(parsed("date >= '0001-01-01'"), keys(4, false, &[-719_162]));
    assert_eq!(parsed("date >= '+10000-01-01'"), keys(4, false, &[2_932_897]));
    assert_eq!(parsed("ns >= '1969-12-31 23:59:59.999999998'"), keys(6, false, &[-2]));
    assert_eq!(parsed("ns >= '1970-01-01 00:00:00.0000000011'"), keys(6, false, &[2]));
    assert_same(&[
        ("t = '2024-03-01T00:30:00+02:00'", "t = '2024-02-29 22:30'"),
        ("t = '2024-03-01 00:30 -0130'", "t = timestamp '2024-03-01t02:00:00z'"),
        ("t = '2024-03-01 01:00:00+01'", "t = '2024/3/1 0:00 UTC'"),
        ("t >= '1960-01-01 00:00:00.5'", "t >= '1960-01-01 00:00:01'"),
        ("t <= '1960-01-01 00:00:00.5'", "t <= '1960-01-01'"),
        ("date >= '2024-03-01 00:00:01'", "date >= DATE '2024-03-02'"),
        ("date = '2024-03-01 12:00'", "false"),
        ("ns < '9999-12-31'", "ns is not null"),
    ]);
    for bad in
        ["2023-02-29", "1900-02-29", "2024-13-01", "2024-04-31", "03/04/2024", "2024", "2024-03-01 24:00"]
    {
        assert!(refusal(&format!("t > '{bad}'")).contains("is no date or time"), "{bad}");
    }
}

#[test]
fn text_compares_by_bytes() {
    let Predicate::Test(Test { values: Values::Text(set), .. }) =
        parsed("venue in ('it''s', '') or venue > 'z'")
    else {
        panic!("expected one test of text")
    };
    for (text, passes) in
        [("it's", true), ("", true), ("it's\0", false), ("It's", false), ("z", false), ("é", true)]
    {
        assert_eq!(set.contains(text.as_bytes()), passes, "{text:?}");
    }
    assert_same(&[("venue >= ''", "venue is not null")]);
}

#[test]
fn nulls_follow_three_valued_logic() {
    assert_same(&[
        ("n = null", "false"),
        ("not n = null", "false"),
        ("not null", "false"),
        ("n in (1, null)", "n = 1"),
        ("n not in (1, null)", "false"),
        ("n not in ()", "true"),
        ("n not between null and 5", "n > 5"),
        ("n > 1 or not n > 1", "n is not null"),
        ("n is null or n is not null", "true"),
        ("n is null and n = 1", "false"),
    ]);
}

#[test]
fn names_match_exactly_or_else_without_case() {
    assert_eq!(parsed(r#""unit ""price""" >= 1"#), keys(8, false, &[1]));
    assert_eq!(parsed("GRÖßE >= 1"), keys(9, false, &[1]));
    assert_eq!(parsed("TWIN >= 1"), keys(11, false, &[1]));
    assert_eq!(parsed("id >= 1"), keys(12, false, &[1]));
    assert!(refusal("twin = 1").contains(r#"could be column "Twin" or "TWIN""#));

    let named = Schema::new(1).with_column("a", ColumnType::Int).with_column("key", ColumnType::Int);
    let shadowed = named.clone().with_column("id", ColumnType::Int);
    for (schema, column) in [(named, 1), (shadowed, 2)] {
        let filter = Filter::parse("id >= 1", &Arc::new(schema.with_id("key"))).unwrap();
        assert_eq!(**filter.predicate(), keys(column, false, &[1]));
    }
}

#[test]
fn errors_point_at_their_place() {
    assert_eq!(
        refusal("Größe >= and n = 1"),
        "at character 10 of the filter: expected a value, found \"and\"\n  Größe >= and n = 1\n           ^"
    );
    for (text, part) in [
        ("vneue = 'a'", r#"no column "vneue"; did you mean "venue"?"#),
        ("false and flg", r#"did you mean "flag"?"#),
        ("(n = 1", "character 7 of the filter: expected `and`, `or` or `)`, found the end"),
        ("venue = 'it''s", "character 9 of the filter: this quote is never closed"),
        ("venue = \"VLDB\"", "text goes in single quotes"),
        ("'venue' = 'VLDB'", "expected a column"),
        ("date > 2024-03-01", "goes in single quotes"),
        ("n > 1 && flag", "write `and`"),
        ("n > 1e", "is not a number"),
        ("n > 1,000", "expected `and`, `or` or the end"),
        ("n = '1'", "compare it with a number"),
        ("venue not in (null, 1)", "compare it with text"),
        ("t > 2024", "compare it with a date"),
        ("n", "not bool"),
    ] {
        assert!(refusal(text).contains(part), "{text}: {}", refusal(text));
    }
}

#[test]
fn errors_escape_and_shorten_user_text() {
    let message = refusal(&format!("\"\u{1b}[2J\u{202e}{}\" = 1", "x".repeat(9999)));
    assert!(message.len() < 400 && !message.contains(['\u{1b}', '\u{202e}']), "{message}");
}

#[test]
fn every_cut_of_a_filter_parses_or_is_refused() {
    let text = "not (Größe in (-1.5e+3, .5) or \"x\" is not null) and t < '2024-03-01T00:30:00.5+02:00' ≤ é";
    let cuts: Vec<usize> = text.char_indices().map(|(at, _)| at).collect();
    let schema = schema();
    for (i, &start) in cuts.iter().enumerate() {
        for &end in &cuts[i..] {
            if let Err(error) = Filter::parse(&[&text[..start], &text[end..]].concat(), &schema) {
                assert!(error.to_string().ends_with('^'), "{error}");
            }
        }
    }
}

#[test]
fn limits_hold() {
    let nested = |depth| format!("{}flag{}", "(n = 1 or x = 1 and ".repeat(depth), ")".repeat(depth));
    assert!(matches!(parsed(&nested(limits::FILTER_DEPTH)), Predicate::Any(_)));
    assert!(refusal(&nested(limits::FILTER_DEPTH + 1)).contains("nests deeper"));
    assert!(refusal(&"not ".repeat(100_000)).contains("nests deeper"));
    assert!(refusal(&" ".repeat(limits::FILTER_BYTES + 1)).contains("over the limit"));

    let deep = (0..100_000).fold(col("n").eq(0), |expr, n| !expr.and(col("n").eq(n)));
    assert!(Filter::bind(&deep, &schema()).unwrap_err().to_string().contains("nests deeper"));
}

#[test]
fn long_lists_and_chains_merge_into_one_test() {
    let evens = || (0..100_000_i64).rev().map(|n| 2 * n);
    let expected = keys(0, false, &(0..200_000).collect::<Vec<_>>());
    let joined = |separator| evens().map(|n| n.to_string()).collect::<Vec<_>>().join(separator);
    assert!(parsed(&format!("n in ({})", joined(","))) == expected);
    assert!(parsed(&format!("n = {}", joined(" or n = "))) == expected);
    assert!(built(&evens().fold(Expr::any([]), |chain, n| col("n").eq(n).or(chain))) == expected);
    assert!(built(&!evens().fold(Expr::all([]), |chain, n| chain.and(col("n").ne(n)))) == expected);
}

#[test]
fn the_builder_agrees_with_text() {
    let noon = (MARCH_FIRST * 86_400 + 43_200) * 1000;
    for (expr, text) in [
        (col("n").gt(2.5).and(col("n").lt(f64::INFINITY)), "n >= 3"),
        (col("n").between(f64::NEG_INFINITY, -2.5), "n <= -3"),
        (col("n").lt(i64::MAX as f64), "n is not null"),
        (col("n").ne(f64::NAN), "false"),
        (col("n").is_in([Some(1), None]).or(col("n").is_null()), "n = 1 or n is null"),
        (col("x").le(0.1).and(col("y").is_not_null()), "x <= 0.1 and y is not null"),
        (col("flag").eq(true).not().not(), "flag"),
        (col("venue").is_in(["it's"]), "venue = 'it''s'"),
        (col("date").ge("2024-03-01"), "date >= '2024-03-01'"),
        (col("date").ge(Value::Timestamp(noon, TimeUnit::Millisecond)), "date >= '2024-03-02'"),
        (col("t").ge(Value::Timestamp(noon + 1, TimeUnit::Millisecond)), "t > '2024-03-01 12:00'"),
        (col("ns").eq(Value::Date(MARCH_FIRST as i32)), "ns = '2024-03-01'"),
        (col("ns").lt(Value::Timestamp(i64::MAX, TimeUnit::Second)), "ns is not null"),
    ] {
        assert_eq!(built(&expr), parsed(text), "{text}");
    }
}

#[test]
fn a_filter_fits_only_an_equal_schema() {
    let filter = Filter::parse("n = 1", &schema()).unwrap();
    assert!(filter.predicate_for(&schema()).is_ok());
    assert_eq!(filter.predicate_for(&Arc::new(Schema::new(1))).unwrap_err().kind(), ErrorKind::InvalidFilter);
}
