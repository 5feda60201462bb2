//! What can be said of a command before it has run.

use std::collections::{BTreeMap, HashSet};

use anyhow::ensure;
use igo_client::v1::{self, parameter::Kind};
use igo_table::inputs::{self, SEED};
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
        let unused =
            self.spec.parameters.iter().filter(|parameter| !used.contains(&*parameter.name));
        let unused = listed(unused.map(|parameter| format!("{{{}}}", parameter.name)));
        let mut warnings = Vec::new();
        // A command with no placeholder at all reads its standard input.
        let reads_input = used.is_empty() && files.is_empty();
        if !unused.is_empty() && !reads_input {
            warnings.push(format!("no argument or template uses {unused}, so the command gets that only on its standard input"));
        }
        warnings.extend(self.unused_settings(&used, reads_input));
        let of_progress = match (self.following.is_on(), self.spec.stop_early.is_some()) {
            (true, false) => Some("the spec has no `stop_early`, so --progress stops no run"),
            (false, true) => {
                Some("the spec has `stop_early`, but without --progress no run is stopped")
            }
            _ => None,
        };
        warnings.extend(of_progress.map(str::to_owned));
        let rounded: HashSet<&str> =
            fillables.flat_map(|fillable| fillable.rounded_names()).collect();
        let reals =
            self.spec.parameters.iter().filter(|own| matches!(own.kind, Some(Kind::Real(_))));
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

    /// A warning if the seed seems not to reach the simulation, and such for the settings of scenarios and levels.
    fn unused_settings(&self, used: &HashSet<&str>, reads_input: bool) -> Vec<String> {
        let mut texts: Vec<_> = self.scripts().texts().collect();
        // Nothing shows what a compiled program takes from its standard input.
        if reads_input && texts.is_empty() {
            return Vec::new();
        }
        texts.extend(self.typed.iter().map(|word| word.to_string_lossy().into_owned()));
        let is_used = |name: &str| {
            used.contains(name) || reads_input && texts.iter().any(|text| text.contains(name))
        };
        // A setting may be there for a constraint alone, as its limit.
        let is_in_expression = |name: &str| {
            let expressions = self.spec.constraints.iter().chain(self.spec.derived.values());
            let is_gap = |letter: char| !letter.is_alphanumeric() && letter != '_';
            expressions
                .flat_map(|text| text.split(is_gap).chain(text.split('`')))
                .any(|word| word == name)
        };
        let warning = |names: &str, harm: &str| {
            let places = if reads_input { "argument or script" } else { "argument or template" };
            format!(
                "no {places} uses {names}: unless the command reads that from its standard input, {harm}"
            )
        };
        let of_seed = (self.spec.seeded && !is_used(SEED))
            .then(|| warning("{seed}", "points are not compared on the same seeds"));
        let of_settings = |all: &[v1::Point], harm| {
            let names = all.first()?.values.keys();
            let unused = names.filter(|name| !is_used(name) && !is_in_expression(name));
            let unused = listed(unused.map(|name| format!("{{{name}}}")));
            (!unused.is_empty()).then(|| warning(&unused, harm))
        };
        let of_scenarios =
            of_settings(&self.spec.scenarios, "it has no effect on a scenario's runs");
        let of_levels = of_settings(&inputs::levels(&self.spec), "it makes no level cheaper");
        [of_seed, of_scenarios, of_levels].into_iter().flatten().collect()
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
