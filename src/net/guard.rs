//! Keeps requests that another server chose away from the networks that only we can reach.

use http::Uri;
use hyper_util::client::proxy::matcher::Matcher;
use std::io;
use std::net::{IpAddr, Ipv4Addr, Ipv6Addr, SocketAddr};
use std::sync::Arc;
use std::time::Duration;

use ipnet::IpNet;
use reqwest::dns::{Addrs, Name, Resolve, Resolving};
use url::{Host, Url};

use crate::error::{Code, Problem, Result};

/// How long a name is looked up where a proxy may be the only one that knows it.
const LOOKUP_BEHIND_PROXY: Duration = Duration::from_secs(1);

/// The metadata services of clouds that are outside the link-local ranges.
const METADATA: [IpAddr; 3] = [
    IpAddr::V4(Ipv4Addr::new(100, 100, 100, 200)),
    IpAddr::V4(Ipv4Addr::new(168, 63, 129, 16)),
    IpAddr::V6(Ipv6Addr::new(0xfd00, 0xec2, 0, 0, 0, 0, 0, 0x254)),
];

/// From where an address can be reached.
#[derive(Clone, Copy, Debug, PartialEq, Eq, strum::Display)]
#[strum(serialize_all = "kebab-case")]
enum Scope {
    Public,
    Private,
    Loopback,
    LinkLocal,
}

impl Scope {
    fn of(address: IpAddr) -> Self {
        match unwrapped(address) {
            address if METADATA.contains(&address) => Self::LinkLocal,
            IpAddr::V4(address) => match address.octets() {
                // Linux connects 0.0.0.0 to this machine.
                [0 | 127, ..] => Self::Loopback,
                [169, 254, ..] => Self::LinkLocal,
                [10, ..] | [172, 16..32, ..] | [192, 168, ..] => Self::Private,
                // Carriers' and overlay networks, protocols, benchmarks, multicast and the reserved.
                [100, 64..128, ..] | [192, 0, 0, _] | [198, 18..20, ..] | [224..=255, ..] => {
                    Self::Private
                }
                _ => Self::Public,
            },
            IpAddr::V6(address) if address.is_loopback() || address.is_unspecified() => {
                Self::Loopback
            }
            IpAddr::V6(address) if address.is_unicast_link_local() => Self::LinkLocal,
            IpAddr::V6(address) => match address.segments()[0] {
                0x2000..0x4000 => Self::Public,
                _ => Self::Private,
            },
        }
    }

    /// Whether an origin in this scope may name a location in `other`.
    fn reaches(self, other: Self) -> bool {
        self == other || (self != Self::Public && other == Self::Private)
    }
}

/// The IPv4 address that an IPv6 one stands for, as a mapped address or through NAT64.
fn unwrapped(address: IpAddr) -> IpAddr {
    match address {
        IpAddr::V6(address) if address.segments()[..6] == [0x64, 0xff9b, 0, 0, 0, 0] => {
            Ipv4Addr::from_bits(address.to_bits() as u32).into()
        }
        address => address.to_canonical(),
    }
}

/// Which addresses the locations of one origin may have.
#[derive(Clone)]
pub struct Guard {
    /// Those of the origin's own addresses.
    scopes: Arc<[Scope]>,
    /// What the operator allows besides.
    networks: Arc<[IpNet]>,
    /// The proxy settings of the environment, as the HTTP client reads them.
    proxies: Arc<Matcher>,
}

impl Guard {
    /// `own` are the URLs that the operator knows the origin by. One that only a proxy can look up
    /// counts as public.
    pub async fn new(own: &[Url], networks: Arc<[IpNet]>) -> Self {
        let mut guard =
            Self { scopes: Arc::default(), networks, proxies: Matcher::from_env().into() };
        let mut scopes: Vec<Scope> = Vec::new();
        for url in own {
            scopes.extend(guard.look_up(url).await.into_iter().flatten().map(Scope::of));
        }
        guard.scopes = scopes.into();
        guard
    }

    pub fn is_for_a_public_origin(&self) -> bool {
        self.scopes.iter().all(|scope| *scope == Scope::Public)
    }

    fn proxy_for(&self, url: &str) -> Option<Uri> {
        Some(self.proxies.intercept(&url.parse().ok()?)?.uri().clone())
    }

    fn allows(&self, address: IpAddr) -> bool {
        let scope = Scope::of(address);
        scope == Scope::Public
            || self.scopes.iter().any(|own| own.reaches(scope))
            || self.networks.iter().any(|network| network.contains(&unwrapped(address)))
    }

