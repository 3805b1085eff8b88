//! The Universal Transverse Mercator projection, by Krüger's series to the sixth order.

const EQUATORIAL_RADIUS: f64 = 6_378_137.0;
const CENTRAL_SCALE: f64 = 0.9996;
const FALSE_EASTING: f64 = 500_000.0;
const SOUTHERN_FALSE_NORTHING: f64 = 10_000_000.0;

/// Row j holds the coefficients of n, n², ... in the series' term j + 1.
const SERIES: [[f64; 6]; 6] = [
    [1. / 2., -2. / 3., 5. / 16., 41. / 180., -127. / 288., 7891. / 37800.],
    [0., 13. / 48., -3. / 5., 557. / 1440., 281. / 630., -1983433. / 1935360.],
    [0., 0., 61. / 240., -103. / 140., 15061. / 26880., 167603. / 181440.],
    [0., 0., 0., 49561. / 161280., -179. / 168., 6601661. / 7257600.],
    [0., 0., 0., 0., 34729. / 80640., -3418889. / 1995840.],
    [0., 0., 0., 0., 0., 212378941. / 319334400.],
];

#[derive(Clone, Copy, Debug)]
pub enum Ellipsoid {
    Wgs84,
    /// That of NAD83.
    Grs80,
}

pub struct Utm {
    meridian: f64,
    false_northing: f64,
    eccentricity: f64,
    /// Metres on the map for each radian along the central meridian.
    radius: f64,
    terms: [f64; 6],
}

impl Utm {
    /// Zones run from 1 to 60.
    pub fn new(zone: u8, south: bool, ellipsoid: Ellipsoid) -> Self {
        let flattening: f64 = match ellipsoid {
            Ellipsoid::Wgs84 => 1.0 / 298.257_223_563,
            Ellipsoid::Grs80 => 1.0 / 298.257_222_101,
        };
        let n = flattening / (2.0 - flattening);
        let rectifying = 1.0 + n.powi(2) / 4.0 + n.powi(4) / 64.0 + n.powi(6) / 256.0;
        Self {
            meridian: 6.0 * f64::from(zone) - 183.0,
            false_northing: if south { SOUTHERN_FALSE_NORTHING } else { 0.0 },
            eccentricity: (flattening * (2.0 - flattening)).sqrt(),
            radius: CENTRAL_SCALE * EQUATORIAL_RADIUS / (1.0 + n) * rectifying,
            terms: SERIES.map(|row| row.iter().rev().fold(0.0, |sum, c| (sum + c) * n)),
        }
    }

    /// Easting and northing in metres, from degrees within about 60 of the central meridian.
    pub fn project(&self, [longitude, latitude]: [f64; 2]) -> [f64; 2] {
        let (sin, cos) = (longitude - self.meridian).to_radians().sin_cos();
        let (latitude, e) = (latitude.to_radians(), self.eccentricity);
        let conformal = (latitude.tan().asinh() - e * (e * latitude.sin()).atanh()).sinh();
        let (xi, eta) = (conformal.atan2(cos), (sin / conformal.hypot(cos)).asinh());
        let (mut east, mut north) = (eta, xi);
        for (term, k) in self.terms.iter().zip([2.0, 4.0, 6.0, 8.0, 10.0, 12.0]) {
            east += term * (k * xi).cos() * (k * eta).sinh();
            north += term * (k * xi).sin() * (k * eta).cosh();
        }
        [FALSE_EASTING + self.radius * east, self.false_northing + self.radius * north]
    }
}
