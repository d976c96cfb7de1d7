//! `khi-inspect` on sound files, damaged files, collections and text that tries to be more than text.
//! format-spec/test_reader.py compares its numbers with the second reader's.

#![allow(clippy::unwrap_used, reason = "a test fails by panicking")]

use std::fs;
use std::path::Path;

use khi::{ColumnType, Schema, Value};
use serde_json::{Value as Json, json};

use crate::harness::{Folder, Run};

const COMMANDS: [&str; 6] =
    ["a.khi", "verify a.khi", "tree a.khi", "graph a.khi", "row a.khi 7", "report a.khi -o a.html"];

fn inspect(folder: &Folder, words: &str) -> Run {
    folder.program(env!("CARGO_BIN_EXE_khi-inspect"), words)
}

#[track_caller]
fn json_of(folder: &Folder, words: &str, status: i32) -> Json {
    serde_json::from_str(&inspect(folder, words).arg("--json").ends_with(status).0).unwrap()
}

/// Holds the golden file with every type as `a.khi`, and the golden collection as `shop`.
fn golden() -> Folder {
    let (folder, tests) = (Folder::new(), Path::new(env!("CARGO_MANIFEST_DIR")).join("../../tests"));
    fs::copy(tests.join("golden/v1/types.khi"), folder.path("a.khi")).unwrap();
    fs::create_dir(folder.path("shop")).unwrap();
    for file in fs::read_dir(tests.join("collection/golden-1")).unwrap().flatten() {
        fs::copy(file.path(), folder.path("shop").join(file.file_name())).unwrap();
    }
    folder
}

fn offset_of(folder: &Folder, file: &str, section: &str) -> usize {
    let summary = json_of(folder, file, 0);
    let found = summary["sections"].as_array().unwrap().iter().find(|listed| listed["name"] == section);
    found.unwrap()["offset"].as_u64().unwrap() as usize
}

fn flip(folder: &Folder, file: &str, offsets: &[usize]) {
    let mut bytes = folder.read(file);
    offsets.iter().for_each(|&offset| bytes[offset] ^= 1);
    folder.write(file, bytes);
}

/// With single spaces between its words.
#[track_caller]
fn assert_has(output: &str, phrases: &[&str]) {
    let output = output.split_whitespace().collect::<Vec<_>>().join(" ");
    phrases.iter().for_each(|phrase| assert!(output.contains(phrase), "no {phrase:?} in: {output}"));
}

#[test]
fn the_report_groups_the_sections_of_version_2() {
    let (folder, golden) =
        (Folder::new(), Path::new(env!("CARGO_MANIFEST_DIR")).join("../../tests/golden/v2"));
    let mut pages = String::new();
    for name in ["types.khi", "lists.khi", "directions.khi"] {
        fs::copy(golden.join(name), folder.path("a.khi")).unwrap();
        inspect(&folder, "report a.khi -o a.html").ends_with(0);
        pages += &String::from_utf8(folder.read("a.html")).unwrap();
    }
    assert_has(&pages, &[">clusters<", ">indexes of lists<"]);
    for section in [">cluster-", ">sketches<", ">dictionary<", ">postings<", ">lengths<"] {
        assert!(!pages.contains(section), "{section}");
    }
}

#[test]
fn it_shows_a_file_whose_tree_is_known() {
    let folder = Folder::new();
    let schema = Schema::new(1).with_column("skewed", ColumnType::Int).with_column("n", ColumnType::Int);
    let rows: Vec<[Value; 2]> =
        (0..128).map(|n| [(n > 0).then_some(5).into(), (1000 + n / 32).into()]).collect();
    folder.write_index("a.khi", schema, &rows);

    let [summary, verify, tree, graph, row, _] = COMMANDS.map(|command| inspect(&folder, command).ok());
    assert_has(&summary, &["format version 3", "128 rows, 1 dimension, l2", "--degree 32", "n int64 split"]);
    assert_eq!(verify, "a.khi: ok\n");
    assert_has(&tree, &["0 128 n skewed 5, 1 null 1000 .. 1003", "2 64 (leaf) skewed 5 1002 .. 1003"]);
    assert_has(&inspect(&folder, "tree a.khi --depth 0").ok(), &["1000 .. 1003 1 of 3 nodes"]);
    assert_has(&graph, &["unreachable 0 1 128 32"]);
    assert_has(&row, &["skewed 5 n 1000", "1 64 (leaf) skewed 5, 1 null 1000 .. 1001 depth neighbours"]);

    let page = String::from_utf8(folder.read("a.html")).unwrap();
    assert_has(&page, &["<td>vectors<td>", "<td>512 B<td>", "node 0: n &#60;= 1001", "5 .. 5: 127 rows"]);
    assert!(["<script", "src=", "href=", "url(", "NaN"].iter().all(|part| !page.contains(part)));
}

