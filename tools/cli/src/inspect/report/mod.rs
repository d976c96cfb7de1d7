//! `khi-inspect report`: one page of pictures, with no script and nothing to fetch.

mod histogram;
mod html;
mod partition;

use std::cmp::Reverse;
use std::collections::BTreeMap;
use std::io::Write;
use std::path::PathBuf;

use khi::Schema;
use khi::internals::inspect::{Contents, Inspection};
use khi::internals::start_derived;

use super::{graph, show, summary, with_contents};
use crate::exit::{Failure, Outcome};
use crate::{lookup, text};
use html::escape;

/// Write one self-contained page of pictures
#[derive(clap::Args)]
pub struct Report {
    /// A .khi file
    file: PathBuf,
    /// The page to write
    #[arg(short, long, value_name = "OUT.html")]
    output: PathBuf,
    /// The two attributes whose partition is drawn [default: the first two that the tree splits on]
    #[arg(long, value_name = "A,B", value_delimiter = ',')]
    columns: Vec<String>,
}

impl Report {
    pub fn run(self, out: &mut dyn Write) -> Outcome {
        if !matches!(self.columns.len(), 0 | 2) {
            return Err(Failure::Usage("--columns takes two names, such as year,citations".into()));
        }
        khi_input::refuse_overwriting(&self.output, [&self.file])?;
        with_contents(&self.file, |inspection, contents| {
            let page = self.page(inspection, contents)?;
            start_derived(&self.output, Some(&self.file))?.put(page.as_bytes())?;
            Ok(writeln!(out, "Wrote {}", text::escape(&self.output.to_string_lossy()))?)
        })
    }

    fn page(&self, inspection: &Inspection, contents: Contents) -> Outcome<String> {
        let name = self.file.file_name().unwrap_or_default().to_string_lossy();
        let shape = summary::shape(contents.rows() as u64, contents.schema());
        let (size, version) = (text::bytes(inspection.size_bytes()), inspection.version());
        let damage = inspection.opens().and_then(|()| inspection.check_contents());
        let partition = match self.axes(contents.schema())? {
            Some(axes) => partition::draw(contents, axes),
            None => Ok("<p>The picture needs two attributes.</p>".into()),
        };
        let sections = [
            ("Where the bytes go", Ok(bytes(inspection, contents.rows()))),
            ("The tree's partition", partition),
            ("Columns", Ok(histogram::draw_all(contents))),
            ("Degrees per level", levels(contents)),
        ];
        let mut body = format!("<p>{shape}; {size} in format version {version}</p>\n");
        body.extend(damage.err().map(html::warning));
        body.push_str("<main>\n");
        for (title, picture) in sections {
            body +=
                &format!("<section><h2>{title}</h2>\n{}</section>\n", picture.unwrap_or_else(html::warning));
        }
        Ok(html::page(&name, &(body + "</main>")))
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
