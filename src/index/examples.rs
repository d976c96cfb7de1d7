//! The hidden first lines of the examples in the API's docs.

/// Moves to an empty folder, and defines `schema`.
macro_rules! in_empty_folder {
    () => {
        r#"# let folder = tempfile::tempdir().unwrap();
# std::env::set_current_dir(&folder).unwrap();
# let schema = khi::Schema::new(2).with_column("doi", khi::ColumnType::Text).with_id("doi");
# let schema = schema.with_column("year", khi::ColumnType::Int);"#
    };
}

/// Three papers, in the file `papers.khi` that is open as `index`, and in the collection `papers`.
macro_rules! with_papers {
    () => {
        concat!(
            in_empty_folder!(),
            r#"
# let vectors = [0.0, 1.0, 0.5, 1.0, 3.0, 0.0];
# let values = ["10.1/a".into(), 2018.into(), "10.1/b".into(), 2021.into(), "10.1/c".into(), 2024.into()];
# let mut builder = khi::Builder::create("papers.khi", schema.clone(), Default::default())?;
# builder.push_batch(&vectors, &values)?;
# let index = builder.finish()?;
# let papers = khi::Collection::create("papers", schema.clone(), Default::default())?;
# let mut batch = papers.add(&schema)?;
# batch.push_batch(&vectors, &values)?;
# batch.finish()?;"#
        )
    };
}
