//! `linkspan add`

use std::path::{Path, PathBuf};

use super::bump::{self, MAX_TRIES, Upstream};
use super::flags::Redacted;
use super::report::{self, Outcome, Stop};
use crate::author::tree::Tree;
use crate::error::{AtPath, Code, Problem};
use crate::kinds::module::file::parse_tag_prefix;
use crate::maintain::add;
use crate::maintain::bump::{Bumper, Job, Report};
use crate::model::{Address, Kind, Version};
use crate::signing::openpgp::PublicKey;
use crate::source::check_writable_tree;
use crate::system::disk;
use crate::upstream::Cache;

#[derive(Clone, Copy, clap::ValueEnum)]
enum What {
    Provider,
    Module,
}

const FROM_GIT: &str = "From git repositories";
const FROM_FOLDER: &str = "From a folder";

#[derive(clap::Args)]
pub struct Args {
    /// Say whether the new entry is a provider or a module
    #[arg(value_name = "KIND", required_unless_present = "from_file")]
    what: Option<What>,
    /// Name the entry: NAMESPACE/TYPE for a provider, or NAMESPACE/NAME/SYSTEM for a module
    #[arg(required_unless_present = "from_file")]
    address: Option<String>,
    /// Add to the tree in this folder, and create it if need be
    #[arg(long, default_value = ".", value_name = "DIR")]
    tree: PathBuf,
    /// Take releases from this git repository; add //FOLDER for a module that is not at its top
    /// [default: the conventional name on GitHub]
    #[arg(long, value_name = "URL", value_parser = Redacted(add::parse_repository))]
    #[arg(help_heading = FROM_GIT)]
    repository: Option<String>,
    /// Use the module's tags that have this prefix before the version, such as net/ in net/v1.2.0
    #[arg(long, value_name = "PREFIX", value_parser = Redacted(parse_tag_prefix))]
    #[arg(conflicts_with_all = ["from_file", "from_dir"], help_heading = FROM_GIT)]
    tag_prefix: Option<String>,
    /// Trust the OpenPGP public key in this file to sign the provider; repeatable
    #[arg(long, value_name = "FILE")]
    key: Vec<PathBuf>,
    /// Add every entry of this file, which has one `ADDRESS [REPOSITORY [TAG_PREFIX]]` a line
    #[arg(long, value_name = "LIST", conflicts_with_all = ["address", "repository", "from_dir"])]
    #[arg(help_heading = FROM_GIT)]
    from_file: Option<PathBuf>,
    /// Copy a module's folder, or a folder of a provider's zips, into the tree
    #[arg(long, value_name = "DIR", help_heading = FROM_FOLDER)]
    from_dir: Option<PathBuf>,
    /// Give the module in --from-dir this version, or take only this version of the provider
    #[arg(long, requires = "from_dir", help_heading = FROM_FOLDER)]
    version: Option<Version>,
    /// Write the checksums of the zips in --from-dir, and have gpg sign them with this key
    #[arg(long, value_name = "GPG_KEY_ID", requires = "from_dir", help_heading = FROM_FOLDER)]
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
    check_writable_tree(&args.tree)?;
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
        _ => {
            Err(usage("only providers and modules are added", "copy a stack's folder into stacks/"))
        }
    }
}
