//! Starting and ending MPI, for the command. A library caller does this itself.

use mpi::environment::Universe;
use mpi::topology::SimpleCommunicator;
use mpi::traits::Communicator;

use super::{Team, launcher};
use crate::error::{Result, fail, refuse};

/// MPI, if it is needed, runs for as long as this lives.
pub struct Job {
    pub team: Team,
    _universe: Option<Universe>,
}

/// How SLURM starts the ranks of this build's MPI.
pub fn srun() -> &'static str {
    let is_open_mpi = mpi::environment::library_version().is_ok_and(|name| name.contains("Open MPI"));
    if is_open_mpi { "srun --mpi=pmix" } else { "srun --mpi=pmi2" }
}

impl Job {
    /// Must be called before any thread is started.
    pub fn start() -> Result<Self> {
        // With two aggregators, OMPIO's data sieving overwrites the other's bytes (open-mpi/ompi issue 12718).
        const SIEVING: &str = "OMPI_MCA_fbtl_posix_write_datasieving";
        if !launcher::needs_mpi()? {
            return Ok(Self { team: Team::alone(), _universe: None });
        }
        // SAFETY: the process has one thread, so nothing reads the environment meanwhile.
        unsafe { std::env::set_var(SIEVING, "0") };
        let Some(universe) = mpi::initialize() else { fail!("MPI was already initialized") };
        let team = Team::new(&universe.world());
        if let Some((variable, size)) = launcher::stated_size().filter(|&(_, size)| size > 1 && team.size == 1) {
            let library = mpi::environment::library_version().unwrap_or_default();
            refuse!(
                "the launcher started {size} processes ({variable}), but each is alone in its MPI world. Use the launcher \
                 of the MPI that meniscus was built with ({}); under SLURM, pass srun --mpi=pmix or --mpi=pmi2. For a farm of \
                 separate runs, set MENISCUS_MPI=no",
                library.split([',', '\n']).next().unwrap_or_default().trim_end_matches('\0')
            );
        }
        if team.size > 1 {
            // Unwinding would finalize MPI on this rank alone, and hang the others.
            let report = std::panic::take_hook();
            std::panic::set_hook(Box::new(move |panic| {
                report(panic);
                eprintln!("error: a rank has panicked");
                SimpleCommunicator::world().abort(1)
            }));
        }
        Ok(Self { team, _universe: Some(universe) })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Starts itself under mpirun, where one rank panics while the others wait for it.
    #[test]
    fn a_panic_on_one_rank_ends_the_job() {
        if std::env::var_os("IS_A_RANK").is_some() {
            let job = Job::start().unwrap();
            assert_ne!(job.team.rank, 1, "this rank gives up");
            job.team.max([0.0]);
            return;
        }
        let mut command = std::process::Command::new(concat!(env!("CARGO_MANIFEST_DIR"), "/scripts/mpirun.sh"));
        command.env("IS_A_RANK", "1").args(["-n", "3"]).arg(std::env::current_exe().unwrap());
        let output = command.args(["--nocapture", "a_panic_on_one_rank_ends_the_job"]).output().unwrap();
        assert_eq!(output.status.code(), Some(1));
        assert!(String::from_utf8_lossy(&output.stderr).contains("this rank gives up"));
    }
}
