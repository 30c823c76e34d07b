//! Refuses an HDF5 whose file drivers we do not know, and has each program remember where its MPI and HDF5 are.

mod driver_layout;

use std::env;
use std::path::{Path, PathBuf};

fn main() {
    println!("cargo::rerun-if-changed=build");
    let headers = env::var_os("DEP_HDF5_INCLUDE").map(PathBuf::from);
    if let Some(headers) = headers.as_ref().filter(|_| cfg!(feature = "command")) {
        println!("cargo::rustc-env=HDF5_HEADERS={}", headers.display());
        let text = ["H5FDdevelop.h", "H5FDpublic.h"].map(|name| std::fs::read_to_string(headers.join(name)));
        if let Err(problem) = driver_layout::check(&text.into_iter().flatten().collect::<String>()) {
            println!("cargo::error=the HDF5 in {} cannot be used: {problem}", headers.display());
        }
    }
    let hdf5 = headers.and_then(|it| folder_of("hdf5", &["lib", "lib64"].map(|name| it.with_file_name(name))));
    // MPI comes first. HDF5's folder may hold another MPI, and Open MPI 4 and 5 give their libraries one name.
    let mut folders: Vec<_> = mpi_folders().into_iter().chain(hdf5).collect();
    folders.dedup();
    if folders.iter().any(|folder| !is_searched_anyway(folder)) {
        // Apple's linker takes one folder for each option.
        let is_apple = env::var("CARGO_CFG_TARGET_VENDOR").is_ok_and(|vendor| vendor == "apple");
        let list = Vec::from_iter(folders.iter().map(|folder| folder.display().to_string()));
        let list = list.join(if is_apple { ",-rpath," } else { ":" });
        println!("cargo::rustc-link-arg=-Wl,-rpath,{list}");
        // The build script of a crate that uses this one gets it as DEP_MENISCUS_RPATH.
        println!("cargo::metadata=rpath={list}");
    }
}

/// Where a shared library really is, past any links, if one of the `candidates` has it.
fn folder_of(library: &str, candidates: &[PathBuf]) -> Option<PathBuf> {
    let names = ["so", "dylib"].map(|extension| format!("lib{library}.{extension}"));
    let mut files = candidates.iter().flat_map(|folder| names.iter().map(|name| folder.join(name)));
    files.find_map(|file| Some(file.canonicalize().ok()?.parent()?.to_owned()))
}

#[cfg(feature = "mpi")]
fn mpi_folders() -> Vec<PathBuf> {
    println!("cargo::rerun-if-env-changed=MPICC");
    let Ok(mpi) = build_probe_mpi::probe() else { return Vec::new() };
    mpi.libs.iter().filter_map(|library| folder_of(library, &mpi.lib_paths)).collect()
}

#[cfg(not(feature = "mpi"))]
fn mpi_folders() -> Vec<PathBuf> {
    Vec::new()
}

fn is_searched_anyway(folder: &Path) -> bool {
    let is_multiarch = folder.file_name().is_some_and(|name| name.to_string_lossy().contains("-linux-"));
    let base = if is_multiarch { folder.parent() } else { Some(folder) };
    ["/lib", "/lib64", "/usr/lib", "/usr/lib64"].iter().any(|system| base == Some(Path::new(system)))
}
