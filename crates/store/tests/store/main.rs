//! The same checks for every store, and those of each kind.

mod database;
mod postgres;
mod shared;
mod sqlite;
