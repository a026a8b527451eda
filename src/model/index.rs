//! Where each name is declared and used: for warnings about unused names, and for editors.

use crate::diagnostic::Span;
use crate::logic::Map;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    Constant,
    Function,
    /// Of a loop or of a function.
    Local,
    Enum,
    Member,
    System,
    State,
    Input,
    Let,
    Label,
    Property,
    Trace,
    Mode,
}

#[derive(Clone, Debug)]
pub struct Declaration {
    pub name: String,
    pub role: Role,
    pub uses: Vec<Span>,
    /// False if the only uses are as the target of an update or a certificate.
    pub is_read: bool,
}

/// Declarations by the span of their name.
pub type Index = Map<Span, Declaration>;

impl Role {
    pub fn noun(self) -> &'static str {
        match self {
            Role::Constant => "constant",
            Role::Function => "function",
            Role::Local => "local name",
            Role::Enum => "enum",
            Role::Member => "enum member",
            Role::System => "system",
            Role::State => "state variable",
            Role::Input => "input",
            Role::Let => "abbreviation",
            Role::Label => "label",
            Role::Property => "property",
            Role::Trace => "trace",
            Role::Mode => "mode",
        }
    }
}
