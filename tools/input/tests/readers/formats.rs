//! Every format, and every way of saving text, gives the rows of the clean `.npy` and Parquet pair.

use std::sync::Arc;

use arrow_array::*;
use arrow_ipc::CompressionType;
use chrono::{DateTime, NaiveDateTime};
use khi_input::{Input, Queries};
use parquet::basic::Compression;

use crate::support::*;
use crate::writers::*;

const HEADER: [&str; 6] = ["name", "count", "price", "day", "at", "sold"];

struct Item {
    name: String,
    count: Option<i64>,
    price: Option<f64>,
    at: NaiveDateTime,
    sold: Option<bool>,
}

struct Data {
    vectors: Vec<Vec<f32>>,
    items: Vec<Item>,
}

impl Data {
    fn new(rows: usize) -> Self {
        let mut random = Random(6);
        let words = ["Café", "a, b", "x; y", "say \"hi\"", "two\nlines", "5 € each", "plain"];
        let item = |row| Item {
            name: format!("{} {row}", words[random.below(words.len())]),
            count: (random.below(9) > 0).then(|| random.below(4_000_000) as i64 - 2_000_000),
            price: (random.below(9) > 0).then(|| random.below(4_000_000) as f64 / 100.0),
            at: DateTime::from_timestamp(random.below(2_000_000_000) as i64, 0).unwrap().naive_utc(),
            sold: [None, Some(true), Some(false)][random.below(3)],
        };
        Self { items: (0..rows).map(item).collect(), vectors: random.vectors(rows, 5) }
    }

    fn columns(&self) -> Vec<(&'static str, ArrayRef)> {
        let items = || self.items.iter();
        let seconds = |item: &Item| item.at.and_utc().timestamp();
        let arrays: [ArrayRef; 6] = [
            Arc::new(StringArray::from_iter_values(items().map(|item| &item.name))),
            Arc::new(Int64Array::from_iter(items().map(|item| item.count))),
            Arc::new(Float64Array::from_iter(items().map(|item| item.price))),
            Arc::new(Date32Array::from_iter_values(items().map(|item| (seconds(item) / 86_400) as i32))),
            Arc::new(TimestampMicrosecondArray::from_iter_values(
                items().map(|item| seconds(item) * 1_000_000),
            )),
            Arc::new(BooleanArray::from_iter(items().map(|item| item.sold))),
        ];
        HEADER.into_iter().zip(arrays).collect()
    }

    fn table(&self) -> RecordBatch {
        RecordBatch::try_from_iter(self.columns().into_iter().chain([("embedding", lists(&self.vectors))]))
            .unwrap()
    }

    /// The clean pair as it is read, once checked against the data that it was written from.
    fn reference(&self) -> Read {
        let folder = Folder::new();
        let table = folder.write("a.parquet", parquet(&RecordBatch::try_from_iter(self.columns()).unwrap()));
        let read =
            read(folder.write("v.npy", npy(&self.vectors, "<f4", false)), Some(table), &plain()).unwrap();
        assert_eq!((&read.vectors, read.names(), read.notices.len()), (&self.vectors, HEADER.to_vec(), 0));
        for (row, item) in read.rows.iter().zip(&self.items) {
            let expected = Style::ISO.cells(item).map(|cell| cell.unwrap_or("null".to_owned()));
            assert_eq!(row[0], format!("'{}'", item.name));
            assert_eq!(row[1..], expected[1..]);
        }
        read
    }

    fn csv(&self, style: &Style) -> String {
        let line = |cells: Vec<Option<String>>| {
            let cells: Vec<String> = cells.iter().map(|cell| style.cell(cell.as_deref())).collect();
            cells.join(&style.delimiter.to_string()) + style.line_end
        };
        let index = |label: String| style.index.then_some(Some(label));
        let header = HEADER.into_iter().chain(["embedding"]).map(|name| Some(name.to_owned()));
        let rows = self.items.iter().zip(&self.vectors).enumerate().map(|(row, (item, vector))| {
            line(
                index(row.to_string())
                    .into_iter()
                    .chain(style.cells(item))
                    .chain([Some(format!("{vector:?}"))])
                    .collect(),
            )
        });
        line(index(String::new()).into_iter().chain(header).collect()) + &rows.collect::<String>()
    }

