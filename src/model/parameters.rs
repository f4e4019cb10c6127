//! The values that a caller gives to a whole query.

use super::file::ParameterFile;
use super::json::{Json, Reader};
use super::load::{duplicate, note, own_name};
use super::{Schema, attributes};
use crate::builtins::check_zone;
use crate::diagnostic::{Code, Diagnostic, Span};
use crate::value::{self, Type, Value};

#[derive(Debug, Clone)]
pub(crate) struct Parameter {
    pub(crate) name: String,
    /// `None` if it has a fault, which has been reported.
    pub(crate) ty: Option<Type>,
    /// In a schema, its default.
    pub(crate) value: Option<Value>,
    pub(crate) description: Option<Span>,
}

impl Parameter {
    pub(crate) fn new(name: &str, ty: Option<Type>) -> Self {
        Self {
            name: name.to_owned(),
            ty,
            value: None,
            description: None,
        }
    }

    /// Why no expression could name it.
    pub(crate) fn name_fault(&self, code: Code) -> Option<Diagnostic> {
        let is_word = |c: char| c.is_ascii_alphanumeric() || c == '_';
        (self.name.is_empty() || !self.name.chars().all(is_word)).then(|| {
            Diagnostic::new(code, format!("`{}` cannot name a parameter", self.name))
                .with_help("use only ASCII letters, digits and `_`")
        })
    }

    /// Gives it the value that some JSON stands for.
    pub(crate) fn give(&mut self, json: &value::Json) -> Result<(), Diagnostic> {
        let (name, Some(ty)) = (&self.name, self.ty) else {
            return Ok(());
        };
        let refusal = |cause: String, help: &str| {
            Diagnostic::new(Code::BadValue, format!("the parameter `{name}` {cause}"))
                .with_help(help)
        };
        let value = Value::from_json(json, ty)
            .ok_or_else(|| refusal(format!("is {ty}, which {json} is not"), ty.json_form()))?;
        if holds_nul(&value) {
            let help = "remove it: Postgres cannot store that character";
            return Err(refusal("cannot hold NUL".to_owned(), help));
        }
        self.value = Some(value);
        Ok(())
    }

    /// Its value, unless it has none, or is used as a zone and names none.
    pub(crate) fn read(&self, is_zone: bool) -> Option<Value> {
        match (&self.value, is_zone) {
            (Some(value), true) => check_zone(value).ok(),
            (value, _) => value.clone(),
        }
    }

    /// Why it cannot be read.
    pub(crate) fn fault(&self) -> Diagnostic {
        let name = &self.name;
        let Some(Err(error)) = self.value.as_ref().map(check_zone) else {
            let message = format!("the parameter `{name}` has no value");
            return Diagnostic::new(Code::BadValue, message)
                .with_help("give it a value")
                .about("parameter");
        };
        let message = format!("the parameter `{name}` names no zone: {}", error.message());
        Diagnostic::new(Code::BadValue, message).with_optional_help(error.help().map(str::to_owned))
    }
}

fn holds_nul(value: &Value) -> bool {
    match value {
        Value::String(text) => text.contains('\0'),
        Value::List(items) => items.iter().any(holds_nul),
        _ => false,
    }
}

pub(super) fn read_parameter<'a>(
    reader: &mut Reader<'a>,
    json: Json<'a, ParameterFile<'a>>,
    schema: &mut Schema,
) -> Option<()> {
    let file = reader.object(json)?;
    let (name, span) = own_name(reader, json, file.name)?;
    let ty = reader.required(json, "type", file.ty);
    let mut parameter = Parameter {
        description: note(reader, file.description),
        ..Parameter::new(
            &name,
            ty.and_then(|json| attributes::read_type(reader, json)),
        )
    };
    let name_fault = parameter.name_fault(Code::BadField);
    reader
        .diagnostics
        .extend(name_fault.map(|fault| fault.at(span)));
    if let Some((default, span)) = file
        .default
        .and_then(|json| attributes::located(reader, json))
        && let Err(fault) = parameter.give(&default)
    {
        reader.diagnostics.push(fault.at(span));
    }
    match schema.parameters.iter().any(|other| other.name == name) {
        true => (reader.diagnostics).push(duplicate(&name, "parameter").at(span)),
        false => schema.parameters.push(parameter),
    }
    Some(())
}
