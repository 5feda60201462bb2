//! What can be said of a command before it has run.

use std::collections::{BTreeMap, HashSet};

use anyhow::ensure;
use igo_client::v1::parameter::Kind;
use xxhash_rust::xxh3::xxh3_64;

use super::Objective;
use super::placeholders::{Names, listed};

impl Objective {
    /// Lists all unknown placeholders at once.
    pub(super) fn refuse_unknown(&self, names: &Names) -> anyhow::Result<()> {
        let in_command =
            self.words.iter().flat_map(|word| word.unknown.clone()).collect::<Vec<_>>();
        let in_files = self
            .templates
            .files
            .iter()
            .map(|file| (file.path.display().to_string(), file.content.unknown.clone()));
        let sources = [("the command".to_owned(), in_command)].into_iter().chain(in_files);
        let found = sources.filter(|(_, unknown)| !unknown.is_empty()).map(|(source, unknown)| {
            let plural = if unknown.len() > 1 { "s" } else { "" };
            format!("unknown placeholder{plural} {} in {source}", listed(unknown.into_iter()))
        });
        let found: Vec<_> = found.collect();
        ensure!(
            found.is_empty(),
            "{}\nThe valid ones are {}, and a format is one of C's printf, such as :.3e, :-8.2f, :g or :03d. To leave a name \
             in its braces, give --literal NAME,... or double them.",
            found.join("\n"),
            names.valid()
        );
        Ok(())
    }

    /// Signs of a slip that would waste evaluations.
    pub fn warnings(&self) -> Vec<String> {
        let files = &self.templates.files;
        let fillables = self.words.iter().chain(files.iter().map(|file| &file.content));
        let used: HashSet<&str> = fillables.clone().flat_map(|fillable| fillable.names()).collect();
        let unused = self.parameters.iter().filter(|parameter| !used.contains(&*parameter.name));
        let unused = listed(unused.map(|parameter| format!("{{{}}}", parameter.name)));
        let mut warnings = Vec::new();
        // A command with no placeholder at all reads its standard input.
        if !unused.is_empty() && (!used.is_empty() || !files.is_empty()) {
            warnings.push(format!("no argument or template uses {unused}, so the command gets that only on its standard input"));
        }
        let rounded: HashSet<&str> =
            fillables.flat_map(|fillable| fillable.rounded_names()).collect();
        let reals = self.parameters.iter().filter(|own| matches!(own.kind, Some(Kind::Real(_))));
        warnings.extend(reals.filter(|own| rounded.contains(&*own.name)).map(|own| {
            format!(
                "{} is a real, and the format d rounds it; give it type = \"integer\"",
                own.name
            )
        }));
        let empty = files.iter().filter(|file| file.is_named && file.bytes.trim_ascii().is_empty());
        warnings.extend(empty.map(|file| format!("the template {} is empty", file.path.display())));
        warnings
    }

    /// What decides a result's meaning, by its part. A template or a script counts by its name and its content.
    pub fn description(&self) -> BTreeMap<String, String> {
        let command: Vec<_> = self.typed.iter().map(|word| word.to_string_lossy()).collect();
        let patterns = self.patterns.iter().map(|pattern| pattern.as_str().to_owned());
        let patterns = patterns
            .chain(self.results.paths.iter().map(|path| format!("--result {}", path.display())));
        let templates = self.templates.files.iter().map(|file| {
            let name = file.path.file_name().unwrap_or_default().display();
            format!("{name} (checksum {:08x})", xxh3_64(&file.bytes) as u32)
        });
        let sorted = |mut parts: Vec<String>| {
            parts.sort();
            parts.join(", ")
        };
        let parts = [
            ("command", command.join(" ")),
            ("patterns", sorted(patterns.collect())),
            ("templates", sorted(templates.collect())),
        ];
        let parts = parts.into_iter().map(|(part, text)| (part.to_owned(), text));
        parts.chain(self.scripts().parts()).collect()
    }
}
