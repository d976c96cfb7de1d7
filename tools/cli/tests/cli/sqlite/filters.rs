//! Writes random filters twice: for khi, and for SQLite.

use fastrand::Rng;
use khi::ColumnType;
use rusqlite::types::Value as Sql;

use super::data::{self, COLUMNS, Calendar, DAY, Datum, Row, SECOND};

const COMPARISONS: [&str; 8] = [" = ", "==", " != ", "<>", " < ", " <= ", ">", " >= "];

/// One filter in both languages. SQLite gets values as parameters, so no bit is lost in its parser.
#[derive(Default)]
pub struct Twin {
    pub khi: String,
    pub sql: String,
    pub parameters: Vec<Sql>,
}

impl Twin {
    fn both(&mut self, text: &str) {
        self.khi.push_str(text);
        self.sql.push_str(text);
    }
}

pub struct Generator<'a> {
    pub random: Rng,
    pub rows: &'a [Row],
    pub calendar: Calendar<'a>,
}

impl Generator<'_> {
    pub fn filter(&mut self) -> Twin {
        let mut twin = Twin::default();
        // Few columns, so that conditions on the same one often meet.
        let columns: Vec<_> = (0..self.random.u8(1..5)).map(|_| self.random.usize(..COLUMNS.len())).collect();
        self.expression(&columns, 2, &mut twin);
        twin
    }

    /// Mixes `and`, `or` and `not` without brackets too, which leaves their precedence to each parser.
    fn expression(&mut self, columns: &[usize], depth: u8, twin: &mut Twin) {
        for part in 0..self.random.u8(1..4) {
            if part > 0 {
                twin.both(self.one_of(&[" and ", " AND ", " or "]));
            }
            while self.random.u8(..5) == 0 {
                twin.both("not ");
            }
            if depth > 0 && self.random.u8(..3) == 0 {
                twin.both("(");
                self.expression(columns, depth - 1, twin);
                twin.both(")");
            } else {
                let column = self.one_of(columns);
                self.condition(column, twin);
            }
        }
    }

    fn condition(&mut self, column: usize, twin: &mut Twin) {
        let (name, kind) = COLUMNS[column];
        let not = self.one_of(&["", "", " not"]);
        match self.random.u8(..10) {
            0 => twin.both(&format!("{name} is{not} null")),
            1 | 2 if kind == ColumnType::Bool => {
                twin.both(name);
                twin.both(self.one_of(&["", " is true", " is not true", " is false", " is not false"]));
            }
            1..=3 => {
                twin.both(&format!("{name}{not} between "));
                self.literal(column, twin);
                twin.both(" and ");
                self.literal(column, twin);
            }
            4 | 5 => {
                twin.both(&format!("\"{name}\"{not} in ("));
                for item in 0..self.one_of(&[0, 1, 2, 3, 5, 8, 20, 300]) {
                    twin.both(if item == 0 { "" } else { ", " });
                    self.literal(column, twin);
                }
                twin.both(")");
            }
            6 => {
                twin.sql.push('(');
                self.literal(column, twin);
                twin.both(self.one_of(&COMPARISONS));
                twin.both(name);
                if self.random.bool() {
                    twin.sql.push_str(&format!(" and {name}"));
                    twin.both(self.one_of(&COMPARISONS));
                    self.literal(column, twin);
                }
                twin.sql.push(')');
            }
            _ => {
                twin.both(&name.to_uppercase());
                twin.both(self.one_of(&COMPARISONS));
                self.literal(column, twin);
            }
        }
    }

    fn literal(&mut self, column: usize, twin: &mut Twin) {
        let kind = COLUMNS[column].1;
        let mut datum = self.bound(column);
        twin.khi.push_str(&match &datum {
            Datum::Null => "null".into(),
            Datum::Float(number) if number.is_nan() => "null".into(),
            Datum::Int(number) => number.to_string(),
            // Every digit, since khi compares an integer with the decimal as written.
            Datum::Float(number) if kind == ColumnType::Int => format!("{number:.1}"),
            Datum::Float(number) if self.random.bool() => format!("{number:e}"),
            Datum::Float(number) => format!("{number:?}"),
            Datum::Bool(truth) => truth.to_string(),
            Datum::Time(nanos) => self.time(*nanos),
            Datum::Text(text) => format!("'{}'", text.replace('\'', "''")),
        });
        if let (Datum::Float(number), ColumnType::Float32) = (&mut datum, kind) {
            *number = (*number as f32).into();
        }
        twin.sql.push('?');
        twin.parameters.push(datum.to_sqlite(&mut self.calendar));
    }

    /// A stored value, one just beside it, or one that the column cannot even hold.
    fn bound(&mut self, column: usize) -> Datum {
        let stored = self.rows[self.random.usize(..self.rows.len())][column].clone();
        let step = self.one_of(&[-1, 1]);
        match (stored, self.random.u8(..8)) {
            (Datum::Null, 1..) | (_, 7) => data::draw(column, &mut self.random),
            (Datum::Int(number), 0) => Datum::Int(number.saturating_add(step)),
            (Datum::Int(number), 1 | 2) => Datum::Float(number as f64 + 0.5 * step as f64),
            (Datum::Int(_), 3) => {
                Datum::Float(step as f64 * self.one_of(&[2_f64.powi(63), 1e30, f64::INFINITY]))
            }
            (Datum::Float(number), 0) => {
                Datum::Float(if step > 0 { number.next_up() } else { number.next_down() })
            }
            (Datum::Float(_), 1 | 2) => Datum::Float(data::float(step > 0, &mut self.random)),
            (Datum::Time(nanos), 0 | 1) => Datum::Time(nanos + i128::from(step)),
            (Datum::Time(nanos), 2) => Datum::Time(nanos - nanos.rem_euclid(DAY)),
            (Datum::Text(text), 0) => Datum::Text(text + "\0"),
            (stored, _) => stored,
        }
    }

    fn time(&mut self, nanos: i128) -> String {
        if self.random.bool() {
            return format!("'{}'", self.calendar.write(nanos).trim_end_matches(" 00:00:00.000000000"));
        }
        let (zone, minutes) = self.one_of(&[("Z", 0), ("+02:00", 120), ("-0930", -570), ("+14", 840)]);
        format!("'{}{zone}'", self.calendar.write(nanos + minutes * 60 * SECOND).replace(' ', "T"))
    }

    fn one_of<T: Copy>(&mut self, choices: &[T]) -> T {
        choices[self.random.usize(..choices.len())]
    }
}
