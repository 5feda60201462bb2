//! The igo gRPC server.
