//! Distance limits, pages and groups of `khi search`, and reading rows with `khi get` and `khi export`.

use khi::{ColumnType, Schema, Value};
use serde_json::json;

use crate::harness::Folder;

/// Holds `a.khi`, in which row `i` has the vector `[i]` and is in the document `i / 2`.
fn chunks() -> Folder {
    let (folder, titles) = (Folder::new(), ["=a", "b", "c\u{1b}"]);
    let schema = Schema::new(1).with_column("doc", ColumnType::Int).with_column("title", ColumnType::Text);
    let rows: Vec<_> = (0..6).map(|row| [Value::Int(row / 2), titles[row as usize / 2].into()]).collect();
    folder.write_index("a.khi", schema, &rows);
    folder
}

#[test]
fn a_search_takes_a_limit_groups_and_a_cursor() {
    let folder = chunks();
    let search = |more: &str| folder.khi(&format!("search a.khi --query [0] {more}"));
    assert_eq!(search("--within 4").ids(), json!([[0, 1, 2]]));
    assert_eq!(search("--within -1e-3").ids(), json!([[]]));
    let first = search("-k 2 --group-by doc --cursor").answers();
    let cursor = first[0]["cursor"].as_str().unwrap();
    assert_eq!(search(&format!("--group-by doc --after {cursor}")).ids(), json!([[4]]));
    assert!(search("-k 2 --group-by doc --cursor").ends_with(0).1.contains(&format!("--after {cursor}\n")));

    search(&format!("--after {cursor}")).fails(1, &["cursor", "grouping"]);
    search("--after 2").fails(1, &["cursor"]);
    search("--group-by docs").fails(1, &["did you mean", "doc"]);
    search("--within nan").fails(2, &["--within"]);
}

#[test]
fn get_prints_rows_in_the_order_asked_or_none() {
    let folder = chunks();
    let row = json!({"id": 5, "attributes": {"doc": 2}, "vector": [5.0]});
    assert_eq!(folder.khi("get a.khi 5 --select doc").answers(), [row]);
    assert_eq!(folder.khi("get a.khi 3 0 --format csv").ok(), "id,doc,title\n3,1,b\n0,0,'=a\n");
    assert!(
        folder.khi("get a.khi 4").ok().split_whitespace().eq(["id", "doc", "title", "4", "2", "c\\u{1b}"])
    );
    folder.khi("get a.khi 0 -1").fails(1, &["no row has the id", "-1"]);
}

#[test]
fn an_export_of_some_rows_keeps_their_ids() {
    let folder = chunks();
    assert!(folder.khi("export a.khi -o b.parquet").filter("doc != 1").ok().contains("4 rows"));
    folder.khi("build b.parquet -o b.khi").ok();
    assert_eq!(folder.khi("search b.khi --query [0]").ids(), json!([[0, 1, 4, 5]]));
    folder.khi("export a.khi -o c.parquet").filter("dog = 1").fails(1, &["dog"]);
    assert!(!folder.path("c.parquet").exists());
}
