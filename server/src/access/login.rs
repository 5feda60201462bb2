//! A form that trades a token for a cookie, since a browser cannot be made to send a token.

use std::collections::HashMap;

use axum::Form;
use axum::extract::{FromRequest, Request};
use axum::http::{StatusCode, header};
use axum::response::{Html, IntoResponse, Redirect, Response};
use maud::{DOCTYPE, html};
use uuid::Uuid;

use super::tokens::{Tokens, is_same_secret};
use crate::calls::header_text;

const POLICY: &str =
    "default-src 'none'; style-src 'unsafe-inline'; form-action 'self'; frame-ancestors 'none'";
const STYLE: &str = ":root { color-scheme: light dark; font-family: system-ui, sans-serif } \
    form { display: grid; gap: .75rem; max-width: 20rem; margin: 20vh auto; padding: 1rem } \
    input, button { font: inherit; padding: .5rem } h1, p { margin: 0 }";

pub(super) struct Login {
    /// `NAME=VALUE`. Browsers send a cookie to every port of a host, so it is not the token: it
    /// opens only the pages, and only of this process.
    cookie: String,
    has_tls: bool,
}

impl Login {
    pub(super) fn new(port: u16, has_tls: bool) -> Self {
        Self { cookie: format!("igo-{port}={}", Uuid::new_v4().simple()), has_tls }
    }

    pub(super) fn recognizes(&self, request: &Request) -> bool {
        let lines = request.headers().get_all(header::COOKIE).iter();
        lines
            .filter_map(|line| std::str::from_utf8(line.as_bytes()).ok())
            .any(|line| line.split(';').any(|cookie| is_same_secret(&self.cookie, cookie.trim())))
    }

    /// Gives a browser the form, and any other client the reason.
    pub(super) fn ask(request: &Request, problem: &str) -> Response {
        if header_text(request, header::ACCEPT).is_some_and(|types| types.contains("text/html")) {
            form(None)
        } else {
            unauthorized(format!("{problem}\n"))
        }
    }

    /// The form comes back to the page that was wanted.
    pub(super) async fn submit(&self, tokens: &Tokens, request: Request) -> Response {
        let wanted = request.uri().path_and_query().map(ToString::to_string);
        // Another path, such as //example.org, could lead off this server.
        let wanted = wanted.filter(|path| path.starts_with("/sessions/"));
        let fields = Form::<HashMap<String, String>>::from_request(request, &()).await.ok();
        if fields.and_then(|fields| tokens.right_of(fields.get("token")?.trim())).is_none() {
            return form(Some("That is not one of this server’s tokens."));
        }
        let secure = if self.has_tls { "; Secure" } else { "" };
        let cookie = format!("{}; Path=/; HttpOnly; SameSite=Lax{secure}", self.cookie);
        ([(header::SET_COOKIE, cookie)], Redirect::to(wanted.as_deref().unwrap_or("/")))
            .into_response()
    }
}

fn form(complaint: Option<&str>) -> Response {
    let page = html! {
        (DOCTYPE)
        html lang="en" {
            meta charset="utf-8";
            meta name="viewport" content="width=device-width, initial-scale=1";
            title { "Sign in · igo" }
            style { (STYLE) }
            form method="post" {
                h1 { "igo" }
                label for="token" { "Token (the read-only one will do)" }
                input id="token" name="token" type="password" required autofocus;
                @if let Some(complaint) = complaint { p role="alert" { (complaint) } }
                button { "Sign in" }
            }
        }
    };
    unauthorized(([(header::CONTENT_SECURITY_POLICY, POLICY)], Html(page.into_string())))
}

fn unauthorized(body: impl IntoResponse) -> Response {
    (StatusCode::UNAUTHORIZED, [(header::WWW_AUTHENTICATE, "Bearer")], body).into_response()
}
