//! `add`, `delete` and `compact`, and the other commands on a collection's folder.

#![allow(clippy::unwrap_used, reason = "a test fails by panicking")]

use std::fs;
use std::ops::Range;

use khi::{Collection, Index};
use serde_json::json;

use crate::harness::Folder;

/// Row `n` has the id `n` and the vector `[n, 0]`.
fn write_batch(folder: &Folder, name: &str, ids: Range<i32>, year: i32) {
    let lines: String = ids.map(|id| format!("{id},{year},\"[{id}, 0]\"\n")).collect();
    folder.write(name, format!("key,year,vector\n{lines}"));
}

/// `papers` has the ids -5 to 89 of 2020, and 90 to 104 of 2021.
fn with_papers() -> Folder {
    let folder = Folder::new();
    write_batch(&folder, "first.csv", -5..100, 2020);
    write_batch(&folder, "second.csv", 90..105, 2021);
    let said = folder.khi("add papers first.csv --id key --degree 12").ok();
    assert!(said.starts_with("Added 105 rows in ") && said.contains("split"), "{said}");
    let said = folder.khi("add papers second.csv").ok();
    assert!(said.contains("replacing 10 rows; papers has 110 rows in 2 segments"), "{said}");
    folder
}

/// The name and the bytes of each file of `papers`.
fn files(folder: &Folder) -> Vec<(std::ffi::OsString, Vec<u8>)> {
    let found = fs::read_dir(folder.path("papers")).unwrap().map(Result::unwrap);
    let mut files: Vec<_> = found.map(|file| (file.file_name(), fs::read(file.path()).unwrap())).collect();
    files.sort();
    files
}

#[test]
fn every_command_sees_additions_replacements_and_deletions() {
    let folder = with_papers();
    let (said, note) = folder.khi("delete papers --ids -5,89,89 --ids 777").ends_with(0);
    assert!(said.starts_with("Deleted 2 rows; papers has 108 rows"), "{said}");
    assert_eq!(note, "note: 1 id is not in the collection\n");
    assert!(
        folder.khi("delete papers").filter("year = 2021 and key > 100").ok().starts_with("Deleted 4 rows")
    );

    let check = || {
        assert_eq!(folder.khi("count papers").ok(), "104\n");
        assert_eq!(folder.khi("count papers").filter("year = 2021").ok(), "11\n");
        assert_eq!(
            folder.khi("search papers --query - -k 3").stdin("[89.2, 0]").ids(),
            json!([[90, 88, 91]])
        );
        assert_eq!(folder.khi("search papers --like 95 -k 2").filter("year = 2020").ids(), json!([[88, 87]]));
        folder.khi("search papers --like 89").fails(1, &["no row has the id 89"]);
    };
    check();
    folder.khi("export papers -o papers.parquet").ok();
    assert!(folder.khi("compact papers --threads 1").ok().contains("papers has 104 rows in 1 segment,"));
    check();

    // The first batch's options hold for the compaction too.
    folder.khi("build papers.parquet --degree 12 -o rebuilt.khi").ok();
    assert!(folder.read("rebuilt.khi") == folder.read("papers/segment-2.khi"));
}

#[test]
fn a_batch_that_does_not_fit_changes_nothing() {
    let folder = with_papers();
    let before = files(&folder);
    for (table, options, words) in [
        ("key,year,vector\n1,2022,\"[1, 2, 3]\"\n", "", "dimensions"),
        ("key,year,vector\n1,2022,\"[1, 2]\"\n", "--metric dot", "the index uses l2"),
        ("key,year,vector\n1,2022,\"[1, 2]\"\n", "--id year", "year"),
        ("key,year,vector\n1,soon,\"[1, 2]\"\n", "", "soon"),
        ("year,vector\n2022,\"[1, 2]\"\n", "", "key"),
        ("key,year,vector\n1,2022,\"[1, 2]\"\n", "--type year=text", "another type"),
        ("key,year,vector\n1,2022,\"[1, 2]\"\n1,2023,\"[1, 2]\"\n", "", "line 3"),
    ] {
        folder.write("bad.csv", table);
        folder.khi(&format!("add papers bad.csv {options}")).fails(1, &["bad.csv", words]);
    }
    folder.khi("export papers -o papers/manifest").fails(1, &["file of a collection"]);
    assert!(files(&folder) == before);
}

