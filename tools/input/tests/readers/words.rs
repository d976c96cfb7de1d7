//! The text formats of GloVe, word2vec and fastText.

use khi::ErrorKind;

use crate::support::*;
use crate::writers::*;

#[test]
fn any_word_is_kept_as_the_id() {
    let words = [
        "[PAD]", "\"", ",", "#", "NULL", "nan", "1,000", "007", ". . .", "a\u{a0}b", "\u{85}", "é", "x", "y",
    ];
    for (header, end) in [("", "\n"), ("", "\r\n"), ("14 2\n", " \n")] {
        let lines = (0..).zip(words).map(|(row, word)| format!("{word} {row}.5 -1e-1{end}"));
        let text = header.to_owned() + &lines.collect::<String>();
        for (name, content) in [("glove.txt", text.clone().into()), ("cc.vec.gz", gzip(&text))] {
            let read = read_file(name, content, &plain()).unwrap();
            assert_eq!(read.column("word"), format!("text: '{}'", words.join("' '")));
            assert_eq!((read.schema.id_column(), &read.vectors[13][..]), (Some(0), &[13.5, -0.1][..]));
            read.assert_quiet();
        }
    }
}

#[test]
fn numbers_are_words_only_below_a_line_of_counts() {
    let nodes = "2 2\n17 0.5 1\n4 2 3\n";
    assert_eq!(read_file("graph.emb", nodes, &plain()).unwrap().column("word"), "text: '17' '4'");
    assert_eq!(read_file("graph.emb", nodes, &typed("word", "int")).unwrap().column("word"), "int64: 17 4");
    assert_eq!(read_file("graph.emb", nodes, &id("")).unwrap().schema.id_column(), None);
    assert_eq!(read_file("m.txt", "2 1\n17 0.5\n4 2\n", &plain()).unwrap().vectors.len(), 3);
    assert_refused(read_file("t.txt", "id 0 1 2\na 0.5 1 2\n", &plain()), &["t.txt"]);
    assert_refused(read_file("t.txt", "a,0.5 1.5 2.5\nb,0.5 1.5 2.5\n", &plain()), &["t.txt"]);
}

#[test]
fn a_fault_is_named_by_its_line() {
    let start = "a 0.5 1\nb 1 2\n\nc 2 3\n";
    for (line, cause) in [("d 1", "2 numbers"), ("d 1 2 3", "2 numbers"), ("d x 1", "component 0")] {
        assert_refused(read_file("w.txt", format!("{start}{line}\n"), &plain()), &["w.txt", "line 5", cause]);
    }
    assert_refused(read_file("w.txt", format!("4 2\n{start}"), &plain()), &["promises 4 words", "has 3"]);
    let long = format!("{start}{} 1 2\n", "d".repeat(1 << 20));
    let refusal = read_file("w.txt", long, &with(|options| options.memory = Some(1 << 20)));
    assert_eq!(refusal.unwrap_err().kind(), ErrorKind::Budget);
}
