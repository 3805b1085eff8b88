//! Sets of rows that are all coupled to one another, and where their entries are stored.
//!
//! A set is a chain of links, and sets that end alike share those links. Thousands of observations
//! of one smooth term therefore cost one list of positions for its block, not one each.

use super::{Entry, Pattern};
use std::collections::HashMap;

const END: u32 = u32::MAX;

#[derive(Clone)]
struct Link {
    row: u32,
    next: u32,
    first_position: u32,
}

#[derive(Clone, Default)]
pub(crate) struct Cliques {
    links: Vec<Link>,
    known: HashMap<(u32, u32), u32>,
    positions: Vec<u32>,
}

impl Cliques {
    /// Returns a handle to the set.
    pub fn insert(&mut self, rows: &[u32]) -> u32 {
        rows.iter().rev().fold(END, |next, &row| {
            *self.known.entry((row, next)).or_insert_with(|| {
                self.links.push(Link { row, next, first_position: 0 });
                self.links.len() as u32 - 1
            })
        })
    }

    fn chain(&self, handle: u32) -> impl Iterator<Item = &Link> {
        std::iter::successors(self.links.get(handle as usize), |link| {
            self.links.get(link.next as usize)
        })
    }

    pub fn entries(&self) -> impl Iterator<Item = Entry> {
        let links = self.links.iter().zip(0..);
        links.flat_map(|(link, handle)| self.chain(handle).map(|other| (link.row, other.row)))
    }

    pub fn locate(&mut self, pattern: &Pattern) {
        self.known = HashMap::new();
        let mut positions = Vec::new();
        for handle in 0..self.links.len() {
            let row = self.links[handle].row;
            self.links[handle].first_position = positions.len() as u32;
            positions
                .extend(self.chain(handle as u32).map(|other| pattern.position(row, other.row)));
        }
        self.positions = positions;
    }

    /// For each row of a set of `size` in turn, its positions with itself and with the later rows.
    pub fn positions(&self, handle: u32, size: usize) -> impl Iterator<Item = &[u32]> {
        self.chain(handle).enumerate().map(move |(place, link)| {
            &self.positions[link.first_position as usize..][..size - place]
        })
    }
}
