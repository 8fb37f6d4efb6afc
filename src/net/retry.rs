//! Tries again after failures that may pass.

use std::time::Duration;

use backon::{BackoffBuilder, ExponentialBuilder};
use futures_util::{StreamExt, TryStreamExt, stream};

use super::Http;
use crate::error::{Class, Problem, Result};
use crate::system::stream::ByteStream;

/// When nothing has ever answered, the address is more likely wrong than the server busy.
const RETRIES_WITHOUT_ANSWER: usize = 4;
/// Waits that a server asks for use up no try, until they add up to this. So work with few tries
/// gets through a rate limit that it shares with others, for as long as Terraform waits.
const FREE_WAITS: Duration = Duration::from_secs(10);
const SHORTEST_FREE_WAIT: Duration = Duration::from_millis(250);

/// The waits between the tries of one piece of work.
struct Backoff {
    http: Http,
    delays: backon::ExponentialBackoff,
    used: usize,
    waited_as_asked: Duration,
}

impl Backoff {
    fn new(http: &Http) -> Self {
        let delays = ExponentialBuilder::new()
            .with_min_delay(Duration::from_millis(50))
            .with_max_delay(Duration::from_secs(4))
            .with_max_times(http.settings().retries)
            .with_jitter();
        Self {
            http: http.clone(),
            delays: delays.build(),
            used: 0,
            waited_as_asked: Duration::ZERO,
        }
    }

    /// Waits until it is time for another try, or gives the failure back.
    async fn wait(&mut self, problem: Problem) -> Result<()> {
        let Class::Transient(asked) = problem.class else { return Err(problem) };
        let longest = self.http.settings().timeout * 2;
        if let Some(asked) = asked.map(|asked| asked.max(SHORTEST_FREE_WAIT))
            && self.waited_as_asked.saturating_add(asked) <= FREE_WAITS.min(longest)
        {
            self.waited_as_asked += asked;
            tokio::time::sleep(asked).await;
            return Ok(());
        }
        self.used += 1;
        let never_answered = self.used > RETRIES_WITHOUT_ANSWER && !self.http.has_answer();
        // A server that asks for a much longer wait gets none: the command ends and says why.
        let asked = asked.unwrap_or_default();
        let may_retry = !never_answered && asked <= longest;
        let delay = self.delays.next().filter(|_| may_retry).ok_or(problem)?.max(asked);
        tokio::time::sleep(delay).await;
        Ok(())
    }
}

impl Http {
    /// Runs `attempt` until it succeeds or fails for good, backing off in between.
    pub async fn retry<T, F>(&self, mut attempt: impl FnMut() -> F) -> Result<T>
    where
        F: Future<Output = Result<T>>,
    {
        let mut backoff = Backoff::new(self);
        loop {
            match attempt().await {
                Ok(value) => return Ok(value),
                Err(problem) => backoff.wait(problem).await?,
            }
        }
    }

    /// A download that goes on from where it broke off. `open` is given the offset to start at.
    /// Either `open` or the reader must make sure that the parts are of the same file.
    pub async fn resume<O, F>(&self, open: O) -> Result<ByteStream>
    where
        O: Fn(u64) -> F + Send + Sync + 'static,
        F: Future<Output = Result<ByteStream>> + Send + 'static,
    {
        let first = self.retry(|| open(0)).await?;
        let step = |(open, mut bytes, offset, http): (O, ByteStream, u64, Http)| async move {
            let mut backoff: Option<Backoff> = None;
            loop {
                match bytes.try_next().await {
                    Ok(None) => return Ok(None),
                    Ok(Some(chunk)) if chunk.is_empty() => {}
                    Ok(Some(chunk)) => {
                        let offset = offset + chunk.len() as u64;
                        return Ok(Some((chunk, (open, bytes, offset, http))));
                    }
                    Err(problem) => {
                        backoff.get_or_insert_with(|| Backoff::new(&http)).wait(problem).await?;
                        bytes = stream::once(open(offset)).try_flatten().boxed();
                    }
                }
            }
        };
        Ok(stream::try_unfold((open, first, 0, self.clone()), step).boxed())
    }
}
