//! What is known of a client from its connection alone.

/// Whether a connection is of the kind that its listener asks for. Each of its requests carries this.
#[derive(Clone)]
pub(crate) enum Peer {
    Welcome,
    /// It may check the server's health, and is told this for anything else.
    Unwelcome(String),
}
