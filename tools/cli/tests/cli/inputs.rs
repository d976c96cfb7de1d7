//! The ways to give rows and queries to a command, and what it says about them.

use serde_json::json;

use crate::harness::Folder;

const TABLE: &str = "id,name,embedding\n1,one,\"[1,0]\"\n2,two,\"[0,1]\"\n3,three,\"[1,1]\"\n";

#[test]
fn a_position_that_is_taken_as_an_id_gets_a_note() {
    let folder = Folder::new();
    folder.write("t.csv", TABLE);
    let inspect = folder.program(env!("CARGO_BIN_EXE_khi-inspect"), "row t.khi 1");
    for words in ["build t.csv -o t.khi --id=", "add c t.csv --id=", "add c t.csv"] {
        assert_eq!(folder.khi(words).ends_with(0).1, "");
    }
    let commands = ["search t.khi --like 1", "delete c --ids 1"];
    for run in commands.map(|words| folder.khi(words)).into_iter().chain([inspect]) {
        let (_, notes) = run.ends_with(0);
        assert!(notes.contains("position") && notes.contains("--id id"), "{notes}");
    }
    for words in ["add keyed t.csv", "delete keyed --ids 1"] {
        assert_eq!(folder.khi(words).ends_with(0).1, "");
    }
}

#[test]
fn the_summary_names_the_vectors_and_the_id() {
    let folder = Folder::new();
    folder.write("t.csv", TABLE);
    folder.write("wide.csv", "0,1,2\n0.5,1,2\n");
    folder.write_npy("v.npy", &[[1.0]]);
    for (words, id, vectors) in [
        ("build t.csv --id name -o t.khi", "name text id", "Vectors: embedding "),
        ("add c wide.csv", "(position) int64 id", "Vectors: 0 to 2 "),
        ("build v.npy -o t.khi", "(position) int64 id", "Vectors: the matrix "),
    ] {
        let summary = folder.khi(words).ok().split_whitespace().collect::<Vec<_>>().join(" ");
        assert!(summary.contains(id) && summary.contains(vectors), "{summary}");
    }
}

#[test]
fn rows_come_from_several_files_or_from_standard_input() {
    let folder = Folder::new();
    folder.write_npy("b.npy", &[[0.0], [1.0]]);
    folder.write_npy("a.npy", &[[2.0]]);
    folder.write("b.csv", "key\nx\ny\n");
    folder.write("a.csv", "key\nz\n");
    for (words, stdin) in [
        ("b.npy a.npy --attributes b.csv --attributes a.csv", ""),
        ("--attributes - b.npy a.npy", "key\nx\ny\nz\n"),
        ("- --names key,*", "x,0\ny,1\nz,2\n"),
    ] {
        folder.khi(&format!("build {words} --id key -o t.khi")).stdin(stdin).ok();
        assert_eq!(folder.khi("search t.khi --query [-1]").ids(), json!([["x", "y", "z"]]), "{words}");
    }
    folder.khi("build - -o t.khi").stdin("v\n[1]\n[x]\n[2]\n").fails(1, &["standard input: line 3"]);
    folder.khi("build - --attributes - -o t.khi").fails(2, &["only once"]);
    folder.khi("build b.npy a.npy -o a.npy").fails(1, &["one of the inputs"]);
}

#[test]
fn an_index_or_a_collection_is_an_input() {
    let folder = Folder::new();
    folder.khi("build - --metric cosine --store f16 -o old.khi").stdin(TABLE).ok();
    folder.khi("add rows old.khi").ok();
    folder.khi("build rows -o new.khi").ok();
    assert!(folder.read("old.khi") == folder.read("new.khi"));
    folder.khi("build old.khi --store f32 -o new.khi").ok();
    assert!(folder.read("old.khi") != folder.read("new.khi"));
}

#[test]
fn a_build_from_an_index_rounds_no_code_again() {
    let folder = Folder::new();
    let exported = |index: &str| {
        folder.khi("export -o rows.parquet").arg(index).ok();
        folder.read("rows.parquet")
    };
    // Under `l2`, `cosine` and `dot`.
    for name in ["collection", "directions", "int-ids"] {
        let old = format!("{}/../../tests/golden/v2/{name}.khi", env!("CARGO_MANIFEST_DIR"));
        folder.khi("build -o new.khi").arg(&old).ok();
        folder.khi(&format!("add {name}")).arg(&old).ok();
        assert!(exported("new.khi") == exported(&old) && exported(name) == exported(&old), "{name}");
        assert!(
            folder
                .program(env!("CARGO_BIN_EXE_khi-inspect"), "new.khi --json")
                .ok()
                .contains(r#""store":"codes""#),
            "{name}"
        );
    }
    folder.khi("delete int-ids").filter("x < 0").ok();
    folder.khi("build int-ids -o fewer.khi").ok();
    assert!(exported("fewer.khi") == exported("int-ids"));

    folder.khi("build directions --metric l2 -o other.khi").ok();
    assert_eq!(
        folder.khi("get other.khi 7 --format jsonl").ok(),
        folder.khi("get directions 7 --format jsonl").ok()
    );
}

#[test]
fn a_query_is_written_out_or_piped_in_any_format() {
    let folder = Folder::new();
    folder.khi("build - --id id -o t.khi").stdin(TABLE).ok();
    let search = |query| folder.khi("search t.khi -k 1 --query").arg(query);
    for query in ["[0, 1]", "0,1", "[-1. 1.]"] {
        assert_eq!(search(query).ids(), json!([[2]]), "{query}");
    }
    assert_eq!(search("[[0, 1], [1, 0]]").ids(), json!([[2], [1]]));
    for piped in ["0 1\n", "0,25;1,5\r", "q,v\na,[0 1]\n", "\u{feff} [0, 1]"] {
        assert_eq!(search("-").stdin(piped).ids(), json!([[2]]), "{piped}");
    }
    assert_eq!(search("-").arg("--vector=b").stdin(r#"{"a": [1, 0], "b": [0, 1]}"#).ids(), json!([[2]]));
    search("[0, x]").fails(1, &["component 1"]);
    search("[0, 1, 2]").fails(1, &["--query", "3"]);
    folder.write("0,1", "[1, 0]");
    assert_eq!(search("0,1").ids(), json!([[1]]));
}
