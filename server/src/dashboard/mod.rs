//! The dashboard: read-only pages, drawn on the server. Access control is layered over its routes.

mod download;
mod entries;
mod format;
mod index;
mod page;
mod plot;
mod sections;
mod shifts;
mod stats;
mod view;

use std::sync::Arc;

use axum::Router;
use axum::extract::{Path, Query, State};
use axum::http::StatusCode;
use axum::response::{IntoResponse, Response};
use axum::routing::get;
use igo_table::Format;
use maud::html;
use tokio::sync::Semaphore;
use tonic::{Code, Status};

use self::page::Page;
use self::view::{Audience, View};
use crate::compute::offload;
use crate::error::Error;
use crate::history::Part;
use crate::registry::Registry;

/// However many people watch, the farm keeps the rest of the machine.
static DRAWING: Semaphore = Semaphore::const_new(2);

type Shared = State<Arc<Registry>>;
type Pairs = Query<Vec<(String, String)>>;

pub(crate) fn router(registry: Arc<Registry>) -> Router {
    let export = |format, part| {
        get(move |State(registry): Shared, Path(session): Path<String>| {
            download::export(registry, session, format, part)
        })
    };
    Router::new()
        .route("/", get(sessions))
        .route("/sessions/{session}", get(session))
        .route("/sessions/{session}/export.csv", export(Format::Csv, Part::Record))
        .route("/sessions/{session}/front.csv", export(Format::Csv, Part::Front))
        .route("/sessions/{session}/export.jsonl", export(Format::JsonLines, Part::Record))
        .route("/sessions/{session}/report.html", get(download::report))
        .with_state(registry)
}

/// A session's page as one file, without scripts or links.
pub(crate) async fn report(registry: &Arc<Registry>, session: &str) -> Result<String, Error> {
    Ok(draw(registry, session, Audience::Report).await?.into_file())
}

async fn sessions(State(registry): Shared, query: Pairs) -> Result<Page, Error> {
    let _turn = DRAWING.acquire().await;
    index::page(&registry, page_number(&query)).await
}

async fn session(
    State(registry): Shared,
    Path(session): Path<String>,
    query: Pairs,
) -> Result<Page, Error> {
    draw(&registry, &session, Audience::Live { page: page_number(&query) }).await
}

async fn draw(registry: &Arc<Registry>, session: &str, audience: Audience) -> Result<Page, Error> {
    let session = registry.session(session).await?;
    let _turn = DRAWING.acquire().await;
    let view = View::gather(registry, &session, audience).await?;
    session.term.check()?;
    offload(move || sections::page(&view)).await
}

/// Counted from zero here, and from one in an address.
fn page_number(Query(pairs): &Pairs) -> usize {
    let given = pairs.iter().find(|(name, _)| name == "page");
    given.and_then(|(_, number)| number.parse::<usize>().ok()).unwrap_or(1).saturating_sub(1)
}

impl IntoResponse for Error {
    fn into_response(self) -> Response {
        let status = Status::from(self);
        let code = match status.code() {
            Code::NotFound | Code::InvalidArgument => StatusCode::NOT_FOUND,
            Code::Unavailable => StatusCode::SERVICE_UNAVAILABLE,
            _ => StatusCode::INTERNAL_SERVER_ERROR,
        };
        let title = code.canonical_reason().unwrap_or_default().to_owned();
        let content = html! {
            header #head { nav { a href="/" { "igo" } } h1 { (title) } }
            p #problem .empty { (format::sentence(&format::visible(status.message(), 500))) }
        };
        (code, Page { title, content, is_busy: false }).into_response()
    }
}
