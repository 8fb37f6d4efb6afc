//! A seeded search over the interleavings of pushes, some of which are killed. Time is paused.

use futures_util::future::join_all;
use rand::rngs::StdRng;
use rand::{Rng, SeedableRng};
use tokio::time::{Instant, sleep, timeout};

use super::*;
use crate::error::Code;
use crate::model::Digest;
use crate::publish::lock::Lock;
use crate::publish::lock_state::Handover;
use crate::store::registry::Shape;

const BASE: [&str; 2] = ["net 1.0.0", "dns 1.0.0"];
const SECOND: Duration = Duration::from_secs(1);

/// The longest delay of one seed's requests: from a fast link to one on which leases run out.
fn latency(dice: &mut StdRng) -> Duration {
    Duration::from_millis([20, 300, 3000, 9000][dice.gen_range(0..4)])
}

#[tokio::test(start_paused = true)]
async fn no_two_pushes_ever_hold_the_lock_at_once() {
    let index = crate::oci::Manifest::default();
    let mut entries = 0;
    for seed in 0..400 {
        let (mut dice, registry) = (StdRng::seed_from_u64(seed), Memory::default());
        let (longest, inside) = (latency(&mut dice), tokio::sync::Mutex::new(0));
        let contenders = (0..4).map(|id| {
            let client = registry.client(dice.r#gen(), longest);
            let (start, work) = (longest * dice.gen_range(0..3), SECOND * dice.gen_range(0..90));
            let life = if dice.gen_bool(0.3) {
                longest.mul_f64(dice.gen_range(0.0..30.0))
            } else {
                SECOND * 9999
            };
            let (index, inside) = (&index, &inside);
            timeout(life, async move {
                sleep(start).await;
                let lock = Lock::new(&client, index, id);
                let lease = lock.acquire(|| {}).await.unwrap();
                let section = lease.guard(async {
                    let mut entries = inside.try_lock().unwrap_or_else(|_| panic!("seed {seed}"));
                    *entries += 1;
                    sleep(work).await;
                    Ok(((), Handover { index: Digest::of(""), may_have_withdrawals: true }))
                });
                let _ = lease.hold(section).await;
            })
        });
        join_all(contenders.collect::<Vec<_>>()).await;
        entries += inside.into_inner();
    }
    assert!(entries > 1000, "{entries}");
}

#[tokio::test(start_paused = true)]
async fn pushes_at_once_lose_nothing_however_they_interleave_or_die() {
    let base = tree(&BASE).await;
    let rivals = [
        (tree(&["net 1.0.0", "dns 1.0.0", "net 1.1.0 ours"]).await, Consent::default()),
        (tree(&["net 1.0.0", "dns 1.0.0", "net 1.1.0 theirs"]).await, FORCE),
        (
            tree(&["net 1.0.0", "dns 1.0.0", "net 1.1.0 ours", "vpc 1.0.0"]).await,
            Consent::default(),
        ),
        (tree(&["net 1.0.0", "net 1.2.0"]).await, PRUNE),
        (tree(&BASE).await, PRUNE),
    ];
    let (mut won, mut lost, mut killed) = (0, 0, 0);
    for seed in 0..200 {
        let mut dice = StdRng::seed_from_u64(seed);
        let registry = Arc::new(Memory::new(Shape::new(seed % 2 == 0)));
        push(&base, &registry, Consent::default()).await.unwrap();
        let longest = latency(&mut dice);
        let runs = (0..3).map(|id| {
            let (new, consent) = &rivals[dice.gen_range(0..rivals.len())];
            let client = Arc::new(registry.client(dice.r#gen(), longest));
            let start = longest * dice.gen_range(0..6);
            let life = if dice.gen_bool(0.3) {
                longest.mul_f64(dice.gen_range(1.0..14.0))
            } else {
                SECOND * 9999
            };
            async move {
                sleep(start).await;
                let run = async {
                    let mut push = PreparedPush::prepare(new, client.clone(), *consent).await?;
                    push.run(id, &Notes::default()).await?;
                    Ok::<Option<Digest>, Vec<Problem>>(push.head)
                };
                (timeout(life, run).await, new.head.digest, client.written())
            }
        });
        let runs = join_all(runs.collect::<Vec<_>>()).await;
        let history = registry.history();
        for (outcome, digest, written) in runs {
            match outcome {
                Ok(Ok(checked)) => {
                    won += 1;
                    assert!(
                        checked == Some(digest) || history.contains(&(checked, digest)),
                        "seed {seed}"
                    );
                }
                // On the slowest links a lease runs out, and the push is as good as killed.
                Ok(Err(_)) if longest > 3 * SECOND => killed += 1,
                Ok(Err(problems)) => {
                    lost += 1;
                    let is_refusal = |each: &Problem| {
                        each.code == Code::Race || PreparedPush::needs_consent(each)
                    };
                    assert!(problems.iter().all(is_refusal), "seed {seed}: {problems:?}");
                    assert!(
                        written.iter().all(|tag| tag.starts_with("lock:")),
                        "seed {seed}: {written:?}"
                    );
                }
                Err(_) => killed += 1,
            }
        }
        let published = Snapshot::open(Location::Other(registry.clone())).await.unwrap();
        assert!(is_whole(&registry, &published).await, "seed {seed}");
    }
    assert!(won > 100 && lost > 50 && killed > 50, "{won} {lost} {killed}");
}

#[tokio::test(start_paused = true)]
async fn a_killed_push_holds_up_the_next_for_less_than_a_minute_with_a_message() {
    let (registry, new) =
        (published(&BASE).await, tree(&["net 1.0.0", "dns 1.0.0", "vpc 1.0.0"]).await);
    Lock::new(&*registry, &new.head.manifest, 1).acquire(|| {}).await.unwrap();

    let (start, notes) = (Instant::now(), Notes::default());
    let mut push = PreparedPush::prepare(&new, registry.clone(), Consent::default()).await.unwrap();
    push.run(2, &notes).await.unwrap();
    assert!(start.elapsed() < 60 * SECOND);
    assert!(notes.0.borrow()[0].starts_with("Waiting for another push"));
    assert!(is_whole(&registry, &new).await);
}

#[tokio::test]
async fn consent_does_not_cover_what_another_push_published_meanwhile() {
    let (registry, fewer) = (published(&BASE).await, tree(&["net 1.0.0"]).await);
    let mut pruning = PreparedPush::prepare(&fewer, registry.clone(), PRUNE).await.unwrap();
    let more = tree(&["net 1.0.0", "dns 1.0.0", "net 1.1.0"]).await;
    push(&more, &registry, Consent::default()).await.unwrap();

    let problems = pruning.run(1, &Notes::default()).await.err().unwrap();
    assert!(problems[0].code == Code::Race && problems[0].message.contains("net/aws 1.1.0"));
    assert!(is_whole(&registry, &more).await);
}

#[tokio::test(start_paused = true)]
async fn a_push_gets_through_while_garbage_is_collected_again_and_again() {
    let new = tree(&["net 1.0.0", "net 1.1.0", "dns 1.0.0"]).await;
    for seed in 0..20 {
        let registry = Arc::new(Memory::default().client(seed, SECOND));
        let collector = async {
            loop {
                sleep(4 * SECOND).await;
                registry.collect_garbage();
            }
        };
        tokio::select! {
            pushed = push(&new, &registry, Consent::default()) => drop(pushed.unwrap()),
            () = collector => {}
        }
        assert!(is_whole(&registry, &new).await, "seed {seed}");
    }
}
