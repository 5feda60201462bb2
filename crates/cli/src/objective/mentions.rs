//! What may be a file's name in a command, also inside a word such as `cd case && python sim.py`.

use std::ffi::OsString;
use std::path::Path;
use std::sync::LazyLock;

use regex::Regex;

use super::{compiled, paths};

pub(super) static INTERPRETER: LazyLock<Regex> = LazyLock::new(|| {
    compiled(
        r"(?:^|/)(?:(?:python|pypy|lua|perl|ruby|tclsh)[0-9.]*|(?:ba|da|k|z)?sh|julia|node|octave|Rscript)$",
    )
});

static QUOTED: LazyLock<Regex> = LazyLock::new(|| compiled(r#""[^"]+"|'[^']+'"#));

/// What a word is in its command.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Role {
    /// An interpreter's script.
    Interpreted,
    /// What follows `python -m`.
    Module,
    Program,
    Argument,
}

/// Each with its role. The flag says that no other command of a shell comes before it, but for `cd`.
pub(super) fn mentions(words: &[OsString], folder: &Path) -> Vec<(String, Role, bool)> {
    let words: Vec<_> = words.iter().map(|word| word.to_string_lossy()).collect();
    let mut tokens = words.iter().flat_map(|word| tokens(word, folder));
    let (mut found, mut role, mut is_first) = (Vec::new(), Role::Program, true);
    let (mut inside, mut is_moving) = (String::new(), false);
    while let Some(token) = tokens.next() {
        let mut note = |names: &[&str], role| {
            let path = |name: &&str| Path::new(&inside).join(name).to_string_lossy().into_owned();
            found.extend(names.iter().map(|name| (path(name), role, is_first)));
        };
        let is_short_flag = token.starts_with('-') && !token.starts_with("--");
        role = match (token, role) {
            (";" | "&" | "|" | "\n", _) => {
                is_first &= is_moving;
                Role::Program
            }
            ("cd", Role::Program) | ("-C", _) => {
                let entered = Path::new(&inside).join(tokens.next().unwrap_or_default());
                if folder.join(&entered).is_dir() {
                    inside = entered.to_string_lossy().into_owned();
                }
                Role::Program
            }
            (">" | "-", _) => Role::Argument,
            ("-m", Role::Interpreted) | ("import" | "from", Role::Program) => Role::Module,
            (_, Role::Interpreted) if is_short_flag && token.ends_with('c') => Role::Program,
            // As in `bash -euo pipefail`.
            (_, Role::Interpreted) if is_short_flag && token.ends_with('o') => {
                tokens.next();
                role
            }
            // It may take a value, as in `--engine python --log log.txt`.
            _ if token.starts_with("--") => Role::Argument,
            _ if is_short_flag => role,
            ("make", Role::Program) => {
                note(&["Makefile", "makefile"], Role::Interpreted);
                Role::Argument
            }
            (module, Role::Module) => {
                let stem = module.replace('.', "/");
                note(&[&format!("{stem}.py"), &format!("{stem}/__main__.py")], role);
                Role::Argument
            }
            _ => {
                note(&[token], role);
                if role == Role::Interpreted {
                    note(&[&format!("{token}/__main__.py"), &format!("{token}.js")], role);
                }
                if INTERPRETER.is_match(token) { Role::Interpreted } else { Role::Argument }
            }
        };
        is_moving = token == "cd" || is_moving && matches!(token, "&" | ";");
    }
    found
}

/// A word, or a quoted part of it, that names a file stays whole, whatever characters it has.
fn tokens<'a>(word: &'a str, folder: &Path) -> Vec<&'a str> {
    if folder.join(word).is_file() {
        return vec![word];
    }
    let (mut all, mut done) = (Vec::new(), 0);
    for quoted in QUOTED.find_iter(word) {
        let name = &word[quoted.start() + 1..quoted.end() - 1];
        if folder.join(name).is_file() {
            all.extend(paths::tokens(&word[done..quoted.start()]).chain([name]));
            done = quoted.end();
        }
    }
    all.extend(paths::tokens(&word[done..]));
    all
}
