//! The documents and their stores, made when first needed and kept under `target`.

use std::fs::{self, File};
use std::path::{Path, PathBuf};
use std::process::Command;

use crate::measure::output;

const TWIGSQL: &str = env!("CARGO_BIN_EXE_twigsql");

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Data {
    /// The XMark project's own file of this factor, or else our generator's.
    Xmark(&'static str),
    /// Our generator's XMark, since no file of factor 10 is at hand.
    GeneratedXmark(&'static str),
    Treebank,
    /// Debian's `mame-data`.
    Mame,
}

pub const XMARK: Data = Data::Xmark("1");

impl Data {
    /// The XMark project's own file, if it is at hand.
    pub fn original(self) -> Option<PathBuf> {
        let Self::Xmark(factor) = self else { return None };
        Some(project(&format!("../shared/data/xmark-{factor}.xml.xz"))).filter(|path| path.exists())
    }

    pub fn name(self) -> String {
        match self {
            Self::Xmark(factor) if self.original().is_some() => format!("xmark-{factor}"),
            Self::Xmark(factor) | Self::GeneratedXmark(factor) => format!("generated-xmark-{factor}"),
            Self::Treebank => "treebank".to_owned(),
            Self::Mame => "mame".to_owned(),
        }
    }
}

pub struct Bench {
    pub folder: PathBuf,
}

pub fn twigsql() -> Command {
    Command::new(TWIGSQL)
}

pub fn project(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(path)
}

/// Makes `path` under another name first, so that a run that is stopped leaves no half of it.
pub fn made(path: PathBuf, newer_than: Option<&Path>, make: impl FnOnce(&Path)) -> PathBuf {
    let modified = |path: &Path| path.metadata().and_then(|metadata| metadata.modified()).ok();
    if !path.exists() || modified(&path) < newer_than.and_then(modified) {
        let partial = path.with_extension("partial");
        let _ = fs::remove_file(&partial);
        make(&partial);
        fs::rename(partial, &path).unwrap();
    }
    path
}

impl Bench {
    pub fn new() -> Self {
        let folder = Path::new(env!("CARGO_TARGET_TMPDIR")).join("peers");
        fs::create_dir_all(&folder).unwrap();
        if XMARK.original().is_none() {
            println!(
                "The XMark project's files are not in ../shared/data, so this run uses generated XMark."
            );
        }
        Self { folder }
    }

    pub fn xml(&self, data: Data) -> PathBuf {
        let (mut command, arguments) = match data {
            Data::Mame => return "/usr/share/games/mame/hash".into(),
            Data::Xmark(_) if data.original().is_some() => {
                let mut unpack = Command::new("xzcat");
                unpack.args(data.original());
                (unpack, vec![])
            }
            Data::Xmark(factor) | Data::GeneratedXmark(factor) => {
                (twigsql(), vec!["generate", "xmark", "--factor", factor])
            }
            Data::Treebank => (twigsql(), vec!["generate", "treebank"]),
        };
        made(self.folder.join(data.name() + ".xml"), None, |path| {
            output(command.args(arguments).stdout(File::create(path).unwrap()));
        })
    }

    /// Loaded again after each build, unless `TWIGSQL_BENCH_KEEP_STORES` is set.
    pub fn store(&self, data: Data) -> PathBuf {
        let binary = std::env::var_os("TWIGSQL_BENCH_KEEP_STORES").is_none().then_some(Path::new(TWIGSQL));
        made(self.folder.join(data.name() + ".db"), binary, |path| {
            output(twigsql().arg("load").arg(path).arg(self.xml(data)));
        })
    }
}
