//! A push on a machine that sleeps through its lease, while another push publishes.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex};

use super::preload;
use crate::support::*;

#[test]
#[ignore = "needs cc and a registry"]
fn a_push_that_slept_through_its_lease_writes_and_deletes_nothing_more() {
    // The request during which it falls asleep, and whether it then has to send that again.
    for (method, path, is_retried) in [
        ("POST", "index/blobs/uploads/", true),
        ("PUT", "index/manifests/entry", true),
        ("PUT", "aws/manifests/latest", true),
        ("PUT", "index/manifests/latest", true),
        ("GET", "aws/tags/list", false),
        ("DELETE", "aws/manifests/", true),
    ] {
        let (sandbox, registry) = (Sandbox::new(), Registry::start());
        let tree = Tree::new(&sandbox, "tree");
        tree.module("acme/net/aws", "1.0.0");
        tree.module("acme/net/aws", "1.1.0");
        sandbox.linkspan(&format!("push tree {}", registry.tofu())).ok();
        tree.drop_version("acme/net/aws", "1.1.0");
        sandbox.remove("tree/modules/a/acme/net/aws/1.1.0");
        sandbox.linkspan("build tree --out sleeper").ok();
        tree.module("acme/net/aws", "1.2.0");

        let (is_asleep, late) = (Arc::new(AtomicBool::new(false)), Arc::new(Mutex::new(vec![])));
        let (asleep, log, slept) = (is_asleep.clone(), late.clone(), sandbox.path("slept"));
        let proxy = Mock::proxy(&registry.url, move |request, forward| {
            let is_write = !["GET", "HEAD"].contains(&&*request.method);
            if slept.exists() && is_write && !is_for_lock(request) {
                log.lock().unwrap().push(format!("{} {}", request.method, request.url));
            }
            let is_due = request.method == method && request.path().contains(path);
            if !is_due && !asleep.load(Ordering::SeqCst) || slept.exists() {
                return forward(request);
            }
            asleep.store(true, Ordering::SeqCst);
            eventually("the machine wakes", || slept.exists());
            if is_retried || is_write { Response::new(503, "") } else { forward(request) }
        });
        let mut sleeper =
            preload::command(&sandbox, &format!("push sleeper {} --prune", proxy.tofu()));
        let digest = std::thread::scope(|scope| {
            let sleeper = scope.spawn(|| Run::of(&mut sleeper));
            eventually("the machine sleeps", || is_asleep.load(Ordering::SeqCst));
            registry.delete_lock();
            let digest =
                sandbox.linkspan(&format!("push tree {} --prune", registry.tofu())).digest();
            sandbox.write("slept", "");
            sleeper.join().unwrap().fails("could not be renewed in time");
            digest
        });
        assert_eq!(*late.lock().unwrap(), [""; 0], "{method} {path}");
        assert_eq!(sandbox.linkspan(&format!("verify {}", registry.tofu())).digest(), digest);
    }
}
