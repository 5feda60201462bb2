//! The slopes that have proved wrong. No design keeps them, so no searcher can be misled by them.

use serde::{Deserialize, Serialize};

use super::Archive;

/// Slopes of one cost or excess that the values contradict.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct WrongSlopes {
    /// Its place among the costs and then the excesses.
    pub quantity: usize,
    /// By these of the domain's numbers.
    pub numbers: Vec<usize>,
    /// The true change over the one that they claim, unless they claim none.
    pub ratio: Option<f64>,
}

impl Archive {
    pub(crate) fn wrong_slopes(&self) -> &[WrongSlopes] {
        &self.wrong_slopes
    }

    pub(crate) fn distrust(&mut self, wrong: WrongSlopes) {
        self.ranked
            .iter_mut()
            .for_each(|own| own.result.forget_slopes(wrong.quantity, &wrong.numbers));
        self.wrong_slopes.push(wrong);
    }
}
