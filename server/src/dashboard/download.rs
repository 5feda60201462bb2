//! The files that a session's page links to.

use std::sync::Arc;

use axum::body::Body;
use axum::extract::{Path, State};
use axum::http::header::{
    CACHE_CONTROL, CONTENT_DISPOSITION, CONTENT_TYPE, X_CONTENT_TYPE_OPTIONS,
};
use axum::response::{IntoResponse, Response};
use futures_util::{StreamExt, TryStreamExt, stream};
use igo_table::{Format, Writer};

use super::Shared;
use crate::actor::Handle;
use crate::error::Error;
use crate::history::{self, Listing, Part};
use crate::registry::Registry;
use crate::wire::replies;

pub(super) async fn export(
    registry: Arc<Registry>,
    session: String,
    format: Format,
    part: Part,
) -> Result<Response, Error> {
    let session = registry.session(&session).await?;
    let wanted = Listing { part, with_partial: true, with_series: true };
    let results = history::listed(registry.store(), &session, 0, wanted).await?;
    let state = replies::session(&session.space, &session.summary());
    let (writer, space) = (Writer::new(format, state), Arc::clone(&session.space));
    let header = stream::iter([Ok(writer.header())]);
    let progress = session.summary().progress;
    let rows = results.map_ok(move |result| {
        let result = replies::listed_evaluation(&space, &progress, result, false);
        if writer.lesser_state(&result).is_some() { String::new() } else { writer.row(result) }
    });
    let body = Body::from_stream(header.chain(rows));
    Ok(match format {
        Format::Csv => attachment(
            &session,
            if part == Part::Front { "front.csv" } else { "csv" },
            "text/csv; charset=utf-8",
            body,
        ),
        Format::JsonLines => attachment(&session, "jsonl", "application/jsonl", body),
    })
}

pub(super) async fn report(
    State(registry): Shared,
    Path(session): Path<String>,
) -> Result<Response, Error> {
    let session = registry.session(&session).await?;
    let html = super::report(&registry, &session.id.to_string()).await?;
    Ok(attachment(&session, "html", "text/html; charset=utf-8", html.into()))
}

fn attachment(session: &Handle, extension: &str, media_type: &str, body: Body) -> Response {
    let is_plain = |letter: char| letter.is_ascii_alphanumeric() || letter == '-';
    let name = super::format::name(&session.summary().definition);
    let stem: String =
        name.chars().take(80).map(|letter| if is_plain(letter) { letter } else { '_' }).collect();
    let disposition = format!("attachment; filename=\"{stem}.{extension}\"");
    let headers = [
        (CONTENT_TYPE, media_type),
        (CONTENT_DISPOSITION, &disposition),
        (X_CONTENT_TYPE_OPTIONS, "nosniff"),
        (CACHE_CONTROL, "no-store"),
    ];
    (headers, body).into_response()
}
