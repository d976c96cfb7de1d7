//! The input readers that khi's own code parses. The first byte picks the format and the options, and the rest
//! is the file.
#![no_main]

use std::io::Cursor;
use std::sync::LazyLock;

use khi_input::{Dialect, Input, Options, Queries, Source};

/// By a letter, so that a seed is a file of text. Any other byte wraps around to one of these.
const NAMES: [&str; 15] = [
    "a.csv",
    "b.tsv",
    "c.jsonl",
    "d.json",
    "e.npy",
    "f.fvecs",
    "g.bvecs",
    "h.fbin",
    "i.u8bin",
    "j.i8bin",
    "k_vectors.bin",
    "l_meta.bin",
    "m.txt",
    "n.npz",
    "o.safetensors",
];

/// How Parquet, Arrow, gzip and zstd start, which other projects' code reads.
const FOREIGN: [&[u8]; 5] = [b"PAR", b"ARROW1", b"\xff\xff\xff\xff", b"\x1f\x8b", b"\x28\xb5\x2f\xfd"];

static FOLDER: LazyLock<tempfile::TempDir> = LazyLock::new(|| tempfile::tempdir().expect("a scratch folder"));

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    let Some((letter, contents)) = data.split_first() else { return };
    if FOREIGN.iter().any(|signature| contents.starts_with(signature)) {
        return;
    }
    let number = usize::from(letter.wrapping_sub(b'a'));
    let (name, options) = (NAMES[number % NAMES.len()], options(number / NAMES.len()));
    let path = FOLDER.path().join(name);
    std::fs::write(&path, contents).expect("room for the input");

    read(Input::path(&path), None, &options);
    // As attributes. Their rows are read before the counts are found to differ.
    let vectors = Input::matrix(1, None, std::iter::once(Ok(vec![0.0; contents.len()])));
    read(vectors, Some(Input::path(&path)), &options);
    let piped = name
        .contains(".json")
        .then(|| Queries::from_reader("a pipe", Cursor::new(contents.to_vec()), &options));
    let written = std::str::from_utf8(contents).ok().and_then(Queries::from_text);
    for queries in piped.into_iter().chain(written).flatten() {
        let dimensions = queries.dimensions();
        queries.map_while(Result::ok).for_each(|query| assert_eq!(query.len(), dimensions));
    }
});

/// The defaults, or one of the options that lead to a reader of their own.
fn options(number: usize) -> Options {
    let mut options = Options::default();
    options.memory = Some(64 << 20);
    let names = |names: &[&str]| Some(names.iter().map(|&name| name.to_owned()).collect());
    match number % 8 {
        0 => {}
        1 => options.dialect = Some(Dialect::Postgres),
        2 => options.names = names(&["a", "*", "b"]),
        3 => (options.names, options.dialect) = (names(&["a", "v"]), Some(Dialect::Plain)),
        4 => options.vector = Some("d*".to_owned()),
        5 => (options.vector, options.packed) = (Some("v".to_owned()), "f16".parse().ok()),
        6 => options.types = vec![("a".to_owned(), khi_input::parse_type("timestamp[ms]").expect("a type"))],
        _ => options.vector = Some("v".to_owned()),
    }
    options
}

fn read(input: Input, attributes: Option<Input>, options: &Options) {
    let Ok(mut source) = Source::open(input, attributes, options) else { return };
    let (schema, promised) = (source.schema().clone(), source.rows());
    let outcome = source.read_into(|vector, values| {
        assert_eq!((vector.len(), values.len()), (schema.dimensions(), schema.columns().len()));
        Ok(())
    });
    if let (Ok(rows), Some(promised)) = (outcome, promised) {
        assert_eq!(rows, promised);
    }
}