    fn json_rows(&self) -> Vec<String> {
        let row = |(item, vector): (&Item, &Vec<f32>)| {
            let [name, count, price, day, at, sold] =
                Style::ISO.cells(item).map(|cell| cell.unwrap_or("null".to_owned()));
            format!(
                r#"{{"name": {name:?}, "count": {count}, "price": {price}, "day": "{day}", "at": "{at}", "sold": {sold}, "v": {vector:?}}}"#
            )
        };
        self.items.iter().zip(&self.vectors).map(row).collect()
    }
}

/// How some program saves CSV.
#[derive(Clone, Copy, Debug)]
struct Style {
    delimiter: char,
    line_end: &'static str,
    decimal: &'static str,
    thousands: &'static str,
    null: &'static str,
    date: &'static str,
    time: &'static str,
    padding: &'static str,
    quote_all: bool,
    index: bool,
}

impl Style {
    const ISO: Self = Self {
        delimiter: ',',
        line_end: "\n",
        decimal: ".",
        thousands: "",
        null: "",
        date: "%Y-%m-%d",
        time: "T%H:%M:%SZ",
        padding: "",
        quote_all: false,
        index: false,
    };

    fn random(random: &mut Random) -> Self {
        fn pick<T: Copy>(random: &mut Random, choices: &[T]) -> T {
            choices[random.below(choices.len())]
        }
        let marks = [(".", ""), (".", ","), (".", "'"), (",", ""), (",", "."), (",", "\u{a0}")];
        let (decimal, thousands) = pick(random, &marks);
        let dates = [
            "%Y-%m-%d",
            "%Y/%m/%d",
            "%d/%m/%Y",
            "%-m/%-d/%Y",
            "%d.%m.%Y",
            "%d %b %Y",
            "%B %-d, %Y",
            "%d-%b-%Y",
            "%a, %d %b %Y",
        ];
        Self {
            delimiter: pick(random, &[',', ';', '\t', '|']),
            line_end: pick(random, &["\n", "\r\n", "\r"]),
            decimal,
            thousands,
            null: pick(random, &["", "NA", "NULL", "n/a", "NaN", r"\N", "#N/A"]),
            date: pick(random, &dates),
            time: pick(random, &[" %H:%M:%S", " %-I:%M:%S %p", " %H:%M:%S.000 +00:00", " %H:%M:%S UTC"]),
            padding: pick(random, &["", " "]),
            quote_all: random.below(4) == 0,
            index: random.below(4) == 0,
        }
    }

    fn number(&self, plain: &str) -> String {
        let (whole, fraction) = plain.split_at(plain.find('.').unwrap_or(plain.len()));
        let (sign, digits) = whole.split_at(usize::from(whole.starts_with('-')));
        let groups: Vec<_> = digits.as_bytes().rchunks(3).rev().map(String::from_utf8_lossy).collect();
        format!("{sign}{}{}", groups.join(self.thousands), fraction.replace('.', self.decimal))
    }

    fn cells(&self, item: &Item) -> [Option<String>; 6] {
        [
            Some(item.name.clone()),
            item.count.map(|count| self.number(&count.to_string())),
            item.price.map(|price| self.number(&format!("{price:?}"))),
            Some(item.at.format(self.date).to_string()),
            Some(item.at.format(&[self.date, self.time].concat()).to_string()),
            item.sold.map(|sold| sold.to_string()),
        ]
    }

    fn cell(&self, text: Option<&str>) -> String {
        let (text, padding) = (text.unwrap_or(self.null), self.padding);
        match self.quote_all || text.contains([self.delimiter, '"', '\n']) {
            true => format!("{padding}\"{}\"{padding}", text.replace('"', "\"\"")),
            false => format!("{padding}{text}{padding}"),
        }
    }
}

