//! What programs use: optimizers, and the algorithms by name.

mod catalog;
pub mod internal;
mod model_optimizer;
mod optimizer;

pub use self::catalog::{AlgorithmInfo, algorithms};
pub use self::model_optimizer::ModelOptimizer;
pub use self::optimizer::{Optimizer, Sample};
