//! Distances along the Earth, taken as a sphere. `libm` gives the same bits on every system, so the same rows pass.

use std::hash::{Hash, Hasher};
use std::ops::RangeInclusive;

/// The Earth's mean radius.
const RADIUS_METRES: f64 = 6_371_008.8;
/// The degrees that are a place. Longitudes are written from −180 to 180, or from 0 to 360.
pub(crate) const LATITUDES: RangeInclusive<f64> = -90.0..=90.0;
pub(crate) const LONGITUDES: RangeInclusive<f64> = -360.0..=360.0;
/// More than any rounding here amounts to. That is largest between opposite points, at some decimetres.
const SLACK_METRES: f64 = 1.0;

/// The places within some distance of a centre.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Circle {
    /// The latitude and the longitude.
    pub centre: [f64; 2],
    pub metres: f64,
}

impl Circle {
    pub fn contains(&self, place: [f64; 2]) -> bool {
        self.metres_to(place) <= self.metres
    }

    /// Whether all places between two corners are inside, or all are outside. None if that is not sure.
    pub fn contains_box(&self, low: [f64; 2], high: [f64; 2]) -> Option<bool> {
        let middle = [0, 1].map(|at| low[at].midpoint(high[at]));
        // A way from the middle to any of them goes along its parallel, and then along a meridian.
        let degrees = (high[1] - middle[1]) * libm::cos(middle[0].to_radians()) + (high[0] - middle[0]);
        let beyond = self.metres_to(middle) - self.metres;
        (beyond.abs() > degrees.to_radians() * RADIUS_METRES + SLACK_METRES).then_some(beyond < 0.0)
    }

    /// The latitudes of the places inside, and ranges that hold their longitudes.
    pub fn bounds(&self) -> (RangeInclusive<f64>, Vec<RangeInclusive<f64>>) {
        let ([latitude, longitude], angle) = (self.centre, (self.metres + SLACK_METRES) / RADIUS_METRES);
        let latitudes = latitude - angle.to_degrees()..=latitude + angle.to_degrees();
        if angle < 0.0 || latitude.abs() + angle.to_degrees() >= 90.0 {
            return (latitudes, vec![LONGITUDES]);
        }
        let reach = libm::asin((libm::sin(angle) / libm::cos(latitude.to_radians())).min(1.0)).to_degrees();
        let turns = [-720.0, -360.0, 0.0, 360.0, 720.0].map(|turn| longitude + turn);
        (latitudes, turns.map(|middle| middle - reach..=middle + reach).into())
    }

    /// By the haversine formula.
    fn metres_to(&self, [latitude, longitude]: [f64; 2]) -> f64 {
        let haversine = |degrees: f64| {
            let sine = libm::sin(degrees.to_radians() / 2.0);
            sine * sine
        };
        // Exactly 0 at a pole, and the same for a longitude however it is written.
        let cosine = |latitude: f64| libm::sin((90.0 - latitude.abs()).to_radians());
        let across =
            haversine((longitude - self.centre[1]) % 360.0) * cosine(latitude) * cosine(self.centre[0]);
        2.0 * RADIUS_METRES * libm::asin((haversine(latitude - self.centre[0]) + across).sqrt().min(1.0))
    }
}

impl Hash for Circle {
    fn hash<H: Hasher>(&self, state: &mut H) {
        [self.centre[0], self.centre[1], self.metres].map(f64::to_bits).hash(state);
    }
}
