//! `khi-inspect report`: one page of pictures, with no script and nothing to fetch.

mod histogram;
mod html;
mod partition;

use std::cell::OnceCell;
use std::cmp::Reverse;
use std::collections::BTreeMap;
use std::io::Write;
use std::path::{Path, PathBuf};

use khi::Schema;
use khi::internals::collection::{self, SegmentInfo};
use khi::internals::inspect::{Contents, Inspection, Place};
use khi::internals::start_derived;

use super::{graph, show, summary, with_contents_of};
use crate::exit::{Failure, Outcome};
use crate::location::Location;
use crate::{lookup, text};
use html::escape;

/// Write one self-contained page of pictures
#[derive(clap::Args)]
pub struct Report {
    #[command(flatten)]
    index: Location,
    /// The page to write
    #[arg(short, long, value_name = "OUT.html")]
    output: PathBuf,
    /// The two attributes whose partition is drawn [default: the first two that the tree splits on]
    #[arg(long, value_name = "A,B", value_delimiter = ',')]
    columns: Vec<String>,
}

/// What a page shows. It is written even if the index is damaged, and the command then fails.
struct Body {
    markup: String,
    verdict: Outcome,
}

impl Report {
    pub fn run(self, out: &mut dyn Write) -> Outcome {
        if !matches!(self.columns.len(), 0 | 2) {
            return Err(Failure::Usage("--columns takes two names, such as year,citations".into()));
        }
        khi_input::refuse_overwriting(&self.output, [self.index.path()])?;
        let place = self.index.place()?;
        let path = place.path();
        let body = if place.is_collection() {
            self.of_collection(&place)?
        } else {
            self.of_file(&place, path, true)?
        };
        let page = html::page(&path.file_name().unwrap_or_default().to_string_lossy(), &body.markup);
        start_derived(&self.output, Some(path))?.put(page.as_bytes())?;
        writeln!(out, "Wrote {}", text::escape(&self.output.to_string_lossy()))?;
        body.verdict
    }

    /// The columns are those of all live rows. The tree and the graphs are those of the largest segment.
    fn of_collection(&self, place: &Place) -> Outcome<Body> {
        let index = place.open()?;
        let (segments, damage) = (collection::segments(&index), OnceCell::new());
        let sample = |column, most| {
            let values = collection::sample(&index, column, most).map_err(|error| damage.set(error));
            values.into_iter().flatten().map(Some).collect()
        };
        let columns = histogram::draw_all(index.schema(), index.len(), sample);
        let (shape, size) = (summary::shape(index.len(), index.schema()), text::bytes(index.size_bytes()));
        let mut markup =
            format!("<p>{shape}; {size} at generation {}</p>\n", index.generation().unwrap_or(0));
        markup += &sections([("Segments", Ok(list(&segments))), ("Columns", Ok(columns))]);
        let mut verdict = damage.into_inner().map_or(Ok(()), |error| Err(error.into()));
        if let Some(largest) = segments.iter().max_by_key(|segment| segment.rows) {
            let body = self.of_file(place, &place.path().join(&largest.name), false)?;
            markup += &format!("<h1>{}, as it was built</h1>\n{}", escape(&largest.name), body.markup);
            verdict = verdict.and(body.verdict);
        }
        Ok(Body { markup, verdict })
    }

    fn of_file(&self, place: &Place, path: &Path, has_columns: bool) -> Outcome<Body> {
        let mut markup = None;
        let verdict = with_contents_of(place, path, |inspection, contents| {
            markup = Some(self.pictures(inspection, contents, has_columns)?);
            Ok(())
        });
        match markup {
            Some(markup) => Ok(Body { markup, verdict }),
            None => verdict.map(|()| Body { markup: String::new(), verdict: Ok(()) }),
        }
    }

