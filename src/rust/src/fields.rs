//! Reads the fields of an R list. Long vectors are copied whole, which serde would do one by one.

use crate::Outcome;
use extendr_api::{deserializer::from_robj, prelude::*};
use nalgebra::DMatrix;
use serde::de::DeserializeOwned;

pub struct Fields(List);

impl Fields {
    pub fn new(list: &Robj) -> Outcome<Self> {
        Ok(Self(List::try_from(list)?))
    }

    /// An absent field is NULL.
    pub fn get(&self, name: &str) -> Robj {
        self.0
            .iter()
            .find(|(other, _)| *other == name)
            .map_or_else(|| ().into(), |(_, value)| value)
    }

    pub fn parse<T: DeserializeOwned>(&self, name: &str) -> Outcome<T> {
        from_robj(&self.get(name)).map_err(|error| format!("Cannot read `{name}`: {error}").into())
    }

    pub fn numbers(&self, name: &str) -> Outcome<Vec<f64>> {
        Ok(self
            .get(name)
            .as_real_slice()
            .ok_or_else(|| format!("`{name}` must be numbers."))?
            .to_vec())
    }

    /// R's places, counted from zero. NA is `None`.
    pub fn slots(&self, name: &str) -> Outcome<Vec<Option<usize>>> {
        let places =
            from_zero(&self.get(name)).map_err(|_| format!("`{name}` must be integers."))?;
        Ok(places.into_iter().map(|place| usize::try_from(place).ok()).collect())
    }

    pub fn places(&self, name: &str) -> Outcome<Vec<usize>> {
        let places = self.slots(name)?.into_iter().collect::<Option<_>>();
        Ok(places.ok_or_else(|| format!("`{name}` must not be missing."))?)
    }

    pub fn place(&self, name: &str) -> Outcome<usize> {
        Ok(*self.places(name)?.first().ok_or_else(|| format!("`{name}` is empty."))?)
    }

    pub fn flags(&self, name: &str) -> Outcome<Vec<bool>> {
        let flags = self.get(name);
        let flags = flags.as_logical_slice().ok_or_else(|| format!("`{name}` must be logical."))?;
        Ok(flags.iter().map(Rbool::is_true).collect())
    }

    pub fn within(&self, name: &str) -> Outcome<Self> {
        Self::new(&self.get(name))
    }

    pub fn optional<T>(&self, name: &str, read: impl Fn(Self) -> Outcome<T>) -> Outcome<Option<T>> {
        (!self.get(name).is_null()).then(|| read(self.within(name)?)).transpose()
    }

    pub fn matrix(&self, name: &str) -> Outcome<DMatrix<f64>> {
        let matrix = RMatrix::<f64>::try_from(self.get(name))?;
        Ok(DMatrix::from_column_slice(matrix.nrows(), matrix.ncols(), matrix.data()))
    }

    pub fn each<T>(&self, name: &str, read: impl Fn(&Robj) -> Outcome<T>) -> Outcome<Vec<T>> {
        List::try_from(self.get(name))?.values().map(|value| read(&value)).collect()
    }
}

/// R's places, which count from one, counted from zero. NA becomes -1.
pub fn from_zero(places: &Robj) -> Outcome<Vec<i32>> {
    Ok(places
        .as_integer_slice()
        .ok_or("Places must be integers.")?
        .iter()
        .map(|place| place.max(&0) - 1)
        .collect())
}

pub fn to_matrix(matrix: &DMatrix<f64>) -> RMatrix<f64> {
    let mut copy = RMatrix::new(matrix.nrows(), matrix.ncols());
    copy.data_mut().copy_from_slice(matrix.as_slice());
    copy
}
