//! The typed builder: filters put together from values, with no text to quote.

use super::fault::{Checked, Fault};
use super::instant::Instant;
use super::syntax::{Comparison, Condition, Distance, Join, Literal, Node, Placed};
use crate::{Value, limits};

/// Starts a condition on the column with this name, or on the ids as `id`.
///
/// ```
/// use khi::col;
///
/// let recent = col("published").ge("2020-01-01").and(col("citations").between(10, 500));
/// let wanted = recent.and(col("venue").is_in(["VLDB", "SIGMOD"]).or(!col("price").gt(0)));
/// ```
pub fn col(name: impl Into<String>) -> Col {
    Col { name: name.into() }
}

/// `distance(latitude, longitude, centre) <= metres`: the rows whose place, in these two columns of degrees, is so near
/// to the centre along the globe.
///
/// ```
/// let in_munich = khi::near(["lat", "lon"], [48.14, 11.58], 10_000.0);
/// ```
pub fn near(columns: [&str; 2], centre: [f64; 2], metres: f64) -> Expr {
    let columns = columns.map(|name| Placed { at: 0, item: name.to_owned().into() });
    let (centre, limit) =
        (centre.map(|degrees| literal(degrees.into())), (Comparison::Le, literal(metres.into())));
    Expr::new(Node::Distance(Box::new(Distance { columns, centre, limit })), 0)
}

/// A column to put a condition on, from [`col`].
///
/// Values follow the typing rules of filter text: a fraction against an integer column rounds inward, text
/// against a date or timestamp column is read as a date or time, and a null or NaN equals nothing.
#[derive(Clone, Debug)]
#[must_use]
pub struct Col {
    name: String,
}

impl Col {
    /// `column = value`
    pub fn eq<'v>(self, value: impl Into<Value<'v>>) -> Expr {
        self.compare(Comparison::Eq, value.into())
    }

    /// `column != value`
    pub fn ne<'v>(self, value: impl Into<Value<'v>>) -> Expr {
        self.compare(Comparison::Ne, value.into())
    }

    /// `column < value`
    pub fn lt<'v>(self, value: impl Into<Value<'v>>) -> Expr {
        self.compare(Comparison::Lt, value.into())
    }

    /// `column <= value`
    pub fn le<'v>(self, value: impl Into<Value<'v>>) -> Expr {
        self.compare(Comparison::Le, value.into())
    }

    /// `column > value`
    pub fn gt<'v>(self, value: impl Into<Value<'v>>) -> Expr {
        self.compare(Comparison::Gt, value.into())
    }

    /// `column >= value`
    pub fn ge<'v>(self, value: impl Into<Value<'v>>) -> Expr {
        self.compare(Comparison::Ge, value.into())
    }

    /// `column between low and high`, both ends included.
    pub fn between<'v>(self, low: impl Into<Value<'v>>, high: impl Into<Value<'v>>) -> Expr {
        self.clone().ge(low).and(self.le(high))
    }

    /// `column in (values)`
    pub fn is_in<'v>(self, values: impl IntoIterator<Item = impl Into<Value<'v>>>) -> Expr {
        self.condition(Condition::In(literals(values)))
    }

    /// `column contains item`, for a list column.
    ///
    /// ```
    /// use khi::col;
    ///
    /// let visible = col("readers").contains(17).and(col("tags").contains_any(["db", "search"]));
    /// ```
    pub fn contains<'v>(self, item: impl Into<Value<'v>>) -> Expr {
        self.contains_any([item])
    }

    /// `column contains any (items)`
    pub fn contains_any<'v>(self, items: impl IntoIterator<Item = impl Into<Value<'v>>>) -> Expr {
        self.condition(Condition::Contains(Join::Any, literals(items)))
    }

    /// `column contains all (items)`
    pub fn contains_all<'v>(self, items: impl IntoIterator<Item = impl Into<Value<'v>>>) -> Expr {
        self.condition(Condition::Contains(Join::All, literals(items)))
    }

    /// `column like pattern`, in which `%` stands for any text and `_` for any one character. The character
    /// after an `escape` stands for itself.
    ///
    /// ```
    /// use khi::col;
    ///
    /// let reduced = col("title").like("Intro%", None).or(col("title").ilike("%50!% off%", Some('!')));
    /// ```
    pub fn like(self, pattern: &str, escape: Option<char>) -> Expr {
        self.condition(Condition::Like { pattern: literal(pattern.into()), escape, ignores_case: false })
    }

    /// `column ilike pattern`: as [`like`](Self::like), but without regard to case.
    pub fn ilike(self, pattern: &str, escape: Option<char>) -> Expr {
        self.condition(Condition::Like { pattern: literal(pattern.into()), escape, ignores_case: true })
    }

    /// `column matches text`: the rows that hold all the words of the text, in a column of
    /// [words](crate::Schema::with_words).
    pub fn matches(self, text: &str) -> Expr {
        self.condition(Condition::Matches(literal(text.into())))
    }

    /// `column is null`
    pub fn is_null(self) -> Expr {
        self.condition(Condition::IsNull)
    }

    /// `column is not null`
    pub fn is_not_null(self) -> Expr {
        !self.is_null()
    }

    fn compare(self, comparison: Comparison, value: Value<'_>) -> Expr {
        self.condition(Condition::Compare(comparison, literal(value)))
    }

    fn condition(self, condition: Condition<'static>) -> Expr {
        Expr::new(Node::Condition(Placed { at: 0, item: self.name.into() }, condition), 0)
    }
}