#[test]
fn a_first_batch_that_fails_leaves_no_collection() {
    let folder = Folder::new();
    folder.write("twice.csv", "key,vector\n1,\"[1, 2]\"\n1,\"[3, 4]\"\n");
    fs::create_dir(folder.path("papers")).unwrap();
    for name in ["new", "papers"] {
        folder.khi(&format!("add {name} twice.csv --id key")).fails(1, &["repeated"]);
    }
    assert_eq!((folder.listing(), files(&folder)), (vec!["papers".into(), "twice.csv".into()], vec![]));
    folder.khi("add papers twice.csv").ok();
}

#[test]
fn positions_count_on_and_an_empty_collection_works() {
    let folder = Folder::new();
    folder.write_npy("two.npy", &[[0.0], [1.0]]);
    folder.khi("add points two.npy").ok();
    assert!(folder.khi("delete points --where true").ok().contains("has 0 rows in 0 segments"));
    assert_eq!(folder.khi("search points --query two.npy").ids(), json!([[], []]));
    assert!(folder.khi("export points -o none.parquet").ok().starts_with("Exported 0 rows"));
    folder.khi("compact points").ok();
    folder.khi("add points two.npy").ok();
    assert_eq!(folder.khi("search points --query two.npy").ids(), json!([[2, 3], [3, 2]]));
}

#[test]
fn an_id_with_a_comma_is_not_taken_for_two() {
    let folder = Folder::new();
    folder.write("names.csv", "key,vector\na,\"[1, 2]\"\nb,\"[1, 2]\"\n\"a,b\",\"[1, 2]\"\n");
    folder.khi("add names names.csv --id key").ok();
    folder.khi("delete names --ids a,b").fails(2, &["one row's id", "--where"]);
    assert!(folder.khi("delete names --ids b,a").ok().starts_with("Deleted 2 rows"));
}

#[test]
fn wrong_requests_are_refused() {
    let folder = with_papers();
    folder.khi("build first.csv -o file.khi").ok();
    let before = (folder.listing(), files(&folder));
    folder.khi("delete papers").fails(2, &["--ids", "--where"]);
    folder.khi("delete papers --ids 1 --where true").fails(2, &["cannot be used with"]);
    folder.khi("delete papers").filter(" ").fails(2, &["--where true"]);
    folder.khi("delete papers --ids 1,two").fails(1, &["\"two\"", "integers"]);
    folder.khi("delete papers").filter("yaer = 1").fails(1, &["year"]);
    folder.khi("delete file.khi --ids 1").fails(1, &["file.khi", "a collection is a folder"]);
    folder.khi("add file.khi first.csv").fails(1, &["file.khi", "a collection is a folder"]);
    folder.khi("add . first.csv").fails(1, &["not empty"]);
    folder.khi("compact missing").fails(1, &["missing"]);
    folder.khi("count .").fails(1, &["without a manifest"]);
    assert!((folder.listing(), files(&folder)) == before);
}

#[test]
fn a_writer_locks_out_other_processes_but_no_reader() {
    let folder = with_papers();
    let collection = Collection::open(folder.path("papers")).unwrap();
    let _batch = collection.add(collection.schema()).unwrap();
    for command in ["add papers second.csv", "delete papers --ids 1", "compact papers"] {
        folder.khi(&format!("{command} --wait 0")).fails(1, &["another writer"]);
    }
    assert_eq!(folder.khi("count papers").ok(), "110\n");
}

#[test]
fn the_next_writer_clears_up_after_a_killed_one() {
    let folder = with_papers();
    let before = files(&folder);
    write_batch(&folder, "large.csv", 0..50_000, 2022);
    let mut child = folder.khi("add papers large.csv --threads 1 --ef-build 400").command.spawn().unwrap();
    while !folder.path("papers/.segment-2.khi.lock").exists() {
        assert_eq!(child.try_wait().unwrap(), None, "the command ended too early");
        std::thread::sleep(std::time::Duration::from_millis(2));
    }
    child.kill().unwrap();
    child.wait().unwrap();
    Index::open(folder.path("papers")).unwrap().verify().unwrap();
    folder.khi("delete papers --where false").ok();
    assert!(files(&folder) == before);
}

