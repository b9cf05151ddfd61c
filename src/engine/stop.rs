//! Why an evaluation can stop.

use crate::Error;

pub(crate) enum Stop {
    Failed(Error),
    /// The rows of a batch need too much memory together, so the caller is to retry with fewer. This is
    /// never raised for a single row.
    OverBudget,
}

/// The result of work that can ask to be retried with a smaller batch.
pub(crate) type Evaluated<T> = Result<T, Stop>;

impl<E: Into<Error>> From<E> for Stop {
    fn from(error: E) -> Self {
        Self::Failed(error.into())
    }
}

impl Stop {
    pub(crate) fn into_error(self) -> Error {
        match self {
            Self::Failed(error) => error,
            Self::OverBudget => Error::Io(std::io::ErrorKind::OutOfMemory.into()),
        }
    }
}
