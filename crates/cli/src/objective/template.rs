//! A solver's input files, filled in for each candidate.

use std::collections::HashSet;
use std::fs::{self, Permissions};
use std::path::{Component, Path, PathBuf};
use std::sync::LazyLock;

use anyhow::{Context, ensure};
use encoding_rs::{Encoding, UTF_8, UTF_16LE};
use igo_table::values::Values;
use regex::bytes::Regex;

use super::compiled;
use super::placeholders::{Fillable, Names};
use super::sharing::ROSTER_FOLDER;
use crate::text;

/// A folder this deep is taken to link to itself.
const DEEPEST: usize = 32;

static PARAM_LINE: LazyLock<Regex> =
    LazyLock::new(|| compiled(r"(?im-u)^[ \t]*\.(?:param|subckt)\b.*(?:\n\+.*)*"));
static ASSIGNMENT: LazyLock<Regex> = LazyLock::new(|| compiled(r"(?-u)(\w+)\s*=\s*\{?(\w*)"));

/// The files and folders that `--template` names.
#[derive(Default)]
pub(super) struct Templates {
    pub(super) files: Vec<Template>,
    /// Each folder's own path, and its place in a candidate's folder.
    folders: Vec<(PathBuf, PathBuf)>,
}

pub(super) struct Template {
    /// As the user would name it.
    pub(super) path: PathBuf,
    /// `--template` names it, and not only its folder.
    pub(super) is_named: bool,
    source: PathBuf,
    /// Where its copies go in a candidate's folder.
    pub(super) places: Vec<PathBuf>,
    /// Its text in UTF-8 or a code page, or all of a file that is no text.
    pub(super) bytes: Vec<u8>,
    pub(super) content: Fillable,
    /// The solver gets the encoding that the template was saved in.
    encoding: &'static Encoding,
    permissions: Permissions,
}

impl Templates {
    /// The folder `kept` holds earlier candidates' folders, and is left out.
    pub(super) fn read(
        paths: &[PathBuf],
        kept: Option<&Path>,
        names: &Names,
    ) -> anyhow::Result<Self> {
        let (mut all, kept) = (Self::default(), kept.and_then(|kept| kept.canonicalize().ok()));
        for path in paths {
            all.add(path, place_of(path), kept.as_deref())?;
        }
        let mut taken = HashSet::new();
        for Template { places, .. } in &all.files {
            let place = places[0].display();
            ensure!(
                taken.insert(places[0].clone()),
                "two templates would both be {place} in a candidate's folder"
            );
        }
        // A file that was named by itself is also at the top, where a solver may look for it.
        for file in all.files.iter_mut().filter(|file| paths.contains(&file.path)) {
            file.is_named = true;
            let bare = PathBuf::from(file.path.file_name().unwrap_or_default());
            let is_folder = taken.iter().any(|place| *place != bare && place.starts_with(&bare));
            file.places.extend((!is_folder && taken.insert(bare.clone())).then_some(bare));
        }
        let mut names = names.clone();
        names.leave(all.files.iter().flat_map(|file| defined_by_spice(&file.bytes)));
        for file in &mut all.files {
            let is_binary = !file.is_named && file.encoding == UTF_8 && file.bytes.contains(&0);
            file.content = match is_binary {
                true => Fillable::verbatim(file.bytes.clone()),
                false => Fillable::parse(&file.bytes, &names),
            };
        }
        Ok(all)
    }

    fn add(&mut self, path: &Path, place: PathBuf, kept: Option<&Path>) -> anyhow::Result<()> {
        let named = || format!("template {}", path.display());
        let source = path.canonicalize().with_context(named)?;
        if !source.is_dir() {
            self.files.push(Template::read(path, source, place).with_context(named)?);
            return Ok(());
        }
        ensure!(place.components().count() < DEEPEST, "{}: the folders nest too deeply", named());
        let entries = fs::read_dir(path).and_then(Iterator::collect::<Result<Vec<_>, _>>);
        let mut entries: Vec<_> =
            entries.with_context(named)?.iter().map(|own| own.file_name()).collect();
        entries.sort();
        self.folders.push((source.clone(), place.clone()));
        for name in entries {
            let is_ours = name == ".git"
                || name == ROSTER_FOLDER
                || name.to_string_lossy().starts_with("igo.db");
            if !is_ours && Some(&*source.join(&name)) != kept {
                self.add(&path.join(&name), place.join(&name), kept)?;
            }
        }
        Ok(())
    }

    pub(super) fn is_empty(&self) -> bool {
        self.files.is_empty() && self.folders.is_empty()
    }

    /// Where the copy of a file or a folder goes, given its canonical path.
    pub(super) fn place_for(&self, source: &Path) -> Option<&Path> {
        let files = self.files.iter().map(|file| (&file.source, &file.places[0]));
        let mut all = files.chain(self.folders.iter().map(|(source, place)| (source, place)));
        all.find(|(own, _)| *own == source).map(|(_, place)| place.as_path())
    }

    pub(super) async fn write(&self, folder: &Path, values: &Values) -> std::io::Result<()> {
        for (_, place) in &self.folders {
            tokio::fs::create_dir_all(folder.join(place)).await?;
        }
        for file in &self.files {
            let bytes = file.filled(values);
            for path in file.places.iter().map(|place| folder.join(place)) {
                tokio::fs::create_dir_all(path.parent().unwrap_or(folder)).await?;
                tokio::fs::write(&path, &bytes).await?;
                tokio::fs::set_permissions(path, file.permissions.clone()).await?;
            }
        }
        Ok(())
    }
}

impl Template {
    fn read(path: &Path, source: PathBuf, place: PathBuf) -> anyhow::Result<Self> {
        let (mut bytes, permissions) = (fs::read(path)?, fs::metadata(path)?.permissions());
        let mut encoding = text::encoding_of(&bytes);
        // Binary data may start as UTF-16 does, and must not be changed by decoding.
        let decoded = encoding.decode_without_bom_handling_and_without_replacement(&bytes);
        match decoded.filter(|text| encoding != UTF_8 && !text.contains('\0')) {
            Some(text) => bytes = text.into_owned().into_bytes(),
            None => encoding = UTF_8,
        }
        let (path, places, content) = (path.to_owned(), vec![place], Fillable::default());
        Ok(Self { path, is_named: false, source, places, bytes, content, encoding, permissions })
    }

    fn filled(&self, values: &Values) -> Vec<u8> {
        let bytes = self.content.fill(values);
        if self.encoding == UTF_8 {
            return bytes;
        }
        let to_bytes = if self.encoding == UTF_16LE { u16::to_le_bytes } else { u16::to_be_bytes };
        String::from_utf8_lossy(&bytes).encode_utf16().flat_map(to_bytes).collect()
    }
}

/// A path below the starting folder stays as it is. Any other keeps only its last name.
fn place_of(path: &Path) -> PathBuf {
    let parts = path.components().filter(|part| *part != Component::CurDir);
    match parts.clone().all(|part| matches!(part, Component::Normal(_))) {
        true => parts.collect(),
        false => path.file_name().unwrap_or_default().into(),
    }
}

/// The names that a deck gives values with `.param`, and then uses in braces.
fn defined_by_spice(deck: &[u8]) -> Vec<String> {
    let assignments =
        PARAM_LINE.find_iter(deck).flat_map(|line| ASSIGNMENT.captures_iter(line.as_bytes()));
    // `.param r = {r}` is meant for igo, even if `r` is misspelt.
    let own = assignments.filter(|groups| groups[1] != groups[2]);
    own.map(|groups| String::from_utf8_lossy(&groups[1]).into_owned()).collect()
}