    /// The addresses of the host of `url`, all of which are allowed. There are none if it is left to a proxy.
    pub async fn check(&self, url: &Url) -> Result<Vec<IpAddr>> {
        let host = url.host_str().unwrap_or_default();
        let addresses = (self.look_up(url).await)
            .map_err(|cause| Problem::transient(format!("{host} cannot be looked up: {cause}")))?;
        let Some(refused) = addresses.iter().find(|address| !self.allows(**address)) else {
            return Ok(addresses);
        };
        let scope = Scope::of(*refused);
        let message = format!("the origin names {host}, which is at the {scope} address {refused}");
        Err(Problem::error(Code::PrivateAddress, message)
            .fix(format!("if that is right, allow it with --pull-through-network {refused}")))
    }

    async fn look_up(&self, url: &Url) -> io::Result<Vec<IpAddr>> {
        match url.host().ok_or(io::ErrorKind::InvalidInput)? {
            Host::Ipv4(address) => Ok(vec![address.into()]),
            Host::Ipv6(address) => Ok(vec![address.into()]),
            Host::Domain(name) if self.proxy_for(url.as_str()).is_none() => {
                addresses_of(name).await
            }
            Host::Domain(name) => {
                let found = tokio::time::timeout(LOOKUP_BEHIND_PROXY, addresses_of(name)).await;
                Ok(found.ok().and_then(Result::ok).unwrap_or_default())
            }
        }
    }
}

/// Checks the very addresses that are connected to, since DNS may answer differently the second time.
impl Resolve for Guard {
    fn resolve(&self, name: Name) -> Resolving {
        let guard = self.clone();
        Box::pin(async move {
            let proxies =
                ["http://any.invalid/", "https://any.invalid/"].map(|url| guard.proxy_for(url));
            let is_proxy =
                proxies.iter().flatten().any(|proxy| proxy.host() == Some(name.as_str()));
            let mut addresses = addresses_of(name.as_str()).await?;
            addresses.retain(|address| is_proxy || guard.allows(*address));
            if addresses.is_empty() {
                return Err(format!("{} has no address that is allowed", name.as_str()).into());
            }
            let sockets = addresses.into_iter().map(|address| SocketAddr::new(address, 0));
            Ok(Box::new(sockets) as Addrs)
        })
    }
}

async fn addresses_of(name: &str) -> io::Result<Vec<IpAddr>> {
    Ok(tokio::net::lookup_host((name, 0)).await?.map(|socket| socket.ip()).collect())
}

#[cfg(test)]
mod tests {
    use super::*;

    fn guard(origin: &str, networks: &[&str]) -> Guard {
        Guard {
            scopes: [Scope::of(origin.parse().unwrap())].into(),
            networks: networks.iter().map(|network| network.parse().unwrap()).collect(),
            proxies: Matcher::builder().build().into(),
        }
    }

    fn allowed(guard: &Guard, addresses: &str) -> Vec<bool> {
        addresses.split_whitespace().map(|address| guard.allows(address.parse().unwrap())).collect()
    }

    #[test]
    fn a_public_origin_leads_only_to_public_addresses() {
        let guard = guard("192.0.2.1", &[]);
        let inside = "127.0.0.2 0.0.0.0 10.1.2.3 172.31.0.1 192.168.0.1 100.64.0.1 169.254.0.1 \
            224.0.0.1 :: ::1 fe80::1 fd12::1 ff02::1 ::ffff:127.0.0.1 64:ff9b::a00:1 ::10.0.0.1";
        assert_eq!(allowed(&guard, inside), [false; 16]);
        let outside = "198.51.100.1 172.32.0.1 2001:db8::1 64:ff9b::c000:201 ::ffff:192.0.2.9";
        assert_eq!(allowed(&guard, outside), [true; 5]);
    }

    #[test]
    fn a_private_origin_does_not_open_this_machine_or_its_link() {
        let addresses = "192.168.0.1 127.0.0.1 169.254.0.1";
        assert_eq!(allowed(&guard("10.0.0.1", &[]), addresses), [true, false, false]);
        assert_eq!(allowed(&guard("127.0.0.1", &[]), addresses), [true, true, false]);
        assert!(METADATA.iter().all(|address| !guard("10.0.0.1", &[]).allows(*address)));
    }

    #[test]
    fn the_operator_opens_a_network_and_no_more() {
        let guard = guard("192.0.2.1", &["10.1.0.0/16"]);
        assert_eq!(allowed(&guard, "10.1.2.3 ::ffff:10.1.2.3 10.2.0.1"), [true, true, false]);
    }

    #[tokio::test]
    async fn a_connection_is_not_given_a_refused_address() {
        let resolve = |origin| guard(origin, &[]).resolve("localhost".parse().unwrap());
        assert!(resolve("192.0.2.1").await.is_err());
        assert!(resolve("127.0.0.1").await.unwrap().all(|socket| socket.ip().is_loopback()));
    }
}
