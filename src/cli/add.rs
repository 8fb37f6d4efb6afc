//! `linkspan add`

use std::path::{Path, PathBuf};

use super::bump::{self, MAX_TRIES, Upstream};
use super::flags::Redacted;
use super::report::{self, Outcome, Stop};
use crate::error::{AtPath, Code, Problem};
use crate::kinds::module::file::parse_tag_prefix;
use crate::maintain::add;
use crate::maintain::bump::{Bumper, Job, Report};
use crate::model::{Address, Kind, Version};
use crate::system::disk;
use crate::tree::Tree;
use crate::tree::signing::PublicKey;
use crate::upstream::Cache;

#[derive(Clone, Copy, clap::ValueEnum)]
enum What {
    Provider,
    Module,
}

#[derive(clap::Args)]
pub struct Args {
    #[arg(value_name = "KIND", required_unless_present = "from_file")]
    what: Option<What>,
    /// NAMESPACE/TYPE of a provider, or NAMESPACE/NAME/SYSTEM of a module
    #[arg(required_unless_present = "from_file")]
    address: Option<String>,
    /// The tree, which is created if need be
    #[arg(long, default_value = ".")]
    tree: PathBuf,
    /// Its git repository, with //FOLDER for a module that is not at the top; the default is the conventional name on GitHub
    #[arg(long, value_name = "URL", value_parser = Redacted(add::parse_repository))]
    repository: Option<String>,
    /// What the module's tags have before the version, such as net/ in net/v1.2.0
    #[arg(long, value_name = "PREFIX", value_parser = Redacted(parse_tag_prefix))]
    #[arg(conflicts_with_all = ["from_file", "from_dir"])]
    tag_prefix: Option<String>,
    /// Trust this public key for the provider
    #[arg(long, value_name = "FILE")]
    key: Vec<PathBuf>,
    /// Add every entry of this list, which has one `ADDRESS [REPOSITORY [TAG_PREFIX]]` a line
    #[arg(long, value_name = "LIST", conflicts_with_all = ["address", "repository", "from_dir"])]
    from_file: Option<PathBuf>,
    /// Copy a module's folder, or a folder of a provider's zips, into the tree
    #[arg(long, value_name = "DIR")]
    from_dir: Option<PathBuf>,
    /// The version of the module in DIR, or the one provider version to take from it
    #[arg(long, requires = "from_dir")]
    version: Option<Version>,
    /// Write the checksums of the zips in DIR, and have gpg sign them with this key
    #[arg(long, value_name = "GPG_KEY_ID", requires = "from_dir")]
    sign_with: Option<String>,
    #[command(flatten)]
    upstream: Upstream,
}

pub async fn run(args: Args) -> Outcome {
    disk::blocking(move || add(&args)).await
}

fn usage(message: &str, fix: &str) -> Stop {
    Stop::Usage(Problem::error(Code::Usage, message).fix(fix))
}

fn add(args: &Args) -> Outcome {
    let jobs = jobs(args)?;
    let signs = !args.key.is_empty() || args.sign_with.is_some();
    if signs && jobs.iter().all(|job| job.address.kind == Kind::Module) {
        return Err(usage("modules are not signed", "leave out --key and --sign-with"));
    }
    let (keys, warnings) = add::read_keys(&args.key)?;
    report::problems(&warnings);
    std::fs::create_dir_all(&args.tree).at(&args.tree)?;
    let _lock = disk::lock(&args.tree)?;
    let tree = Tree::open(&args.tree)?;
    let found = match (&args.from_dir, jobs.as_slice()) {
        (Some(dir), [job]) => from_dir(args, &tree, job, dir, keys)?,
        _ => {
            let forges = &args.upstream.forges()?.with_sites(&tree.settings.forges);
            let cache = Cache::default();
            // A list is run again and again. One entry is asked for on purpose.
            let max_tries = if args.from_file.is_some() { MAX_TRIES } else { u32::MAX };
            add::from_tags(&Bumper { tree: &tree, forges, cache, max_tries, keys: &keys }, jobs)?
        }
    };
    bump::finish(&found)
}

fn jobs(args: &Args) -> Outcome<Vec<Job>> {
    let kind = args.what.map(|what| match what {
        What::Provider => Kind::Provider,
        What::Module => Kind::Module,
    });
    match (&args.from_file, kind.zip(args.address.as_ref())) {
        (Some(list), _) => Ok(add::list::read(list, kind)?),
        (None, Some((kind, name))) => {
            let address = Address::new(kind, None, name).map_err(Stop::Usage)?;
            if args.tag_prefix.is_some() && kind != Kind::Module {
                return Err(usage("only a module has a tag prefix", "leave out --tag-prefix"));
            }
            let (repository, tag_prefix) = (args.repository.clone(), args.tag_prefix.clone());
            Ok(vec![Job { address, repository, tag_prefix }])
        }
        (None, None) => Err(usage("there is nothing to add", "give an address, or --from-file")),
    }
}

fn from_dir(
    args: &Args,
    tree: &Tree,
    job: &Job,
    dir: &Path,
    keys: Vec<PublicKey>,
) -> Outcome<Report> {
    let (version, sign_with) = (args.version.as_ref(), args.sign_with.as_deref());
    match job.address.kind {
        Kind::Provider => {
            let options = add::provider::Options { dir, version, sign_with, keys };
            Ok(add::provider::from_dir(tree, job, options)?)
        }
        Kind::Module => {
            let version = version
                .ok_or_else(|| usage("a folder has no version", "give it with --version"))?;
            Ok(add::module::from_dir(tree, job, dir, version)?)
        }
        Kind::Git | Kind::Sample | Kind::Stack => {
            Err(usage("only providers and modules are added", "copy a stack's folder into stacks/"))
        }
    }
}