#[test]
fn verify_lists_each_damaged_section() {
    let folder = golden();
    assert_eq!(json_of(&folder, "verify a.khi", 0), json!({"ok": true, "problems": []}));
    let [tree, vectors] = ["tree", "vectors"].map(|section| offset_of(&folder, "a.khi", section));
    flip(&folder, "a.khi", &[tree + 3, vectors + 9]);
    let verdict = json_of(&folder, "verify a.khi", 1);
    let places =
        verdict["problems"].as_array().unwrap().iter().map(|at| json!([at["section"], at["offset"]]));
    assert_eq!(places.collect::<Json>(), json!([["tree", tree], ["vectors", vectors]]));
    assert_eq!(verdict["ok"], false);
    let (stdout, stderr) = inspect(&folder, "verify a.khi").ends_with(1);
    assert_has(
        &(stdout + &stderr),
        &[&format!("section vectors is damaged at offset {vectors}"), "2 problems"],
    );
}

#[test]
fn it_shows_what_is_left_of_a_file_that_is_cut() {
    let folder = golden();
    let (whole, sound) = (folder.read("a.khi"), COMMANDS.map(|command| inspect(&folder, command).ok()));
    let cuts =
        ["vectors", "graph[0]", "values[2]", "tree", "metadata"].map(|at| offset_of(&folder, "a.khi", at));
    for cut in cuts {
        folder.write("a.khi", &whole[..cut + 1]);
        let shown = COMMANDS.map(|command| inspect(&folder, command).ends_with(1));
        assert!(shown.iter().all(|(stdout, stderr)| format!("{stdout}{stderr}").contains("cut short")));
        assert_has(&shown[0].0, &["values[2]"]);
        assert_eq!(shown[0].0.contains("150 rows"), cut != cuts[4]);
        assert_eq!(shown[2].0 == sound[2], cut >= cuts[1]);
        assert_eq!([shown[3].0 == sound[3], shown[4].0 == sound[4]], [cut == cuts[0]; 2]);
    }
    assert_has(&String::from_utf8(folder.read("a.html")).unwrap(), &["class=\"warning\">a.khi: cut short"]);
}

#[test]
fn it_says_so_when_it_shows_changed_bytes() {
    let folder = golden();
    flip(&folder, "a.khi", &[offset_of(&folder, "a.khi", "tree") + 24]);
    for command in &COMMANDS[2..] {
        let (stdout, stderr) = inspect(&folder, command).ends_with(1);
        assert!(!stdout.is_empty() && stderr.contains("section tree is damaged"), "{command}: {stderr}");
    }
}

#[test]
fn it_shows_and_verifies_a_collection() {
    let folder = golden();
    let summary = json_of(&folder, "shop", 0);
    assert_eq!(
        json!([summary["generation"], summary["rows"], summary["schema"]["id"]]),
        json!([3, 81, "name"])
    );
    assert_has(&inspect(&folder, "shop").ok(), &["segment-0.khi 77 3", "segment-1.khi 4 0"]);
    assert_eq!(inspect(&folder, "verify shop").ok(), "shop: ok\n");
    assert_has(&inspect(&folder, "row shop row-79").ok(), &["segment-1.khi", "year 2079"]);
    inspect(&folder, "row shop row-5").fails(1, &["no row has the id \"row-5\""]);
    inspect(&folder, "tree shop").fails(1, &["is a collection", "segment-0.khi"]);

    let codes = offset_of(&folder, "shop/segment-1.khi", "codes");
    flip(&folder, "shop/segment-1.khi", &[codes]);
    assert_eq!(json_of(&folder, "verify shop", 1)["problems"][0]["offset"], codes);
    flip(&folder, "shop/manifest", &[20]);
    let (problems, _) = inspect(&folder, "verify shop").ends_with(1);
    assert_has(&problems, &["the manifest is damaged", "segment-1.khi: section codes"]);
    assert_has(&inspect(&folder, "shop").ends_with(1).0, &["segment-0.khi opens, with 80 stored rows"]);
}

