//! What every cell of a text column says about the column's type, gathered in constant space.

use khi::ColumnType;

use crate::cell::{Shape, Style};
use crate::error::quote;
use crate::spelling::list::{self, Item};
use crate::spelling::nulls::NullWords;
use crate::spelling::{date, number, vector};
use crate::{DateOrder, DecimalMark, Options};

pub(crate) const MARKS: [DecimalMark; 2] = [DecimalMark::Point, DecimalMark::Comma];
pub(crate) const ORDERS: [DateOrder; 2] = [DateOrder::DayFirst, DateOrder::MonthFirst];

/// The numbers that a spreadsheet keeps for the days from 1970 to 2049.
const SERIAL_DAYS: std::ops::Range<f64> = 25_569.0..54_789.0;

/// The first cell of some kind, for a message: `line 7 holds "abc"`.
type Example = Option<String>;

/// The cells as numbers with one decimal mark.
#[derive(Clone, Default)]
pub(crate) struct Numbers {
    pub count: u64,
    pub misfit: Example,
    pub any_float: bool,
    /// Some value has a fraction or an exponent, or is too large for an integer.
    pub inexact: Example,
    pub rounded: Example,
    pub grouped: Example,
    pub code: Example,
    /// A value like `12E3`, as programs do not print numbers but people write codes.
    pub bare_exponent: Example,
    /// A value like `1.10`, whose last zero a number does not keep.
    pub trailing_zero: Example,
    /// The fewest and the most digits behind the mark, in the values that have any.
    pub decimals: Option<(usize, usize)>,
    /// The values that look like `2301.10000`, the id of a paper on arXiv.
    pub arxiv_ids: u64,
    /// The values in [`SERIAL_DAYS`].
    pub serial_days: u64,
}

/// The cells as dates in one order.
#[derive(Clone, Default)]
pub(crate) struct Dates {
    pub count: u64,
    pub misfit: Example,
    pub any_time: bool,
    pub any_nanoseconds: bool,
    pub short_year: Example,
}

/// The cells as JSON arrays of texts and integers.
#[derive(Clone, Default)]
pub(crate) struct Arrays {
    /// The cells in square brackets, which are not strings of JSON.
    pub bracketed: u64,
    pub misfit: Example,
    /// What the items so far make the column.
    pub kind: Option<ColumnType>,
}

#[derive(Clone, Default)]
pub(crate) struct Evidence {
    /// The cells that are neither empty nor a word for null.
    pub values: u64,
    pub strings: u64,
    pub booleans: u64,
    /// The cells `t` and `f`, as PostgreSQL writes booleans.
    pub letters: u64,
    /// The cells that look like lists of numbers.
    pub lists: u64,
    pub arrays: Arrays,
    pub objects: u64,
    /// Some cell is a list of several lists.
    pub any_matrix: bool,
    pub any_nested: bool,
    /// Some value is longer than a code like `DE`, or in lower case. Among codes, `NA` is no null.
    pub any_prose: bool,
    /// The cells that would be numbers without a sign like $ or %.
    pub decorated: u64,
    pub null_words: NullWords,
    pub bare_null_words: NullWords,
    pub numbers: [Numbers; 2],
    /// A cell such as `1,234`, whose value depends on the decimal mark.
    pub marks_differ: Example,
    /// Some cell that the marks read differently has a comma, not just a point.
    pub differ_by_comma: bool,
    pub dates: [Dates; 2],
    /// A cell such as `03/04/2024`, whose value depends on the order.
    pub orders_differ: Example,
    /// Some such cell is written without dots. With dots, the day always comes first.
    pub differ_undotted: bool,
}

impl Arrays {
    /// Says whether this cell is such an array, as all before it were. Integers among texts are read as texts.
    fn add(&mut self, text: &str, style: Style) -> bool {
        let is_bracketed = style != Style::String && text.starts_with('[') && text.ends_with(']');
        self.bracketed += u64::from(is_bracketed);
        is_bracketed
            && self.misfit.is_none()
            && list::visit_json(text, |item| {
                match item {
                    Item::Null => {}
                    Item::Text(_) => self.kind = Some(ColumnType::TextList),
                    Item::Other(json) if json.parse::<i64>().is_ok() => {
                        self.kind = self.kind.or(Some(ColumnType::IntList))
                    }
                    Item::Other(_) => return false,
                }
                true
            })
    }
}

