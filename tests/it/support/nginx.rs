//! nginx in front of an exported site.

use std::os::unix::fs::PermissionsExt;
use std::process::Child;

use super::*;

pub struct Nginx(Child);

impl Nginx {
    /// Serves `site/` over TLS with the settings that we ship. Gives its host.
    pub fn start(sandbox: &Sandbox) -> (Self, String) {
        Certificate::write(sandbox);
        let root = sandbox.path("").display().to_string();
        std::fs::set_permissions(&root, std::fs::Permissions::from_mode(0o755)).unwrap();
        let host =
            std::net::TcpListener::bind("127.0.0.1:0").unwrap().local_addr().unwrap().to_string();
        let listen = format!(
            "listen {host} ssl; ssl_certificate {root}cert.pem; ssl_certificate_key {root}key.pem;"
        );
        let shipped = std::fs::read_to_string(project("deploy/nginx.conf")).unwrap();
        let site = shipped
            .replace("/srv/linkspan", &format!("{root}site"))
            .replace("listen 8080;", &listen);
        let temporary = ["client_body", "proxy", "fastcgi", "uwsgi", "scgi"]
            .map(|kind| format!("{kind}_temp_path {root}nginx;"))
            .concat();
        let types = "types { application/json json; }";
        sandbox.write("nginx.conf", format!("daemon off; master_process off; pid {root}pid; events {{}} http {{ access_log off; {types} {temporary}\n{site} }}"));
        let mut nginx = Self(
            sandbox.program("nginx", &format!("-e stderr -c {root}nginx.conf")).spawn().unwrap(),
        );
        eventually("nginx listens", || {
            assert!(nginx.0.try_wait().unwrap().is_none());
            std::net::TcpStream::connect(&host).is_ok()
        });
        (nginx, host)
    }
}

impl Drop for Nginx {
    fn drop(&mut self) {
        let _ = (self.0.kill(), self.0.wait());
    }
}
