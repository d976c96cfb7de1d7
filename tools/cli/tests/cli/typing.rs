//! Filters that other systems have answered wrongly, from a CSV file to the ids found.

use serde_json::{Value as Json, json};

use crate::harness::Folder;

/// Builds `rows.khi` with one column of these cells. Row `i` has the vector `[i]`.
fn with_column(name: &str, cells: &[&str], options: &str) -> Folder {
    let folder = Folder::new();
    let rows: String = cells.iter().enumerate().map(|(row, cell)| format!("[{row}],{cell}\n")).collect();
    folder.write("rows.csv", format!("vector,{name}\n{rows}"));
    folder.khi(&format!("build rows.csv -o rows.khi {options}")).env("TZ", "EAST-11").ok();
    folder
}

fn passing(folder: &Folder, filter: &str) -> Json {
    folder.khi("search rows.khi --query -").stdin("[0]").filter(filter).ids()[0].take()
}

#[test]
fn integers_past_the_precision_of_a_float_stay_apart() {
    let folder = with_column("n", &["9007199254740992", "9007199254740993"], "");
    assert_eq!(passing(&folder, "n = 9007199254740993"), json!([1]));
}

#[test]
fn a_fractional_bound_rounds_inward() {
    let folder = with_column("n", &["2", "3"], "");
    assert_eq!(passing(&folder, "n >= 2.5"), json!([1]));
    assert_eq!(passing(&folder, "n <= 2.5"), json!([0]));
    assert_eq!(passing(&folder, "n = 2.5"), json!([]));
}

#[test]
fn a_bound_on_a_32_bit_column_is_rounded_like_its_values() {
    let folder = with_column("x", &["0.1"], "--type x=float32");
    assert_eq!(passing(&folder, "x <= 0.1"), json!([0]));
    assert_eq!(passing(&folder, "x > 0.1"), json!([]));
}

#[test]
fn negative_zero_is_zero_and_nan_is_null() {
    let folder = with_column("x", &["-0.0", "NaN", ""], "");
    assert_eq!(passing(&folder, "x >= 0"), json!([0]));
    assert_eq!(passing(&folder, "not x >= 0"), json!([]));
    assert_eq!(passing(&folder, "x is null"), json!([1, 2]));
}

#[test]
fn the_time_zone_of_the_machine_changes_nothing() {
    let folder = with_column("t", &["2024-03-01T00:30:00+02:00", "2024-03-01T00:30:00Z"], "");
    for zone in ["UTC", "EAST-14", "WEST+12", "Europe/Athens"] {
        let search = folder.khi("search rows.khi --query -").stdin("[0]").env("TZ", zone);
        let hit = json!({"id": 0, "distance": 0.0, "attributes": {"t": "2024-02-29T22:30:00Z"}});
        assert_eq!(search.filter("t < '2024-03-01'").answers()[0]["hits"], json!([hit]), "{zone}");
    }
}
