//! What the commands print: the three formats, help and completions.

use std::io::Read;

use khi::{ColumnType, Schema, TimeUnit, Value};

use crate::harness::Folder;

fn with_every_type() -> Folder {
    let schema = [
        ("key", ColumnType::Int),
        ("x", ColumnType::Float32),
        ("ok", ColumnType::Bool),
        ("day", ColumnType::Date),
        ("at", ColumnType::Timestamp(TimeUnit::Millisecond)),
        ("id", ColumnType::Text),
    ]
    .into_iter()
    .fold(Schema::new(1).with_id("key"), |schema, (name, kind)| schema.with_column(name, kind));
    let at = Value::Timestamp(1_709_253_000_250, TimeUnit::Millisecond);
    let folder = Folder::new();
    let rows = [
        [
            9_007_199_254_740_993_i64.into(),
            0.1_f32.into(),
            true.into(),
            Value::Date(19_783),
            at,
            "日本".into(),
        ],
        [(-1).into(), f32::NEG_INFINITY.into(), Value::Null, Value::Null, Value::Null, "".into()],
    ];
    folder.write_index("all.khi", schema, &rows);
    folder
}

fn with_texts<const N: usize>(column: &str, texts: [&str; N]) -> Folder {
    let folder = Folder::new();
    let schema = Schema::new(1).with_column(column, ColumnType::Text);
    folder.write_index("texts.khi", schema, &texts.map(|text| [text.into()]));
    folder
}

#[test]
fn each_format_shows_every_type() {
    let folder = with_every_type();
    let lines = |format| folder.khi("search all.khi --query - --format").arg(format).stdin("[-0.5]").ok();
    assert_eq!(
        lines("table").lines().collect::<Vec<_>>(),
        [
            "              id  distance     x  ok    day         at                        attributes.id",
            "9007199254740993   0.25000   0.1  true  2024-03-01  2024-03-01T00:30:00.250Z  日本",
            "              -1   2.25000  -inf  null  null        null",
        ]
    );
    assert_eq!(
        lines("csv").lines().collect::<Vec<_>>(),
        [
            "query,id,distance,x,ok,day,at,attributes.id",
            "0,9007199254740993,0.25,0.1,true,2024-03-01,2024-03-01T00:30:00.250Z,日本",
            "0,-1,2.25,-inf,,,,\"\"",
        ]
    );
    assert_eq!(
        lines("jsonl"),
        concat!(
            r#"{"query":0,"hits":[{"id":9007199254740993,"distance":0.25,"attributes":{"x":0.1,"ok":true,"#,
            r#""day":"2024-03-01","at":"2024-03-01T00:30:00.250Z","id":"日本"}},{"id":-1,"distance":2.25,"#,
            r#""attributes":{"x":"-Infinity","ok":null,"day":null,"at":null,"id":""}}]}"#,
            "\n"
        )
    );
}

#[test]
fn select_picks_columns_in_its_own_order() {
    let folder = with_every_type();
    let header = |select| folder.khi("search all.khi --like -1 -k 0 --format csv --select").arg(select).ok();
    assert_eq!(header("DAY, x,x,distance"), "query,id,distance,day,x\n");
    assert_eq!(header(""), "query,id,distance\n");
}

#[test]
fn several_queries_get_a_table_each_and_no_match_is_no_error() {
    let folder = with_every_type();
    let search = |json| folder.khi("search all.khi --query - --select ok").stdin(json);
    assert_eq!(
        search("[1]\n[3]\n").filter("key < 0").ok(),
        "query 0\nid  distance  ok\n-1   0.00000  null\n\nquery 1\nid  distance  ok\n-1   4.00000  null\n"
    );
    assert_eq!(search("[1]").filter("false").arg("--format=jsonl").ok(), "{\"query\":0,\"hits\":[]}\n");
    assert_eq!(search("").ends_with(0), (String::new(), "note: standard input holds no query\n".into()));
}

#[test]
fn csv_keeps_formulas_from_running() {
    let folder = with_texts("=name", ["=1+1", " @sum", "-2", "+a,\"b\"\nc", "\t=1", "a=b"]);
    let csv = folder.khi("search texts.khi --query - --format csv").stdin("[0]").ok();
    let expected =
        "0,0,0.0,'=1+1\n0,1,1.0,' @sum\n0,2,4.0,'-2\n0,3,9.0,\"'+a,\"\"b\"\"\nc\"\n0,4,16.0,\"'\t=1\"\n";
    assert_eq!(csv, format!("query,id,distance,'=name\n{expected}0,5,25.0,a=b\n"));
}

#[test]
fn no_text_reaches_the_terminal_as_a_control_character() {
    let nasty = "a\u{1b}[2J\r\u{7}\u{9b}\u{202e}z";
    let folder = with_texts(nasty, [nasty]);
    let search = || folder.khi("search texts.khi --query -").stdin("[0]");
    for shown in [
        search().ok(),
        search().arg("--format=csv").ok(),
        search().arg("--format=jsonl").ok(),
        search().arg("--select=other").ends_with(1).1,
        search().arg("--format").arg(nasty).ends_with(2).1,
        folder.khi("count").arg(nasty).ends_with(1).1,
    ] {
        assert!(shown.is_ascii() && !shown.contains(|c: char| c.is_control() && c != '\n'), "{shown:?}");
    }
    assert_eq!(search().answers()[0]["hits"][0]["attributes"][nasty], nasty);
}

#[test]
fn a_closed_pipe_ends_quietly() {
    let folder = Folder::with_sample();
    let mut child = folder.khi("search packages.khi --query packages.npy").command.spawn().unwrap();
    child.stdout.take().unwrap().read_exact(&mut [0; 10]).unwrap();
    let output = child.wait_with_output().unwrap();
    assert_eq!((output.status.code(), output.stderr), (Some(0), Vec::new()));
}

#[test]
#[cfg(target_os = "linux")]
fn output_that_cannot_be_written_is_an_error() {
    let folder = with_every_type();
    let mut count = folder.khi("count all.khi");
    count.command.stdout(std::fs::File::options().write(true).open("/dev/full").unwrap());
    count.fails(1, &["cannot write to standard output"]);
}

#[test]
fn every_command_has_an_example_and_completions() {
    let folder = Folder::new();
    let overview = folder.khi("--help").ok();
    let listed = overview.split_once("Commands:\n").unwrap().1.lines().take_while(|line| !line.is_empty());
    let commands: Vec<_> =
        listed.filter_map(|line| line[2..].split(' ').next()).filter(|c| !c.is_empty()).collect();
    assert!(commands.contains(&"search"), "{overview}");
    for command in commands.iter().filter(|&&command| command != "help") {
        let help = folder.khi(command).arg("--help").ok();
        assert!(help.split_once("\nExample").unwrap().1.contains(&format!("  khi {command} ")), "{help}");
    }
    for shell in ["bash", "zsh", "fish", "powershell"] {
        assert!(folder.khi("completions").arg(shell).ok().contains("where-file"), "{shell}");
    }
}
