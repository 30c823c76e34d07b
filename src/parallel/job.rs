//! Starting and ending MPI, for the command. A library caller does this itself.

use mpi::environment::Universe;
use mpi::topology::SimpleCommunicator;
use mpi::traits::Communicator;

use super::Team;
use crate::error::{Result, fail, refuse};

/// The variables in which launchers state the number of ranks and a process's rank.
const LAUNCHERS: [(&str, &str); 5] = [
    ("OMPI_COMM_WORLD_SIZE", "OMPI_COMM_WORLD_RANK"),
    ("PMI_SIZE", "PMI_RANK"),
    ("MV2_COMM_WORLD_SIZE", "MV2_COMM_WORLD_RANK"),
    ("PALS_LOCAL_SIZE", "PALS_RANKID"),
    ("SLURM_STEP_NUM_TASKS", "SLURM_PROCID"),
];

/// The variable that tells of a launcher, its number of ranks, and this process's rank.
fn launcher() -> Option<(&'static str, usize, usize)> {
    let number = |name| std::env::var(name).ok()?.parse().ok();
    LAUNCHERS.iter().find_map(|&(size, rank)| Some((size, number(size)?, number(rank).unwrap_or(0))))
}

/// Whether this process should print, as far as can be told without MPI.
pub fn is_first_process() -> bool {
    launcher().is_none_or(|(_, _, rank)| rank == 0)
}

/// MPI runs for as long as this lives.
pub struct Job {
    pub team: Team,
    _universe: Universe,
}

impl Job {
    /// Must be called before any thread is started.
    pub fn start() -> Result<Self> {
        if launcher().is_none() && std::env::var_os("PMIX_RANK").is_none() {
            // On its own, Open MPI would start a daemon, look for ssh and probe for networks.
            for (name, value) in
                [("OMPI_MCA_ess_singleton_isolated", "1"), ("OMPI_MCA_pml", "ob1"), ("OMPI_MCA_btl", "self")]
            {
                if std::env::var_os(name).is_none() {
                    // SAFETY: the process has one thread, so nothing reads the environment meanwhile.
                    unsafe { std::env::set_var(name, value) };
                }
            }
        }
        let Some(universe) = mpi::initialize() else { fail!("MPI was already initialized") };
        let team = Team::new(&universe.world());
        if let Some((variable, size, _)) = launcher().filter(|&(_, size, _)| size > 1 && team.size == 1) {
            let library = mpi::environment::library_version().unwrap_or_default();
            refuse!(
                "the launcher started {size} processes ({variable}), but each is alone in its MPI world. Use the launcher \
                 of the MPI that meniscus was built with ({}); under SLURM, pass srun --mpi=pmix or --mpi=pmi2",
                library.split([',', '\n']).next().unwrap_or_default().trim_end_matches('\0')
            );
        }
        if team.size > 1 {
            // Unwinding would finalize MPI on this rank alone, and hang the others.
            let report = std::panic::take_hook();
            std::panic::set_hook(Box::new(move |panic| {
                report(panic);
                abort("a rank has panicked");
            }));
        }
        Ok(Self { team, _universe: universe })
    }
}

/// Ends every rank with exit code 1.
pub fn abort(reason: impl std::fmt::Display) -> ! {
    eprintln!("error: {reason}");
    SimpleCommunicator::world().abort(1)
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Starts itself under mpirun, where one rank panics while the others wait for it.
    #[test]
    fn a_panic_on_one_rank_ends_the_job() {
        if launcher().is_some() {
            let job = Job::start().unwrap();
            assert_ne!(job.team.rank, 1, "this rank gives up");
            job.team.max([0.0]);
            return;
        }
        let mut command = std::process::Command::new("timeout");
        command
            .args(["60", &std::env::var("MPIRUN").unwrap_or("mpirun".into()), "-n", "3"])
            .arg(std::env::current_exe().unwrap());
        command.envs(
            ["ALLOW_RUN_AS_ROOT", "ALLOW_RUN_AS_ROOT_CONFIRM", "MCA_rmaps_base_oversubscribe"]
                .map(|name| (format!("OMPI_{name}"), "1")),
        );
        let output = command.args(["--nocapture", "a_panic_on_one_rank_ends_the_job"]).output().unwrap();
        assert_eq!(output.status.code(), Some(1));
        assert!(String::from_utf8_lossy(&output.stderr).contains("this rank gives up"));
    }
}
