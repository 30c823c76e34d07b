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
    /// Collective.
    pub fn save(&self, team: &Team) -> Vec<u8> {
        let mut items = Items::new(size_of::<Samples>() / 8);
        self.own_numbers(team)
            .for_each(|number| items.push([cast_slice(bytes_of(&self.sample(self.places[number - 2])))]));
        items.words = team.gather(&items.words);
        let note = Note { walls: self.walls.clone(), bodies: self.bodies.clone(), starts_solid: self.numbers[0] == 1 };
        container::encode(&note, items.iter().len(), &items)
    }

    pub fn restore(grid: Grid, bytes: &[u8]) -> Result<Self> {
        let record = container::read::<Note>(&Team::alone(), bytes, 0).or_refuse("cannot restore the solids")?;
        if 8 * record.items.item_words() != size_of::<Samples>() {
            refuse!("the saved blocks are not those of solids");
        }
        let samples = || record.items.iter().map(|item| bytemuck::pod_read_unaligned::<Samples>(cast_slice(item)));
        let Note { walls, bodies, starts_solid } = record.note;
        let mut solids = Self { bodies, ..Self::unsampled(grid, walls, samples().map(|it| it.place).collect(), None) };
        samples().for_each(|it| _ = solids.pieces[solids.number_of(it.place)].set(solids.piece_of(it)));
        solids.survey(&Team::alone(), starts_solid);
        Ok(solids)
    }
}
