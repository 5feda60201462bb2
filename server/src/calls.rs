//! Telling gRPC calls from requests for pages, and from each other.

use std::sync::LazyLock;

use axum::extract::Request;
use axum::http::{Version, header};
use igo_proto::FILE_DESCRIPTOR_SET;
use igo_proto::v1::optimizer_service_server::SERVICE_NAME;
use prost::Message;
use prost_types::FileDescriptorSet;

static METHODS: LazyLock<Vec<String>> = LazyLock::new(|| {
    let files = FileDescriptorSet::decode(FILE_DESCRIPTOR_SET).unwrap_or_default().file;
    let services = files.into_iter().flat_map(|file| file.service);
    services.flat_map(|service| service.method).filter_map(|method| method.name).collect()
});

/// A web page cannot have a browser send this: not without TLS, nor to another site than its own.
pub(crate) fn is_call(request: &Request) -> bool {
    let content_type = request.headers().get(header::CONTENT_TYPE);
    request.version() == Version::HTTP_2
        && content_type.is_some_and(|value| value.as_bytes().starts_with(b"application/grpc"))
}

/// The method of the optimizer's service that `path` names.
pub(crate) fn method(path: &str) -> Option<&'static str> {
    let name = path.strip_prefix('/')?.strip_prefix(SERVICE_NAME)?.strip_prefix('/')?;
    METHODS.iter().map(String::as_str).find(|method| *method == name)
}

/// Whether a read-only token allows the call at `path`.
pub(crate) fn only_reads(path: &str) -> bool {
    let reads = |name: &str| ["Get", "List", "Watch"].iter().any(|verb| name.starts_with(verb));
    method(path).is_some_and(reads) || path.starts_with("/grpc.reflection.")
}
