//! PostgreSQL's `COPY` text, and other files whose quotes are plain text.

use khi_input::{Dialect, Options};

use crate::support::*;

fn dialect(dialect: Dialect) -> Options {
    with(|options| options.dialect = Some(dialect))
}

#[test]
fn quotes_never_swallow_rows_without_a_word() {
    let speech = "n\tsaid\tv\n1\t\"Four score\t[1]\n2\tand seven\t[2]\n3\tyears ago\"\t[3]\n";
    let read = read_file("t.tsv", speech, &plain()).unwrap();
    assert_eq!(read.column("said"), "text: '\"Four score' 'and seven' 'years ago\"'");
    read.assert_quiet();
    assert_eq!(read_file("t.tsv", speech, &dialect(Dialect::Csv)).unwrap().vectors, [[3.0]]);

    for text in [speech.replace('\t', ","), speech.replace('\t', ";").replace("2;and seven;[2]\n", "")] {
        assert_refused(read_file("t.csv", &text, &plain()), &["line 2", "--dialect plain", "--dialect csv"]);
        assert_eq!(read_file("t.csv", &text, &dialect(Dialect::Csv)).unwrap().rows.len(), 1);
        let read = read_file("t.csv", &text, &dialect(Dialect::Plain)).unwrap();
        assert_eq!(read.rows.len(), text.lines().count() - 1);
        read.assert_quiet();
    }
    for text in ["n\tsaid\tv\n1\t\"two\nlines\"\t[1]\n", "n,said,v\n1,\"Dear Sir,\n\nno thanks\",[1]\n"] {
        read_file("t.csv", text, &plain()).unwrap().assert_quiet();
    }
}

#[test]
fn a_plain_cell_is_its_bytes() {
    let read = read_table("t.tsv", "word\nthe \nthe\n \n\"\n", 4, &dialect(Dialect::Plain)).unwrap();
    assert_eq!(read.column("word"), "text: 'the ' 'the' ' ' '\"'");
}

#[test]
fn copy_text_is_read_as_postgres_means_it() {
    let rows = "1\ta\\tb\\nC:\\\\N\tt\t{1,2}\n2\t\\N\tf\t{3,4}\n3\t\t\\N\t{5,6}\n4\t \"NULL\" \tt\t{7,8}\n";
    let with_header = format!("n\ttext\tok\tv\n{rows}");
    let as_tsv = read_file("t.tsv", &with_header, &plain()).unwrap();
    assert_eq!(as_tsv.column("ok"), r"text: 't' 'f' '\N' 't'");

    let mut options = dialect(Dialect::Postgres);
    let read = read_file("t.tsv", with_header, &options).unwrap();
    assert_eq!(read.column("text"), "text: 'a\tb\nC:\\N' null '' ' \"NULL\" '");
    assert_eq!(read.column("ok"), "bool: true false null true");
    read.assert_quiet();
    options.names = names(&["n", "text", "ok", "v"]);
    read_file("dump", format!("{rows}\\.\n"), &options).unwrap().assert_same(&read, "without a header");
    assert_refused(read_file("dump", "1\t\\101\tt\t{1}\n", &options), &["line 1", "escape"]);
    read_file("t.tsv", "path\tv\nC:\\new\\Users\t[1]\n", &plain()).unwrap().assert_quiet();
}
