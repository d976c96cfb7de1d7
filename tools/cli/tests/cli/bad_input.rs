//! Bad input ends with status 1 and wrong usage with 2, with a message that names the cause.

use serde_json::json;

use crate::harness::Folder;

const GOOD: [[f32; 2]; 3] = [[1.0, 0.0], [0.0, 1.0], [1.0, 1.0]];

/// Holds `good.npy` and its index, `good.khi`.
fn with_index() -> Folder {
    let folder = Folder::new();
    folder.write_npy("good.npy", &GOOD);
    folder.khi("build good.npy -o good.khi").ok();
    folder
}

#[test]
fn a_bad_vector_is_named_by_its_row_and_the_old_index_stays() {
    let folder = with_index();
    let old = folder.read("good.khi");
    for (component, metric) in [(f32::NAN, "l2"), (f32::INFINITY, "l2"), (1e30, "dot"), (0.0, "cosine")] {
        folder.write_npy("bad.npy", &[GOOD[0], GOOD[1], [component, 0.0]]);
        folder.khi("build bad.npy -o good.khi --metric").arg(metric).fails(1, &["bad.npy", "row 2"]);
    }
    assert_eq!(folder.read("good.khi"), old);
    assert_eq!(folder.listing(), ["bad.npy", "good.khi", "good.npy"]);
}

#[test]
fn tables_that_do_not_fit_are_refused() {
    let folder = with_index();
    let build = || folder.khi("build good.npy --attributes table.csv --id key -o out.khi");
    folder.write("table.csv", "key\nx\ny\nx\n");
    build().fails(1, &["table.csv", "\"x\"", "row 2"]);
    folder.write("table.csv", "key\nx\ny\n");
    build().fails(1, &["table.csv", "good.npy", "2 rows", "3"]);
    folder.write("table.csv", "key\nw\nx\ny\nz\n");
    build().fails(1, &["table.csv", "good.npy", "4 rows", "3"]);
    folder.write("table.csv", "name\nx\ny\nz\n");
    build().fails(1, &["\"key\""]);
    folder.write("table.csv", "n,v\n1,\"[1, 2]\"\n2,\"[1, 2, 3]\"\n");
    folder.khi("build table.csv -o out.khi").fails(1, &["table.csv", "line 3"]);
    assert_eq!(folder.listing(), ["good.khi", "good.npy", "table.csv"]);
}

#[test]
fn a_budget_that_is_too_small_is_refused_with_one_that_would_do() {
    with_index().khi("build good.npy -o out.khi --memory 1MiB").fails(1, &["memory", "MiB"]);
}

#[test]
fn the_output_may_not_be_an_input() {
    let folder = with_index();
    let before = [folder.read("good.npy"), folder.read("good.khi")];
    let refused = |words: &str| folder.khi(words).fails(1, &["is the same file as the input"]);
    folder.write("table.csv", "n\n1\n2\n3\n");
    refused("build good.npy -o ./good.npy");
    refused("build good.npy --attributes table.csv -o table.csv");
    refused("export good.khi -o good.khi");

    std::fs::create_dir(folder.path("parts")).unwrap();
    folder.khi("export good.khi -o parts/0.parquet").ok();
    refused("build parts -o parts/0.parquet");
    #[cfg(unix)]
    {
        std::os::unix::fs::symlink("good.npy", folder.path("soft.npy")).unwrap();
        std::fs::hard_link(folder.path("good.npy"), folder.path("hard.khi")).unwrap();
        refused("build soft.npy -o good.npy");
        refused("build good.npy -o soft.npy");
        refused("build good.npy -o hard.khi");
    }
    assert_eq!([folder.read("good.npy"), folder.read("good.khi")], before);
}

#[cfg(unix)]
#[test]
fn an_export_replaces_only_a_regular_file_and_keeps_its_mode() {
    use std::os::unix::fs::{FileTypeExt, PermissionsExt, symlink};
    let folder = with_index();
    assert!(std::process::Command::new("mkfifo").arg(folder.path("pipe")).status().unwrap().success());
    symlink("/dev/null", folder.path("device")).unwrap();
    for output in ["pipe", "device"] {
        folder.khi(&format!("export good.khi -o {output}")).fails(1, &[output, "not a regular file"]);
    }
    assert!(folder.path("pipe").metadata().unwrap().file_type().is_fifo());
    assert!(folder.path("device").is_symlink());

    folder.write("private.parquet", "old");
    std::fs::set_permissions(folder.path("private.parquet"), PermissionsExt::from_mode(0o600)).unwrap();
    symlink("private.parquet", folder.path("link")).unwrap();
    folder.khi("export good.khi -o link").ok();
    assert!(folder.path("link").is_symlink() && folder.read("private.parquet").starts_with(b"PAR1"));
    assert_eq!(folder.path("link").metadata().unwrap().permissions().mode() & 0o777, 0o600);
}

