//! Opens a source for clients that this process starts.

use std::sync::Arc;
use std::time::Duration;

use super::flags::{self, SourceFlags};
use super::report::{self, Outcome};
use crate::author::packing::Downloads;
use crate::error::{Code, Problem};
use crate::model::{Element, Kind};
use crate::serve::resolve::Watch;
use crate::serve::resolve::client_config::Hosts;
use crate::serve::server::{App, Settings};
use crate::signing::Policy;
use crate::source::Spec;
use crate::store::{IndexSource, Overlay, Snapshot};

/// One command sees one index, unless it asks for something that the source has since replaced.
const REFRESH: Duration = Duration::from_secs(365 * 86_400);

/// The resolver of `spec`, and the hosts that it stands in for. `base` has what a delta leaves out.
/// That is read by the digests in the index of `spec`, so `policy` covers it too.
pub async fn open(
    flags: &SourceFlags,
    spec: Spec,
    base: Option<Spec>,
    policy: Policy,
) -> Outcome<(Arc<App>, Hosts)> {
    let access = flags.access(spec.host().or(base.as_ref().and_then(Spec::host)))?;
    let source = flags.source(spec, access.clone(), Downloads::Now, flags.network.http())?;
    let revision = source.revision().await?;
    let snapshot = flags::admitted(flags::accept(source.open(None).await)?, &policy).await?;
    let snapshot = match base {
        None => flags::whole(snapshot)?,
        Some(base) => {
            let local = flags::whole(flags.open_as(base, access, Downloads::Now).await?)?.store;
            Snapshot { store: Arc::new(Overlay { source: snapshot.store, local }), ..snapshot }
        }
    };
    let is_own = |element: &Element| {
        element.address.origin.is_none()
            && matches!(element.address.kind, Kind::Provider | Kind::Module)
    };
    if snapshot.hostname.is_none() && snapshot.index.elements().iter().any(is_own) {
        let message =
            "no address leads to the tree's own providers and modules, since it has no host";
        report::problems(&[
            Problem::warning(Code::NoHostname, message).fix("set `hostname` in linkspan.toml")
        ]);
    }
    let watch = Watch::start(vec![(source, Some((revision, snapshot)))], REFRESH, policy, &[]);
    let hosts = Hosts::of(&*watch.ready().await, false, |_| true);
    Ok((Arc::new(App::new(watch, Settings::loopback())), hosts))
}
