//! `--words`, `--text`, `--group-size` and `count --by`.

#![allow(clippy::unwrap_used, reason = "a test fails by panicking")]

use serde_json::json;

use crate::harness::Folder;

const NOTES: &str = "\
doc,code,body,score,vector
a,404,the disks are full,1,[0]
a,500,disk,2,[1]
=b,,out of memory,3,[2]
a,404,paper jam,4,[3]
,7,timeout,5,[4]
";

fn with_notes() -> Folder {
    let folder = Folder::new();
    folder.write("notes.csv", NOTES);
    let said = folder.khi("build notes.csv --words body,Code --language english -o notes.khi").ok();
    assert_eq!(said.matches("words in english").count(), 2, "{said}");
    folder
}

#[test]
fn a_text_ranks_alone_or_with_a_vector() {
    let folder = with_notes();
    let search = |options: &str| folder.khi(&format!("search notes.khi --select score {options} --text"));
    assert_eq!(search("").arg("-Disk 7").ids(), json!([[4, 1, 0]]));
    assert_eq!(search("-k 1 --query [[4],[0]]").arg("jam").ids(), json!([[3], [3]]));
    assert_eq!(search("-k 2 --like 4").arg("500 timeout").ids(), json!([[1, 3]]));

    assert!(search("--format csv").arg("jam").ok().starts_with("query,id,score,attributes.score\n0,3,"));
    let fused = search("-k 1 --query [2]").arg("memory").ok();
    let cells = ["id", "score", "distance", "attributes.score", "2", "0.0327869", "0.00000", "3"];
    assert!(fused.split_whitespace().eq(cells), "{fused}");
    let hit = &search("").arg("jam").answers()[0]["hits"][0];
    assert!(hit["score"].as_f64().unwrap() > 0.0 && hit.get("distance").is_none(), "{hit}");

    search("--within 1").arg("jam").fails(1, &["within does not go with text"]);
    folder.khi("search notes.khi --like 1 --query [1]").fails(2, &["--like"]);
}

#[test]
fn words_pass_to_a_new_index_and_stay_in_a_collection() {
    let folder = with_notes();
    assert!(folder.khi("add notes notes.khi").ok().contains("words in english"));
    folder.khi("add notes notes.csv --words code,body").ok();
    assert_eq!(folder.khi("count notes").filter("body matches 'disk' and code matches '404'").ok(), "2\n");
    folder.khi("add notes notes.csv --words body").fails(1, &["other columns than --words"]);
    folder.khi("add notes notes.csv --language german").fails(1, &["the language english"]);

    folder.khi("build notes -o plain.khi --language").arg("").ok();
    assert_eq!(folder.khi("count plain.khi").filter("body matches 'disk'").ok(), "2\n");
}

#[test]
fn groups_have_several_hits_and_values_have_counts() {
    let folder = with_notes();
    let grouped = folder.khi("search notes.khi --query [0] -k 2 --group-by doc --group-size 2");
    assert_eq!(grouped.ids(), json!([[0, 1, 2]]));
    folder.khi("search notes.khi --query [0] --group-size 2").fails(2, &["--group-by"]);

    let count = |format: &str| folder.khi(&format!("count notes.khi --by doc --format {format}"));
    assert_eq!(count("csv").ok(), "value,rows\na,3\n,1\n'=b,1\n");
    assert_eq!(count("jsonl").filter("score = 5").ok(), "{\"value\":null,\"rows\":1}\n");
    assert!(count("table").filter("score < 3").ok().split_whitespace().eq(["value", "rows", "a", "2"]));
    folder.khi("count notes.khi --by dog").fails(1, &["did you mean"]);
}

#[test]
fn words_and_metadata_outlast_an_export() {
    let folder = with_notes();
    folder.khi("build notes.khi -o named.khi --metadata model=a=b").ok();
    folder.khi("export named.khi -o named.parquet").ok();
    assert!(folder.khi("add again named.parquet").ok().contains("words in english"));
    assert!(
        folder.program(env!("CARGO_BIN_EXE_khi-inspect"), "again").ok().contains("metadata: model = a=b")
    );
    folder.khi("add again notes.csv --metadata model=c").fails(1, &["model"]);
    folder.khi("add again notes.csv --metadata model").fails(2, &["a name, = and a value"]);
}
