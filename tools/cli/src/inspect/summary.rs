//! `khi-inspect FILE`: what a file or a collection holds, from its first few bytes.

use std::io::{self, Write};
use std::path::Path;

use khi::internals::collection;
use khi::internals::inspect::{Place, SectionInfo};
use khi::{BuildOptions, Index, Schema};
use serde_json::{Value as Json, json};

use super::{folder, record, show};
use crate::exit::Outcome;
use crate::khi::write_columns;
use crate::table::{Align, Table};
use crate::text;

/// What a file and a collection both have.
struct Description<'a> {
    rows: u64,
    schema: &'a Schema,
    options: BuildOptions,
}

pub fn run(place: &Place, as_json: bool, out: &mut dyn Write) -> Outcome {
    if !place.is_collection() {
        return file(place, as_json, out);
    }
    match place.open() {
        Ok(index) => Ok(snapshot(place.path(), &index, as_json, out)?),
        Err(error) => {
            remains(place, as_json, out)?;
            Err(error.into())
        }
    }
}

fn file(place: &Place, as_json: bool, out: &mut dyn Write) -> Outcome {
    let (path, inspection) = (place.path(), place.inspect(place.path())?);
    let (version, bytes, sections) = (inspection.version(), inspection.size_bytes(), inspection.sections());
    let description = inspection.read(|contents| Description {
        rows: contents.rows() as u64,
        schema: contents.schema(),
        options: contents.build_options(),
    });
    let (description, record) = (description.ok(), inspection.read(|contents| contents.record()));
    let trials = record.as_ref().ok().and_then(Option::as_ref);
    if as_json {
        let sections: Json = sections.iter().map(section_json).collect();
        let mut object = json!({"version": version, "bytes": bytes, "sections": sections});
        object["record"] = trials.map_or(Json::Null, record::to_json);
        description.inspect(|description| description.add_to(&mut object));
        show::json_line(&object, out)?;
    } else {
        writeln!(out, "{}: format version {version}, {}", name(path), text::bytes(bytes))?;
        description.iter().try_for_each(|description| description.write(out))?;
        write_sections(&sections, description.map(|description| description.schema), out)?;
        trials.iter().try_for_each(|trials| record::write(trials, out))?;
    }
    inspection.opens()?;
    Ok(record.map(drop)?)
}

fn section_json(section: &SectionInfo) -> Json {
    json!({
        "name": section.name,
        "offset": section.offset,
        "bytes": section.bytes,
        "crc32": format!("{:08x}", section.checksum),
        "required": section.is_required,
    })
}

fn write_sections(sections: &[SectionInfo], schema: Option<&Schema>, out: &mut dyn Write) -> io::Result<()> {
    let (left, right) = (Align::Left, Align::Right);
    let mut table = Table::new([
        ("section", left),
        ("offset", right),
        ("bytes", right),
        ("crc32", left),
        ("column", left),
    ]);
    for section in sections {
        let column = section.column.zip(schema).map_or("", |(at, schema)| {
            schema.columns().get(at).map_or("(position)", |column| column.name.as_str())
        });
        let (offset, checksum) = (section.offset.to_string(), format!("{:08x}", section.checksum));
        table.push([&section.name, &offset, &text::count(section.bytes), &checksum, column]);
    }
    writeln!(out)?;
    table.write(out)
}

fn snapshot(path: &Path, index: &Index, as_json: bool, out: &mut dyn Write) -> io::Result<()> {
    let description =
        Description { rows: index.len(), schema: index.schema(), options: index.build_options() };
    let (generation, bytes) = (index.generation().unwrap_or(0), index.size_bytes());
    let segments = collection::segments(index);
    if as_json {
        let describe = |segment: &collection::SegmentInfo| json!({"name": segment.name, "rows": segment.rows, "deleted": segment.deleted, "bytes": segment.bytes});
        let segments: Json = segments.iter().map(describe).collect();
        let mut object = json!({"generation": generation, "bytes": bytes, "segments": segments});
        description.add_to(&mut object);
        return show::json_line(&object, out);
    }
    writeln!(out, "{}: a collection at generation {generation}, {}", name(path), text::bytes(bytes))?;
    description.write(out)?;
    let numbers = ["rows", "deleted", "bytes"].map(|heading| (heading, Align::Right));
    let mut table = Table::new([("segment", Align::Left)].into_iter().chain(numbers));
    for segment in segments {
        let numbers = [segment.rows, segment.deleted, segment.bytes].map(text::count);
        table.push([segment.name].into_iter().chain(numbers));
    }
    writeln!(out)?;
    table.write(out)
}

/// The segments of a collection that does not open.
fn remains(place: &Place, as_json: bool, out: &mut dyn Write) -> io::Result<()> {
    let files = folder::segment_files(place);
    if as_json || files.is_empty() {
        return Ok(());
    }
    let mut table = Table::new([("segment", Align::Left), ("state", Align::Left)]);
    for file in files {
        let state = match Index::open(&file) {
            Ok(index) => format!("opens, with {}", text::counted(index.len(), "stored row", "stored rows")),
            Err(error) => error.to_string(),
        };
        table.push([file.file_name().unwrap_or_default().to_string_lossy(), state.into()]);
    }
    table.write(out)
}

impl Description<'_> {
    fn add_to(&self, object: &mut Json) {
        let Self { rows, schema, options } = self;
        let name = |at: usize| schema.columns()[at].name.as_str();
        let columns = schema.columns().iter();
        object["rows"] = (*rows).into();
        object["schema"] = json!({
            "dimensions": schema.dimensions(),
            "metric": schema.metric().to_string(),
            "columns": columns.map(|column| json!({"name": column.name, "type": column.kind.to_string()})).collect::<Json>(),
            "id": schema.id_column().map(name),
            "split_on": schema.split_columns().into_iter().map(name).collect::<Json>(),
            "words": schema.word_columns().into_iter().map(name).collect::<Json>(),
            "language": schema.language().map(|language| language.to_string()),
        });
        object["metadata"] = json!(schema.metadata());
        object["build_options"] = json!({
            "store": options.store.to_string(),
            "degree": options.degree,
            "ef_build": options.ef_build,
            "balance": options.balance,
            "leaf_size": options.leaf_size,
            "seed": options.seed,
            "all_levels": options.all_levels,
        });
    }

    fn write(&self, out: &mut dyn Write) -> io::Result<()> {
        let BuildOptions { store, degree, ef_build, balance, leaf_size, seed, all_levels, .. } = self.options;
        writeln!(out, "{}", shape(self.rows, self.schema))?;
        write!(
            out,
            "built with --store {store} --degree {degree} --ef-build {ef_build} --balance {balance:?}"
        )?;
        writeln!(
            out,
            " --leaf-size {leaf_size} --seed {seed}{}",
            if all_levels { " --all-levels" } else { "" }
        )?;
        for (key, value) in self.schema.metadata() {
            writeln!(out, "metadata: {} = {}", text::escape(key), text::escape(value))?;
        }
        write_columns(self.schema, out)
    }
}

/// `2,000 rows, 64 dimensions, cosine`
pub fn shape(rows: u64, schema: &Schema) -> String {
    let dimensions = text::counted(schema.dimensions() as u64, "dimension", "dimensions");
    format!("{}, {dimensions}, {}", text::counted(rows, "row", "rows"), schema.metric())
}

fn name(path: &Path) -> String {
    text::escape(&path.to_string_lossy()).into_owned()
}
