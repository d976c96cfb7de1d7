//! Types a comparison of a `distance`. It becomes a box on the two columns, and an exact test of the rows in that.

use std::ops::RangeInclusive;

use super::bind::Target;
use super::fault::{Checked, Fault};
use super::globe::{Circle, LATITUDES, LONGITUDES};
use super::junction::Junction;
use super::predicate::{Near, Predicate};
use super::syntax::{Comparison, Condition, Distance, Join, Literal, Placed};
use crate::ColumnType;

impl Target<'_> {
    /// This is the column of the latitudes.
    pub(super) fn distance(
        self,
        longitudes: Self,
        distance: &Distance<'_>,
        negated: bool,
    ) -> Checked<Predicate> {
        let targets = [self, longitudes];
        for (target, name) in targets.into_iter().zip(&distance.columns) {
            if !matches!(target.kind, ColumnType::Int | ColumnType::Float32 | ColumnType::Float64) {
                return Err(target.wrong_kind(name.at, "`distance` takes two columns of degrees"));
            }
        }
        let (comparison, metres) = &distance.limit;
        let limit = number(metres, "a distance in metres", f64::NEG_INFINITY..=f64::INFINITY)?;
        let (limit, is_outside) = match comparison {
            Comparison::Le | Comparison::Gt => (limit, *comparison == Comparison::Gt),
            Comparison::Lt | Comparison::Ge => (limit.next_down(), *comparison == Comparison::Ge),
            Comparison::Eq | Comparison::Ne => {
                return Err(Fault::new(metres.at, "compare a distance with <, <=, >, >= or `between`"));
            }
        };
        let centre = [
            number(&distance.centre[0], "a latitude from -90 to 90", LATITUDES)?,
            number(&distance.centre[1], "a longitude from -360 to 360", LONGITUDES)?,
        ];
        let (circle, negated) = (Circle { centre, metres: limit }, negated != is_outside);

        let (latitudes, longitudes) = circle.bounds();
        let mut in_circle = Junction::new(Join::All.negated_if(negated));
        in_circle.add(targets[0].in_ranges(&[latitudes], negated)?);
        in_circle.add(targets[1].in_ranges(&longitudes, negated)?);
        in_circle.add(Predicate::Near(Near {
            columns: targets.map(|target| target.column),
            circle,
            negated,
        }));
        let is_place =
            [targets[0].in_ranges(&[LATITUDES], false)?, targets[1].in_ranges(&[LONGITUDES], false)?];
        Ok(Predicate::All(is_place.into_iter().chain([in_circle.finish()]).collect()))
    }

    /// The test that a value is in any of the ranges, or if `negated` in none.
    fn in_ranges(self, ranges: &[RangeInclusive<f64>], negated: bool) -> Checked<Predicate> {
        let mut any = Junction::new(Join::Any.negated_if(negated));
        for range in ranges {
            let mut both = Junction::new(Join::All.negated_if(negated));
            for (comparison, &end) in [(Comparison::Ge, range.start()), (Comparison::Le, range.end())] {
                let end = Placed { at: 0, item: Literal::Float(end) };
                both.add(self.bind(&Condition::Compare(comparison, end), 0, negated)?);
            }
            any.add(both.finish());
        }
        Ok(any.finish())
    }
}

fn number(literal: &Placed<Literal<'_>>, wanted: &str, range: RangeInclusive<f64>) -> Checked<f64> {
    let number = match literal.item {
        Literal::Int(number) => Some(number as f64),
        Literal::Float(number) => Some(number),
        Literal::Decimal(number) => number.parse().ok(),
        _ => None,
    };
    number
        .filter(|number| range.contains(number))
        .ok_or_else(|| Fault::new(literal.at, format!("expected {wanted}")))
}