#[test]
fn bad_searches_name_their_cause() {
    let folder = with_index();
    let query = |json| folder.khi("search good.khi --format csv --query -").stdin(json);
    query("[1, 2, 3]").fails(1, &["standard input: query 0", "3", "2"]);
    query("[1, 2").fails(1, &[]);
    query("[1, 2]").filter("id >").fails(1, &["character 5", "\n  id >\n      ^\n"]);
    query("[1, 2]").filter("ix = 1").fails(1, &["did you mean \"id\""]);
    query("[1, 2]").arg("--select=year").fails(1, &["no column \"year\""]);
    folder.write_npy("queries.npy", &[GOOD[0], [f32::NAN, 0.0]]);
    folder.khi("search good.khi --query queries.npy").fails(1, &["queries.npy: query 1"]);
    folder.khi("search good.khi --like -7").fails(1, &["-7"]);
    folder.khi("search good.khi --like gimp").fails(1, &["\"gimp\"", "row positions"]);
    folder.khi("count missing.khi").fails(1, &["missing.khi"]);
    folder.khi("count good.npy").fails(1, &["good.npy"]);
    folder.write("cut.khi", &folder.read("good.khi")[..200]);
    folder.khi("count cut.khi").fails(1, &["cut.khi"]);
}

#[test]
fn a_filter_file_needs_a_line_for_each_query() {
    let folder = with_index();
    let search = |lines: &[u8]| {
        folder.write("filters.txt", lines);
        folder.khi("search good.khi --query - --where-file filters.txt -k 1").stdin("[[1, 0], [1, 0]]")
    };
    assert_eq!(search("\u{feff}id = 1\r\n\r\n".as_bytes()).ids(), json!([[1], [0]]));
    assert_eq!(search(b"id = 1\rid = 2\r").ids(), json!([[1], [2]]));
    let utf16: Vec<u8> = "\u{feff}\nid = 2\n\n".encode_utf16().flat_map(u16::to_le_bytes).collect();
    assert_eq!(search(&utf16).ids(), json!([[0], [2]]));
    search(b"id = 1\n").fails(1, &["filters.txt: 1 line for 2 queries"]);
    search(b"\n\nid = 1\n").fails(1, &["filters.txt: 3 lines for 2 queries"]);
    search(b"\nid =\n").fails(1, &["filters.txt: line 2: ", "expected a value"]);
    search(b"\nid = '\xe9'\n").fails(1, &["filters.txt: line 2: ", "not UTF-8"]);
}

#[test]
fn a_huge_k_or_ef_returns_the_rows_there_are() {
    let folder = with_index();
    for plan in ["auto", "graph", "scan", "exact"] {
        let search =
            folder.khi(&format!("search good.khi --query - -k {0} --ef {0} --plan {plan}", usize::MAX));
        assert_eq!(search.stdin("[1, 0]").ids(), json!([[0, 2, 1]]));
    }
}

#[test]
fn wrong_usage_ends_with_status_2() {
    let folder = with_index();
    for (words, part) in [
        ("", "Usage"),
        ("serach", "search"),
        ("build good.npy", "--output"),
        ("build good.npy -o out.khi --metric manhattan", "cosine"),
        ("build good.npy -o out.khi --memory lots", "--memory"),
        ("build good.npy -o out.khi --threads 0", "--threads"),
        ("build good.npy -o out.khi --degree 0", "from 4 to 128"),
        ("build good.npy -o out.khi --ef-build 5000", "--ef-build"),
        ("build good.npy -o out.khi --balance nan", "above 1"),
        ("build good.npy -o out.khi --leaf-size 0", "--leaf-size"),
        ("build good.npy -o out.khi --header-line 0", "--header-line"),
        ("build good.npy -o out.khi --encoding klingon", "unknown encoding"),
        ("build good.npy -o out.khi --type zip", "COLUMN=TYPE"),
        ("search good.khi", "--like"),
        ("search good.khi --like 1 --query good.npy", "cannot be used with"),
        ("search good.khi --like 1 --where true --where-file f", "cannot be used with"),
        ("export good.khi -o out.csv", "Parquet"),
    ] {
        folder.khi(words).fails(2, &[part]);
    }
}
