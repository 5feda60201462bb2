//! The paths in a command: finding them, and keeping them right when it runs in a candidate's folder.

use std::ffi::OsString;
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::PermissionsExt;
use std::path::Path;
use std::sync::LazyLock;

use regex::Regex;

use super::compiled;
use super::template::Templates;

const SCRIPT_EXTENSIONS: &[&str] =
    &["awk", "bash", "jar", "jl", "js", "lua", "m", "pl", "py", "r", "rb", "sh", "tcl"];

static TOKEN: LazyLock<Regex> = LazyLock::new(|| {
    compiled(r"(?:\$\{?(?:IGO_START_FOLDER|PWD)\}?\x22?/)?([-\w./+~@${}]+|[;&|>\n])")
});

/// What may be a path in a line of shell or in a script, and the marks that end a shell's command.
pub(super) fn tokens(text: &str) -> impl Iterator<Item = &str> {
    TOKEN.captures_iter(text).map(|groups| groups.extract::<1>().1[0])
}

pub(super) fn is_script(path: &Path) -> bool {
    path.extension().is_some_and(|found| {
        SCRIPT_EXTENSIONS.iter().any(|known| found.eq_ignore_ascii_case(known))
    })
}

/// Whether a lock file lies beside this one, as it does beside igo's store. Such a file must not be
/// opened: closing it would drop the locks that SQLite holds for this process.
pub(super) fn is_guarded(path: &Path) -> bool {
    let mut lock = path.canonicalize().unwrap_or_default().into_os_string();
    lock.push(".lock");
    Path::new(&lock).exists()
}

/// Makes a template's path mean its filled copy, and a program's path mean the program.
/// Any other word is left alone: it may name an output, which candidates must not share.
pub(super) fn redirect(
    word: &mut OsString,
    templates: &Templates,
    start_folder: &Path,
    folder: &Path,
) {
    let path = start_folder.join(&word);
    let (Ok(metadata), Ok(source)) = (path.metadata(), path.canonicalize()) else { return };
    let is_executable =
        word.as_bytes().contains(&b'/') && metadata.permissions().mode() & 0o111 != 0;
    let is_copy =
        || templates.files.iter().flat_map(|file| &file.places).any(|place| place == word);
    match templates.place_for(&source) {
        // That is right as it is, and some solvers take only short paths.
        Some(place) if word.is_empty() || place == Path::new(word) => {}
        Some(place) => *word = folder.join(place).into(),
        None if metadata.is_file() && (is_executable || is_script(&path)) && !is_copy() => {
            *word = path.into()
        }
        None => {}
    }
}
