//! Telling gRPC calls from requests for pages, and from each other.

use std::sync::LazyLock;

use axum::extract::Request;
use axum::http::{Version, header};
use igo_proto::FILE_DESCRIPTOR_SET;
use prost::Message;
use prost_types::FileDescriptorSet;

/// Each of our methods, with its service's full name.
static METHODS: LazyLock<Vec<(String, String)>> = LazyLock::new(|| {
    let mut methods = Vec::new();
    for file in FileDescriptorSet::decode(FILE_DESCRIPTOR_SET).unwrap_or_default().file {
        for service in &file.service {
            let full_name = format!("{}.{}", file.package(), service.name());
            methods.extend(
                service.method.iter().map(|own| (full_name.clone(), own.name().to_owned())),
            );
        }
    }
    methods
});

/// A web page cannot have a browser send this: not without TLS, nor to another site than its own.
pub(crate) fn is_call(request: &Request) -> bool {
    let content_type = request.headers().get(header::CONTENT_TYPE);
    request.version() == Version::HTTP_2
        && content_type.is_some_and(|value| value.as_bytes().starts_with(b"application/grpc"))
}

/// The method of ours that `path` names.
pub(crate) fn method(path: &str) -> Option<&'static str> {
    let (service, method) = path.strip_prefix('/')?.split_once('/')?;
    METHODS.iter().find(|own| own.0 == service && own.1 == method).map(|own| &*own.1)
}

/// Whether a read-only token allows the call at `path`.
pub(crate) fn only_reads(path: &str) -> bool {
    let reads = |name: &str| ["Get", "List", "Watch"].iter().any(|verb| name.starts_with(verb));
    method(path).is_some_and(reads) || path.starts_with("/grpc.reflection.")
}

pub(crate) fn header_text(request: &Request, name: header::HeaderName) -> Option<&str> {
    request.headers().get(name)?.to_str().ok()
}
