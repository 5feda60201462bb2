//! The same checks for every store, and those of SQLite's file.

mod shared;
mod sqlite;
