//! Bearer tokens, and what each allows.

use subtle::ConstantTimeEq;

#[derive(Clone)]
pub(super) struct Tokens {
    pub(super) full: String,
    pub(super) read_only: Option<String>,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Right {
    Read,
    Write,
}

impl Tokens {
    pub(super) fn right_of(&self, offered: &str) -> Option<Right> {
        let is_full = is_same_secret(&self.full, offered);
        let is_read_only =
            self.read_only.as_ref().is_some_and(|token| is_same_secret(token, offered));
        if is_full { Some(Right::Write) } else { is_read_only.then_some(Right::Read) }
    }
}

/// Takes as long wherever the two differ.
pub(super) fn is_same_secret(secret: &str, offered: &str) -> bool {
    secret.as_bytes().ct_eq(offered.as_bytes()).into()
}