impl Evidence {
    /// `place` names the cell's line, and is called only if the cell becomes an example.
    pub fn add(&mut self, text: &str, style: Style, options: &Options, place: impl Fn() -> String) {
        let text = text.trim();
        if text.is_empty() || self.add_null_word(text, style, options) {
            return;
        }
        let note = |example: &mut Example, applies: bool| {
            if applies && example.is_none() {
                *example = Some(format!("{} holds {}", place(), quote(text)));
            }
        };
        self.values += 1;
        self.strings += u64::from(style == Style::String);
        let is_letter = matches!(text, "t" | "f") && style != Style::String;
        self.letters += u64::from(is_letter);
        self.booleans += u64::from(is_letter && style == Style::Escaped);
        self.booleans += u64::from(text.eq_ignore_ascii_case("true") || text.eq_ignore_ascii_case("false"));
        self.lists += u64::from(vector::is_list(text));
        self.any_matrix |= vector::is_matrix(text);
        self.any_nested |= style == Style::Nested;
        self.objects += u64::from(style == Style::Nested && text.starts_with('{'));
        let is_array = self.arrays.add(text, style);
        note(&mut self.arrays.misfit, !is_array);
        self.any_prose |= text.len() > 5 || text.contains(char::is_lowercase);
        let is_number = self.add_number(text, style, options, note);
        self.add_date((!is_number).then_some(text), options, note);
    }

    pub fn is_empty(&self) -> bool {
        self.values == 0
    }

    /// For each of [`MARKS`], whether every value is a number with it.
    pub fn numbers_fit(&self) -> [bool; 2] {
        [0, 1].map(|at| self.numbers[at].count == self.values)
    }

    /// For each of [`ORDERS`], whether every value is a date in it.
    pub fn dates_fit(&self) -> [bool; 2] {
        [0, 1].map(|at| self.dates[at].count == self.values)
    }

    /// Whether the column holds lists, vectors, something nested, or else plain values.
    pub fn shape(&self) -> Option<Shape> {
        match self.values {
            0 => None,
            _ if self.arrays.misfit.is_none() => Some(Shape::List(self.arrays.kind)),
            all if self.objects == all => Some(Shape::Object),
            all if self.lists == all => Some(Shape::Numbers(None)),
            _ => self.any_nested.then(Shape::nested),
        }
    }

    /// Whether most values are lists of numbers.
    pub fn has_lists(&self) -> bool {
        2 * self.lists > self.values
    }

    /// Whether every value is written as a whole number, as those of pandas' index are.
    pub fn is_whole(&self) -> bool {
        self.numbers_fit()[0] && self.numbers[0].inexact.is_none() && self.numbers[0].code.is_none()
    }

    fn add_null_word(&mut self, text: &str, style: Style, options: &Options) -> bool {
        if let Some(words) = &options.nulls {
            return words.iter().any(|word| word == text);
        }
        let word = NullWords::of(text);
        self.null_words = self.null_words | word;
        if style == Style::Bare {
            self.bare_null_words = self.bare_null_words | word;
        }
        !word.is_empty()
    }

    fn add_number(
        &mut self,
        text: &str,
        style: Style,
        options: &Options,
        note: impl Fn(&mut Example, bool),
    ) -> bool {
        let fixed = if style == Style::Literal { Some(DecimalMark::Point) } else { options.decimal };
        let first = number::parse(text, fixed.unwrap_or(MARKS[0]));
        let second =
            if fixed.is_none() && text.contains(['.', ',']) { number::parse(text, MARKS[1]) } else { first };
        for (numbers, number) in self.numbers.iter_mut().zip([first, second]) {
            note(&mut numbers.misfit, number.is_none());
            let Some(number) = number else { continue };
            numbers.count += 1;
            numbers.any_float |= number.is_float;
            note(&mut numbers.inexact, number.integer.is_none());
            note(&mut numbers.rounded, number.is_rounded);
            note(&mut numbers.grouped, number.is_grouped);
            note(&mut numbers.code, number.is_code);
            if style != Style::Literal {
                note(&mut numbers.bare_exponent, number.has_bare_exponent);
                note(&mut numbers.trailing_zero, number.decimals > 1 && text.ends_with('0'));
                numbers.serial_days += u64::from(SERIAL_DAYS.contains(&number.value));
                numbers.arxiv_ids += u64::from(number::is_arxiv_id(text));
            }
            if number.decimals > 0 {
                let (fewest, most) = numbers.decimals.get_or_insert((usize::MAX, 0));
                (*fewest, *most) = (number.decimals.min(*fewest), number.decimals.max(*most));
            }
        }
        let differ = first.zip(second).is_some_and(|(first, second)| first.value != second.value);
        note(&mut self.marks_differ, differ);
        self.differ_by_comma |= differ && text.contains(',');
        let is_number = first.or(second).is_some();
        self.decorated += u64::from(!is_number && number::is_decorated(text));
        is_number
    }

    fn add_date(&mut self, text: Option<&str>, options: &Options, note: impl Fn(&mut Example, bool)) {
        let moments = ORDERS.map(|order| date::parse(text?, options.date_order.unwrap_or(order)));
        for (dates, moment) in self.dates.iter_mut().zip(moments) {
            note(&mut dates.misfit, moment.is_none());
            let Some(moment) = moment else { continue };
            dates.count += 1;
            dates.any_time |= moment.has_time;
            dates.any_nanoseconds |= moment.nanoseconds % 1000 != 0;
            note(&mut dates.short_year, moment.has_short_year);
        }
        if let [Some(first), Some(second)] = moments {
            note(&mut self.orders_differ, first != second);
            self.differ_undotted |= first != second && !first.is_dotted;
        }
    }
}