#[test]
fn every_matrix_format_gives_the_same_vectors() {
    // More than one block of rows, and of columns under the small budget.
    let vectors = Random(1).vectors(700, 50);
    let mut files = vec![
        ("v.fvecs", vecs(&vectors, "<f4")),
        ("v.bvecs", vecs(&vectors, "|u1")),
        ("v.ivecs", vecs(&vectors, "<i4")),
        ("v.fbin", bin(&vectors, "<f4")),
        ("v.U8BIN", bin(&vectors, "|u1")),
        ("v.i8bin", bin(&vectors, "|i1")),
        ("laion_vectors.bin", bin(&vectors, "<f4")),
        ("v.fvecs.gz", gzip(vecs(&vectors, "<f4"))),
        ("v.npy.gz", gzip(npy(&vectors, "<f4", true))),
        ("v.npy.zst", zstd::bulk::compress(&npy(&vectors, "<f4", true), 1).unwrap()),
        ("v.npz", zip(&[("arr_0.npy", npy(&vectors, "<f4", true))], false)),
        ("v.npz", zip(&[("arr_0.npy", npy(&vectors, "<f8", false))], true)),
        ("no-extension", safetensors(&[("v", "F32", &[700, 50], encode(vectors.concat(), "<f4"))])),
        ("no-extension", npy(&vectors, "<f4", false)),
        ("v.json", format!("{vectors:?}").into()),
    ];
    for descr in
        ["<f2", ">f2", "<f4", ">f4", "<f8", ">f8", "|u1", "|i1", ">u2", "<i2", "<u4", ">i4", "<u8", "<i8"]
    {
        files.extend([false, true].map(|fortran| ("v.npy", npy(&vectors, descr, fortran))));
    }
    for separator in [",", "\t", " "] {
        let line = |vector: &Vec<f32>| {
            vector.iter().map(|x| format!("{x:e}")).collect::<Vec<_>>().join(separator) + "\n"
        };
        files.push(("v.txt", vectors.iter().map(line).collect::<String>().into()));
    }
    for (kind, descr) in [("BF16", "<b2"), ("F16", "<f2"), ("F64", "<f8"), ("I8", "|i1"), ("U8", "|u1")] {
        files.push((
            "v.safetensors",
            safetensors(&[("v", kind, &[700, 50], encode(vectors.concat(), descr))]),
        ));
    }
    let (folder, options) = (Folder::new(), with(|options| options.memory = Some(1 << 20)));
    for (at, (name, content)) in files.into_iter().enumerate() {
        assert!(
            read(folder.write(name, content), None, &options).unwrap().vectors == vectors,
            "{name}, file {at}"
        );
        let queries = Queries::open(folder.path(name), &options).unwrap();
        assert_eq!((queries.dimensions(), queries.rows()), (50, Some(700)));
        assert!(queries.map(Result::unwrap).eq(vectors.iter().cloned()), "queries in {name}, file {at}");
    }
}

#[test]
fn bytes_keep_their_sign() {
    let row = |name, descr| read_file(name, bin(&[vec![-1.0, -128.0]], descr), &plain()).unwrap().vectors;
    assert_eq!(row("v.i8bin", "|i1"), [[-1.0, -128.0]]);
    assert_eq!(row("v.u8bin", "|u1"), [[255.0, 128.0]]);
}

#[test]
fn npy_headers_of_every_version_and_shape_are_read() {
    let dict = "{\"shape\":(1L,2L),\"fortran_order\":False,\"descr\":\"<f4\"}\n";
    let long = |version| [b"\x93NUMPY".to_vec(), vec![version, 0], word(dict.len()), dict.into()].concat();
    for header in [long(2), long(3), npy_header("<f4", false, "(2,)"), npy_header("<f4", true, "(1, 1, 2)")] {
        let content = [header, encode([0.5, 2.0], "<f4")].concat();
        assert_eq!(read_file("v.npy", content, &plain()).unwrap().vectors, [[0.5, 2.0]]);
    }
    let empty = read_file("v.npy", npy_header("<f4", false, "(0, 7)"), &plain()).unwrap();
    assert_eq!((empty.schema.dimensions(), empty.rows.len()), (7, 0));
}

#[test]
fn the_papers_attribute_file_is_a_table_of_floats() {
    let content = meta(&["width", "höhe"], &[vec![1.0, 0.5], vec![2.0, f32::NAN], vec![3.0, -4.0]]);
    let read = read_table("laion_meta.bin", content, 3, &plain()).unwrap();
    assert_eq!(read.column("width"), "float32: 1.0 2.0 3.0");
    assert_eq!(read.column("höhe"), "float32: 0.5 null -4.0");
}

