//! Reads a user's measurements for a fit, and draws its residuals.

mod columns;
pub(crate) mod density;
pub(crate) mod equilibrium;
pub(crate) mod plot;

const MAX_ROWS: usize = 10_000;
/// How many rows that cannot be used get a note of their own.
const MAX_ROWS_NAMED: usize = 10;
