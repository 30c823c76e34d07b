//! Reading a case for the command, and going on from a checkpoint of it.

use std::path::{Path, PathBuf};

use super::comparison::Changes;
use super::provenance::{self, Beginning};
use super::{Case, Purpose, earlier, shipped};
use crate::error::{Context, Result};
use crate::interface::{Contents, Interface};
use crate::output::{Folder, Loaded, RESULT_FILE, Saved, last_note};
use crate::parallel::Team;

impl Case {
    /// Of a case file, or else of the shipped case of that name.
    pub fn text_of(path: &Path) -> Result<String> {
        match shipped::CASES.iter().find(|case| Path::new(case.0) == path && !path.is_file()) {
            Some((_, text)) => Ok((*text).to_owned()),
            None => crate::input::text::read(path),
        }
    }

    /// Reads a case, and applies `KEY=VALUE` settings to it. If it is to go on from a checkpoint in a folder, the files that only
    /// its start has read may be gone. Collective.
    pub fn load(team: &Team, path: &Path, settings: &[String], resumed: Option<&Path>) -> Result<Self> {
        // Only rank 0 reads it, so that it may be a pipe.
        let text = team.on_root(|| Self::text_of(path))?;
        let text = team.first_text(team.is_root().then_some(&text)).unwrap_or_default();
        let note = resumed.filter(|_| team.is_root()).and_then(last_note);
        let beginning = note.and_then(|note| {
            let case = note.case.parse().ok()?;
            serde_json::to_string(&Beginning { case, time: note.state.start_time, provenance: note.provenance }).ok()
        });
        let beginning = team.first_text(beginning.as_deref()).and_then(|text| serde_json::from_str(&text).ok());
        Self::parse_on(team, (&text, path), settings, (Purpose::Command, beginning))
    }

    /// The files that it reads.
    pub fn files(&self) -> Vec<PathBuf> {
        let with_links = |(key, path): (String, PathBuf)| match key.as_str() {
            "start.from" => vec![if path.is_dir() { path.join(RESULT_FILE) } else { path }],
            _ => [provenance::linked_files(&path), vec![path]].concat(),
        };
        provenance::paths_in(&self.resolved).into_iter().flat_map(with_links).collect()
    }

    /// Notes what its files hold, for the result and the checkpoints. Collective.
    pub fn take_checksums(&mut self, team: &Team) -> Result<()> {
        self.provenance.checksums.extend(provenance::of_files(team, &self.resolved)?);
        if let Some(earlier) = &self.earlier {
            self.provenance.checksums.insert("start.from".into(), earlier::checksum(team, earlier)?);
        }
        Ok(())
    }

    /// Goes on from the folder's checkpoint, if that is of this case. It changes nothing in the folder. Collective.
    pub fn resume(&self, team: &Team, folder: &Folder) -> Result<(Saved, Changes)> {
        let mut changes = Changes::default();
        let saved = Saved::load(team, folder, |Loaded { note, blocks, flow }| {
            let has_no_books = flow.is_some() && note.state.books.is_none();
            changes = self.compare_with(&note.case, has_no_books)?;
            changes.is_of_older_release = note.provenance.is_none();
            let checksums = match note.provenance {
                Some(provenance) => provenance.checksums,
                // The old paths still tell another file from one that was moved.
                None => provenance::of_files(team, &note.case.parse().or_refuse("cannot read the checkpoint's case")?)?,
            };
            self.compare_files_with(&checksums)?;
            let arrivals = Contents::to_resume(&self.scheme).unpack(&blocks)?;
            drop(blocks);
            let (team, boundaries) = (team.duplicate(), self.boundaries.clone());
            let mut interface =
                Interface::from_blocks(team, self.grid, self.scheme, boundaries, note.state, &arrivals)?;
            if has_no_books {
                interface.hold_present_volume();
            }
            self.simulation(interface, flow)
        });
        Ok((saved?, changes))
    }
}
