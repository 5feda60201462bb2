//! A solver's input file, filled in for each candidate.

use std::ffi::OsString;
use std::fs::{self, Permissions};
use std::path::{Path, PathBuf};

use anyhow::Context;
use encoding_rs::{Encoding, UTF_8, UTF_16LE};

use super::placeholders::{Fillable, Names};
use crate::text;
use igo_table::values::Values;

pub(super) struct Template {
    pub(super) file_name: OsString,
    pub(super) source: PathBuf,
    content: Fillable,
    /// The solver gets the encoding that the template was saved in.
    encoding: &'static Encoding,
    permissions: Permissions,
}

impl Template {
    pub(super) fn read(path: &Path, names: &Names) -> anyhow::Result<Self> {
        let read = || {
            let (bytes, permissions) = (fs::read(path)?, fs::metadata(path)?.permissions());
            let encoding = text::encoding_of(&bytes);
            let content = if encoding == UTF_8 {
                Fillable::parse(&bytes, names)?
            } else {
                Fillable::parse(encoding.decode_without_bom_handling(&bytes).0.as_bytes(), names)?
            };
            anyhow::Ok(Self {
                file_name: path.file_name().unwrap_or_default().to_owned(),
                source: path.canonicalize()?,
                content,
                encoding,
                permissions,
            })
        };
        read().with_context(|| format!("template {}", path.display()))
    }

    pub(super) async fn write(&self, folder: &Path, values: &Values) -> std::io::Result<()> {
        let mut bytes = self.content.fill(values);
        if self.encoding != UTF_8 {
            let to_bytes =
                if self.encoding == UTF_16LE { u16::to_le_bytes } else { u16::to_be_bytes };
            bytes = String::from_utf8_lossy(&bytes).encode_utf16().flat_map(to_bytes).collect();
        }
        let path = folder.join(&self.file_name);
        tokio::fs::write(&path, bytes).await?;
        tokio::fs::set_permissions(path, self.permissions.clone()).await
    }
}
