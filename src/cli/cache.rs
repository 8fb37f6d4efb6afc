//! `linkspan cache`

use rayon::prelude::*;

use super::flags::Network;
use super::report::{self, Outcome};
use crate::error::Result;
use crate::model::text;
use crate::system::disk;
use crate::upstream::Downloader;
use crate::upstream::trim::{Item, Trimmed};

#[derive(clap::Args)]
pub struct Args {
    /// Remove the downloads that their origins still have, and keep what may exist nowhere else
    #[arg(long)]
    trim: bool,
    /// Make --trim remove every download, without asking the origins
    #[arg(long, requires = "trim")]
    force: bool,
    #[command(flatten)]
    network: Network,
}

pub async fn run(args: Args) -> Outcome {
    disk::blocking(move || {
        let downloader = args.network.downloader();
        if args.trim {
            trim(&downloader, args.force)?;
        }
        show(&downloader)
    })
    .await
}

fn trim(downloader: &Downloader, force: bool) -> Outcome {
    downloader.cache.sweep();
    let (items, runtime) = (downloader.cache.items()?, tokio::runtime::Handle::current());
    let trim = |item: &Item| {
        let _entered = runtime.enter();
        item.trim(downloader, force)
    };
    let results: Vec<Trimmed> = items.par_iter().map(trim).collect::<Result<_>>()?;
    let mut freed: u64 = 0;
    for (item, result) in items.iter().zip(results) {
        match result {
            Trimmed::Removed => freed += item.size,
            Trimmed::Kept(reason) => {
                report::note(format_args!("Kept {}: {reason}", item.path.display()))
            }
        }
    }
    report::print(format_args!("Freed {}.", report::size(freed)))
}

fn show(downloader: &Downloader) -> Outcome {
    let (folder, items) = (downloader.cache.folder(), downloader.cache.items()?);
    report::print_line(format_args!(
        "{} holds {}:",
        folder.display(),
        report::size(disk::size_of(folder))
    ))?;
    let (downloads, repositories): (Vec<&Item>, Vec<&Item>) =
        items.iter().partition(|item| item.digest.is_some());
    for (items, noun) in [(downloads, "download"), (repositories, "git repository")] {
        let size = report::size(items.iter().map(|item| item.size).sum());
        report::print(format_args!("  {}, {size}", text::count(items.len(), noun)))?;
    }
    let pulled = disk::pull_through_folder();
    if pulled.exists() {
        let size = report::size(disk::size_of(&pulled));
        report::print(format_args!("  {size} pulled through, which --trim leaves alone"))?;
    }
    Ok(())
}
