//! Durable storage for igo sessions.
