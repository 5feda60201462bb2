//! The spec file: a SessionSpec in TOML.
//!
//! This checks keys and types. The server checks the rest, and [`SpecFile::locate`] finds the line
//! that its complaint is about.

mod fields;
mod measurement;
mod parameter;
mod settings;

use std::path::Path;
use std::sync::LazyLock;

use anyhow::{Context, anyhow};
use igo_client::v1::{self, option_value};
use regex::{Captures, Regex};
use toml::de::DeTable;

use self::fields::{Field, Fields, Problem};
use crate::text;

const SPEC_KEYS: &[&str] = &[
    "name",
    "parameters",
    "maximize",
    "max_evaluations",
    "max_cost",
    "target",
    "tolerance",
    "alternatives",
    "seed",
    "noisy",
    "seeded",
    "with_gradients",
    "scenarios",
    "scenario_weights",
    "min_yield",
    "levels",
    "stop_early",
    "learn_from",
    "algorithm",
    "objectives",
    "constraints",
    "derived",
    "measurements",
];
const ALGORITHM_KEYS: &[&str] = &[
    "name",
    "pacing",
    "population",
    "learning_rate",
    "mean_learning_rate",
    "weights",
    "margin",
    "options",
];

#[derive(Clone)]
pub struct SpecFile {
    pub spec: v1::SessionSpec,
    path: String,
    text: String,
    /// Where each field stands, under the label that the server's errors start with.
    offsets: Vec<(String, usize)>,
}

impl SpecFile {
    pub fn read(path: &Path) -> anyhow::Result<Self> {
        let bytes =
            std::fs::read(path).with_context(|| format!("cannot read {}", path.display()))?;
        Self::parse(path, &bytes)
    }

    pub fn parse(path: &Path, bytes: &[u8]) -> anyhow::Result<Self> {
        let text = text::decode(bytes).replace("\r\n", "\n").replace('\r', "\n");
        let text = with_plain_spaces(&text);
        let mut file = Self {
            spec: v1::SessionSpec::default(),
            path: path.display().to_string(),
            text,
            offsets: Vec::new(),
        };
        let stem = path.file_stem().unwrap_or_default().to_string_lossy();
        let mut offsets = Vec::new();
        file.spec = read_spec(&file.text, &stem, path.parent().unwrap_or(path), &mut offsets)
            .map_err(|problem| anyhow!(file.at(problem.offset, &problem.message)))?;
        file.offsets = offsets;
        Ok(file)
    }

    pub fn path(&self) -> &str {
        &self.path
    }

    /// The server's complaint, with the file and line that it is about.
    pub fn locate(&self, complaint: &str) -> String {
        let is_about = |label: &str| {
            complaint.strip_prefix(label).is_some_and(|rest| rest.starts_with([':', '.', '[']))
        };
        match self
            .offsets
            .iter()
            .filter(|(label, _)| is_about(label))
            .max_by_key(|(label, _)| label.len())
        {
            Some((_, offset)) => self.at(*offset, complaint),
            None => format!("{}: {complaint}", self.path),
        }
    }

    fn at(&self, offset: usize, message: &str) -> String {
        let before = &self.text[..self.text.floor_char_boundary(offset)];
        let index = before.matches('\n').count();
        let line = self.text.lines().nth(index).unwrap_or_default().trim();
        let line = &line[..line.floor_char_boundary(200)];
        format!("{}, line {}: {message}\n    {line}", self.path, index + 1).trim_end().to_owned()
    }
}

/// Text that is pasted from a page or a document has spaces that TOML does not know. Those in
/// quotation marks are kept.
fn with_plain_spaces(text: &str) -> String {
    static PIECES: LazyLock<Regex> = LazyLock::new(|| {
        let kept = r#""""(?s:\\.|.)*?"""|'''(?s:.)*?'''|"(?:\\.|[^"\n])*"|'[^'\n]*'|#.*"#;
        Regex::new(&format!(r"({kept})|[\p{{Zs}}\u200b\ufeff--\x20]"))
            .expect("the pattern is valid")
    });
    let plain = |piece: &Captures| piece.get(1).map_or(" ", |kept| kept.as_str()).to_owned();
    PIECES.replace_all(text, plain).into_owned()
}

