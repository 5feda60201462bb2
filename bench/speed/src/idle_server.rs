//! A tonic server that answers Ask and Tell with messages like igo's, and does nothing else.

use std::time::Duration;

use axum::extract::Request;
use axum::routing::post;
use futures_util::stream;
use igo_proto::v1;
use tonic::server::Grpc;
use tonic::transport::server::TcpIncoming;
use tonic::{Response, Status};
use tonic_prost::ProstCodec;
use tower::service_fn;

use crate::worker::DIMENSIONS;

pub const ARGUMENT: &str = "idle-server";

pub async fn serve() -> anyhow::Result<()> {
    let ask = async |_: tonic::Request<v1::AskRequest>| {
        let x = v1::Value {
            kind: Some(v1::value::Kind::Reals(v1::Reals {
                values: vec![0.5; DIMENSIONS as usize],
            })),
        };
        let candidate = Some(v1::Candidate {
            id: 1 << 50,
            values: [("x".to_owned(), x)].into(),
            ..Default::default()
        });
        let offer = v1::AskResponse {
            candidate,
            lease: Duration::from_secs(600).try_into().ok(),
            offer: 1,
        };
        Ok::<_, Status>(Response::new(stream::iter([Ok(offer)])))
    };
    let tell = async |_: tonic::Request<v1::TellRequest>| {
        Ok::<_, Status>(Response::new(v1::TellResponse {
            accepted: 1,
            state: 1,
            ..Default::default()
        }))
    };
    let routes = axum::Router::new()
        .route(
            "/igo.v1.OptimizerService/Ask",
            post(async move |request: Request| {
                Grpc::new(ProstCodec::new()).server_streaming(service_fn(ask), request).await
            }),
        )
        .route(
            "/igo.v1.OptimizerService/Tell",
            post(async move |request: Request| {
                Grpc::new(ProstCodec::new()).unary(service_fn(tell), request).await
            }),
        );
    let incoming = TcpIncoming::bind("127.0.0.1:0".parse()?)?.with_nodelay(Some(true));
    eprintln!("listening on {}", incoming.local_addr()?);
    Ok(tonic::transport::Server::builder()
        .add_routes(routes.into())
        .serve_with_incoming(incoming)
        .await?)
}
