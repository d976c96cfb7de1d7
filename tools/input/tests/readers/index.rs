//! An index file or a collection as an input.

use khi::{BuildOptions, Builder, Collection, ErrorKind, Id, Index, Metric, Store};
use khi_input::{Input, Options, Result, Source};

use crate::support::*;

fn build(input: Input, options: &Options, path: &std::path::Path, store: Store) -> Result<Index> {
    let (mut source, mut tuning) = (Source::open(input, None, options)?, BuildOptions::default());
    tuning.store = store;
    source.inherit(&mut tuning);
    let mut builder = Builder::create(path, source.schema().clone(), tuning)?;
    source.read_into(|vector, values| builder.push(vector, values))?;
    Ok(builder.finish()?)
}

fn old(folder: &Folder, mut options: Options) -> Index {
    let mut text = "key,id,day,at,tags,v\n".to_owned();
    for (row, vector) in Random(9).vectors(300, 4).iter().enumerate() {
        text += &format!("{row:03},{},2024-03-01,{row},[{row}],\"{vector:?}\"\n", row % 7);
    }
    (options.types, options.metric) = (typed("at", "timestamp[s]").types, Some(Metric::Dot));
    build(folder.write("t.csv", text), &options, &folder.path("old.khi"), Store::F16).unwrap()
}

#[test]
fn an_index_builds_itself_again_without_any_option() {
    for options in [id("key"), id("")] {
        let folder = Folder::new();
        old(&folder, options);
        build(Input::path(folder.path("old.khi")), &plain(), &folder.path("new.khi"), Store::F32).unwrap();
        let [old, new] = ["old.khi", "new.khi"].map(|name| std::fs::read(folder.path(name)).unwrap());
        assert!(old == new);
    }
}

#[test]
fn options_drop_columns_split_anew_and_convert() {
    let folder = Folder::new();
    old(&folder, id("key"));
    let options = with(|options| {
        (options.columns, options.split_on) = (names(&["tags"]), names(&["id"]));
        (options.store, options.metric) = (Some(Store::F32), Some(Metric::L2));
    });
    let new =
        build(Input::path(folder.path("old.khi")), &options, &folder.path("new.khi"), Store::F32).unwrap();
    let names = Vec::from_iter(new.schema().columns().iter().map(|column| &*column.name));
    assert_eq!((names, new.schema().split_columns()), (vec!["key", "id", "tags"], vec![1]));
    assert_eq!((new.build_options().store, new.schema().metric()), (Store::F32, Metric::L2));
}

#[test]
fn the_rows_of_a_collection_keep_their_positions_as_ids() {
    let folder = Folder::new();
    let schema = khi::Schema::new(1).with_metadata([("model", "small")]);
    let collection = Collection::create(folder.path("rows"), schema, BuildOptions::default()).unwrap();
    for first in [0.0, 3.0] {
        let mut batch = collection.add(collection.schema()).unwrap();
        (0..3u8).for_each(|row| batch.push(&[first + f32::from(row)], &[]).unwrap());
        batch.finish().unwrap();
    }
    collection.delete([1i64, 3]).unwrap();
    let new = build(Input::path(folder.path("rows")), &plain(), &folder.path("new.khi"), Store::F32).unwrap();
    assert_eq!(new.schema().metadata()["model"], "small");
    assert_eq!(Vec::from_iter(new.rows().map(|row| row.unwrap().id().unwrap())), [0, 2, 4, 5].map(Id::Int));
    assert_eq!(
        read(Input::path(folder.path("new.khi")), None, &plain()).unwrap().vectors,
        [[0.0], [2.0], [4.0], [5.0]]
    );
}

#[test]
fn damage_in_the_old_index_is_an_error_or_changes_nothing() {
    let folder = Folder::new();
    old(&folder, id("key"));
    let (sound, mut refusals) = (std::fs::read(folder.path("old.khi")).unwrap(), 0);
    let expected = read(Input::path(folder.path("old.khi")), None, &plain()).unwrap();
    for at in (8..sound.len()).step_by(sound.len() / 100) {
        let mut damaged = sound.clone();
        damaged[at] ^= 0x10;
        match read_file("damaged.khi", damaged, &plain()) {
            Ok(read) => read.assert_same(&expected, &format!("byte {at}")),
            Err(error) => refusals += usize::from(error.kind() == ErrorKind::Corrupt),
        }
    }
    assert!(refusals > 0);
}
