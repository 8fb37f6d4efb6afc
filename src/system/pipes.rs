//! Reads a child's standard output and error as they arrive, on the calling thread.

use std::fs::File;
use std::io::{self, Read};
use std::os::fd::OwnedFd;
use std::process::Child;
use std::time::Duration;

use rustix::event::{PollFd, PollFlags, Timespec, poll};
use rustix::io::retry_on_intr;

#[derive(Debug, PartialEq)]
pub enum PipeEvent {
    Output(Vec<u8>),
    Error(Vec<u8>),
    /// Nothing came in time.
    Silence,
    /// Both pipes are closed.
    End,
}

struct Pipe {
    file: File,
    heard: fn(Vec<u8>) -> PipeEvent,
}

/// Those that are still open.
pub struct Pipes(Vec<Pipe>);

impl Pipes {
    pub fn of(child: &mut Child) -> Self {
        let pipe = |fd: OwnedFd, heard: fn(Vec<u8>) -> PipeEvent| Pipe { file: fd.into(), heard };
        let output = child.stdout.take().map(|fd| pipe(fd.into(), PipeEvent::Output));
        let error = child.stderr.take().map(|fd| pipe(fd.into(), PipeEvent::Error));
        Self(output.into_iter().chain(error).collect())
    }

    pub fn read(&mut self, timeout: Duration) -> io::Result<PipeEvent> {
        let (timeout, mut buffer) = (Timespec::try_from(timeout).ok(), [0; 1 << 14]);
        while !self.0.is_empty() {
            let mut polled: Vec<PollFd<'_>> =
                self.0.iter().map(|pipe| PollFd::new(&pipe.file, PollFlags::IN)).collect();
            retry_on_intr(|| poll(&mut polled, timeout.as_ref()))?;
            let Some(ready) = polled.iter().position(|pipe| !pipe.revents().is_empty()) else {
                return Ok(PipeEvent::Silence);
            };
            let Pipe { file, heard } = &mut self.0[ready];
            match file.read(&mut buffer)? {
                0 => drop(self.0.remove(ready)),
                size => return Ok(heard(buffer[..size].to_vec())),
            }
        }
        Ok(PipeEvent::End)
    }
}

#[cfg(test)]
mod tests {
    use std::process::{Command, Stdio};

    use super::*;

    #[test]
    fn each_pipe_is_read_to_its_own_end() {
        let mut shell = Command::new("sh");
        shell.args(["-c", "printf out; exec >&-; read line; printf error >&2"]);
        shell.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
        let mut child = shell.spawn().unwrap();
        let (mut pipes, long) = (Pipes::of(&mut child), Duration::from_secs(60));
        assert_eq!(pipes.read(long).unwrap(), PipeEvent::Output("out".into()));
        assert_eq!(pipes.read(Duration::from_millis(20)).unwrap(), PipeEvent::Silence);
        drop(child.stdin.take());
        assert_eq!(pipes.read(long).unwrap(), PipeEvent::Error("error".into()));
        assert_eq!(pipes.read(long).unwrap(), PipeEvent::End);
        child.wait().unwrap();
    }
}
