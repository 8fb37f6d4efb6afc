//! The logins of `~/.netrc`, which clients use for downloads. No message quotes the file.

use std::path::PathBuf;

use url::Url;

use crate::error::Result;
use crate::model::text;
use crate::system::text_file;

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(super) struct Machine {
    /// `None` for the `default` entry.
    name: Option<String>,
    pub login: String,
    pub password: String,
}

#[derive(Default)]
pub(super) struct Netrc(Vec<Machine>);

impl Netrc {
    /// Reads the file that `NETRC` names, or else `~/.netrc`. It need not exist.
    pub fn load() -> Result<Self> {
        let named = std::env::var_os("NETRC").filter(|path| !path.is_empty()).map(PathBuf::from);
        match named.or_else(|| Some(dirs::home_dir()?.join(".netrc"))).filter(|file| file.is_file())
        {
            Some(file) => Ok(Self::parse(&text_file::read(&file)?)),
            None => Ok(Self::default()),
        }
    }

    fn parse(document: &str) -> Self {
        let mut machines: Vec<Machine> = Vec::new();
        let (mut keyword, mut in_macro): (Option<&str>, bool) = (None, false);
        for line in text::lines(document) {
            if in_macro {
                in_macro = !line.trim().is_empty();
                continue;
            }
            for word in line.split_whitespace() {
                match (keyword.take(), machines.last_mut()) {
                    (Some("machine"), _) => {
                        machines
                            .push(Machine { name: Some(word.to_owned()), ..Machine::default() });
                    }
                    (Some("login"), Some(machine)) => machine.login = word.to_owned(),
                    (Some("password"), Some(machine)) => machine.password = word.to_owned(),
                    (Some("macdef"), _) => in_macro = true,
                    (Some(_), _) => {}
                    (None, _) if word.starts_with('#') => break,
                    (None, _) if word == "default" => machines.push(Machine::default()),
                    (None, _) => keyword = Some(word),
                }
            }
        }
        machines.retain(|machine| !machine.login.is_empty() || !machine.password.is_empty());
        Self(machines)
    }

    /// Clients look for the host with its port, and curl and git for the host alone.
    pub fn find(&self, url: &Url) -> Option<&Machine> {
        let host = url.host_str().filter(|_| url.username().is_empty())?;
        let named = |wanted: &str| {
            let has_name = |name: &String| name.eq_ignore_ascii_case(wanted);
            self.0.iter().find(|machine| machine.name.as_ref().is_some_and(has_name))
        };
        (url.port().and_then(|port| named(&format!("{host}:{port}"))))
            .or_else(|| named(host))
            .or_else(|| self.0.iter().find(|machine| machine.name.is_none()))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_most_exact_machine_is_chosen_and_comments_and_macros_are_skipped() {
        let netrc = Netrc::parse(
            "# machine b.test login no\r\nmachine a.test login a password #1\nmacdef init\n\
             machine b.test login no\n\nmachine a.test:81\n login\n port\ndefault login any",
        );
        let login = |url: &str| netrc.find(&url.parse().unwrap()).map(|found| &*found.login);
        assert_eq!(login("http://a.test:81/"), Some("port"));
        assert_eq!(login("http://A.test:82/"), Some("a"));
        assert_eq!(login("http://b.test/"), Some("any"));
        assert_eq!(login("http://me@a.test/"), None);
        assert_eq!(netrc.0[0].password, "#1");
    }
}
