//! Gives each parameter of a call its value.

use super::Options;
use crate::diagnostic::{Code, Diagnostic, closest};
use crate::model::{Parameter, Schema};
use crate::value::{DateTime, Decimal, Json, Type, Value};

impl Options {
    /// The model's parameters and then those that are declared here, with their values.
    pub(super) fn parameters(&self, schema: &Schema) -> Result<Vec<Parameter>, Diagnostic> {
        let mut all = schema.parameters.clone();
        for declared in &self.declared {
            let first = all.iter().find(|other| other.name == declared.name);
            if let Some(ty) = first
                .and_then(|own| own.ty)
                .filter(|ty| Some(*ty) != declared.ty)
            {
                let message = format!("the parameter `{}` is {ty} already", declared.name);
                let error = Diagnostic::new(Code::BadValue, message);
                return Err(error.with_help("give its value without a type"));
            }
            declared.name_fault(Code::Usage).map_or(Ok(()), Err)?;
            all.push(declared.clone());
        }
        for (name, text) in &self.given {
            give(&mut all, name, &parse_value(name, text)?)?;
        }
        for parameter in all.iter_mut().filter(|_| self.has_stand_ins) {
            parameter.value = parameter.value.take().or(parameter.ty.map(stand_in));
        }
        Ok(all)
    }
}

pub(super) fn give(all: &mut [Parameter], name: &str, json: &Json) -> Result<(), Diagnostic> {
    if let Some(parameter) = all.iter_mut().find(|own| own.name == name) {
        return parameter.give(json);
    }
    let error = Diagnostic::new(Code::UnknownName, format!("there is no parameter `{name}`"));
    Err(match closest(name, all.iter().map(|own| &*own.name)) {
        Some(similar) => error.with_help(format!("did you mean `{similar}`?")),
        None => (error.with_help("declare it with its type")).about("declaration"),
    })
}

/// The JSON that a caller gave for a name.
pub(super) fn parse_value(name: &str, text: &str) -> Result<Json, Diagnostic> {
    Json::parse(text).map_err(|error| {
        let help = match error.to_string().contains("out of range") {
            true => "a Double is at most 1.79e308 in size".to_owned(),
            false => format!("a String or DateTime takes double quotes: '{name}=\"{text}\"'"),
        };
        let message = format!("the value of `{name}` is not JSON: {error}");
        Diagnostic::new(Code::BadValue, message).with_help(help)
    })
}

/// A value that any use of its type can take. The String is a zone's name.
fn stand_in(ty: Type) -> Value {
    let value = match ty {
        Type::BOOL => Some(Value::Bool(true)),
        Type::STRING => Some(Value::String("UTC".to_owned())),
        Type::DATETIME => DateTime::from_epoch_millis(0).map(Value::DateTime),
        _ if ty.is_list() => Some(Value::List(vec![stand_in(ty.scalar())])),
        _ if ty.is_decimal() => Decimal::new(1, ty.scale()).map(Value::Decimal),
        _ => Value::Int(1).widened(ty),
    };
    value.unwrap_or(Value::Null)
}
