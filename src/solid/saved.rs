//! The solids as bytes, so that a saved flow needs none of the files that they were read from.

use bytemuck::{bytes_of, cast_slice};
use serde::{Deserialize, Serialize};

use super::piece::Samples;
use super::{Body, Solids, Wall};
use crate::container::{self, Items};
use crate::error::{Context, Result, refuse};
use crate::grid::Grid;
use crate::parallel::Team;

#[derive(Serialize, Deserialize)]
struct Note {
    walls: Vec<Wall>,
    bodies: Vec<Body>,
    starts_solid: bool,
}

impl Solids {
    pub fn save(&self) -> Vec<u8> {
        let mut items = Items::new(size_of::<Samples>() / 8);
        self.pieces[2..].iter().for_each(|piece| items.push([cast_slice(bytes_of(&*piece.samples))]));
        let note = Note { walls: self.walls.clone(), bodies: self.bodies.clone(), starts_solid: self.numbers[0] == 1 };
        container::encode(&note, items.iter().len(), &items)
    }

    pub fn restore(grid: Grid, bytes: &[u8]) -> Result<Self> {
        let record = container::read::<Note>(&Team::alone(), bytes, 0).or_refuse("cannot restore the solids")?;
        if 8 * record.items.item_words() != size_of::<Samples>() {
            refuse!("the saved blocks are not those of solids");
        }
        let samples = record.items.iter().map(|item| bytemuck::pod_read_unaligned(cast_slice(item))).collect();
        let Note { walls, bodies, starts_solid } = record.note;
        Ok(Self { bodies, ..Self::from_samples(grid, walls, samples, starts_solid) })
    }
}
