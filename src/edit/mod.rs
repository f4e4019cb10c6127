//! What an editor asks about text that is still being typed, and the changes that it makes to a
//! model's file. This layer knows nothing of SQL or of any protocol.

mod calls;
mod complete;
mod cursor;
mod define;
mod fixes;
mod mentions;
mod rename;

pub use calls::Signature;
pub(crate) use calls::{named as signature_of, signature};
pub(crate) use complete::complete;
pub use complete::{Completion, Completions, Kind};
pub(crate) use define::define;
pub(crate) use fixes::remedies;
pub(crate) use mentions::{Form, Mention, Symbol, expression_at, in_expression, in_file, inputs};
pub(crate) use rename::rename;
