//! The pieces of the page. A parameter is markup unless its function says that it escapes it.

use crate::text;

/// Text from the file as markup that shows it, between tags or inside quotes.
pub fn escape(text: &str) -> String {
    let entity = |c: char| match c {
        '&' | '<' | '>' | '"' | '\'' => format!("&#{};", u32::from(c)),
        _ => c.into(),
    };
    text::escape(text).chars().map(entity).collect()
}

/// Escapes the title. The policy forbids scripts and requests, should any markup ever slip through.
pub fn page(title: &str, body: &str) -> String {
    let (title, style) = (escape(title), include_str!("page.css"));
    format!(
        r#"<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
<title>{title}</title>
<style>
{style}</style>
<h1>{title}</h1>
{body}
</html>
"#
    )
}

/// Escapes the error's message.
pub fn warning(error: khi::Error) -> String {
    format!("<p class=\"warning\">{}</p>\n", escape(&error.to_string()))
}

pub fn table(headings: &[&str], rows: impl Iterator<Item = Vec<String>>) -> String {
    let head: String = headings.iter().map(|heading| format!("<th>{heading}")).collect();
    let head = if head.is_empty() { head } else { format!("<tr>{head}\n") };
    let body: String = rows.map(|cells| format!("<tr><td>{}\n", cells.join("<td>"))).collect();
    format!("<table>\n{head}{body}</table>\n")
}

/// A horizontal bar that fills this share of its cell.
pub fn bar(share: f64) -> String {
    format!("<div class=\"bar\" style=\"width:{:.1}%\"></div>", 100.0 * share)
}

/// Upright bars. It escapes their labels, which show under the pointer.
pub fn columns(counts: &[usize], label: impl Fn(usize) -> String) -> String {
    /// Of a hundred, so that a rare value still shows.
    const LEAST_HEIGHT: f64 = 2.0;
    let most = counts.iter().max().map_or(1.0, |&most| most as f64);
    let column = |(at, &count): (usize, &usize)| {
        let (height, label) = ((100.0 * count as f64 / most).max(LEAST_HEIGHT), escape(&label(at)));
        let top = 100.0 - height;
        format!(
            r#"<rect x="{at}" y="{top:.1}" width=".9" height="{height:.1}"><title>{label}</title></rect>"#
        )
    };
    let columns: String = counts.iter().enumerate().filter(|&(_, &count)| count > 0).map(column).collect();
    format!(
        r#"<svg class="columns" viewBox="0 0 {} 100" preserveAspectRatio="none">{columns}</svg>"#,
        counts.len()
    )
}