#[test]
fn names_and_values_stay_text() {
    const NASTY: &str = "\"'><img>&\u{1b}[2J\u{9b}\u{202e}";
    let folder = Folder::new();
    let other = format!("2{NASTY}");
    let schema = Schema::new(1).with_column(NASTY, ColumnType::Text).with_column(&other, ColumnType::Int);
    let texts: Vec<_> = (0..200).map(|n| if n == 7 { "7".into() } else { format!("{NASTY}{n}") }).collect();
    let rows: Vec<[Value; 2]> = texts.iter().zip(0..).map(|(text, n)| [text.into(), n.into()]).collect();
    folder.write_index("a.khi", schema.with_id(NASTY).with_split_on([NASTY, &other]), &rows);

    let mut outputs = COMMANDS.map(|command| inspect(&folder, command).ok()).to_vec();
    let page = String::from_utf8(folder.read("a.html")).unwrap();
    assert!(!page.contains("<img") && page.contains("&#34;&#39;&#62;&#60;img&#62;&#38;\\u{1b}"));
    outputs.extend([page, inspect(&folder, "a.khi --json").ok()]);
    assert!(outputs.iter().all(|output| !output.contains(['\u{1b}', '\u{9b}', '\u{202e}'])));
    assert_eq!(json_of(&folder, "a.khi", 0)["schema"]["id"], NASTY);
}

#[test]
fn it_refuses_what_makes_no_sense() {
    let folder = golden();
    inspect(&folder, "").fails(2, &["Usage"]);
    inspect(&folder, "row a.khi").fails(2, &["<ID>"]);
    inspect(&folder, "row a.khi -1").fails(1, &["no row has the id"]);
    inspect(&folder, "missing.khi").fails(1, &["missing.khi"]);
    inspect(&folder, "shop/manifest").fails(1, &["not a khi index"]);
    inspect(&folder, "report a.khi -o a.khi").fails(1, &["same file"]);
    inspect(&folder, "report a.khi -o a.khi/a.html").fails(1, &["a.khi"]);
    inspect(&folder, "report a.khi -o a.html --columns day").fails(2, &["two names"]);
    inspect(&folder, "report a.khi -o a.html --columns day,dya").fails(1, &["no column \"dya\""]);
    assert_eq!(folder.listing(), ["a.khi", "shop"]);
}

#[test]
fn recall_is_measured_against_the_exact_plan() {
    let folder = Folder::with_sample();
    let report = inspect(&folder, "recall packages.khi --sample 50 --json").filter("depends > 0").ok();
    let report: serde_json::Value = serde_json::from_str(&report).unwrap();
    let efforts = report["efforts"].as_array().unwrap();
    let recall = |name: &str| {
        efforts.iter().find(|effort| effort["effort"] == name).unwrap()["recall"].as_f64().unwrap()
    };
    assert!(
        report["queries"] == 50 && efforts.iter().all(|effort| effort["microseconds"].as_f64() > Some(0.0))
    );
    assert!(recall("--ef 20") < recall("default") && recall("default") >= 0.95, "{report}");
    assert_eq!([recall("--recall 0.999"), recall("--plan exact")], [1.0; 2]);

    inspect(&folder, "recall packages.khi").filter("false").fails(1, &["no row passes"]);
    inspect(&folder, "recall packages.khi --query [1,2]").fails(1, &["query 0", "2 dimensions"]);
    folder.khi("search packages.khi --like gimp --recall 0.9 --ef 20").fails(2, &["--recall"]);
    folder.khi("search packages.khi --like gimp --recall 95").fails(2, &["at most 1"]);
}

#[test]
fn a_collection_shows_its_values_of_today() {
    let folder = Folder::new();
    folder.write("rows.csv", "key,a,b,state,vector\n1,1,1,stale,[1]\n2,2,2,gone,[2]\n3,3,3,stale,[3]\n");
    folder.khi("add rows rows.csv --id key").ok();
    folder.khi("delete rows --ids 2").ok();
    folder.khi("update rows --set state=<fresh>").filter("true").ok();
    assert!(inspect(&folder, "row rows 1").ok().contains("<fresh>"));
    inspect(&folder, "report rows -o rows.html").ok();
    let page = String::from_utf8(folder.read("rows.html")).unwrap();
    let shown = ["&#60;fresh&#62;", "segment-0.khi", "Degrees per level", "stale", "gone"]
        .map(|part| page.contains(part));
    assert_eq!(shown, [true, true, true, false, false]);
}