/// A filter that is not yet checked against an index. Start one with [`col`], and negate it with `!`.
#[derive(Clone, Debug)]
#[must_use]
pub struct Expr {
    node: Node<'static>,
    /// The joins and negations on the longest path. Past the limit the tree is dropped, so that nothing
    /// ever recurses deeper, and only this number is left to tell.
    depth: usize,
}

impl Expr {
    /// Passes the rows that pass all of `parts`: every row, if there are none.
    pub fn all(parts: impl IntoIterator<Item = Self>) -> Self {
        Self::join(Join::All, parts)
    }

    /// Passes the rows that pass any of `parts`: no row, if there are none.
    pub fn any(parts: impl IntoIterator<Item = Self>) -> Self {
        Self::join(Join::Any, parts)
    }

    /// `self and other`
    pub fn and(self, other: Self) -> Self {
        Self::all([self, other])
    }

    /// `self or other`
    pub fn or(self, other: Self) -> Self {
        Self::any([self, other])
    }

    /// `not self`, the same as `!self`. A null passes neither a comparison nor its negation.
    #[expect(clippy::should_implement_trait, reason = "it does; the method spares callers the import")]
    pub fn not(self) -> Self {
        match self.node {
            Node::Not(inner) => Self::new(*inner, self.depth - 1),
            node => Self::new(Node::Not(Box::new(node)), self.depth + 1),
        }
    }

    pub(super) fn node(&self) -> Checked<&Node<'static>> {
        if self.depth > limits::FILTER_DEPTH { Err(Fault::too_deep(0)) } else { Ok(&self.node) }
    }

    fn new(node: Node<'static>, depth: usize) -> Self {
        Self { node: if depth > limits::FILTER_DEPTH { Node::Constant(None) } else { node }, depth }
    }

    fn join(join: Join, parts: impl IntoIterator<Item = Self>) -> Self {
        let (mut nodes, mut depth) = (Vec::new(), 1);
        for part in parts {
            match part.node {
                Node::Join(inner, mut more) if inner == join => {
                    // Moving the shorter list keeps a chain linear from whichever end it grows.
                    if more.len() > nodes.len() {
                        std::mem::swap(&mut nodes, &mut more);
                    }
                    nodes.append(&mut more);
                    depth = depth.max(part.depth);
                }
                node => {
                    nodes.push(node);
                    depth = depth.max(part.depth + 1);
                }
            }
        }
        Self::new(Node::Join(join, nodes), depth)
    }
}

impl std::ops::Not for Expr {
    type Output = Self;

    fn not(self) -> Self {
        Self::not(self)
    }
}

fn literals<'v>(values: impl IntoIterator<Item = impl Into<Value<'v>>>) -> Vec<Placed<Literal<'static>>> {
    values.into_iter().map(|value| literal(value.into())).collect()
}

fn literal(value: Value<'_>) -> Placed<Literal<'static>> {
    let float = |number: f64| if number.is_nan() { Literal::Null } else { Literal::Float(number) };
    let item = match value {
        Value::Null => Literal::Null,
        Value::Int(number) => Literal::Int(number),
        Value::Float32(number) => float(number.into()),
        Value::Float64(number) => float(number),
        Value::Bool(truth) => Literal::Bool(truth),
        Value::Date(days) => Literal::Instant(Instant::DAY.times(days.into())),
        Value::Timestamp(ticks, unit) => Literal::Instant(Instant::tick(unit).times(ticks)),
        Value::Text(text) => Literal::Text(text.to_owned().into()),
        Value::List(_) => Literal::List,
    };
    Placed { at: 0, item }
}
