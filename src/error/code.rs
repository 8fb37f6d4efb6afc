//! The kinds of problem. Scripts match on their spellings, so those never change.

use serde::{Deserialize, Serialize};

/// Declared in the order of their spellings, which is the order of a report.
///
/// `docs/problems.md` is generated from the variants' comments. The first sentence of each says what
/// the problem means, and any others say what to do.
#[derive(
    Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize, strum::Display,
)]
#[serde(rename_all = "kebab-case")]
#[strum(serialize_all = "kebab-case")]
pub enum Code {
    /// A source or version was worked out from a variable's default.
    /// If the variable gets another value, give `mirror` that module's address too.
    Assumed,
    /// A server answered with something that its protocol does not allow.
    /// Check that the URL is the right one, and tell the server's owner.
    BadAnswer,
    /// A zip or tar cannot be read, or holds the wrong files.
    /// Make it again. A provider's zip must hold the program itself, with no folder around it.
    BadArchive,
    /// `check --base` names no commit.
    /// Check the name, and fetch it if the clone is shallow.
    BadBase,
    /// A bundle is damaged, cut short, or not a bundle.
    /// Copy the file or the named part again, or make a new bundle.
    BadBundle,
    /// A TLS certificate or key cannot be used.
    /// Give a PEM file. A server's key must be unencrypted and match its certificate.
    BadCertificate,
    /// A checksum or a checksum list cannot be read.
    /// Give the whole hash, or write the list again with `sha256sum` and sign it.
    BadChecksum,
    /// A commit id is not a whole one.
    /// Give all 40 hex digits, as `git rev-parse` prints them.
    BadCommit,
    /// A version constraint cannot be read.
    /// Write it as in a configuration, such as `~> 1.2`.
    BadConstraint,
    /// Stored credentials cannot be read, or their helper failed.
    /// Sign in again, or run the helper by hand to see why it fails.
    BadCredentials,
    /// A date in `last_modified.json` cannot be read.
    /// Write it like `2024-05-13T12:32:02+02:00`.
    BadDate,
    /// A text file is in an encoding that is not read.
    /// Save it as UTF-8.
    BadEncoding,
    /// A field of a devfile or a stack has a value that is not allowed.
    /// Use one of the values that the message names.
    BadField,
    /// A path is not the kind of file that is needed.
    /// Name a file or a folder of the kind that the message asks for.
    BadFile,
    /// An icon is not an image.
    /// Set `icon` to the image itself, and not to a page that shows it.
    BadIcon,
    /// An index cannot be read.
    /// Build the tree again, or use the `index.json` that Linkspan wrote.
    BadIndex,
    /// A JSON file cannot be read.
    /// Correct it at the line that the message names.
    BadJson,
    /// A key cannot be read.
    /// Export it again. `--sign-key` takes a private key, and `--trust` and `--key` take public
    /// ones.
    BadKey,
    /// A symbolic link leads nowhere.
    /// Put a copy of the file in its place, or remove it.
    BadLink,
    /// A list of entries to add cannot be read.
    /// Give each address a line, followed by its repository's URL if need be.
    BadList,
    /// A dependency lock file cannot be read.
    /// Correct it, or have `init` write it again.
    BadLockFile,
    /// An address, a hostname or a file name is not allowed.
    /// Rename it as the message says.
    BadName,
    /// A platform is not written as OS_ARCH.
    /// Use Go's names, as in `linux_amd64`.
    BadPlatform,
    /// A provider's plugin protocol is not one that clients speak.
    /// Write it like `5.0` or `6.0`.
    BadProtocol,
    /// A devfile filter or a git request cannot be read.
    /// Correct the request that the client sent.
    BadQuery,
    /// An `oci://` address cannot be used.
    /// Write it like `oci://harbor.example.com/tofu`.
    BadReference,
    /// A provider's release lacks a file, or has one that cannot be read.
    /// Check that it has the zips, a `SHA256SUMS` and its signature, all named for this provider
    /// and version.
    BadRelease,
    /// The rules file of sign-in cannot be read, or has a rule that is not safe.
    /// Mend the line that the message names. A running resolver keeps its last good rules.
    BadRules,
    /// `linkspan.toml` cannot be read.
    /// Correct it; the message lists the settings.
    BadSettings,
    /// A signature cannot be read, or does not verify.
    /// Add the signer's public key to the tree. If it is there already, the signed file was
    /// altered.
    BadSignature,
    /// A source names nothing that can be read.
    /// Correct the SOURCE argument, or the `source` in the file that the message names.
    BadSource,
    /// A configuration file does not parse, or an ignore file misses what it seems to mean.
    /// Correct it at the line that the message names.
    BadSyntax,
    /// The token file cannot be read.
    /// Correct the line that is named; the message says how.
    BadTokenFile,
    /// A URL cannot be read or used.
    /// Give a whole `https://` URL, with no token in it.
    BadUrl,
    /// A version cannot be read, or cannot be an OCI tag.
    /// Write it like `1.2.3`, `v1.2.3` or `1.2.3-rc1`.
    BadVersion,
    /// A YAML file does not parse.
    /// Correct it at the line that the message names.
    BadYaml,
    /// The branch under review lacks commits of its base.
    /// Merge the base into it, or rebase it.
    Behind,
    /// Another Linkspan is writing to the same place.
    /// Wait for it to end, or write somewhere else.
    Busy,
    /// The registry refused to delete the tags that a prune made needless.
    /// Turn on deletion in the registry, and push with `--prune` again.
    CannotDelete,
    /// The resolver cannot listen on its address.
    /// Give `--listen` another address; port 0 picks a free one.
    CannotListen,
    /// A client, or the command given to `exec`, cannot be started.
    /// Install it, and check `PATH`.
    CannotRun,
    /// Two files of a module differ only in letter case.
    /// Remove or rename one of them.
    CaseClash,
    /// A change under review adds, removes or moves an entry.
    /// Have a person review the change.
    ChangedEntry,
    /// A change under review edits an entry's own fields.
    /// Have a person review the change.
    ChangedField,
    /// A change under review touches a file that is no entry.
    /// Have a person review the change.
    ChangedFile,
    /// A change under review touches a key.
    /// Have a person confirm the key with its publisher.
    ChangedKey,
    /// A change under review touches `linkspan.toml`.
    /// Have a person review the change.
    ChangedSettings,
    /// A change under review edits or removes a published version.
    /// Leave that version as it is, and release under a new number.
    ChangedVersion,
    /// A file does not have the checksum that is stated for it.
    /// Find out which of the two changed before you correct either.
    ChecksumMismatch,
    /// A devfile's composite command calls itself.
    /// Remove the command from its own list, or from that of a command it calls.
    CommandCycle,
    /// Stored content is not what its digest or format promises.
    /// Copy or push it again from a good source. If it is in the download cache, remove it there.
    Corrupt,
    /// A delta bundle is used where a whole source is needed.
    /// Push it to the registry that has the rest, or give `rehearse` a `--base`.
    Delta,
    /// A registry refused the credentials, or the right to write.
    /// Sign in, and check the account's permissions.
    Denied,
    /// One thing is defined twice.
    /// Remove or rename one of the two.
    Duplicate,
    /// Two spellings give one version.
    /// Remove one of the two.
    DuplicateVersion,
    /// A module has no files.
    /// Check its `source`, and any `.linkspanignore`.
    EmptyModule,
    /// A tree has no entries.
    /// Check the path, or add an entry with `add` or `mirror`.
    EmptyTree,
    /// What is to be added is there already, with other content.
    /// Release it under a new number, or edit the entry's file if its repository has moved.
    Exists,
    /// A signing key has expired.
    /// Have its owner extend it, and export it again.
    ExpiredKey,
    /// A signature has expired.
    /// Have the release signed again, since Terraform refuses it.
    ExpiredSignature,
    /// A stack's name or version differs from its folder's.
    /// Make the two the same.
    FolderMismatch,
    /// The output folder holds files that Linkspan did not write.
    /// Choose another `--out`, or empty the folder yourself.
    ForeignFolder,
    /// `git` failed, or cannot be run.
    /// Check that git is on `PATH`, and try the repository with `git ls-remote`.
    Git,
    /// `gpg` failed, or cannot be run.
    /// Check the key with `gpg --list-secret-keys`. A passphrase prompt needs `GPG_TTY` to be set.
    Gpg,
    /// A new version under review names a `source` in place of its tag.
    /// Have a person review it, or let `bump` write the version.
    HasSource,
    /// A server answered with an error status.
    /// Check the URL, and read the server's own words in the message.
    Http,
    /// A file that git ignores was left out of a package, or crosses with a git ref.
    /// If the module needs it, commit it with `git add --force`.
    Ignored,
    /// The registry refuses to move a tag.
    /// Leave the tags that move out of its immutability rule.
    ImmutableTag,
    /// A release lacks one of its files.
    /// Upload the file to the release.
    IncompleteRelease,
    /// A file cannot be read or written.
    /// Check the path, its permissions and the free space.
    Io,
    /// A file is in Git LFS, and only its pointer is here.
    /// Install Git LFS, and fetch the file.
    LfsPointer,
    /// Something is not carried, so clients must fetch it from its own URL.
    /// Pass `--vendor` to carry it, or `--allow-linked` if its URL can be reached where it is
    /// needed. Mirror container images with your own tool.
    Linked,
    /// A source is a repository on this machine.
    /// Name the repository on its server, or copy the files into the tree.
    LocalRepository,
    /// The registry refuses one of the media types.
    /// Allow the media types in its settings.
    MediaType,
    /// A command for a tree's own entries was given a mirrored one.
    /// Get its new versions with `mirror`, and have a person review them.
    Mirrored,
    /// A file is in the wrong folder of the tree.
    /// Move it to the path that the message gives.
    Misplaced,
    /// What was asked for is not there.
    /// Check the name. If a registry has lost what its index names, push with `--repair`.
    Missing,
    /// A stack or a sample has no devfile.
    /// Add a `devfile.yaml`, or check the sample's `git.revision` and `git.subDir`.
    MissingDevfile,
    /// A required field is missing.
    /// Add the field that the message names.
    MissingField,
    /// A version's tag is not in its repository.
    /// Push the tag, and write the version exactly as the tag is spelled.
    MissingTag,
    /// A provider version has both local paths and URLs.
    /// Make them all paths or all URLs, or pass `--vendor`.
    MixedVersion,
    /// A git tag has left its recorded commit, or a registry's tag is not where the index says.
    /// Find out why it moved. For a registry's tag, let any running push finish, and then push with
    /// `--repair`.
    MovedTag,
    /// A request cannot be made, or redirects without end.
    /// Check the URL, and the proxy settings on both sides.
    Network,
    /// A new version under review has a submodule from a new source.
    /// Have a person review that source.
    NewSubmodule,
    /// A newer Linkspan wrote something that this one cannot read.
    /// Upgrade Linkspan on this machine.
    NewerFormat,
    /// Nothing differs from the base of a review.
    /// Give `--base` the branch that the change is to be merged into.
    NoChange,
    /// The CLI configuration file that is named does not exist.
    /// Correct or unset `TF_CLI_CONFIG_FILE`.
    NoCliConfiguration,
    /// A folder holds no configuration.
    /// Check the path. Hidden and git-ignored folders are searched only if you name them.
    NoConfiguration,
    /// A stack has no default version.
    /// Add `default: true` to one version.
    NoDefault,
    /// A provider version's documentation cannot be found.
    /// Set `repository` in the entry's file, or correct the version's `docs_archive`.
    NoDocs,
    /// A static site does not know its host.
    /// Pass `--public-url`, or set `hostname` in `linkspan.toml`.
    NoHostname,
    /// A stack has no icon.
    /// Set `icon`, or put a `logo.svg` or `logo.png` beside the devfile.
    NoIcon,
    /// A provider has no signing key.
    /// Add the publisher's key with `add provider --key`, or sign the provider yourself with
    /// `--sign-with`.
    NoKey,
    /// The current folder is not a clone with an `origin`.
    /// Run `propose` in the provider's or module's clone, or give it the entry's address.
    NoOrigin,
    /// A provider version has no package for a platform.
    /// Check `--platform`, or use a version that was built for it.
    NoPlatform,
    /// A tag has no published release.
    /// Publish the release with its signed checksums, and run `bump` again.
    NoRelease,
    /// The registry does not create or nest repositories.
    /// Create one repository, and push to it with `--single-repository`.
    NoRepository,
    /// A provider version has no packages.
    /// Add its zips, or remove the version.
    NoTargets,
    /// No version matches a constraint.
    /// Change the constraint, or run `init -upgrade`. A pre-release must be named exactly.
    NoVersion,
    /// An entry has no versions.
    /// Release a tag such as `v1.0.0`, and run `bump`.
    NoVersions,
    /// A host offers no registry protocol.
    /// Check the hostname, and any `host` block for it in the CLI configuration.
    NotARegistry,
    /// A path is not a tree.
    /// Name the folder that holds `providers/`, `modules/`, `mirrors/` or `stacks/`.
    NotATree,
    /// A module's source or version cannot be worked out.
    /// Give `mirror` that module's address or folder too.
    NotFollowed,
    /// A repository is not on a known forge.
    /// Name the host under `[forges]` in `linkspan.toml`.
    NotGithub,
    /// A module's source is of a kind that cannot be served inside an air gap.
    /// Give this machine access to it, name its host with `--reachable`, or add the module to the
    /// tree and call it by its registry address.
    NotRedirected,
    /// An entry's versions do not come from tags.
    /// Add its versions with `add --from-dir`, and have a person review them.
    NotTagged,
    /// A new version under review differs from its signed release.
    /// Let `bump` write the version.
    NotTheRelease,
    /// A provider's plugin protocol is not written as MAJOR.MINOR.
    /// Write it like `5.0`.
    OddProtocol,
    /// The origin registry has a warning about a provider.
    /// Read it, since it often says that the provider has moved.
    OriginSays,
    /// An origin names a location at a loopback, link-local or private address.
    /// If the location is right, allow its network with `--pull-through-network`.
    PrivateAddress,
    /// A private key would be published.
    /// Remove it, and replace the key if it was ever committed or shared.
    PrivateKey,
    /// A URL that every client is given holds a secret.
    /// Take the secret out of the URL and change it, or carry the version with `--vendor`.
    PublishedPassword,
    /// A registry's quota is used up.
    /// Raise the quota, or free space with `push --prune` and the registry's garbage collection.
    Quota,
    /// Another push changed the registry during this one.
    /// Update your copy of the tree, and push again.
    Race,
    /// A forge's rate limit is reached.
    /// Set the forge's token, raise `--max-wait`, or run the command again later.
    RateLimit,
    /// A checksum list has a form that clients refuse.
    /// Run `sha256sum *.zip > SHA256SUMS` in the zips' folder, and sign that.
    RefusedChecksums,
    /// A stack version is kept in another repository.
    /// Copy it into the stack's folder if it is to be published.
    RemoteVersion,
    /// The origin has changed a version since it was mirrored or pulled through.
    /// Ask the publisher why before you take the new content.
    Replaced,
    /// A signing key is revoked.
    /// Get the publisher's current key, and have the release signed with it.
    RevokedKey,
    /// A lock file does not fit its configuration.
    /// Run `init -upgrade`, and mirror again.
    StaleLockFile,
    /// A state file was left out of a module.
    /// Remove it or name it in `.linkspanignore`, and change its secrets if it was ever shared.
    StateFile,
    /// A TLS connection cannot be made.
    /// Give `--ca-file` the CA's certificate, or pass `--plain-http` for a registry without TLS.
    Tls,
    /// Folders or values are nested beyond the limit.
    /// Look for a link or a stack that contains itself.
    TooDeep,
    /// An input is over its limit.
    /// Check that it is the right file, and leave out what does not belong in it.
    TooLarge,
    /// A stack has two default versions, or a group has two default commands.
    /// Keep the mark on one of them.
    TwoDefaults,
    /// An index does not have the digest that `--expect` names.
    /// Do not use the source until you know why; `diff` shows what differs.
    UnexpectedIndex,
    /// A devfile names a command that it does not define.
    /// Define the command, or correct the name.
    UnknownCommand,
    /// A devfile names a component that it does not define.
    /// Define the component, or correct the name.
    UnknownComponent,
    /// A field is not one that Linkspan knows, or is in the wrong place.
    /// Correct its spelling, move it, or remove it.
    UnknownField,
    /// A stack's version folder is not in its `stack.yaml`.
    /// Add it to `versions`, or remove the folder.
    UnlistedVersion,
    /// A server cannot be reached, or stopped answering.
    /// Check the server, the network and the proxy variables, or raise `--timeout`.
    Unreachable,
    /// A path or a link leads outside its folder.
    /// Copy the file into the folder, or tell the owner of the module.
    UnsafePath,
    /// A signature is by a kind of key that cannot be verified.
    /// Sign a provider with an RSA key, and an index with an ECDSA P-256 key.
    UnsupportedKey,
    /// No trusted key has signed an index.
    /// Have the holder of a trusted key check it and run `sign`.
    Untrusted,
    /// The command's arguments do not fit together.
    /// Read the command's `--help`.
    Usage,
    /// A secret is short enough to be guessed.
    /// Make a new one with `openssl rand -hex 32`.
    WeakSecret,
    /// A version has been withdrawn, or its origin or the index no longer has it.
    /// Use another version, or find out why it went. `push --prune` deletes the tags that are left.
    Withdrawn,
    /// A push would change published versions.
    /// Release under a new number, or pass `--force` if you mean to replace them.
    WouldChange,
    /// A push would drop published versions.
    /// Update your copy of the tree, or pass `--prune` if you mean to drop them.
    WouldDrop,
    /// A push would publish again what an earlier one took back.
    /// Update your copy of the tree, or pass `--restore` if you mean to bring it back.
    WouldRestore,
    /// A new version under review states another commit than its tag's.
    /// Let `bump` write the version.
    WrongCommit,
    /// A signing key cannot be decrypted.
    /// Put its password in `COSIGN_PASSWORD`.
    WrongPassword,
}
