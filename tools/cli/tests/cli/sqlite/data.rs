//! Random rows with nulls and extreme values, in the forms that khi and SQLite take.

use fastrand::Rng;
use khi::{ColumnType, TimeUnit, Value};
use rusqlite::types::Value as Sql;
use rusqlite::{Connection, Statement};

pub const SECOND: i128 = 1_000_000_000;
pub const DAY: i128 = 86_400 * SECOND;

pub const COLUMNS: [(&str, ColumnType); 11] = [
    ("id", ColumnType::Int),
    ("wide", ColumnType::Int),
    ("n", ColumnType::Int),
    ("skewed", ColumnType::Int),
    ("x", ColumnType::Float32),
    ("y", ColumnType::Float64),
    ("flag", ColumnType::Bool),
    ("day", ColumnType::Date),
    ("ms", ColumnType::Timestamp(TimeUnit::Millisecond)),
    ("ns", ColumnType::Timestamp(TimeUnit::Nanosecond)),
    ("s", ColumnType::Text),
];

const INTEGERS: [i64; 9] = [
    i64::MIN,
    i64::MIN + 1,
    -(1 << 53) - 1,
    -1 << 31,
    1 << 32,
    1 << 53,
    (1 << 53) + 1,
    i64::MAX - 1,
    i64::MAX,
];
const FLOATS: [f64; 9] = [0.0, 0.1, 5e-324, 1e-45, 16_777_217.0, 3.4e38, f64::MAX, f64::INFINITY, f64::NAN];
const SYLLABLES: [&str; 10] = ["a", "b", "B", "'", " ", "\0", "é", "\u{ffff}", "😀", "a long common prefix"];

pub type Row = [Datum; COLUMNS.len()];

#[derive(Clone)]
pub enum Datum {
    Null,
    Int(i64),
    Float(f64),
    Bool(bool),
    /// Nanoseconds since 1970.
    Time(i128),
    Text(String),
}

pub fn row(position: usize, random: &mut Rng) -> Row {
    std::array::from_fn(|column| match COLUMNS[column].0 {
        // Multiplying by an odd number scatters the positions and keeps them apart.
        "id" => Datum::Int((position as i64).wrapping_mul(0x2545_f491_4f6c_dd1d)),
        _ if random.u8(..10) == 0 => Datum::Null,
        _ => draw(column, random),
    })
}

/// A value that the column can hold.
pub fn draw(column: usize, random: &mut Rng) -> Datum {
    let extreme = random.u8(..5) == 0;
    // The years 1 to 9999, which SQLite can write, less a day at each end for the zones.
    let days = i128::from(if extreme { random.i32(-719_160..2_932_895) } else { random.i32(-400..400) });
    match COLUMNS[column] {
        ("skewed", _) => Datum::Int(if random.u8(..50) == 0 { random.i64(..) } else { 7 }),
        ("n", _) if extreme => Datum::Int(random.choice(INTEGERS).unwrap()),
        ("n", _) => Datum::Int(random.i64(-5..6)),
        (_, ColumnType::Int) => Datum::Int(random.i64(-1 << 20..1 << 20)),
        (_, ColumnType::Float32) => Datum::Float((float(extreme, random) as f32).into()),
        (_, ColumnType::Float64) => Datum::Float(float(extreme, random)),
        (_, ColumnType::Bool) => Datum::Bool(random.bool()),
        (_, ColumnType::Date) => Datum::Time(days * DAY),
        ("ms", _) => Datum::Time(days * DAY + random.i128(0..86_400_000) * 1_000_000),
        ("ns", _) if extreme => Datum::Time(random.choice(INTEGERS).unwrap().into()),
        ("ns", _) => Datum::Time(days * DAY + random.i128(0..DAY)),
        _ => Datum::Text((0..random.u8(..7)).map(|_| random.choice(SYLLABLES).unwrap()).collect()),
    }
}

pub fn float(extreme: bool, random: &mut Rng) -> f64 {
    let size =
        if extreme { random.choice(FLOATS).unwrap() } else { f64::from(random.u32(..100_000)) / 1000.0 };
    if random.bool() { size } else { -size }
}

impl Datum {
    pub fn to_khi(&self, kind: ColumnType) -> Value<'_> {
        match (self, kind) {
            (Self::Null, _) => Value::Null,
            (&Self::Int(number), _) => number.into(),
            (&Self::Float(number), ColumnType::Float32) => (number as f32).into(),
            (&Self::Float(number), _) => number.into(),
            (&Self::Bool(truth), _) => truth.into(),
            (Self::Time(nanos), ColumnType::Timestamp(unit)) => {
                Value::Timestamp((nanos * i128::from(unit.per_second()) / SECOND) as i64, unit)
            }
            (Self::Time(nanos), _) => Value::Date((nanos / DAY) as i32),
            (Self::Text(text), _) => text.into(),
        }
    }

    /// SQLite makes a NaN null by itself. It has no type for times, so they become text that sorts.
    pub fn to_sqlite(&self, calendar: &mut Calendar<'_>) -> Sql {
        match self {
            Self::Null => Sql::Null,
            Self::Int(number) => Sql::Integer(*number),
            Self::Float(number) => Sql::Real(*number),
            Self::Bool(truth) => Sql::Integer((*truth).into()),
            Self::Time(nanos) => Sql::Text(calendar.write(*nanos)),
            Self::Text(text) => Sql::Text(text.clone()),
        }
    }
}

/// SQLite's calendar, so that none of khi's date arithmetic is on both sides of the comparison.
pub struct Calendar<'a>(Statement<'a>);

impl<'a> Calendar<'a> {
    pub fn new(sqlite: &'a Connection) -> Self {
        Self(sqlite.prepare("select datetime(?, 'unixepoch')").unwrap())
    }

    /// `2024-03-01 00:30:00.000000000`
    pub fn write(&mut self, nanos: i128) -> String {
        let seconds: String = self.0.query_row([nanos.div_euclid(SECOND) as i64], |row| row.get(0)).unwrap();
        format!("{seconds}.{:09}", nanos.rem_euclid(SECOND))
    }
}
