//! The scripts and programs that a command names. They decide what a result means, as templates do.

use std::ffi::OsString;
use std::fs::{self, File};
use std::io::{self, BufRead, BufReader, Read};
use std::os::unix::fs::{PermissionsExt, symlink};
use std::path::{Component, Path, PathBuf};
use std::time::SystemTime;

use xxhash_rust::xxh3::Xxh3;

use super::mentions::{INTERPRETER, Role, mentions};
use super::template::Templates;
use super::{Finding, paths};

/// A session notes eight parts, and three are taken.
const MOST_NOTED: usize = 5;
const MOST_FOLLOWED: usize = 64;
const NAME_BYTES: usize = 200;
const TEXT_BYTES: u64 = 256 << 10;
/// How ELF and Mach-O files begin.
const COMPILED: [&[u8]; 3] = [b"\x7fELF", b"\xcf\xfa\xed\xfe", b"\xca\xfe\xba\xbe"];

pub(super) struct Scripts {
    folder: PathBuf,
    /// Those that do not exist too, since the command may make them.
    all: Vec<Script>,
    has_run: bool,
}

struct Script {
    path: PathBuf,
    role: Role,
    /// It is run first of all, so the command cannot have written it.
    is_source: bool,
    /// Its length and time, as of the checksum.
    stamp: Option<(u64, SystemTime)>,
    /// `None` while it is absent, or proves to be data.
    checksum: Option<u32>,
}

impl Scripts {
    /// Leaves out the `templates`, which are noted as such.
    pub(super) fn find(words: &[OsString], folder: &Path, templates: &Templates) -> Self {
        let mut all: Vec<Script> = Vec::new();
        for (name, role, is_first) in mentions(words, folder) {
            let path = folder.join(&name);
            let is_template =
                path.canonicalize().is_ok_and(|own| templates.place_for(&own).is_some());
            let may_be_run = role < Role::Program || name.contains('/') || paths::is_script(&path);
            let is_source = is_first && role != Role::Argument;
            match all.iter().position(|script| script.path == path) {
                Some(known) => all[known].role = role.min(all[known].role),
                None if may_be_run && !is_template && all.len() < MOST_FOLLOWED => {
                    all.push(Script { path, role, is_source, stamp: None, checksum: None });
                }
                None => {}
            }
        }
        all.sort_by_key(|script| script.role);
        all.iter_mut().for_each(|script| script.refresh(folder));
        Self { folder: folder.to_owned(), all, has_run: false }
    }

    /// A part of the command's description for each.
    pub(super) fn parts(&self) -> Vec<(String, String)> {
        let mut parts: Vec<(String, String)> = Vec::new();
        for script in &self.all {
            let (part, Some(checksum)) = (script.part(), script.checksum) else { continue };
            match parts.iter_mut().find(|(namesake, _)| *namesake == part) {
                Some((_, text)) => *text += &format!(", {checksum:08x}"),
                None => parts.push((part, format!("checksum {checksum:08x}"))),
            }
        }
        parts.truncate(MOST_NOTED);
        parts
    }

    /// Those that the command cannot have written.
    pub(super) fn sources(&self) -> impl Iterator<Item = &Path> {
        self.all.iter().filter(|script| script.is_source).map(|script| script.path.as_path())
    }

    /// Puts them in a fresh `folder`, under the names by which the command knows them. One that
    /// the command may write is copied, since runs would share what a link leads to.
    pub(super) fn provide(&self, folder: &Path) -> io::Result<()> {
        for script in self.all.iter().filter(|script| script.checksum.is_some()) {
            let Ok(inner) = script.path.strip_prefix(&self.folder) else { continue };
            let is_within = inner.components().all(|part| matches!(part, Component::Normal(_)));
            let place = folder.join(inner);
            if !is_within || !script.path.exists() {
                continue;
            }
            fs::create_dir_all(place.parent().unwrap_or(folder))?;
            match script.is_source {
                true => symlink(&script.path, place)?,
                false => drop(fs::copy(&script.path, place)?),
            }
        }
        Ok(())
    }

    /// How each begins, unless it is compiled.
    pub(super) fn texts(&self) -> impl Iterator<Item = String> {
        self.all.iter().filter(|script| script.checksum.is_some()).filter_map(|script| {
            let mut bytes = Vec::new();
            File::open(&script.path).ok()?.take(TEXT_BYTES).read_to_end(&mut bytes).ok()?;
            (!bytes.contains(&0)).then(|| String::from_utf8_lossy(&bytes).into_owned())
        })
    }

    /// What has changed by the end of a run. A file that is new, or that changed during the first run,
    /// is taken to be the command's output where it can be. Any other change is someone's edit.
    pub(super) fn review(&mut self) -> Vec<Finding> {
        let (mut findings, is_first_run) =
            (Vec::new(), !std::mem::replace(&mut self.has_run, true));
        self.all.retain_mut(|script| {
            let before = script.checksum;
            script.refresh(&self.folder);
            // An editor may take a file away for a moment.
            script.checksum = script.checksum.or(before);
            if script.checksum == before {
                return true;
            }
            let is_output = !script.is_source && (before.is_none() || is_first_run);
            findings.push(if is_output { Finding::Output(script.part()) } else { Finding::Edit });
            !is_output
        });
        findings
    }
}

impl Script {
    /// Without its folder, which may differ from one machine to the next.
    fn part(&self) -> String {
        let name = self.path.file_name().unwrap_or_default().to_string_lossy();
        format!("file {}", &name[..name.floor_char_boundary(NAME_BYTES)])
    }

    fn refresh(&mut self, folder: &Path) {
        let metadata = self.path.metadata().ok().filter(|metadata| metadata.is_file());
        let stamp = metadata.as_ref().and_then(|own| Some((own.len(), own.modified().ok()?)));
        if std::mem::replace(&mut self.stamp, stamp) != stamp {
            self.checksum = metadata
                .and_then(|metadata| self.read(folder, metadata.permissions().mode() & 0o111 != 0));
        }
    }

    fn read(&self, folder: &Path, is_executable: bool) -> Option<u32> {
        let is_script = self.role < Role::Program || paths::is_script(&self.path);
        if !is_script && !is_executable || paths::is_guarded(&self.path) {
            return None;
        }
        let mut file = BufReader::new(File::open(&self.path).ok()?);
        let head = file.fill_buf().ok()?;
        // A program from elsewhere, such as /usr/bin/python3, differs between machines as a rule.
        let is_own_program = COMPILED.iter().any(|magic| head.starts_with(magic))
            && self.path.canonicalize().ok()?.starts_with(folder)
            && !INTERPRETER.is_match(&self.path.to_string_lossy());
        if !(is_script || is_own_program || head.starts_with(b"#!")) {
            return None;
        }
        let mut hasher = Xxh3::new();
        while let bytes @ [_, ..] = file.fill_buf().ok()? {
            hasher.update(bytes);
            let count = bytes.len();
            file.consume(count);
        }
        Some(hasher.digest() as u32)
    }
}
