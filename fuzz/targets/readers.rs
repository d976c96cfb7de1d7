//! The input readers that khi's own code parses. The first byte picks the format, and the rest is the file.
#![no_main]

use std::io::Cursor;
use std::sync::LazyLock;

use khi_input::{Input, Options, Queries, Source};

/// By a letter, so that a seed is a file of text. Any other byte wraps around to one of these.
const NAMES: [&str; 12] = [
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
];

/// How Parquet, Arrow and gzip start, which other projects' code reads.
const FOREIGN: [&[u8]; 4] = [b"PAR", b"ARROW1", b"\xff\xff\xff\xff", b"\x1f\x8b"];

static FOLDER: LazyLock<tempfile::TempDir> = LazyLock::new(|| tempfile::tempdir().expect("a scratch folder"));

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    let Some((letter, contents)) = data.split_first() else { return };
    if FOREIGN.iter().any(|signature| contents.starts_with(signature)) {
        return;
    }
    let name = NAMES[usize::from(letter.wrapping_sub(b'a')) % NAMES.len()];
    let path = FOLDER.path().join(name);
    std::fs::write(&path, contents).expect("room for the input");
    let mut options = Options::default();
    options.memory = Some(64 << 20);

    read(Input::path(&path), None, &options);
    // As attributes. Their rows are read before the counts are found to differ.
    let vectors = Input::matrix(1, None, std::iter::once(Ok(vec![0.0; contents.len()])));
    read(vectors, Some(Input::path(&path)), &options);
    if name.contains(".json") {
        let Ok(queries) = Queries::from_json(Cursor::new(contents.to_vec())) else { return };
        let dimensions = queries.dimensions();
        queries.map_while(Result::ok).for_each(|query| assert_eq!(query.len(), dimensions));
    }
});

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
