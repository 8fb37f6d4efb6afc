//! Stands in for a DNS that leads every name to one loopback server.

use std::io::{BufRead, BufReader, Write, copy};
use std::net::{Shutdown, TcpListener, TcpStream};
use std::process::Command;
use std::thread::spawn;

use super::Sandbox;

/// An HTTPS proxy that connects to `target`, whichever host it is asked for.
pub struct Tunnel(String);

impl Tunnel {
    pub fn start(target: &str) -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let (url, target) =
            (format!("http://{}", listener.local_addr().unwrap()), target.to_owned());
        spawn(move || {
            for mut client in listener.incoming().flatten() {
                let mut lines = BufReader::new(&client).lines();
                while lines.next().is_some_and(|line| line.is_ok_and(|line| !line.is_empty())) {}
                let Ok(server) = TcpStream::connect(&target) else { return };
                let _ = client.write_all(b"HTTP/1.1 200 OK\r\n\r\n");
                for (from, to) in [(&client, &server), (&server, &client)] {
                    let (mut from, mut to) = (from.try_clone().unwrap(), to.try_clone().unwrap());
                    spawn(move || (copy(&mut from, &mut to), to.shutdown(Shutdown::Write)));
                }
            }
        });
        Self(url)
    }

    /// A program on a machine that has no settings but for the CA.
    pub fn program(
        &self,
        sandbox: &Sandbox,
        folder: &str,
        program: &str,
        arguments: &str,
    ) -> Command {
        let mut command = sandbox.program(program, arguments);
        command
            .current_dir(sandbox.path(folder))
            .env("https_proxy", &self.0)
            .env("CHECKPOINT_DISABLE", "1");
        command
            .env("SSL_CERT_FILE", sandbox.path("ca.pem"))
            .env("GIT_SSL_CAINFO", sandbox.path("ca.pem"));
        command
    }
}
