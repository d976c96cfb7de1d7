//! An export builds the same index again.

use std::ops::ControlFlow;

use arrow_array::RecordBatchIterator;
use khi::{ErrorKind, Index, Metric};
use khi_input::{Input, Options, export_batches, export_parquet};

use crate::source::build;
use crate::support::*;

/// An index with a column of every type, and columns with the names that an export adds.
fn index(folder: &Folder, rows: usize, mut options: Options) -> Index {
    let mut random = Random(8);
    let mut text = "name,id,vector,narrow,flag,day,second,nano\n".to_owned();
    for row in 0..rows {
        let (n, day) = (random.below(60), format!("2024-03-{:02}", 1 + random.below(31)));
        text += &match n {
            0..10 => format!("é{row},,,,,,,\n"),
            _ => format!(
                "é{row},{n},{n}.1,0.{n},{},{day},{day} 10:00:{n},{day} 10:00:00.0000000{n}\n",
                n % 2 == 0
            ),
        };
    }
    options.types = [typed("narrow", "float32").types, typed("second", "timestamp[s]").types].concat();
    let vectors = Input::matrix(700, None, random.vectors(rows, 700).into_iter().map(Ok));
    build(vectors, Some(folder.write("t.csv", text)), &options, &folder.path("first.khi")).unwrap()
}

#[test]
fn an_export_builds_the_same_bytes_without_any_option() {
    let named = with(|options| {
        (options.id, options.split_on) = (Some("name".to_owned()), names(&["day", "narrow"]));
        options.metric = Some(Metric::Cosine);
    });
    for (rows, options) in [(400, id("")), (50, named), (0, id(""))] {
        let folder = Folder::new();
        let index = index(&folder, rows, options);
        assert_eq!(
            export_parquet(&index, &folder.path("out.parquet"), |_| ControlFlow::Continue(())).unwrap(),
            rows as u64
        );
        let (schema, batches) = export_batches(&index);
        let batches =
            RecordBatchIterator::new(batches.map(|batch| Ok(batch.unwrap())).collect::<Vec<_>>(), schema);
        for input in [Input::path(folder.path("out.parquet")), Input::batches(batches)] {
            build(input, None, &plain(), &folder.path("again.khi")).unwrap();
            let [first, again] =
                ["first.khi", "again.khi"].map(|name| std::fs::read(folder.path(name)).unwrap());
            assert!(first == again, "{rows} rows");
        }
    }
}

#[test]
fn a_filtered_export_does_not_silently_renumber_its_rows() {
    let folder = Folder::new();
    let index = index(&folder, 5, id(""));
    let filtered = || stream(export_batches(&index).1.next().unwrap().unwrap().slice(3, 2));
    assert_refused(read(filtered(), None, &plain()), &["row 0", "--id _id"]);
    let kept = read(filtered(), None, &with(|options| options.id = Some("_id".to_owned()))).unwrap();
    assert_eq!(kept.column("_id"), "int64: 3 4");
}

#[test]
fn a_cancelled_export_leaves_the_old_file_and_nothing_else() {
    let folder = Folder::new();
    let index = index(&folder, 5, id(""));
    folder.write("out/old.parquet", "old");
    let path = folder.path("out/old.parquet");
    assert_eq!(
        export_parquet(&index, &path, |_| ControlFlow::Break(())).unwrap_err().kind(),
        ErrorKind::Cancelled
    );
    assert_eq!(std::fs::read(path).unwrap(), b"old");
    assert_eq!(std::fs::read_dir(folder.path("out")).unwrap().count(), 1);
}
