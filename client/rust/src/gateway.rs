//! A channel that may lead through a proxy, whose error pages are not gRPC.

use std::task::{Context, Poll};

use futures_util::future::{MapOk, TryFutureExt};
use tonic::body::Body;
use tonic::codegen::Service;
use tonic::codegen::http::{Request, Response, StatusCode};
use tonic::transport::Channel;
use tonic::transport::channel::ResponseFuture;
use tonic::{Code, Status};

#[derive(Clone)]
pub(crate) struct Gateway(pub(crate) Channel);

impl Service<Request<Body>> for Gateway {
    type Response = Response<Body>;
    type Error = tonic::transport::Error;
    type Future = MapOk<ResponseFuture, fn(Response<Body>) -> Response<Body>>;

    fn poll_ready(&mut self, context: &mut Context<'_>) -> Poll<Result<(), Self::Error>> {
        self.0.poll_ready(context)
    }

    fn call(&mut self, request: Request<Body>) -> Self::Future {
        self.0.call(request).map_ok(as_grpc)
    }
}

/// Turns an error page into a status, since tonic would read it as a message. The codes are those
/// of gRPC's own mapping, which has none for a request that is too large.
fn as_grpc(response: Response<Body>) -> Response<Body> {
    let http = response.status();
    if http == StatusCode::OK || response.headers().contains_key(Status::GRPC_STATUS) {
        return response;
    }
    let code = match http.as_u16() {
        400 => Code::Internal,
        401 => Code::Unauthenticated,
        403 => Code::PermissionDenied,
        404 => Code::Unimplemented,
        413 => Code::OutOfRange,
        429 | 502..=504 => Code::Unavailable,
        _ => Code::Unknown,
    };
    Status::new(code, format!("a proxy or web server answered with HTTP {http}")).into_http()
}
