//! The document around a page's content, and the policy that keeps it to itself.

use axum::http::header::{
    CACHE_CONTROL, CONTENT_SECURITY_POLICY, REFERRER_POLICY, X_CONTENT_TYPE_OPTIONS,
};
use axum::response::{Html, IntoResponse, Response};
use maud::{DOCTYPE, Markup, PreEscaped, html};
use uuid::Uuid;

const STYLE: &str = include_str!("style.css");
const SCRIPT: &str = include_str!("live.js");
const ICON: &str = "data:image/svg+xml,%3Csvg xmlns='http://www.w3.org/2000/svg' viewBox='0 0 16 16'\
    %3E%3Cpath d='M1 2h4v6h4v5h6' fill='none' stroke='%232f6fed' stroke-width='3'/%3E%3C/svg%3E";

pub(super) struct Page {
    pub(super) title: String,
    /// Elements with ids. The script replaces those that have changed.
    pub(super) content: Markup,
    /// It is likely to change soon.
    pub(super) is_busy: bool,
}

impl Page {
    pub(super) fn into_file(self) -> String {
        let nonce = nonce();
        let policy = html! { meta http-equiv="Content-Security-Policy" content=(policy(&nonce)); };
        self.document(&nonce, &policy, &html! {})
    }

    fn document(&self, nonce: &str, head: &Markup, tail: &Markup) -> String {
        let document = html! {
            (DOCTYPE)
            html lang="en" {
                head {
                    meta charset="utf-8";
                    (head)
                    meta name="viewport" content="width=device-width, initial-scale=1";
                    title { (self.title) " · igo" }
                    link rel="icon" href=(ICON);
                    style nonce=(nonce) { (PreEscaped(STYLE)) }
                }
                body { main data-busy[self.is_busy] { (self.content) } (tail) }
            }
        };
        document.into_string()
    }
}

impl IntoResponse for Page {
    fn into_response(self) -> Response {
        let nonce = nonce();
        let policy = format!(
            "{}; script-src 'nonce-{nonce}'; connect-src 'self'; frame-ancestors 'none'",
            policy(&nonce)
        );
        let live = html! {
            p #offline role="status" hidden { "The server does not answer. Trying again…" }
            script nonce=(nonce) { (PreEscaped(SCRIPT)) }
        };
        let headers = [
            (CONTENT_SECURITY_POLICY, policy.as_str()),
            (X_CONTENT_TYPE_OPTIONS, "nosniff"),
            (REFERRER_POLICY, "same-origin"),
            (CACHE_CONTROL, "no-store"),
        ];
        (headers, Html(self.document(&nonce, &html! {}, &live))).into_response()
    }
}

/// Links to the pages on either side of `page`, which counts from zero, around a description of it.
pub(super) fn pager(page: usize, pages: usize, anchor: &str, description: &str) -> Markup {
    html! {
        @if pages > 1 {
            nav.pager {
                span { (description) }
                @if page > 0 { a.button href={ "?page=" (page) (anchor) } { "Previous" } }
                @if page + 1 < pages { a.button href={ "?page=" (page + 2) (anchor) } { "Next" } }
            }
        }
    }
}

fn nonce() -> String {
    Uuid::new_v4().simple().to_string()
}

fn policy(nonce: &str) -> String {
    format!(
        "default-src 'none'; style-src 'nonce-{nonce}'; img-src data:; base-uri 'none'; form-action 'none'"
    )
}