#[test]
fn every_table_format_gives_the_same_rows() {
    // More than one batch, row group and chunk of text.
    let data = Data::new(2_300);
    let (reference, table, lines) = (data.reference(), data.table(), data.json_rows().join("\n"));
    let mut files = vec![
        ("t.arrow", ipc_file(&table, None)),
        ("t.feather", ipc_file(&table, Some(CompressionType::LZ4_FRAME))),
        ("t.ipc", ipc_file(&table, Some(CompressionType::ZSTD))),
        ("t.arrows", ipc_stream(&[table.slice(0, 3), table.slice(3, 0), table.slice(3, 2_297)])),
        ("t.arrow.gz", gzip(ipc_file(&table, None))),
        ("t.parquet.gz", gzip(parquet(&table))),
        ("t.csv", data.csv(&Style::ISO).into()),
        ("t.csv.zst", zstd(data.csv(&Style::ISO))),
        ("t.parquet.zst", zstd(parquet(&table))),
        ("no-extension", [zstd(&lines.as_bytes()[..999]), zstd(&lines.as_bytes()[999..])].concat()),
        ("t.tsv.gz", gzip(data.csv(&Style { delimiter: '\t', ..Style::ISO }))),
        ("t.jsonl.gz", [gzip(&lines.as_bytes()[..999]), gzip(&lines.as_bytes()[999..])].concat()),
        ("t.json", format!("[{}]", data.json_rows().join(",")).into()),
    ];
    let levelled = [
        Compression::GZIP(<_>::default()),
        Compression::BROTLI(<_>::default()),
        Compression::ZSTD(<_>::default()),
    ];
    let codecs =
        [Compression::UNCOMPRESSED, Compression::LZ4, Compression::LZ4_RAW].into_iter().chain(levelled);
    files.extend(codecs.map(|codec| ("t.parquet", parquet_with(&table, codec))));
    for (name, content) in files {
        let read = read_file(name, content, &plain()).unwrap();
        read.assert_same(&reference, name);
        assert_eq!(read.notices, [""; 0], "{name}");
    }
    read(stream(table.clone()), None, &plain()).unwrap().assert_same(&reference, "a stream");
    let (vectors, attributes) = (table.project(&[6]).unwrap(), table.project(&[0, 1, 2, 3, 4, 5]).unwrap());
    read(stream(vectors), Some(stream(attributes)), &plain()).unwrap().assert_same(&reference, "two streams");
}

#[test]
fn a_folder_is_its_parts_in_the_order_of_their_numbers() {
    let (data, folder) = (Data::new(120), Folder::new());
    for part in 0..12 {
        folder.write(&format!("t/part-{part}.parquet"), parquet(&data.table().slice(part * 10, 10)));
        folder.write(&format!("v/emb_{part}.npy"), npy(&data.vectors[part * 10..][..10], "<f2", false));
    }
    for name in ["t/_SUCCESS", "t/.part-0.parquet.crc", "t/README.md"] {
        folder.write(name, "");
    }
    let input = |name| Input::path(folder.path(name));
    let alone = read(input("t"), None, &plain()).unwrap();
    alone.assert_same(&data.reference(), "parts");
    alone.assert_notice(&["passed over", "README.md"]);
    read(input("v"), Some(input("t")), &plain()).unwrap().assert_same(&alone, "paired parts");
}

#[test]
fn several_inputs_follow_each_other_in_the_order_given() {
    let (data, folder) = (Data::new(30), Folder::new());
    folder.write("z.parquet", parquet(&data.table().slice(0, 10)));
    folder.write("more/part.arrow", ipc_file(&data.table().slice(10, 20), None));
    folder.write("z.npy", npy(&data.vectors[..25], "<f4", false));
    folder.write("a.fvecs", vecs(&data.vectors[25..], "<f4"));
    let inputs = |names: [&str; 2]| Input::paths(names.map(|name| folder.path(name)));
    let tables = || inputs(["z.parquet", "more"]);
    read(tables(), None, &plain()).unwrap().assert_same(&data.reference(), "tables");
    read(inputs(["z.npy", "a.fvecs"]), Some(tables()), &plain())
        .unwrap()
        .assert_same(&data.reference(), "pairs");
    assert_refused(read(inputs(["z.npy", "./z.npy"]), None, &plain()), &["z.npy", "twice"]);
    assert_refused(
        read(inputs(["z.npy", "z.parquet"]), None, &plain()),
        &["z.npy is a matrix", "--attributes"],
    );
}

