//! Keeping a command's paths right when it runs in a candidate's folder.

use std::ffi::OsString;
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::PermissionsExt;
use std::path::Path;

use super::template::Template;

const SCRIPT_EXTENSIONS: &[&str] =
    &["awk", "bash", "jar", "jl", "js", "lua", "m", "pl", "py", "r", "rb", "sh", "tcl"];

/// Makes a template's path mean its filled copy, and a program's path mean the program.
/// Any other word is left alone: it may name an output, which candidates must not share.
pub(super) fn redirect(
    word: &mut OsString,
    templates: &[Template],
    start_folder: &Path,
    folder: &Path,
) {
    let path = start_folder.join(&word);
    let Some(metadata) = path.metadata().ok().filter(|metadata| metadata.is_file()) else { return };
    let source = path.canonicalize().ok();
    let is_executable =
        word.as_bytes().contains(&b'/') && metadata.permissions().mode() & 0o111 != 0;
    let is_script = path.extension().is_some_and(|found| {
        SCRIPT_EXTENSIONS.iter().any(|known| found.eq_ignore_ascii_case(known))
    });
    if let Some(template) =
        templates.iter().find(|template| source.as_ref() == Some(&template.source))
    {
        // A bare name is right as it is, and some solvers take only short ones.
        if *word != template.file_name {
            *word = folder.join(&template.file_name).into();
        }
    } else if (is_executable || is_script)
        && !templates.iter().any(|template| *word == template.file_name)
    {
        *word = path.into();
    }
}
