//! Downloads that break off before their digest is known.

use super::*;

/// How a server answers the second request for a file.
#[derive(Clone, Copy, PartialEq)]
enum Server {
    HonoursIfRange,
    IgnoresIfRange,
}

/// Builds from an archive whose first download is cut, and which is then `changed` or not. Gives
/// the run, and the `If-Range` of the second request. Each archive's `ETag` is made from `tag`.
fn build(server: Server, tag: Option<&'static str>, changed: bool) -> (Run, Option<String>) {
    let archive = |seed| zip(&[("main.tf", MAIN.as_bytes()), ("data", &noise(seed, 50_000))]);
    let (first, later) = (archive(1), archive(if changed { 2 } else { 1 }));
    let is_first = Mutex::new(true);
    let mock = Mock::start(move |request| {
        let is_first = std::mem::take(&mut *is_first.lock().unwrap());
        let body = if is_first { &first } else { &later };
        let tag = tag.map(|tag| tag.replace("HASH", &sha256(body)));
        let is_stale = request.header("if-range").is_some_and(|old| Some(old) != tag.as_deref());
        let range =
            request.header("range").filter(|_| !is_stale || server == Server::IgnoresIfRange);
        let mut response = match range {
            Some(range) => {
                let start: usize = range["bytes=".len()..range.len() - 1].parse().unwrap();
                let range = format!("bytes {start}-{}/{}", body.len() - 1, body.len());
                Response::new(206, &body[start..]).with("content-range", &range)
            }
            None => Response::new(200, body.clone()),
        };
        if let Some(tag) = &tag {
            response = response.with("etag", tag);
        }
        if is_first { Reply::Cut(response) } else { Reply::Whole(response) }
    });
    let sandbox = Sandbox::new();
    let entry =
        json!({"versions": [{"version": "1.0.0", "source": format!("{}/net.zip", mock.url)}]});
    sandbox.write(&format!("own/{}.json", Tree::stem("acme/net/aws")), entry.to_string());
    let run = sandbox.linkspan("build own --vendor");
    let second = mock.take().swap_remove(1);
    assert_eq!(second.header("range").is_some(), second.header("if-range").is_some());
    (run, second.header("if-range").map(str::to_owned))
}

#[test]
fn the_parts_of_two_files_are_never_joined() {
    for server in [Server::HonoursIfRange, Server::IgnoresIfRange] {
        for (tag, is_strong) in
            [(Some("\"HASH\""), true), (Some("W/\"same\""), false), (None, false)]
        {
            let (run, validator) = build(server, tag, false);
            run.ok();
            assert_eq!(validator.is_some(), is_strong);
            build(server, tag, true).0.fails("changed while it was being downloaded");
        }
    }
}