#[test]
fn a_folder_of_hugging_face_is_the_files_that_its_state_lists() {
    let (data, folder) = (Data::new(30), Folder::new());
    let part = |start, rows| ipc_stream(&[data.table().slice(start, rows)]);
    let state = |names: &[&str]| {
        let files: Vec<_> = names.iter().map(|name| serde_json::json!({"filename": name})).collect();
        serde_json::json!({"_data_files": files}).to_string()
    };
    for (name, content) in
        [("b.arrow", part(0, 10)), ("a.arrow", part(10, 20)), ("cache-1f.arrow", part(0, 30))]
    {
        folder.write(&format!("set/train/{name}"), content);
    }
    folder.write("set/train/dataset_info.json", "{}");
    let read_folder = |name| read(Input::path(folder.path(name)), None, &plain());
    let cached = read_folder("set/train").unwrap();
    assert_eq!(cached.rows.len(), 30);
    cached.assert_notice(&["passed over", "cache-1f.arrow"]);

    folder.write("set/train/state.json", state(&["b.arrow", "a.arrow"]));
    let saved = read_folder("set/train").unwrap();
    saved.assert_same(&data.reference(), "a saved data set");
    saved.assert_quiet();
    folder.write("set/dataset_dict.json", r#"{"splits": ["train"]}"#);
    read_folder("set").unwrap().assert_same(&saved, "the only split");
    folder.write("set/dataset_dict.json", r#"{"splits": ["train", "test"]}"#);
    assert_refused(read_folder("set"), &["several splits"]);
    folder.write("set/train/state.json", state(&["../dataset_dict.json"]));
    assert_refused(read_folder("set/train"), &["state.json", "not the name of a file"]);
}

#[test]
fn csv_saved_in_any_style_gives_the_same_rows() {
    let (data, mut random) = (Data::new(40), Random(7));
    let reference = data.reference();
    for _ in 0..250 {
        let style = Style::random(&mut random);
        let (cells, end) = (style.delimiter.to_string().repeat(6), style.line_end);
        let above = [
            "",
            &format!("Sales, by item{end}{end}"),
            &format!("Report{cells}{end}{cells}{end}"),
            &format!("# 2024-01-01{end}"),
        ][random.below(4)]
        .to_owned();
        let below = ["", end, &format!("{cells}{end}{cells}")][random.below(3)].to_owned();
        let text = format!("{above}{}{below}", data.csv(&style));
        let encoding = random.below(6);
        let label = [None, None, None, Some("utf-16"), Some("cp1252"), None][encoding];
        let options = with(|options| options.encoding = label.map(str::to_owned));
        let content = match encoding {
            0 => format!("\u{feff}{text}").into(),
            1 => utf16(&format!("\u{feff}{text}"), false),
            2 => utf16(&format!("\u{feff}{text}"), true),
            3 => utf16(&text, false),
            4 => encoding_rs::WINDOWS_1252.encode(&text).0.into(),
            _ => text.into(),
        };
        let what = format!("{style:?}, encoding {encoding}, above {above:?}, below {below:?}");
        read_file("t.csv", content, &options).expect(&what).assert_same(&reference, &what);
    }
}

#[test]
fn json_saved_in_any_style_gives_the_same_rows() {
    let data = Data::new(40);
    let (reference, rows) = (data.reference(), data.json_rows());
    let lines = rows.join("\n");
    let files = [
        format!("\u{feff}{}\r\n", rows.join("\r\n")).into(),
        rows.join("\r").into(),
        rows.join("\n  \n").into(),
        format!("[\n{}\n]\n", rows.join(",\n").replace(", \"", ",\n\t\"")).into(),
        lines.replace('é', r"\u00e9").replace("\"price\": null", "\"price\": NaN").into(),
        lines.replace(", \"sold\": null", "").into(),
        utf16(&format!("\u{feff}{lines}"), false),
        [gzip(&lines), vec![0; 700]].concat(),
    ];
    let reordered = with(|options| options.existing = Some(reference.schema.clone()));
    for (at, content) in files.into_iter().enumerate() {
        read_file("t.jsonl", &content, &reordered).unwrap().assert_same(&reference, &format!("file {at}"));
        let found = read_file("no-extension", &content, &plain()).unwrap();
        HEADER.iter().for_each(|name| assert_eq!(found.column(name), reference.column(name), "file {at}"));
    }
}
