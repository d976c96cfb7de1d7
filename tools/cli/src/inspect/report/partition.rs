//! The report's picture of the tree: its cuts in the plane of two attributes, over a sample of the rows.

use std::cmp::Ordering;

use khi::Value;
use khi::internals::inspect::{Contents, Shape};

use super::histogram::magnitude;
use super::html::escape;
use crate::inspect::show;

const POINTS: usize = 2_000;
/// Nodes above this depth have their cuts drawn. More would blacken the plane.
const DEPTH: usize = 6;
/// Where the ranks 0 and 1 lie on each axis, in a picture of 560 by 380.
const ENDS: [[f64; 2]; 2] = [[100.0, 550.0], [340.0, 10.0]];
/// Their multiples spread tied rows evenly over a square: the plastic number's first two negative powers.
const SPREAD: [f64; 2] = [0.754_877_666, 0.569_840_291];

/// An axis goes by rank, as the tree's medians do, so skewed values do not crowd into a corner.
struct Axis<'a> {
    /// 0 across, 1 up.
    direction: usize,
    column: usize,
    name: &'a str,
    sorted: Vec<Value<'a>>,
}

pub fn draw(contents: Contents, columns: [usize; 2]) -> khi::Result<String> {
    let [across, up] = columns.map(|column| contents.sample(column, POINTS));
    let rows: Vec<[Value; 2]> = across.into_iter().zip(up).filter_map(|(x, y)| Some([x?, y?])).collect();
    let axes = [0, 1].map(|direction| {
        let mut sorted: Vec<_> = rows.iter().map(|row| row[direction]).collect();
        sorted.sort_by(|&a, &b| order(a, b));
        let column = columns[direction];
        Axis { direction, column, name: &contents.schema().columns()[column].name, sorted }
    });
    let cuts = cuts(contents, &axes)?;
    if rows.is_empty() {
        return Ok("<p>There are no rows to draw.</p>".into());
    }
    let point = |(at, row): (usize, &[Value; 2])| {
        let [x, y] = [0, 1].map(|to| axes[to].place(row[to], (at as f64 * SPREAD[to]).fract()));
        format!("M{x:.1} {y:.1}h0")
    };
    let points: String = rows.iter().enumerate().map(point).collect();
    let ([[left, right], [bottom, top]], labels) = (ENDS, axes.each_ref().map(Axis::labels).concat());
    let (width, height) = (right - left, bottom - top);
    Ok(format!(
        r#"<svg class="partition" viewBox="0 0 560 380">
<rect x="{left}" y="{top}" width="{width}" height="{height}"/>
<path d="{points}"/>
{cuts}{labels}</svg>
<p>Dots are rows, placed by rank. Lines are the cuts of the first {DEPTH} levels, thickest at the root.
Below a split on a third attribute, both halves cut the same area.</p>
"#
    ))
}

fn cuts(contents: Contents, axes: &[Axis; 2]) -> khi::Result<String> {
    let (nodes, split_columns) = (contents.tree(DEPTH)?, contents.schema().split_columns());
    // Each node comes before its children, so the area of the next one is always on top.
    let (mut areas, mut lines) = (vec![ENDS], String::new());
    for (node, next) in nodes.iter().zip(nodes.iter().skip(1)) {
        let Some(area) = areas.pop().filter(|_| next.depth > node.depth) else { continue };
        let (mut left, mut right) = (area, area);
        let axis = axes.iter().find(|axis| node.shape == Shape::Split(axis.column));
        let cut = axis.and_then(|axis| {
            let bounds = next.bounds[split_columns.iter().position(|&column| column == axis.column)?];
            Some((axis, bounds.range()?[1]))
        });
        if let Some((axis, last)) = cut {
            let (place, mut line) = (axis.place(last, 1.0), area);
            (left[axis.direction][1], right[axis.direction][0]) = (place, place);
            line[axis.direction] = [place; 2];
            let ([[x1, x2], [y1, y2]], width) = (line, 3.0 * 0.7f64.powi(node.depth as i32));
            let title = escape(&format!("node {}: {} <= {}", node.number, axis.name, show::brief(last)));
            lines += &format!(r#"<line x1="{x1:.1}" x2="{x2:.1}" y1="{y1:.1}" y2="{y2:.1}" "#);
            lines += &format!("stroke-width=\"{width:.2}\"><title>{title}</title></line>\n");
        }
        areas.extend([right, left]);
    }
    Ok(lines)
}

impl Axis<'_> {
    /// `among_ties` goes from 0, before the rows with this value, to 1, after them.
    fn place(&self, value: Value, among_ties: f64) -> f64 {
        let below = self.sorted.partition_point(|&other| order(other, value).is_lt());
        let ties = self.sorted[below..].partition_point(|&other| order(other, value).is_le());
        self.at_rank((below as f64 + among_ties * ties as f64) / self.sorted.len().max(1) as f64)
    }

    fn at_rank(&self, rank: f64) -> f64 {
        let [start, end] = ENDS[self.direction];
        start + rank * (end - start)
    }

    /// The name, and the values at five ranks.
    fn labels(&self) -> String {
        /// A date, which is as much as fits.
        const TICK_CHARS: usize = 10;
        let tick = |rank: f64| {
            let value = self.sorted[(rank * self.sorted.len() as f64) as usize];
            let label = match value {
                Value::Float32(_) | Value::Float64(_) => short_float(magnitude(value).unwrap_or_default()),
                Value::Int(number) if number.to_string().len() > TICK_CHARS => short_float(number as f64),
                _ => show::brief(value).chars().take(TICK_CHARS).collect(),
            };
            let (place, label) = (self.at_rank(rank), escape(&label));
            match self.direction {
                0 => format!("<text x=\"{place}\" y=\"355\" text-anchor=\"middle\">{label}</text>\n"),
                _ => format!("<text x=\"94\" y=\"{place}\" dy=\"4\" text-anchor=\"end\">{label}</text>\n"),
            }
        };
        let (middle, name) = (self.at_rank(0.5), escape(&show::clip(self.name)));
        let position = match self.direction {
            0 => format!("translate({middle} 374)"),
            _ => format!("translate(14 {middle}) rotate(-90)"),
        };
        let ticks = [0.1, 0.3, 0.5, 0.7, 0.9].map(tick).concat();
        format!("{ticks}<text transform=\"{position}\" text-anchor=\"middle\">{name}</text>\n")
    }
}

/// Four significant digits.
fn short_float(number: f64) -> String {
    format!("{:?}", format!("{number:.3e}").parse().unwrap_or(number))
}

/// As the tree orders a column: with nulls last.
fn order(a: Value, b: Value) -> Ordering {
    match (a, b, magnitude(a), magnitude(b)) {
        (Value::Text(a), Value::Text(b), ..) => a.cmp(b),
        (Value::Int(a), Value::Int(b), ..) | (Value::Timestamp(a, _), Value::Timestamp(b, _), ..) => {
            a.cmp(&b)
        }
        (.., Some(a), Some(b)) => a.partial_cmp(&b).unwrap_or(Ordering::Equal),
        _ => (a == Value::Null).cmp(&(b == Value::Null)),
    }
}
