//! Turns the operating system's errors into problems, and recognises a machine that has run out of
//! something.

use std::error::Error;
use std::io::{self, ErrorKind};

use rustix::io::Errno;

use super::{Class, Problem};

/// Something that a machine can run out of.
#[derive(Clone, Copy)]
pub enum Shortage {
    DiskSpace,
    FileSize,
    WritableDisk,
    Descriptors,
    Memory,
    Processes,
}

impl Shortage {
    /// The shortage that `error` or any of its sources reports.
    pub fn behind(error: &(dyn Error + 'static)) -> Option<Self> {
        let mut chain = std::iter::successors(Some(error), |error| (*error).source());
        chain.find_map(|error| Self::of(error.downcast_ref()?))
    }

    fn of(error: &io::Error) -> Option<Self> {
        match (error.kind(), Errno::from_io_error(error)) {
            (ErrorKind::StorageFull | ErrorKind::QuotaExceeded, _) => Some(Self::DiskSpace),
            (ErrorKind::FileTooLarge, _) => Some(Self::FileSize),
            (ErrorKind::ReadOnlyFilesystem, _) => Some(Self::WritableDisk),
            (_, Some(Errno::MFILE | Errno::NFILE)) => Some(Self::Descriptors),
            (_, Some(Errno::NOMEM)) => Some(Self::Memory),
            _ => None,
        }
    }

    pub fn advice(self) -> &'static str {
        match self {
            Self::DiskSpace => "free some disk space and run the command again",
            Self::FileSize => {
                "free some disk space, or raise the limit on a file's size with `ulimit -f`"
            }
            Self::WritableDisk => {
                "make it writable; LINKSPAN_CACHE_DIR moves the cache, and TMPDIR the temporary files"
            }
            Self::Descriptors => "raise the limit on open files with `ulimit -n`",
            Self::Memory => "free some memory, or raise the limit on it, and run the command again",
            Self::Processes => {
                "raise the limits on processes and open files with `ulimit -u` and `ulimit -n`"
            }
        }
    }
}

impl Problem {
    /// The operating system's error, if that is the source.
    pub fn io_error(&self) -> Option<&io::Error> {
        self.source.as_deref()?.downcast_ref()
    }
}

impl From<io::Error> for Problem {
    fn from(error: io::Error) -> Self {
        // Readers and writers can only fail with `io::Error`, so ours wrap a problem in one.
        let error = match error.downcast::<Problem>() {
            Ok(problem) => return problem,
            Err(error) => error,
        };
        let problem = Problem::file_error(error.to_string());
        let problem = match (Shortage::behind(&error), error.kind()) {
            (Some(shortage), _) => problem.with_class(Class::Machine).fix(shortage.advice()),
            (None, ErrorKind::NotFound) => problem.fix("check the path, letter case included"),
            (None, ErrorKind::PermissionDenied) => problem.fix("check the owner and permissions"),
            (None, _) => problem,
        };
        problem.caused_by(error)
    }
}
