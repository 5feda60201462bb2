//! The gRPC messages and stubs of igo.
