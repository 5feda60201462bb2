//! A client and worker loop for the igo optimization server.
