//! The library's one error type.

/// Why a call failed. A collective call returns the same error on every rank.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The input was refused before any work was done.
    #[error("{0}")]
    Input(String),
    /// The computation or its output failed on the way.
    #[error("{0}")]
    Run(String),
}

/// A result whose error is [`Error`].
pub type Result<T> = std::result::Result<T, Error>;

/// Returns [`Error::Input`] with a formatted message.
macro_rules! refuse {
    ($($message:tt)*) => { return Err($crate::Error::Input(format!($($message)*))) };
}

/// Returns [`Error::Run`] with a formatted message.
macro_rules! fail {
    ($($message:tt)*) => { return Err($crate::Error::Run(format!($($message)*))) };
}

pub(crate) use {fail, refuse};

/// Turns a foreign error into ours, prefixed by what was being done.
pub(crate) trait Context<T> {
    fn or_refuse(self, what: impl std::fmt::Display) -> Result<T>;
    fn or_fail(self, what: impl std::fmt::Display) -> Result<T>;
}

impl<T, E: std::fmt::Display> Context<T> for std::result::Result<T, E> {
    fn or_refuse(self, what: impl std::fmt::Display) -> Result<T> {
        self.map_err(|cause| Error::Input(format!("{what}: {cause}")))
    }

    fn or_fail(self, what: impl std::fmt::Display) -> Result<T> {
        self.map_err(|cause| Error::Run(format!("{what}: {cause}")))
    }
}
