//! `linkspan man-pages`

use std::fs;
use std::io::{self, Write};
use std::path::PathBuf;

use clap::Command;
use clap_mangen::Man;
use clap_mangen::roff::{Roff, roman};

use super::help;
use super::report::{self, Outcome};
use crate::error::AtPath;

#[derive(clap::Args)]
pub struct Args {
    /// Write the pages to this folder, and create it if need be
    #[arg(value_name = "DIR")]
    folder: PathBuf,
}

pub fn run(args: Args, program: Command) -> Outcome {
    let mut program = program.disable_help_subcommand(true);
    // This gives each command its full name, such as `linkspan-push`.
    program.build();
    fs::create_dir_all(&args.folder).at(&args.folder)?;
    for command in std::iter::once(&program).chain(program.get_subcommands()) {
        let name = command.get_display_name().unwrap_or(command.get_name());
        let path = args.folder.join(format!("{name}.1"));
        fs::write(&path, page(command)?).at(&path)?;
    }
    report::print_line(format_args!("The manual pages are in {}.", args.folder.display()))
}

fn page(command: &Command) -> io::Result<Vec<u8>> {
    // The crate's own synopsis leaves out the flags' values, and the `--` of `exec`.
    let usage = command.clone().render_usage().to_string().replacen("Usage: ", "", 1);
    let mut plain = command.clone().override_usage(usage).after_help(None::<&str>);
    // It would put the text after the help under the heading EXTRA, as one paragraph.
    let mut end = Roff::new();
    if command.has_subcommands() {
        plain = plain.long_about(command.get_after_help().cloned().unwrap_or_default());
    } else {
        end.control("SH", ["EXAMPLES"]).control("nf", []);
        for example in help::examples(command.get_name()) {
            end.text([roman(format!("linkspan {example}"))]);
        }
        end.control("fi", []).control("SH", ["SEE ALSO"]).text([roman("linkspan(1)")]);
    }
    let mut page: Vec<u8> = Vec::new();
    let source = concat!("Linkspan ", env!("CARGO_PKG_VERSION"));
    Man::new(plain).source(source).manual("Linkspan Manual").render(&mut page)?;
    page.write_all(end.to_roff().as_bytes())?;
    Ok(page)
}