fn read_spec(
    text: &str,
    stem: &str,
    folder: &Path,
    offsets: &mut Vec<(String, usize)>,
) -> Result<v1::SessionSpec, Problem> {
    let document = DeTable::parse(text).map_err(|error| Problem {
        offset: error.span().map_or(0, |span| span.start),
        message: format!("this is not valid TOML: {}", error.message()),
    })?;
    let mut note = |fields: &Fields| {
        offsets.extend(fields.entries.iter().map(|(_, field)| (field.label.clone(), field.offset)))
    };
    let top = Fields::new(document.get_ref(), str::to_owned)?;
    top.allow("a spec", SPEC_KEYS)?;
    note(&top);

    let missing = || Problem { offset: 0, message: "there is no [parameters] table".to_owned() };
    let parameters = top
        .get("parameters")
        .ok_or_else(missing)?
        .table("[parameters]", |name| format!("parameter {name:?}"))?;
    note(&parameters);

    let in_algorithm = |key: &str| format!("algorithm.{key}");
    let algorithm =
        top.optional("algorithm", |field| field.table("{ name = \"cma\" }", in_algorithm))?;
    let algorithm = algorithm.unwrap_or(Fields { entries: Vec::new() });
    algorithm.allow("the algorithm", ALGORITHM_KEYS)?;
    let options =
        algorithm.optional("options", |field| field.table("{ quantile = 0.25 }", in_algorithm))?;
    let options = options.unwrap_or(Fields { entries: Vec::new() });
    note(&algorithm);
    note(&options);
    let in_objectives = |name: &str| format!("objective {name:?}");
    let objectives =
        top.optional("objectives", |field| field.table("{ mass = \"minimize\" }", in_objectives))?;
    let derived = top.optional("derived", |field| {
        field.table("{ peak = \"max(stress)\" }", |name| format!("derived.{name}"))
    })?;
    derived.iter().for_each(&mut note);
    let measurements = measurement::read_all(&top, folder, offsets)?;
    let scenarios = settings::scenarios(&top, offsets)?;
    let levels = settings::levels(&top, offsets)?;
    let constraints = top.list("constraints", |field| Ok((field.text()?, field.offset)))?;
    offsets.extend(
        (0..).zip(&constraints).map(|(k, (_, offset))| (format!("constraints[{k}]"), *offset)),
    );

    Ok(v1::SessionSpec {
        name: top
            .optional("name", Field::text)?
            .filter(|name| !name.is_empty())
            .unwrap_or_else(|| stem.to_owned()),
        parameters: parameters
            .entries
            .iter()
            .map(|(name, field)| parameter::read(name, field))
            .collect::<Result<_, _>>()?,
        maximize: top.or_default("maximize", Field::flag)?,
        max_evaluations: top.or_default("max_evaluations", Field::integer)?,
        max_cost: top.or_default("max_cost", Field::number)?,
        target: top.optional("target", Field::number)?,
        tolerance: top.or_default("tolerance", Field::number)?,
        alternatives: top.or_default("alternatives", Field::integer)?,
        seed: top.optional("seed", Field::integer)?,
        noisy: top.or_default("noisy", Field::flag)?,
        seeded: top.or_default("seeded", Field::flag)?,
        with_gradients: top.or_default("with_gradients", Field::flag)?,
        scenario_weights: settings::weights(&top, scenarios.len())?,
        scenarios,
        min_yield: top.or_default("min_yield", read_yield)?,
        levels,
        stop_early: top.optional("stop_early", read_stop_early)?,
        learn_from: top.list("learn_from", Field::text)?,
        algorithm: Some(read_algorithm(&algorithm, &options)?),
        objectives: objectives
            .iter()
            .flat_map(|all| &all.entries)
            .map(|(name, field)| read_objective(name, field))
            .collect::<Result<_, _>>()?,
        constraints: constraints.into_iter().map(|(text, _)| text).collect(),
        derived: derived
            .iter()
            .flat_map(|all| &all.entries)
            .map(|(name, field)| Ok((name.to_string(), field.text()?)))
            .collect::<Result<_, _>>()?,
        measurements,
    })
}

fn read_yield(field: &Field) -> Result<f64, Problem> {
    match field.number_or_percentage()? {
        // The server would take zero for the default.
        0.0 => Err(field.problem("it is 0, and must be a share from 0.5 to 0.9999")),
        share => Ok(share),
    }
}

fn read_stop_early(field: &Field) -> Result<v1::StopEarly, Problem> {
    let keys = field.table("{ last_step = 500 }", |key| format!("stop_early.{key}"))?;
    keys.allow("stop_early", &["last_step", "only_worsens"])?;
    let missing = || field.problem("it needs `last_step`, the step at which a run is complete");
    Ok(v1::StopEarly {
        last_step: keys.optional("last_step", Field::integer)?.ok_or_else(missing)?,
        only_worsens: keys.list("only_worsens", Field::text)?,
    })
}

/// A direction alone, or a table with it and a worst value.
fn read_objective(name: &str, field: &Field) -> Result<v1::Objective, Problem> {
    let maximizes = |field: &Field| {
        Ok(field.word(&["minimize", "maximize", "minimise", "maximise"])?.starts_with("max"))
    };
    let name = name.to_owned();
    if !field.is_table() {
        return Ok(v1::Objective { name, maximize: maximizes(field)?, worst: None });
    }
    let keys =
        field.table("{ direction = \"minimize\" }", |key| format!("{}: {key}", field.label))?;
    keys.allow("an objective", &["direction", "worst"])?;
    let missing = || field.problem("it needs `direction`: \"minimize\" or \"maximize\"");
    let maximize = keys.optional("direction", maximizes)?.ok_or_else(missing)?;
    Ok(v1::Objective { name, maximize, worst: keys.optional("worst", Field::number)? })
}

fn read_algorithm(keys: &Fields, options: &Fields) -> Result<v1::Algorithm, Problem> {
    let pacing =
        match keys.optional("pacing", |field| field.word(&["continuous", "generational"]))? {
            Some("generational") => v1::Pacing::Generational,
            Some(_) => v1::Pacing::Continuous,
            None => v1::Pacing::Unspecified,
        };
    let option = |(name, field): &(&str, Field)| {
        let kind = (field.flag().map(option_value::Kind::Flag))
            .or_else(|_| field.number().map(option_value::Kind::Number))
            .or_else(|_| field.text().map(option_value::Kind::Text))?;
        Ok((name.to_string(), v1::OptionValue { kind: Some(kind) }))
    };
    Ok(v1::Algorithm {
        name: keys.or_default("name", Field::text)?,
        pacing: pacing.into(),
        population: keys.optional("population", Field::integer)?,
        learning_rate: keys.optional("learning_rate", Field::number)?,
        mean_learning_rate: keys.optional("mean_learning_rate", Field::number)?,
        weights: keys.list("weights", Field::number)?,
        margin: keys.optional("margin", Field::number)?,
        options: options.entries.iter().map(option).collect::<Result<_, _>>()?,
    })
}
