//! Why a vapor calculation gives no answer.

use crate::units::Temperature;

/// Why a vapor calculation gives no answer.
#[derive(Debug, Clone, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// An argument makes no sense. The text says which, and what is allowed.
    #[error("{0}")]
    Input(String),
    /// The temperature, given or sought, is below this limit.
    #[error("the temperature is below {0:.0}, the lowest that the model covers")]
    TooCold(Temperature),
    /// The temperature, given or sought, is above this limit.
    #[error("the temperature is above {0:.0}, the highest that the model covers")]
    TooHot(Temperature),
    /// The iteration found no equilibrium.
    #[error("the equilibrium calculation did not converge")]
    NoConvergence,
}
