//! The layer that every request but the health check passes.

use std::net::IpAddr;
use std::sync::Arc;

use axum::extract::{Request, State};
use axum::http::uri::Authority;
use axum::http::{Method, StatusCode, header};
use axum::middleware::Next;
use axum::response::{IntoResponse, Response};
use tonic::Status;

use super::Access;
use super::login::Login;
use super::peer::Peer;
use super::tokens::Right;
use crate::calls::{self, header_text};
use crate::metrics;

pub(crate) struct Gate {
    access: Access,
    login: Login,
}

impl Gate {
    pub(crate) fn new(access: Access, port: u16) -> Arc<Self> {
        Arc::new(Self { login: Login::new(port, access.has_tls()), access })
    }

    /// What the request's token allows, or what is wrong with it.
    fn right(&self, request: &Request) -> Result<Right, &'static str> {
        let Some(tokens) = &self.access.tokens else { return Ok(Right::Write) };
        let offered = header_text(request, header::AUTHORIZATION)
            .and_then(|value| value.split_once(' '))
            .filter(|(scheme, _)| scheme.eq_ignore_ascii_case("bearer"))
            .ok_or("this server needs a token, and none was given")?;
        tokens.right_of(offered.1.trim()).ok_or("the token is not one that this server accepts")
    }

    fn admit_call(&self, request: &Request) -> Result<(), Status> {
        check_connection(request).map_err(Status::unauthenticated)?;
        match self.right(request).map_err(Status::unauthenticated)? {
            Right::Read if !calls::only_reads(request.uri().path()) => {
                Err(Status::permission_denied("the token is read-only"))
            }
            _ => Ok(()),
        }
    }

    async fn serve_page(&self, request: Request, next: Next) -> Response {
        if let Err(problem) = check_connection(&request) {
            return (StatusCode::FORBIDDEN, format!("{problem}\n")).into_response();
        }
        let is_metrics = request.uri().path() == metrics::PATH;
        // A web page can point its own name at this server, and then read whatever answers to that.
        let is_for_any_name = self.access.knows_clients() || is_metrics && self.access.insecure;
        if !is_for_any_name && !names_loopback(&request) {
            let problem = "without a token, this page is served only as localhost or 127.0.0.1\n";
            return (StatusCode::FORBIDDEN, problem).into_response();
        }
        match (&self.access.tokens, self.right(&request)) {
            (Some(tokens), _) if request.method() == Method::POST => {
                self.login.submit(tokens, request).await
            }
            (_, Err(problem)) if !self.login.recognizes(&request) => Login::ask(&request, problem),
            _ => next.run(request).await,
        }
    }
}

pub(crate) async fn guard(State(gate): State<Arc<Gate>>, request: Request, next: Next) -> Response {
    if !calls::is_call(&request) {
        return gate.serve_page(request, next).await;
    }
    match gate.admit_call(&request) {
        Ok(()) => next.run(request).await,
        Err(refusal) => refusal.into_http(),
    }
}

fn check_connection(request: &Request) -> Result<(), String> {
    match request.extensions().get() {
        Some(Peer::Welcome) => Ok(()),
        Some(Peer::Unwelcome(reason)) => Err(reason.clone()),
        None => Err("nothing is known of this connection".to_owned()),
    }
}

fn names_loopback(request: &Request) -> bool {
    let in_header = || header_text(request, header::HOST)?.parse::<Authority>().ok();
    request.uri().authority().cloned().or_else(in_header).is_some_and(|authority| {
        let host = authority.host().trim_matches(['[', ']']);
        host.eq_ignore_ascii_case("localhost")
            || host.parse().is_ok_and(|ip: IpAddr| ip.is_loopback())
    })
}