#[test]
fn a_command_that_waits_runs_once_the_other_writer_is_done() {
    let folder = with_papers();
    let collection = Collection::open(folder.path("papers")).unwrap();
    for command in ["add papers second.csv", "delete papers --ids 1", "compact papers"] {
        let batch = collection.add(collection.schema()).unwrap();
        folder.khi(&format!("{command} --wait 0.05")).fails(1, &["another writer"]);
        folder.khi(&format!("{command} --wait -1")).fails(2, &["0 seconds or more"]);
        std::thread::scope(|scope| {
            scope.spawn(|| folder.khi(command).ok());
            std::thread::sleep(std::time::Duration::from_millis(100));
            drop(batch);
        });
    }
    folder.khi("delete papers").filter(" ").fails(2, &["the filter is empty"]);
    assert_eq!(folder.khi("count papers").ok(), "109\n");
}

#[test]
fn later_batches_and_updates_change_the_columns() {
    let folder = with_papers();
    folder.write("third.jsonl", r#"{"key": 200, "year": 2021.5, "tags": ["a"], "vector": [200, 0]}"#);
    let (_, notes) = folder.khi("add papers third.jsonl").ends_with(0);
    assert!(notes.contains("from int64 to float64") && notes.contains("1 new column"), "{notes}");

    folder.write("changes.csv", "key;read\n0;true\n200;false\n");
    assert!(folder.khi("update papers changes.csv").ends_with(0).0.starts_with("Updated 2 rows in "));
    folder
        .khi("update papers -")
        .stdin("{\"key\": 0, \"tags\": [\"b\"]}\n{\"key\": 200, \"year\": null}\n")
        .ok();
    let rows = folder.khi("get papers 0 1 200").answers();
    let attributes: Vec<_> = rows.iter().map(|row| &row["attributes"]).collect();
    assert_eq!(
        json!(attributes),
        json!([
            {"year": 2020.0, "tags": ["b"], "read": true},
            {"year": 2020.0, "tags": null, "read": null},
            {"year": null, "tags": ["a"], "read": false},
        ])
    );

    // An export has the changed columns in every row, and can be edited into an update.
    folder.khi("export papers -o all.parquet").ok();
    let (_, notes) = folder.khi("update papers all.parquet").ends_with(0);
    assert!(notes.contains("an update changes no vector"), "{notes}");
    assert_eq!(folder.khi("get papers 0 1 200").answers(), rows);

    let before = files(&folder);
    folder.write("unknown.csv", "key,year\n1,1999\n\n777,1999\n");
    folder.khi("update papers unknown.csv").fails(1, &["unknown.csv", "line 4", "no row has the id 777"]);
    assert_eq!(files(&folder), before);
}

#[test]
fn values_are_set_by_a_filter_and_rows_replaced_in_one_commit() {
    let folder = with_papers();
    let count = |filter: &str| folder.khi("count papers").filter(filter).ok();
    folder.khi("update papers --set note=cheap --set year=1999").filter("0 <= key < 30").ok();
    assert!(
        folder
            .khi("update papers --set note=1.10 --set tags=[1,2]")
            .filter("0 <= key < 10")
            .ok()
            .starts_with("Updated 10 rows")
    );
    folder.khi("update papers --set note=null").filter("key = 0").ok();
    assert_eq!(["year = 1999", "note = '1.10'", "tags contains 2"].map(count), ["30\n", "9\n", "10\n"]);
    folder.khi("update papers --set year=1").fails(2, &["--where"]);
    folder.khi("update papers --set year=1").filter("key is not null").fails(2, &["every row"]);
    folder.khi("update papers --set year=soon").filter("key = 1").fails(1, &["--set", "soon"]);

    folder.write("feed.csv", "key,year\n40,1998\n999,1998\n");
    folder.khi("update papers feed.csv").fails(1, &["line 3", "999"]);
    assert!(folder.khi("update papers feed.csv --missing skip").ok().contains("skipping 1 unknown id"));

    write_batch(&folder, "new.csv", 200..240, 1999);
    let added = folder.khi("add papers new.csv --replace year=1999 --no-merge").ok();
    assert!(added.contains("replacing 30 rows") && added.contains("120 rows in 3 segments"), "{added}");
}