    fn pictures(&self, inspection: &Inspection, contents: Contents, has_columns: bool) -> Outcome<String> {
        let (rows, schema) = (contents.rows() as u64, contents.schema());
        let (shape, size, version) =
            (summary::shape(rows, schema), text::bytes(inspection.size_bytes()), inspection.version());
        let damage = inspection.opens().and_then(|()| inspection.check_contents());
        let partition = match self.axes(schema)? {
            Some(axes) => partition::draw(contents, axes),
            None => Ok("<p>The picture needs two attributes.</p>".into()),
        };
        let columns = || {
            ("Columns", Ok(histogram::draw_all(schema, rows, |column, most| contents.sample(column, most))))
        };
        let pictures = [
            ("Where the bytes go", Ok(bytes(inspection, contents.rows()))),
            ("The tree's partition", partition),
        ];
        let pictures = pictures
            .into_iter()
            .chain(has_columns.then(columns))
            .chain([("Degrees per level", levels(contents))]);
        let mut markup = format!("<p>{shape}; {size} in format version {version}</p>\n");
        markup.extend(damage.err().map(html::warning));
        Ok(markup + &sections(pictures))
    }

    fn axes(&self, schema: &Schema) -> Outcome<Option<[usize; 2]>> {
        if let [x, y] = &self.columns[..] {
            return Ok(Some([lookup::column(x, schema)?, lookup::column(y, schema)?]));
        }
        let split = schema.split_columns();
        let others = (0..schema.columns().len()).filter(|at| !split.contains(at));
        Ok(split.iter().copied().chain(others).take(2).collect::<Vec<_>>().try_into().ok())
    }
}

fn sections(pictures: impl IntoIterator<Item = (&'static str, khi::Result<String>)>) -> String {
    let section = |(title, picture): (_, khi::Result<_>)| {
        format!("<section><h2>{title}</h2>\n{}</section>\n", picture.unwrap_or_else(html::warning))
    };
    format!("<main>\n{}</main>\n", pictures.into_iter().map(section).collect::<String>())
}

fn list(segments: &[SegmentInfo]) -> String {
    let row = |segment: &SegmentInfo| {
        let [rows, deleted] = [segment.rows, segment.deleted].map(text::count);
        vec![
            escape(&segment.name),
            rows,
            deleted,
            text::bytes(segment.bytes),
            escape(&segment.updated.join(", ")),
        ]
    };
    html::table(&["segment", "rows", "deleted", "size", "updated columns"], segments.iter().map(row))
}

fn bytes(inspection: &Inspection, rows: usize) -> String {
    let (total, mut by_part) = (inspection.size_bytes(), BTreeMap::new());
    let mut rest = total;
    for section in inspection.sections() {
        let part = match section.kind.unwrap_or("unknown sections") {
            "values" | "text" | "dictionary" => "attribute values",
            "items" | "item-text" | "posting-ends" | "postings" => "indexes of lists",
            "centres" | "reach" | "clusters" | "sketches" => "clusters",
            kind if kind.starts_with("cluster-") => "clusters",
            "lengths" => "codes",
            "fences" | "fence-text" | "regions" | "zones" | "buckets" => "attribute buckets",
            "id-order" | "input-order" => "row orders",
            "metadata" | "quantizer" => continue,
            kind => kind,
        };
        let present = section.bytes.min(total.saturating_sub(section.offset));
        *by_part.entry(part).or_insert(0) += present;
        rest -= present;
    }
    let mut parts: Vec<_> = by_part.into_iter().chain([("metadata and padding", rest)]).collect();
    parts.sort_by_key(|&(_, bytes)| Reverse(bytes));
    let row = |&(part, bytes): &(&str, u64)| {
        let share = bytes as f64 / total as f64;
        let per_row = if rows == 0 { String::new() } else { format!("{:.1}", bytes as f64 / rows as f64) };
        let bar = html::bar(bytes as f64 / parts[0].1 as f64);
        vec![escape(part), bar, text::bytes(bytes), format!("{:.1}%", 100.0 * share), per_row]
    };
    html::table(&["part", "", "size", "share", "bytes a row"], parts.iter().map(row))
}

fn levels(contents: Contents) -> khi::Result<String> {
    let row = |stats| {
        let mut cells = graph::cells(&stats).to_vec();
        let label = |degree: usize| format!("degree {degree}: {} rows", show::count(stats.degrees[degree]));
        cells.push(html::columns(&stats.degrees, label));
        cells
    };
    let headings = [&graph::HEADINGS[..], &["rows by degree, from 0 up"]].concat();
    Ok(html::table(&headings, contents.graph()?.into_iter().map(row)))
}
