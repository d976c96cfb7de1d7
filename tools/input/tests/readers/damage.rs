//! Files that are cut short, that lie about their size, or that are something else.

use std::sync::Arc;

use arrow_array::types::Int8Type;
use arrow_array::{DictionaryArray, StringArray};
use khi::ErrorKind;
use khi_input::{Input, Result};

use crate::support::*;
use crate::writers::*;

fn samples() -> Vec<(&'static str, Vec<u8>)> {
    let vectors = Random(2).vectors(3, 2);
    let table = batch([
        ("v", lists(&vectors)),
        ("s", Arc::new(StringArray::from(vec![Some("a"), None, Some("é")]))),
        ("d", Arc::new(DictionaryArray::<Int8Type>::from_iter(["x", "y", "x"]))),
    ]);
    vec![
        ("v.npy", npy(&vectors, "<f4", true)),
        ("v.fbin", bin(&vectors, "<f4")),
        ("t.parquet", parquet(&table)),
        ("t.arrow", ipc_file(&table, Some(arrow_ipc::CompressionType::LZ4_FRAME))),
        ("v.npz", zip(&[("v.npy", npy(&vectors, "<f4", false))], true)),
        ("v.safetensors", safetensors(&[("v", "F32", &[3, 2], encode(vectors.concat(), "<f4"))])),
        ("t.csv.zst", zstd("a,v\n1,[1]\n2,[2]\n")),
        ("t.csv.gz", gzip("a,v\n1,[1]\n2,[2]\n")),
        ("t.json", br#"[{"a": "x\n", "v": [1, 2]}, {"a": 1.5, "v": [3, 4]}]"#.to_vec()),
    ]
}

#[test]
fn a_file_cut_short_anywhere_is_refused() {
    let folder = Folder::new();
    for (name, content) in samples() {
        read(folder.write(name, &content), None, &plain()).expect(name);
        for length in 0..content.len() {
            assert_refused(read(folder.write(name, &content[..length]), None, &plain()), &[name]);
        }
    }
}

#[test]
fn a_changed_byte_gives_rows_or_an_error_that_names_the_file() {
    let (folder, mut random) = (Folder::new(), Random(5));
    let text =
        "Title\né;day;n;v\n\"a\"\"b\";13/04/2024 10:00 PM +02:00;1.234,5;[1 2]\n\nNA;1 Mar 24;-1e3;[3 4]\n";
    for (name, content) in
        samples().into_iter().chain([("t.csv", text.into()), ("v.fvecs", vecs(&random.vectors(3, 2), "<f4"))])
    {
        let mut refusals = 0;
        for _ in 0..300 {
            let mut changed = content.clone();
            changed[random.below(content.len())] =
                [random.below(256) as u8, content[random.below(content.len())]][random.below(2)];
            if let Err(error) = read(folder.write(name, changed), None, &plain()) {
                assert_eq!(error.path(), Some(&*folder.path(name)), "{error}");
                refusals += 1;
            }
        }
        assert!(refusals > 0, "{name}");
    }
}

#[test]
fn a_header_that_lies_is_refused_before_anything_is_allocated() {
    let most = || word(u32::MAX as usize);
    let files = [
        ("v.npy", npy_header("<f4", false, "(1000000000000, 128)"), "1000000000000 rows"),
        ("v.npy", npy_header("<f8", true, "(18446744073709551615, 16384)"), "cut short"),
        ("v.npy", npy_header("<f4", false, "(1, 1000000000000)"), "1 to 16384 dimensions"),
        ("v.npy", npy_header("<f4", false, "(5, 0)"), "1 to 16384 dimensions"),
        ("v.npy", [b"\x93NUMPY\x02\x00".to_vec(), most()].concat(), "header claims"),
        ("v.fbin", [most(), word(16_384)].concat(), "4294967295 rows"),
        ("v.fvecs", most(), "1 to 16384 dimensions"),
        ("x_meta.bin", most(), "columns"),
        ("x_meta.bin", [word(1), most()].concat(), "name"),
        ("x_meta.bin", [word(1), word(1), b"a".to_vec(), most()].concat(), "cut short"),
        ("t.arrows", [most(), word(1 << 30)].concat(), "past its end"),
        ("t.parquet", [b"PAR1".to_vec(), most(), b"PAR1".to_vec()].concat(), "damaged"),
    ];
    for (name, content, cause) in files {
        assert_refused(read_file(name, content, &plain()), &[name, cause]);
    }
}

#[test]
fn what_is_not_a_plain_matrix_is_named_for_what_it_is() {
    let one = npy(&[vec![1.0]], "<f4", false);
    let twice = ipc_stream(&[batch([("v", lists(&[vec![1.0]]))])]).repeat(2);
    let files = [
        ("v.npy", one.repeat(2), "something more"),
        ("t.arrows", twice, "more follows"),
        ("v.npy", npy_header("|O", false, "(2,)"), "pickled"),
        ("v.npy", npy_header("<c8", false, "(2, 2)"), "<c8"),
        ("v.npy", npy_header("<f4", false, "(2, 3, 4)"), "[2, 3, 4]"),
        ("v.npy", b"a,b\n".to_vec(), "does not start"),
        ("v.npy", b"version https://git-lfs.github.com/spec/v1\n".to_vec(), "Git LFS"),
        ("v.npz", b"PK\x03\x04".to_vec(), "zip"),
        ("v.pkl", b"\x80\x04\x95\x00\x00\x00".to_vec(), "pickle"),
        ("v.fvecs", vecs(&[vec![1.0], vec![1.0; 3]], "<f4"), "row 1"),
        ("v.fvecs", vecs(&[vec![1.0], vec![1.0; 2]], "<f4"), "not whole vectors"),
        ("t.csv", Vec::new(), "empty"),
        ("t.csv", b"a,b\n1,2\n".to_vec(), "--attributes"),
        ("t.csv", b"a,b\n[1],[2]\n".to_vec(), "--vector"),
    ];
    for (name, content, cause) in files {
        assert_refused(read_file(name, content, &plain()), &[name, cause]);
    }
    let missing = read(Input::path(Folder::new().path("no\x1b.npy")), None, &plain()).unwrap_err();
    assert_eq!(missing.io_error().map(std::io::Error::kind), Some(std::io::ErrorKind::NotFound));
    assert!(missing.to_string().contains(r"no\u{1b}.npy"), "{missing}");
}

#[test]
fn a_binary_file_is_named_or_called_no_text() {
    let mut random = Random(3);
    let mut after =
        |start: &[u8]| [start, &Vec::from_iter((0..900).map(|_| random.below(256) as u8))].concat();
    let torch = zip(&[("archive/data.pkl", vec![0x80, 2])], false);
    let files = [
        ("a.khi", after(b"\x89KHI\r\n\x1a\n"), "damaged"),
        ("a.orc", after(b"ORC\n"), "an ORC file"),
        ("a.index", after(b"IxF2\x08\0\0\0"), "FAISS"),
        ("index.bin", after(b"IHNf\x08\0\0\0"), "FAISS"),
        ("a.hdf5", after(b"\x89HDF\r\n"), "import h5py"),
        ("a.avro", after(b"Obj\x01"), "Avro"),
        ("news.bin", after(b"3000 300\n</s> "), "word2vec's binary"),
        ("a.pt", torch.clone(), "PyTorch"),
        ("pytorch_model.bin", torch, "PyTorch"),
        ("a.xlsx", zip(&[("xl/workbook.xml", Vec::new())], true), "as CSV"),
        ("a.csv.gz", gzip(after(b"\x80\x05")), "pickle"),
        ("a.csv", after(b"a,b\n"), "neither text"),
        ("a.json", after(b"{"), "neither text"),
        ("a.dat", after(b"H\0\0\0"), "neither text"),
        ("raw.bin", encode([0.5, 0.25, 1.0], "<f4"), "rows and dimensions in 32 bits"),
    ];
    for (name, content, cause) in files {
        let refusal = read_file(name, content, &plain());
        assert!(refusal.as_ref().is_err_and(|error| !error.to_string().contains("UTF-8")), "{name}");
        assert_refused(refusal, &[name, cause]);
    }
    assert_eq!(read_table("t.csv", "ORCID,IxF2\n1,2\n", 1, &plain()).unwrap().names(), ["ORCID", "IxF2"]);
}

#[test]
fn advice_is_never_what_the_user_has_done() {
    let folder = Folder::new();
    let never = |refusal: Result<Read>, advice| {
        let message = refusal.unwrap_err().to_string();
        assert!(!message.contains(advice), "{message}");
    };
    let attributes = folder.write("a.csv", "a\n1\n");
    never(read(folder.write("t.csv", "x,y\n1,2\n"), Some(attributes), &plain()), "--attributes");
    let encoded = with(|options| options.encoding = Some("utf-8".to_owned()));
    never(read_table("t.csv", b"a\ncaf\xe9\n", 1, &encoded), "name its encoding");
    let told = with(|options| (options.delimiter, options.header_line) = (",".parse().ok(), Some(1)));
    never(read_table("t.csv", "a,b\n1\n", 1, &told), "--");
    let float_ids = with(|options| (options.id, options.types) = (id("a").id, typed("a", "float").types));
    never(read_table("t.csv", "a\n1\n", 1, &float_ids), "--type");
}

#[test]
fn a_zstd_window_must_fit_the_budget() {
    let mut encoder = zstd::Encoder::new(Vec::new(), 1).unwrap();
    encoder.window_log(28).unwrap();
    std::io::Write::write_all(&mut encoder, b"v\n[1]\n").unwrap();
    let content = encoder.finish().unwrap();
    let read = |mebibytes: u64| {
        read_file("t.csv.zst", &content, &with(|options| options.memory = Some(mebibytes << 20)))
    };
    assert_eq!(read(1023).unwrap_err().kind(), ErrorKind::Budget);
    assert_refused(read(64), &["t.csv.zst", "--memory 1024MiB"]);
    assert_eq!(read(1024).unwrap().vectors, [[1.0]]);
}

#[test]
fn text_past_a_limit_is_refused() {
    let small = with(|options| options.memory = Some(1 << 20));
    let unclosed = read_table("t.csv", format!("a\n\"{}", "x\n".repeat(200_000)), 1, &small).unwrap_err();
    assert_eq!(unclosed.kind(), ErrorKind::Budget);
    assert!(unclosed.to_string().contains("line 2: in the quotes"), "{unclosed}");
    assert_refused(
        read_file("t.json", format!("[{}1]", "1,".repeat(16_384)), &plain()),
        &["16384 dimensions"],
    );
    let wide = (0..1_025).map(|column| format!("c{column}")).collect::<Vec<_>>().join(",");
    assert_refused(read_table("t.csv", &wide, 0, &plain()), &["1025 columns", "--columns"]);
    let too_wide =
        read_file("t.csv", format!("{0}a\n{0}1\n", "c,".repeat(16_384)), &plain()).unwrap_err().to_string();
    assert!(too_wide.contains("16,384") && too_wide.len() < 200, "{too_wide}");
    assert_refused(
        read_table("t.csv", format!("a,b\n1,2\n{}", "3,".repeat(20_000)), 1, &plain()),
        &["line 3", "16,384"],
    );
}
